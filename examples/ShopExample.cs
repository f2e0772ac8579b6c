namespace SmokFast.Examples;

/// <summary>Each of its paths is one shop's Poisson demands, day after day.</summary>
internal abstract class ShopExample(string name, double meanDemand, double tolerance)
    : OngoingExample(name, 10, 100, TimeSpan.FromDays(1), tolerance)
{
    private const int Days = 1_000;

    /// <summary>The chances of each demand, as far as they matter.</summary>
    protected double[] Chances { get; } = PoissonChances(meanDemand);

    protected override double[] Draw(Random random, int index)
    {
        double Demand()
        {
            int demand = 0;
            for (double left = random.NextDouble(); demand < Chances.Length - 1 && left > Chances[demand]; demand++)
            {
                left -= Chances[demand];
            }

            return demand;
        }

        return [.. Enumerable.Range(0, Days).Select(_ => Demand())];
    }

    private static double[] PoissonChances(double mean)
    {
        double[] chances = new double[(int)(mean + 10 * Math.Sqrt(mean))];
        chances[0] = Math.Exp(-mean);
        for (int demand = 1; demand < chances.Length; demand++)
        {
            chances[demand] = chances[demand - 1] * mean / demand;
        }

        return chances;
    }
}
