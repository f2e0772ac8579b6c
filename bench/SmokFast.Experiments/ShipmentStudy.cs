using SmokFast.Numerics;

namespace SmokFast.Experiments;

/// <summary>Shipment planning: profit over independent training sets, and time as the history grows.</summary>
internal sealed class ShipmentStudy
{
    public const double Radius = 5;

    public static readonly string[] Methods = ["sro", "sro-knn", "saa", "saa-knn", "mok", "smok", "auto"];

    private const int BudgetSeconds = 20;

    private readonly ShipmentSample sample;
    private readonly int testPaths;

    public ShipmentStudy(bool quick)
    {
        (sample, testPaths, Sets) = quick ? (new(2, 3), 10, 2) : (new ShipmentSample(), 100, 4);
        (int[] profitSizes, int[] timeSizes) = quick
            ? ([30], [30, 60])
            : ((int[])[100, 200, 300], (int[])[100, 300, 1000, 5000]);
        Profits = profitSizes.ToDictionary(size => size, size => Team.Map(Sets, Environment.ProcessorCount, set =>
                {
                    Console.Error.WriteLine($"shipment, N = {size}, set {set + 1}");
                    return Array.ConvertAll(Methods, method =>
                        Run(method, size, set, threads: 1, seconds: 180).Evaluation?.Mean ?? double.NaN
                    );
                }));
        HashSet<string> tooSlow = [];
        Seconds = timeSizes.ToDictionary(
            size => size,
            size =>
                Array.ConvertAll(Methods, method =>
                    !tooSlow.Contains(method)
                    && Run(method, size, 0, null, BudgetSeconds) is { Status: MethodStatus.Finished } result
                        ? Runs.Seconds(result)
                        : Skip(method)
                )
        );

        double Skip(string method)
        {
            tooSlow.Add(method);
            return double.NaN;
        }
    }

    public int Sets { get; }

    /// <summary>By N, then training set, then method.</summary>
    public Dictionary<int, double[][]> Profits { get; }

    /// <summary>By N, then method; NaN past the budget.</summary>
    public Dictionary<int, double[]> Seconds { get; }

    /// <summary>One method's profit less another's over all sizes and sets, with half the width of its 95% interval.</summary>
    public (double Mean, double Margin) Lead(string method, string other) =>
        Statistics.MeanAndMargin([
            .. Profits
                .Values.SelectMany(sets => sets)
                .Select(set => set[Array.IndexOf(Methods, method)] - set[Array.IndexOf(Methods, other)]),
        ]);

    public string ProfitTable() =>
        Markdown.Table(
            ["N", .. Methods],
            Profits.Select(pair =>
                (string[])[$"{pair.Key}", .. Methods.Select((_, m) => $"{pair.Value.Average(set => set[m]):N0}")]
            )
        );

    public string TimeTable() =>
        Markdown.Table(
            ["N", .. Methods],
            Seconds.Select(pair =>
                (string[])
                    [
                        $"{pair.Key}",
                        .. pair.Value.Select(seconds =>
                            double.IsNaN(seconds) ? $"over {BudgetSeconds}" : $"{seconds:F1}"
                        ),
                    ]
            )
        );

    /// <summary>Like the paper's, the robust and neighbour methods have fixed settings; validating them would take hours.</summary>
    private MethodResult Run(string method, int size, int set, int? threads, int seconds)
    {
        PathSet all = sample.Paths(size + testPaths, 1000 * size + set);
        var options = new ComparisonOptions
        {
            Threads = threads,
            TimeBudget = TimeSpan.FromSeconds(seconds),
            Radius = Radius,
            Neighbours = (int)Math.Round((method == "saa-knn" ? 2 : 1) * Math.Sqrt(size)),
        };
        return Runs.Method(method, all[..size], all[size..], options);
    }
}
