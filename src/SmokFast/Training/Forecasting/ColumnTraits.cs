using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Training.Forecasting;

/// <summary>Tells what kind of value a column holds and how large it runs, unmoved by a few wild cells.</summary>
internal static class ColumnTraits
{
    /// <summary>A cell this many times as far from its series' median as nearly all of the others sets no figure.</summary>
    private const double Wildness = 20;

    /// <summary>Returns and noise may take a demand below zero, by up to this share of all that it adds up to.</summary>
    private const double NegativeShare = 0.02;

    /// <summary>One column of each part of a sample, with NaN for what is unknown or wild.</summary>
    public static double[][] TameValues(SeriesSample sample, int column)
    {
        double[][] runs = Array.ConvertAll(sample.Parts, part => sample.Values(part, column));
        (double Median, double? Reach)[] usual = Array.ConvertAll(runs, Usual);

        // A series that has hardly moved goes by the others, which may be far smaller.
        double pooled = Wildness * Median(usual.Select(own => own.Reach).OfType<double>().DefaultIfEmpty());
        foreach ((double[] run, (double median, double? reach)) in runs.Zip(usual))
        {
            double limit = Wildness * Math.Max(reach ?? pooled, Math.Abs(median) / Wildness);
            for (int at = 0; limit > 0 && at < run.Length; at++)
            {
                run[at] = Math.Abs(run[at] - median) > limit ? double.NaN : run[at];
            }
        }

        return runs;
    }

    /// <summary>A view that forecasts by a plain weighted mean.</summary>
    public static ColumnView Describe(SeriesSample sample, int column, double[][] runs, double halfLife)
    {
        const double SeasonDecay = 0.97;
        const double LeastShareOfLifelong = 0.02;
        double[][] known = [.. runs.Select(run => Array.FindAll(run, double.IsFinite)).Where(run => run.Length > 0)];
        double[] all = [.. known.SelectMany(run => run).DefaultIfEmpty()];
        Node node = sample.Column(column).Node;
        bool isOutcome = sample.UsedColumns.Contains(column) && node.Phase > 0;
        bool isInterval = IsAveragedIn(sample.Model, node);
        double mean = Reductions.Average(all);
        double origin = isInterval ? mean : 0;
        double[] sizes =
        [
            .. known.Select(run => run.Average(value => Math.Abs(value - origin))).Where(size => size > 0),
        ];
        bool isFlag = !isOutcome && Array.TrueForAll(all, value => value is 0 or 1);
        double level = isFlag || sizes.Length == 0 ? 1 : Math.Max(Median(sizes), 1e-100);
        bool isCount = Array.TrueForAll(all, double.IsInteger);

        var forecast = new ForecastModel(
            PatternForm.BySlot,
            SeasonDecay,
            LeastShareOfLifelong,
            FirstFence(level, Array.ConvertAll(all, value => Math.Abs(value - origin)), isCount)
        );
        IEnumerable<double> means = known.Where(run => run.ContainsAnyExcept(0)).Select(run => run.Average());
        return new(level, isFlag || isInterval ? mean : Median(means.DefaultIfEmpty()), halfLife, forecast)
        {
            IsFlag = isFlag,
            IsSales = isOutcome && !isInterval && IsPositive(all),
            IsCount = isCount,
            IsInterval = isInterval && !isFlag,
        };
    }

    /// <summary>Whether values are amounts above zero, or very nearly.</summary>
    public static bool IsPositive(IEnumerable<double> values) =>
        values.Where(double.IsFinite).Sum(value => value - (1 - 2 * NegativeShare) * Math.Abs(value)) >= 0;

    public static double Median(IEnumerable<double> values) => Statistics.Quantile([.. values.Order()], 0.5);

    private static Fence FirstFence(double level, double[] sizes, bool isCount)
    {
        const double Ratio = 12;
        const double LeastCount = 50;
        Array.Sort(sizes);

        // What many series show is no mistake in a small one, but a launch or a large buyer. The cap holds the forecast in hand there.
        double common = Math.Max(2 * Statistics.Quantile(sizes, 0.99), level);
        return new(
            Ratio,
            First: Ratio * Math.Max(sizes[^1], 10 * level),
            Least: Math.Max(common, isCount ? LeastCount : 0)
        );
    }

    private static (double Median, double? Reach) Usual(double[] run)
    {
        const int LeastMoves = 3;
        double median = Median(run.Where(double.IsFinite).DefaultIfEmpty());
        double[] distances = Array.FindAll(Array.ConvertAll(run, value => Math.Abs(value - median)), distance =>
            distance > 0
        );
        Array.Sort(distances);

        // What comes back day after day, such as an oven in a quiet home, is no mistake.
        int mostWild = Math.Min((distances.Length + 8) / 10, 10 + distances.Length / 200);
        return (median, distances.Length < LeastMoves ? null : distances[^(mostWild + 1)]);
    }

    /// <summary>
    /// Whether a state is a weighted mean of earlier states and the column, as a room's temperature is of the air outside. Shifting
    /// both by the same amount then changes nothing.
    /// </summary>
    private static bool IsAveragedIn(Model model, Node column) =>
        Node.Closure(model.States.Select(state => state.Node), _ => true)
            .Where(node => node.Op == Op.Linear && node.Arguments.Contains(column))
            .Any(node =>
            {
                double own = node.Coefficients[Array.IndexOf(node.Arguments, column)];
                double kept = node
                    .Arguments.Zip(node.Coefficients)
                    .Where(term => term.First is { Op: Op.Given, Varies: true } or { IsState: true })
                    .Sum(term => term.Second);
                return own is > 0 and < 1 && Math.Abs(own + kept - 1) < 1e-9;
            });
}
