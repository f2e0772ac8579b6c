namespace SmokFast.Quality;

internal static class Draws
{
    public static double Between(this Random random, double low, double high) =>
        low + (high - low) * random.NextDouble();

    public static double Normal(this Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());

    /// <summary>Exact for small means; above 50 a rounded normal draw is as good for a benchmark.</summary>
    public static double Poisson(this Random random, double mean)
    {
        if (mean > 50)
        {
            return Math.Max(Math.Round(mean + Math.Sqrt(mean) * random.Normal()), 0);
        }

        int count = 0;
        for (double product = random.NextDouble(); product > Math.Exp(-mean); product *= random.NextDouble())
        {
            count++;
        }

        return count;
    }

    public static double[] Many(int count, Func<int, double> draw) => [.. Enumerable.Range(0, count).Select(draw)];
}
