namespace SmokFast.Examples;

/// <summary>
/// Staffing against a load, where being short costs exponentially more: a cost that expressions cannot write. For a normal
/// load the best staffing is its mean plus half of Steepness · variance.
/// </summary>
internal sealed class CustomCost() : Example("custom-cost", 3_000, 10_000, 0.02), ICost
{
    private const double Steepness = 0.2,
        Spread = 4;

    public override Problem Problem =>
        new ProblemBuilder(stages: 2)
            .Covariates("hour")
            .Uncertain("load")
            .Decision("staff", min: "0")
            .Minimize(this)
            .Build();

    /// <summary>A path is hour, load_1, load_2; the decisions are staff_1, staff_2.</summary>
    public double Evaluate(ReadOnlySpan<double> path, ReadOnlySpan<double> decisions, Span<double> subgradient)
    {
        double cost = 0;
        for (int stage = 0; stage < decisions.Length; stage++)
        {
            double shortfall = Steepness * (path[1 + stage] - decisions[stage]),
                strain = Math.Exp(shortfall);
            cost += strain - shortfall - 1;
            subgradient[stage] = Steepness * (1 - strain);
        }

        return cost;
    }

    protected override double[] Draw(Random random, int index)
    {
        double hour = 24 * random.NextDouble();
        return [hour, MeanLoad(hour) + Spread * Normal(random), MeanLoad(hour + 1) + Spread * Normal(random)];
    }

    protected override double Optimum(double[][] test)
    {
        const double Cushion = Steepness * Spread * Spread / 2;
        return test.Average(path =>
            Evaluate(path, [MeanLoad(path[0]) + Cushion, MeanLoad(path[0] + 1) + Cushion], new double[2])
        );
    }

    private static double MeanLoad(double hour) => 40 - 15 * Math.Cos(2 * Math.PI * hour / 24);
}
