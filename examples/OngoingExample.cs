namespace SmokFast.Examples;

/// <summary>An example without end. Each of its paths is one shop's Poisson demands, day after day.</summary>
internal abstract class OngoingExample(string name, double meanDemand, double tolerance)
    : Example(name, TrainingShops, TestShops, tolerance)
{
    private const int TrainingShops = 10;
    private const int TestShops = 100;
    private const int Days = 1_000;

    private static readonly DateTime FirstDay = new(2023, 1, 1);

    /// <summary>The chances of each demand, as far as they matter.</summary>
    protected double[] Chances { get; } = PoissonChances(meanDemand);

    public override (double Found, double Optimum) Check()
    {
        Problem problem = Problem;
        SeriesSet Shops(double[][] demands) =>
            new(
                problem,
                Timeline.Every(FirstDay, TimeSpan.FromDays(1)),
                demands.Select((own, shop) => new Series($"shop {shop + 1}", own))
            );
        Policy policy = Trainer.TrainOnSeries(Shops(Paths(TrainingShops, 1))).Policy;
        double[][] test = Paths(TestShops, 2);
        return (policy.EvaluateSeries(Shops(test)).Mean, Optimum(test));
    }

    protected override IEnumerable<string> Lines(double[][] paths) =>
        paths
            .SelectMany(
                (own, shop) =>
                    own.Select(
                        (demand, day) =>
                            FormattableString.Invariant($"{shop + 1},{FirstDay.AddDays(day):yyyy-MM-dd},{demand}")
                    )
            )
            .Prepend("shop,date,demand");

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
