namespace SmokFast.Quality.Ongoing;

/// <summary>A distribution on 0, 1, 2 and so on. The optimum and the data both come from its chances, so they agree exactly.</summary>
internal sealed class Counts
{
    private readonly double[] cumulative;

    private Counts(double[] chances)
    {
        Chances = chances;
        cumulative = new double[chances.Length];
        double sum = 0;
        for (int count = 0; count < chances.Length; count++)
        {
            cumulative[count] = sum += chances[count];
        }
    }

    public double[] Chances { get; }

    /// <summary>It is cut off nine deviations and ten counts above its mean, where less than 1e-15 is left.</summary>
    public static Counts Poisson(double mean)
    {
        double[] chances = new double[(int)(mean + 9 * Math.Sqrt(mean)) + 10];
        double logChance = -mean;
        for (int count = 0; count < chances.Length; count++)
        {
            chances[count] = Math.Exp(logChance);
            logChance += Math.Log(mean / (count + 1));
        }

        return new(chances);
    }

    /// <summary>The least count that is not exceeded with at least this chance.</summary>
    public int Quantile(double share)
    {
        int found = Array.BinarySearch(cumulative, share);
        return Math.Min(found >= 0 ? found : ~found, cumulative.Length - 1);
    }

    public double Draw(Random random) => Quantile(random.NextDouble());

    /// <summary>The expected cost of meeting it from a stock: 1 for each unit over, and the penalty for each one short.</summary>
    public double Cost(int stock, double penalty)
    {
        double cost = 0;
        for (int count = 0; count < Chances.Length; count++)
        {
            cost += Chances[count] * Math.Max(stock - count, penalty * (count - stock));
        }

        return cost;
    }
}
