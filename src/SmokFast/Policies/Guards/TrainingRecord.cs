using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Policies.Guards;

// These records are stored in policy files: a member may be added with a default, never renamed or removed.

/// <summary>What a policy was trained on.</summary>
/// <param name="Count">Its series, or its paths.</param>
/// <param name="IsFitted">False for the starting rule, of a training that was stopped at once.</param>
/// <param name="From">The first period of the series.</param>
/// <param name="To">Their last.</param>
/// <param name="Expected">How the policy did in the latest periods.</param>
internal sealed record TrainingRecord(
    int Count,
    bool IsFitted,
    string? From = null,
    string? To = null,
    Performance? Expected = null
)
{
    public static TrainingRecord Of(Policy policy, SeriesSet history, bool isFitted, int threads)
    {
        const int Periods = 56;
        return new(
            history.Series.Count,
            isFitted,
            history.Timeline.TimeOf(history.Start).ToString(),
            history.Timeline.TimeOf(history.End - 1).ToString(),
            isFitted ? Performance.Of(policy, history, Periods, threads) : null
        );
    }

    public override string ToString() =>
        FormattableString.Invariant($"{Count:N0} {(From is null ? "paths" : $"series from {From} to {To}")}");

    /// <summary>Says so if the policy has lately done worse on some series than it had reason to expect.</summary>
    public Finding? Staleness(Policy policy, SeriesSet set, int threads)
    {
        const int Periods = 28;
        if (Expected is null || Performance.Of(policy, set, Periods, threads) is not { } recent)
        {
            return null;
        }

        // Seasons move both figures by a quarter. Beyond that, chance goes by how much a single period varies.
        bool IsWorse(double ratio, double variation) =>
            ratio > 1.25 + 3 * variation * Math.Sqrt(1.0 / recent.Periods + 1.0 / Expected.Periods);
        bool areSameSeries = set.Series.Count > Count / 2 && set.Series.Count < 2 * Count;
        (string what, double times) =
            areSameSeries && recent.Cost / Expected.Cost is { } cost && IsWorse(cost, variation: 1.5)
                ? ("cost is", cost)
            : recent.Error / Expected.Error is var error && IsWorse(error, variation: 0.8)
                ? ("forecast errors are", error)
            : ("", 0);
        return times == 0
            ? null
            : Finding.Of(
                Alerts.StalePolicy,
                $"its recent {what} {times:0.0} times what it had reason to expect, for series of this size; it was trained on {this}, so train it again"
            );
    }
}

/// <summary>How a policy does in the latest periods of some series. Training and the nightly run measure it in the same way.</summary>
/// <param name="Periods">The periods of all series that it rests on.</param>
/// <param name="Error">The forecasts' mean error, in the standard deviations that training found for series of that size.</param>
/// <param name="LargestOrders">For each decision, the periods of usual sales that it hardly ever goes beyond; 0 if that is not known.</param>
/// <param name="Cost">The mean cost, over the mean of those deviations; null where it is no sum of losses, or slow to find.</param>
internal sealed record Performance(int Periods, double Error, double[] LargestOrders, double? Cost = null)
{
    private const int MostGroups = 128;

    /// <summary>In standard deviations: one wild value must not make a policy look stale.</summary>
    private const double LargestError = 6;

    /// <summary>Null if the series show no value in those periods.</summary>
    public static Performance? Of(Policy policy, SeriesSet all, int days, int threads)
    {
        int every = (all.Groups.Length + MostGroups - 1) / MostGroups;
        IEnumerable<Series> some = all
            .Groups.Where((_, index) => index % every == 0)
            .SelectMany(group => group)
            .Select(index => all.Series[index]);
        var set = new SeriesSet(policy.Problem, all.Timeline, some.Select(series => series.WithRecords(0, [], [])));
        set = policy.Listed?.Expand(set) ?? set;
        policy = policy.Played;
        int periods = (int)(days / Math.Min(policy.View!.StepDays ?? 1, 1));
        int from = set.End - periods;
        PeriodDate[] dates = PeriodDate.Range(policy.View, set.Timeline, set.Start, set.End);
        Errors[] errors = [.. set.Series.Select(series => Errors.Of(policy.Guard, set, series, dates, from))];
        int count = errors.Sum(own => own.Count);
        if (count == 0)
        {
            return null;
        }

        List<double> costs = [];
        List<double>[] covers = Array.ConvertAll(policy.Guard.OfDecisions, _ => new List<double>());
        foreach (SeriesTrace trace in Play(policy, set, from, threads))
        {
            Errors own = errors[trace.Series];
            for (int at = Math.Max(from - trace.First, policy.Problem.Model.LongestLag + 1); at < trace.Count; at++)
            {
                costs.AddRange(double.IsNaN(trace.Objective[at]) || own.IsWild ? [] : [trace.Objective[at]]);
                for (int decision = 0; decision < covers.Length; decision++)
                {
                    covers[decision]
                        .Add(
                            policy.Guard.CoverOf(
                                new(own.Memory),
                                policy.Guard.OfDecisions[decision],
                                trace.Decisions[at * covers.Length + decision]
                            )
                        );
                }
            }
        }

        // One bulk order can cost more than a month of all the rest, and no training would have foreseen it.
        Errors[] tame = Array.FindAll(errors, own => !own.IsWild && own.Count > 0);
        bool areLosses =
            tame.Length > 0
            && costs.Count > 0
            && costs.Min() >= 0
            && costs.Max() > 0
            && !policy.Problem.Model.Spec.Maximize;
        return new(
            count,
            Math.Max(errors.Sum(own => own.Sum) / count, 0.1),
            Array.ConvertAll(covers, own =>
                own.Where(double.IsFinite).OrderDescending().ElementAtOrDefault(own.Count / 500)
            ),
            areLosses ? costs.Average() / (tame.Sum(own => own.Deviations) / tame.Sum(own => own.Count)) : null
        );
    }

    /// <summary>Play starts early enough for the pipelines to fill. A rule that solves programs is too slow to play for this.</summary>
    private static SeriesTrace[] Play(Policy policy, SeriesSet set, int from, int threads)
    {
        if (policy.Rule is not KernelRule { Solving: Solving.None })
        {
            return [];
        }

        var traces = new SeriesTrace[set.Series.Count];
        var options = new PlayOptions
        {
            From = from - 2 * policy.Problem.Model.LongestLag - 7,
            Prices = true,
            Threads = threads,
        };
        try
        {
            SeriesPlay.Run(policy, set, options, trace => traces[trace.Series] = trace);
            return traces;
        }
        catch (InputException)
        {
            // A series that cannot be played is reported where it is decided.
            return [];
        }
    }

    /// <summary>One series' forecast errors from a period on, and what it remembers at its end.</summary>
    private sealed record Errors(int Count, double Sum, double Deviations, bool IsWild, double[] Memory)
    {
        public static Errors Of(Guard guard, SeriesSet set, Series series, PeriodDate[] dates, int from)
        {
            SeriesReader reader = guard.Reader;
            using var flags = new CensorFlagReader(reader.Model);
            double[] memory = new double[reader.MemoryLength];
            reader.Clear(memory);
            (int count, double sum, double deviations, bool isWild) = (0, 0, 0, false);
            int firstDate = series.First - set.Start;
            for (int period = 0; period < set.LengthOf(series); period++)
            {
                ReadOnlySpan<double> values = series.Values.Span.Slice(period * set.Width, set.Width);
                PeriodDate date = dates[firstDate + period];
                foreach (int column in series.First + period >= from ? guard.Amounts : [])
                {
                    Forecaster forecaster = reader.Forecasters[column];
                    isWild |= guard.IsAbsurd(memory, column, values[column]);
                    if (!double.IsNaN(values[column]) && !guard.IsNew(memory, column))
                    {
                        double forecast = reader.Forecast(memory, column, date, values);
                        double deviation = Math.Sqrt(
                            reader.View.Columns[column].Forecast.Spread.At(forecaster.SizeOf(memory, forecast))
                        );
                        double error = Math.Abs(values[column] - forecast) / deviation;
                        isWild |= error > LargestError;
                        count++;
                        sum += Math.Min(error, LargestError);
                        deviations += deviation;
                    }
                }

                reader.Remember(memory, date, values, flags.Read(series.Covariates.Span, values));
            }

            return new(count, sum, deviations, isWild, memory);
        }
    }
}
