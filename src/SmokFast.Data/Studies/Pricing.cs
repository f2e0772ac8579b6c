using SmokFast.Faults;

namespace SmokFast.Data;

/// <summary>Prices the decisions of a policy, or of each group's own, on a table of paths or series.</summary>
internal sealed class Pricing
{
    private const string NoPolicy = "there is no policy for it.";

    private readonly PolicySet policies;
    private readonly List<Evaluation> parts = [];
    private readonly Dictionary<string, string> groupFaults;

    /// <param name="options">How to read it, beyond what the policies remember.</param>
    /// <param name="from">The time at which play starts, for an ongoing problem.</param>
    /// <param name="play">Prices a policy on series from a period on.</param>
    public Pricing(
        PolicySet policies,
        DataInput data,
        DataOptions options,
        string? from,
        Func<Policy, SeriesSet, int, Evaluation> play
    )
    {
        this.policies = policies;
        Problem problem = policies.First.Problem;
        DataOptions layout = policies.Adapt(options);
        if (problem.IsOngoing)
        {
            SeriesHistory history = SeriesHistory.Read(data, problem, layout, Purpose.Pricing);
            groupFaults = history.GroupFaults;
            PriceSeries(history, history.PeriodOf(from), play);
        }
        else if (from is null)
        {
            History history = History.Read(data, problem, layout, Purpose.Pricing);
            groupFaults = history.GroupFaults;
            PricePaths(history);
        }
        else
        {
            throw new InputException("--from is for ongoing problems, and this policy has a fixed horizon.");
        }

        Total = parts switch
        {
            [] => null,
            [var only] => only,
            _ => Evaluation.Pool(problem, parts),
        };
    }

    /// <summary>All groups together; null if all were left out.</summary>
    public Evaluation? Total { get; }

    /// <summary>With a fixed horizon, each policy with the paths that it was priced on.</summary>
    public List<(Policy Policy, PathSet Paths)> PathsPriced { get; } = [];

    /// <summary>A message for each group that could not be priced.</summary>
    public IEnumerable<string> LeftOut =>
        groupFaults.Select(pair => $"the group {Quote.Of(History.Label(pair.Key))} is left out: {pair.Value}");

    private static void NoteRecordsPassedOver(SeriesHistory history, int start)
    {
        bool HasAnyFrom(Series series, ReadOnlyMemory<double> cells, int width) =>
            cells
                .Span[(int)Math.Clamp((long)(start - series.First) * width, 0, cells.Length)..]
                .ContainsAnyExcept(double.NaN);
        bool HasRecords(Series series) =>
            HasAnyFrom(series, series.RecordedDecisions, history.Problem.Decisions.Count)
            || HasAnyFrom(series, series.RecordedStates, history.Problem.States.Count);
        if (Enumerable.Range(0, history.Count).Any(series => HasRecords(history[series])))
        {
            history.Options.Warn?.Invoke(
                $"the decisions and states that the file records from {history.LabelOf(start)} on are passed over, as it is the policy's own that are priced."
            );
        }
    }

    private void PricePaths(History history)
    {
        if (!policies.IsSeparate)
        {
            PathsPriced.Add((policies.First, history.Paths()));
        }

        foreach (IGrouping<string, int> group in policies.IsSeparate ? history.Groups.ToArray() : [])
        {
            if (policies.For(group.Key) is { } policy)
            {
                PathsPriced.Add((policy, history.Paths(policy.Problem, group)));
            }
            else
            {
                groupFaults[group.Key] = NoPolicy;
            }
        }

        parts.AddRange(PathsPriced.Select(part => part.Policy.Evaluate(part.Paths)));
    }

    private void PriceSeries(SeriesHistory history, int start, Func<Policy, SeriesSet, int, Evaluation> play)
    {
        NoteRecordsPassedOver(history, start);
        IEnumerable<int> all = Enumerable.Range(0, history.Count);
        foreach (IGrouping<Policy?, int> group in all.GroupBy(series => policies.For(history.GroupOf(series))))
        {
            if (group.Key is not { } policy)
            {
                group.ToList().ForEach(series => groupFaults[history.GroupOf(series)] = NoPolicy);
                continue;
            }

            // A series with a policy of its own may have ended before play starts, which is no fault.
            SeriesSet set = history.Set(policy.Problem, group);
            if (set.End > start || !policies.IsSeparate)
            {
                parts.Add(play(policy, set, start));
            }
        }

        if (parts.Count == 0 && groupFaults.Count == 0)
        {
            throw new InputException(history.Name, "no series has a period to price.");
        }
    }
}
