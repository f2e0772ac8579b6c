using SmokFast.Faults;

namespace SmokFast.Data;

/// <summary>One stretch of a backtest, and how many paths or periods its policy was trained on.</summary>
internal record ScoredStretch(string From, string To, long TrainedOn, Evaluation Evaluation)
{
    /// <summary>The decisions in the data, priced on the same periods, if they cover the backtest.</summary>
    public Evaluation? Recorded { get; init; }
}

/// <summary>For a fixed horizon: a policy trained on all that ended before it, priced on the paths that lie wholly inside it.</summary>
internal sealed record BacktestPeriod(string From, string To, int[] Training, int[] Test, Evaluation Evaluation)
    : ScoredStretch(From, To, Training.Length, Evaluation);

/// <summary>Trains on the past, scores the following period, and rolls forward. Paths without dates are taken to be in time order.</summary>
internal static class Backtest
{
    public static IEnumerable<BacktestPeriod> Run(
        History history,
        int periods,
        double firstShare,
        TrainingOptions options,
        CancellationToken cancellation
    )
    {
        (long First, long Last) Span(int path) =>
            history.Periods.Count == 0
                ? (path, path)
                : (history.Periods[path].First.Position, history.Periods[path].Last.Position);
        string Name(int path, bool end) =>
            history.Periods.Count == 0
                ? $"path {path + 1}"
                : (end ? history.Periods[path].Last : history.Periods[path].First).ToString();
        int[] all =
        [
            .. Enumerable
                .Range(0, history.Count)
                .Where(path => !history.GroupFaults.ContainsKey(history.GroupOf(path))),
        ];
        long[] starts = [.. all.Select(path => Span(path).First).Distinct().Order()];
        int initial = (int)Math.Round(firstShare * starts.Length);
        if (periods < 1 || !(firstShare is > 0 and < 1) || initial < 1 || starts.Length - initial < periods)
        {
            throw new InputException(
                $"a backtest needs a first share above 0 and below 1, and then at least one window for each period; {starts.Length} window(s) do not give {periods} period(s)."
            );
        }

        long Cut(int period) =>
            period == periods
                ? long.MaxValue
                : starts[initial + (int)((long)(starts.Length - initial) * period / periods)];
        foreach ((string group, string fault) in history.GroupFaults)
        {
            history.Options.Warn?.Invoke($"the group {Quote.Of(History.Label(group))} is left out: {fault}");
        }

        for (int period = 0; period < periods; period++)
        {
            (long from, long to) = (Cut(period), Cut(period + 1));
            int[] training = [.. all.Where(path => Span(path).Last < from)],
                test = [.. all.Where(path => Span(path).First >= from && Span(path).Last < to)];
            if (training.Length == 0 || test.Length == 0)
            {
                throw new InputException(
                    $"period {period + 1} has no whole window to {(test.Length == 0 ? "test" : "train")} on; use fewer periods."
                );
            }

            Evaluation[] parts = history.Options.Separate
                ? Separately(history, path => Span(path).Last < from, test, options, cancellation)
                :
                [
                    Trainer
                        .Train(history.Paths(null, training), options, null, cancellation)
                        .Policy.Evaluate(history.Paths(null, test)),
                ];
            if (cancellation.IsCancellationRequested)
            {
                yield break;
            }

            yield return new(
                Name(test.MinBy(path => Span(path).First), false),
                Name(test.MaxBy(path => Span(path).Last), true),
                training,
                test,
                Evaluation.Pool(history.Problem, parts)
            );
        }
    }

    private static Evaluation[] Separately(
        History history,
        Func<int, bool> isPast,
        int[] test,
        TrainingOptions options,
        CancellationToken cancellation
    )
    {
        ILookup<string, int> testByGroup = test.ToLookup(history.GroupOf, StringComparer.OrdinalIgnoreCase);
        GroupResult[] groups =
        [
            .. GroupTraining
                .Run(history, isPast, options, null, cancellation)
                .Where(group => testByGroup.Contains(group.Group)),
        ];
        foreach (GroupResult failed in groups.Where(group => group.Fault is not null))
        {
            history.Options.Warn?.Invoke(
                $"the group {Quote.Of(History.Label(failed.Group))} is left out of a period: {failed.Fault}"
            );
        }

        return
            groups
                .Where(group => group.Result is not null)
                .Select(group => group.Result!.Policy.Evaluate(history.Paths(null, testByGroup[group.Group])))
                .ToArray()
                is var parts
            && (parts.Length > 0 || cancellation.IsCancellationRequested)
            ? parts
            : throw new InputException("no group could be trained for a period.");
    }
}
