namespace SmokFast.Quality.Horizon;

/// <summary>The stock problem that most cases share: a unit short costs three times a unit held, and unmet demand is owed.</summary>
internal static class Stock
{
    public const double Shortage = 3;

    /// <summary>Ordering up to this many deviations above the mean, the 75% quantile, is optimal for normal demand.</summary>
    public const double SafetyFactor = 0.6744897501960817;

    /// <summary>The problem file. The covariates are separated by commas.</summary>
    public static string Problem(int stages, string covariates, string categories = "") =>
        $$"""
            stages = {{stages}}
            covariates = [{{Quoted(covariates)}}]
            categories = [{{Quoted(categories)}}]
            minimize = "max(stock, 0) + {{Shortage}} * max(-stock, 0)"
            uncertain.demand = {}
            decisions.order = { min = 0 }
            states.stock = { equals = "lag(stock) + order - demand" }
            """;

    public static double Cost(double stock) => Math.Max(stock, -Shortage * stock);

    /// <summary>The mean cost of ordering up to a target, which is given the path and the stage. Demands are the last columns.</summary>
    public static Func<double[][], double[][], double> OrderUpTo(int stages, Func<double[], int, double> target) =>
        (_, test) =>
            test.Average(path =>
            {
                double stock = 0;
                double cost = 0;
                for (int stage = 0; stage < stages; stage++)
                {
                    stock = Math.Max(stock, target(path, stage)) - path[^(stages - stage)];
                    cost += Cost(stock);
                }

                return cost;
            });

    /// <summary>Normal demand whose mean and deviation depend on covariates, which are uniform on [0, 1].</summary>
    public static HorizonCase WithNormalDemand(
        string name,
        int stages,
        int covariates,
        int paths,
        Func<double[], int, double> mean,
        Func<double[], double> deviation
    )
    {
        double[] Draw(Random random, int row)
        {
            double[] x = Draws.Many(covariates, _ => random.NextDouble());
            return [.. x, .. Draws.Many(stages, stage => mean(x, stage) + deviation(x) * random.Normal())];
        }

        string names = HorizonCase.Numbered("x", covariates);
        string header = $"{names},{Demands(stages)}".TrimStart(',');
        return new(name, Problem(stages, names), header, paths, Draw)
        {
            Reference = OrderUpTo(stages, (path, stage) => mean(path, stage) + SafetyFactor * deviation(path)),
        };
    }

    public static string Demands(int stages) => stages == 1 ? "demand" : HorizonCase.Numbered("demand", stages);

    private static string Quoted(string names) =>
        string.Join(", ", names.Split(',', StringSplitOptions.RemoveEmptyEntries).Select(name => $"\"{name}\""));
}
