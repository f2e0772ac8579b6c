namespace SmokFast.Experiments;

/// <summary>The paper's table for T = q = r = 10. SAA-knn solves a large program for each path, so it meets only the first few.</summary>
internal sealed record LargeInstance(
    double Optimum,
    PaperRun Smok,
    PaperRun Mok,
    MethodResult Auto,
    MethodResult Affine,
    MethodResult Neighbours,
    int NeighbourPaths
)
{
    private const int NeighbourCount = 20;

    /// <summary>SAA-knn's loss on all test paths, estimated from its difference to the default method on those that it met.</summary>
    public double NeighbourLoss =>
        Auto.Evaluation!.Mean
            + (Neighbours.Evaluation?.Mean - Auto.Evaluation.Totals[..NeighbourPaths].ToArray().Average())
        ?? double.NaN;

    public static LargeInstance Run(InventoryOptimum optimum, bool literal, bool quick)
    {
        Console.Error.WriteLine($"large inventory, {(literal ? "literal" : "shared")} limits");
        (int size, int few) = quick ? (2, 4) : (10, 30);
        var sample = new InventorySample(size, size, size, literal);
        (PathSet history, PathSet test) = (sample.Paths(quick ? 100 : 2000, 1), sample.Paths(quick ? 1000 : 10_000, 2));
        var options = new ComparisonOptions { Neighbours = NeighbourCount, TimeBudget = TimeSpan.FromSeconds(180) };
        return new(
            literal ? size * InventoryOptimum.NewsvendorCost : optimum.On(test),
            Runs.Paper(TrainingMethod.Smok, history, test, quick),
            Runs.Paper(TrainingMethod.Mok, history, test, quick),
            Runs.Method("auto", history, test, options),
            Runs.Method("affine", history, test, options),
            Runs.Method("saa-knn", history, test[..few], options),
            few
        );
    }

    public string Table(bool withPaper)
    {
        string[] Row(string name, double loss, string time, long? parameters, params string[] paper) =>
            [
                name,
                double.IsNaN(loss) ? "out of time" : $"{loss:F2}",
                double.IsNaN(loss) ? "" : $"{100 * (loss / Optimum - 1):+0.0#;-0.0#;0.0}%",
                time,
                $"{parameters:N0}",
                .. withPaper ? paper : [],
            ];
        return Markdown.Table(
            [
                "Method",
                "Loss",
                $"Above the optimum, {Optimum:F2}",
                "Time",
                "Parameters",
                .. withPaper ? ["Paper: loss", "time", "parameters"] : Array.Empty<string>(),
            ],
            [
                Row("SMOK", Smok.Loss, $"{Smok.Seconds:F1} s", Smok.Parameters, "491.30", "0.3 h", "1,500"),
                Row("MOK", Mok.Loss, $"{Mok.Seconds:F1} s", Mok.Parameters, "493.74", "0.1 h", "200,000"),
                Row(
                    $"SAA-knn, k = {NeighbourCount}",
                    NeighbourLoss,
                    Neighbours.Evaluation is null ? "" : $"{Runs.Seconds(Neighbours) / NeighbourPaths:F2} s a path",
                    Neighbours.Parameters,
                    "496.04",
                    "14.36 h",
                    "220,000"
                ),
                Row("auto", Auto.Evaluation!.Mean, $"{Runs.Seconds(Auto):F1} s", Auto.Parameters, "", "", ""),
                Row("affine", Affine.Evaluation!.Mean, $"{Runs.Seconds(Affine):F1} s", Affine.Parameters, "", "", ""),
            ]
        );
    }
}
