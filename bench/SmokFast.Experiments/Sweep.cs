namespace SmokFast.Experiments;

/// <summary>One instance of a sweep. The other methods' losses are NaN where they did not finish.</summary>
internal sealed record SweepPoint(
    int Value,
    double Optimum,
    PaperRun Smok,
    PaperRun Mok,
    double Auto,
    double Affine,
    double Adr
)
{
    public double Gap(double loss) => 100 * (loss / Optimum - 1);
}

/// <summary>The inventory problem as one of its sizes varies.</summary>
internal sealed record Sweep(string Symbol, string Title, SweepPoint[] Points)
{
    public static Sweep[] RunAll(InventoryOptimum optimum, bool quick)
    {
        int usual = quick ? 100 : 2000;
        Sweep Run(string symbol, string title, int[] values, Func<int, (InventorySample Sample, int Paths)> instance) =>
            new(
                symbol,
                title,
                [
                    .. values
                        .Take(quick ? 2 : values.Length)
                        .Select(value =>
                        {
                            Console.Error.WriteLine($"inventory, {symbol} = {value}");
                            (InventorySample sample, int paths) = instance(value);
                            (PathSet history, PathSet test) = (
                                sample.Paths(paths, 1),
                                sample.Paths(quick ? 1000 : 100_000, 2)
                            );
                            double Other(string name) =>
                                Runs.Method(
                                    name,
                                    history,
                                    test,
                                    new() { TimeBudget = TimeSpan.FromSeconds(name == "adr" ? 8 : 60) }
                                ).Evaluation?.Mean
                                ?? double.NaN;
                            return new SweepPoint(
                                value,
                                optimum.On(test),
                                Runs.Paper(TrainingMethod.Smok, history, test, quick),
                                Runs.Paper(TrainingMethod.Mok, history, test, quick),
                                quick ? double.NaN : Other("auto"),
                                Other("affine"),
                                Other("adr")
                            );
                        }),
                ]
            );

        return
        [
            Run("T", "Stages", [2, 3, 4, 5], stages => (new(stages), usual)),
            Run("N", "Training paths", [10, 100, 1000, 4000, 7000, 10_000], paths => (new(3), paths)),
            Run("q", "Markets", [1, 10, 20, 30, 40, 50], markets => (new(3, markets), usual)),
            Run("r", "Suppliers", [1, 3, 5, 10], suppliers => (new(3, 1, suppliers), usual)),
        ];
    }

    public string Table() =>
        Markdown.Table(
            [
                Symbol,
                "Optimum",
                "SMOK",
                "MOK",
                "auto",
                "affine",
                "ADR",
                "SMOK atoms",
                "Step, µs: SMOK",
                "MOK",
                "1,000 paths, ms: SMOK",
                "MOK",
            ],
            Points.Select(point =>
                (string[])
                    [
                        $"{point.Value}",
                        $"{point.Optimum:F2}",
                        .. new[] { point.Smok.Loss, point.Mok.Loss, point.Auto, point.Affine, point.Adr }.Select(loss =>
                            double.IsNaN(loss) ? "out of time" : $"{point.Gap(loss):+0.00;-0.00;0.00}%"
                        ),
                        $"{point.Smok.Atoms}",
                        $"{point.Smok.StepMicroseconds:0.0#}",
                        $"{point.Mok.StepMicroseconds:0.0}",
                        $"{point.Smok.EvaluationMilliseconds:0.0#}",
                        $"{point.Mok.EvaluationMilliseconds:0.0}",
                    ]
            )
        );
}
