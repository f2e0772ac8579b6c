namespace SmokFast.Quality.Horizon;

/// <summary>Many stages or many paths, where the work must be rationed.</summary>
internal static class LongCases
{
    public static Case[] All => [ManyStages(), Bottleneck(), ManyPaths()];

    /// <summary>Every stage has another curve in two of four covariates.</summary>
    private static HorizonCase ManyStages() =>
        Stock.WithNormalDemand(
            "many-stages",
            stages: 52,
            covariates: 4,
            paths: 3000,
            (x, stage) => 120 + 25 * Math.Cos(4 * x[0] + stage / 4.0) + 40 * x[0] * x[1],
            x => 5 + 6 * x[1]
        ) with
        {
            TestPaths = 2000,
        };

    /// <summary>Orders are capped, so stock must be built up before each peak of a drifting demand.</summary>
    private static HorizonCase Bottleneck()
    {
        const int Stages = 80;
        string text = Stock.Problem(Stages, "size").Replace("min = 0", "min = 0, max = 125", StringComparison.Ordinal);
        return new("bottleneck", text, $"size,{Stock.Demands(Stages)}", 8000, (random, _) =>
        {
            double size = 80 + 50 * random.NextDouble();
            double drift = 0;
            double Demand(int stage)
            {
                drift = 0.8 * drift + 3 * random.Normal();
                return size * (1 + 0.25 * Math.Sin(stage / 2.0)) + drift;
            }

            return [size, .. Draws.Many(Stages, Demand)];
        }) { TestPaths = 2000 };
    }

    private static HorizonCase ManyPaths() =>
        Stock.WithNormalDemand(
            "many-paths",
            stages: 3,
            covariates: 5,
            paths: 40_000,
            (x, stage) => 120 + 25 * Math.Cos(5 * x[0] + stage) + 60 * x[1] * x[2],
            x => 5 + 6 * x[1]
        );
}
