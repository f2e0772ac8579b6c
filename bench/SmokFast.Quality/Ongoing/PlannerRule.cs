namespace SmokFast.Quality.Ongoing;

/// <summary>
/// The rule that a planner writes in an afternoon, for a shop that loses the sales that it cannot meet. It orders up to a moving average
/// over the lead time and a safety stock, with a cap on each order, and tunes those three numbers on the history.
/// </summary>
/// <param name="Lead">At least 1.</param>
/// <param name="Penalty">For a lost sale. Holding a unit costs 1.</param>
internal sealed record PlannerRule(int Lead, double Penalty)
{
    private static readonly int[] Spans = [7, 14, 28, 56, 112];

    /// <summary>In mean demands of the period that the order arrives in.</summary>
    private static readonly double[] Caps = [1, 1.1, 1.25, 1.5, 100];

    /// <summary>The mean of a Poisson demand, if the planner is told it.</summary>
    public double? KnownMean { get; init; }

    /// <summary>The place of the demand in a row. Values that are known ahead come before it.</summary>
    public int DemandAt { get; init; }

    /// <summary>The true lift of a period, from its number and its row. The planner is told it.</summary>
    public Func<int, double[], double> Lift { get; init; } = (_, _) => 1;

    /// <summary>The longest average that it may choose. A planner who expects changes keeps it short.</summary>
    public int LongestSpan { get; init; } = int.MaxValue;

    /// <summary>The problem.</summary>
    public string Text(string uncertain = "demand = {}") =>
        FormattableString.Invariant(
            $$"""
            stages = "ongoing"
            minimize = "left + {{Penalty}} * max(demand - shelf, 0)"
            decisions.order = { min = 0, integer = true }
            states.shelf = { equals = "lag(left) + lag(order, {{Lead}})" }
            states.left = { equals = "max(shelf - demand, 0)" }
            [uncertain]
            {{uncertain}}
            """
        );

    public double TestCost(double[][] values, OngoingCase test)
    {
        const int RunIn = 28;
        double[][][] rows = Array.ConvertAll(values, own => own.Chunk(test.Width).ToArray());
        double HistoryCost(Setting setting) =>
            rows.Sum(own => Costs(own[..test.TrainingPeriods], 0, setting)[RunIn..].Sum());
        Setting WithBestSafety(Setting setting) =>
            Enumerable.Range(-8, 32).Select(step => setting with { Safety = step / 6.0 }).MinBy(HistoryCost)!;
        IEnumerable<int> spans = Spans.Where(span => span <= LongestSpan).Take(KnownMean is null ? Spans.Length : 1);
        Setting uncapped = spans.Select(span => WithBestSafety(new(span, 0, Caps[^1]))).MinBy(HistoryCost)!;
        Setting best = Caps.Select(cap => WithBestSafety(uncapped with { Cap = cap })).MinBy(HistoryCost)!;
        return rows.Average(own => test.OnTest(Costs(own, test.Restarts ? test.TrainingPeriods : 0, best)));
    }

    private double[] Costs(double[][] rows, int from, Setting setting)
    {
        double[] lifts = [.. rows.Select((row, period) => Lift(period, row))];
        double[] plain = [.. rows.Zip(lifts, (row, lift) => row[DemandAt] / lift)];
        double[] costs = new double[rows.Length];
        var coming = new Queue<double>(new double[Lead]);
        double shelf = 0;
        for (int period = from; period < rows.Length; period++)
        {
            (double mean, double variance) = KnownMean is { } known
                ? (known, known)
                : Moments(plain.AsSpan(Math.Max(period - setting.Span, 0)..period));
            double[] covered = lifts[period..Math.Min(period + Lead + 1, rows.Length)];
            double target =
                mean * covered.Sum() + setting.Safety * Math.Sqrt(variance * covered.Sum(lift => lift * lift));
            coming.Enqueue(Math.Round(Math.Clamp(target - shelf - coming.Sum(), 0, setting.Cap * mean * covered[^1])));
            shelf += coming.Dequeue() - rows[period][DemandAt];
            costs[period] = Math.Max(shelf, -Penalty * shelf);
            shelf = Math.Max(shelf, 0);
        }

        return costs;
    }

    private static (double Mean, double Variance) Moments(ReadOnlySpan<double> values)
    {
        double sum = 0;
        double squares = 0;
        foreach (double value in values)
        {
            sum += value;
            squares += value * value;
        }

        double mean = sum / Math.Max(values.Length, 1);
        return (mean, Math.Max(squares / Math.Max(values.Length, 1) - mean * mean, 0));
    }

    private sealed record Setting(int Span, double Safety, double Cap);
}
