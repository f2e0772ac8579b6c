using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Policies;

/// <summary>How much of an evaluation rests on estimates of what went unseen.</summary>
/// <param name="Share">The share of the priced periods, or paths, with a censored value.</param>
/// <param name="MeanAsRecorded">The mean objective if every censored value had been no more than its cell shows.</param>
internal sealed record CensoredPart(double Share, double MeanAsRecorded);

/// <summary>How one series fared. A member has no mean objective, as that is its whole's.</summary>
internal sealed record SeriesResult(string Group, string Name, double? Mean, Service Service)
{
    public static SeriesResult Of(Series series, SeriesTrace trace) =>
        new(
            series.Group,
            series.Name,
            trace.Objective.Where(objective => !double.IsNaN(objective)).Average(objective => (double?)objective),
            trace.Service
        );
}

/// <summary>Prices an ongoing policy's own decisions over some series.</summary>
internal static class SeriesEvaluator
{
    /// <param name="policy">The policy.</param>
    /// <param name="set">The series.</param>
    /// <param name="options">Where to start, and on how many threads.</param>
    /// <param name="each">Told each series' trace, on any thread.</param>
    public static Evaluation Run(Policy policy, SeriesSet set, PlayOptions options, Action<SeriesTrace>? each = null)
    {
        options = options with { Prices = true, Uncensors = true, MeasuresService = true };
        (SeriesTrace[] traces, PolicyTally tally) = Play(policy, set, options, each);
        int count = (int)tally.Count;
        if (count == 0)
        {
            throw new InputException(
                "there is no period to price: from the start of play on, every one lacks a value that the objective needs."
            );
        }

        double[] totals = new double[count];
        int[] periods = new int[count];
        int next = 0;
        foreach ((SeriesTrace trace, int at) in Priced(traces))
        {
            totals[next] = trace.Objective[at];
            periods[next++] = trace.First + at;
        }

        Model model = policy.Problem.Model;
        return new(policy.Problem, totals, tally.DeadEnds, tally.Constraints)
        {
            Margin = BatchMeans.Margin(totals, periods),
            Periods = periods,
            Series =
            [
                .. set.Series.Zip(traces, SeriesResult.Of).Where(one => one.Mean is not null || one.Service != default),
            ],
            StepDays = set.Timeline.Step?.TotalDays,
            Figures = tally.Figures,
            Targets = tally.Targets,
            Discounted = model.Spec.Discount is { } discount
                ? set
                    .Groups.Select(group => traces[group[0]])
                    .Where(trace => trace.Count > 0)
                    .Average(trace => Discounted(trace, discount))
                : null,
            Censored = CensoredShare(model, set, traces) is > 0 and var share
                ? new(share / count, MeanOf(policy, set, options with { Uncensors = false, Observer = null }))
                : null,
        };
    }

    /// <summary>The mean objective alone.</summary>
    public static double MeanOf(Policy policy, SeriesSet set, PlayOptions options) =>
        Priced(Play(policy, set, options with { Prices = true }, null).Traces)
            .Select(priced => priced.Trace.Objective[priced.At])
            .DefaultIfEmpty()
            .Average();

    private static (SeriesTrace[] Traces, PolicyTally Tally) Play(
        Policy policy,
        SeriesSet set,
        PlayOptions options,
        Action<SeriesTrace>? each
    )
    {
        var traces = new SeriesTrace[set.Series.Count];
        void Keep(SeriesTrace trace)
        {
            traces[trace.Series] = trace;
            each?.Invoke(trace);
        }

        return (traces, SeriesPlay.Run(policy, set, options, Keep));
    }

    private static IEnumerable<(SeriesTrace Trace, int At)> Priced(SeriesTrace[] traces) =>
        traces.SelectMany(trace =>
            Enumerable.Range(0, trace.Count).Where(at => !double.IsNaN(trace.Objective[at])).Select(at => (trace, at))
        );

    public static double Discounted(SeriesTrace trace, double discount) =>
        trace
            .Objective.Select((objective, at) => double.IsNaN(objective) ? 0 : objective * Math.Pow(discount, at))
            .Sum();

    private static double CensoredShare(Model model, SeriesSet set, SeriesTrace[] traces)
    {
        if (model.Unrolled.Censorings.Length == 0)
        {
            return 0;
        }

        using var flags = new CensorFlagReader(model);
        bool IsCensored(Series series, int period) =>
            (uint)(period - series.First) < (uint)set.LengthOf(series)
            && flags
                .Read(series.Covariates.Span, series.Values.Span.Slice((period - series.First) * set.Width, set.Width))
                .Contains(true);
        return set.Groups.Sum(group =>
            Priced([traces[group[0]]])
                .Count(priced =>
                    Array.Exists(group, index => IsCensored(set.Series[index], priced.Trace.First + priced.At))
                )
        );
    }
}
