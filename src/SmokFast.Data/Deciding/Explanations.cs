using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.Data.Deciding;

/// <summary>The decisions of one stage or period, and why the rule made them.</summary>
/// <param name="Place">The row, or the series and the period.</param>
/// <param name="Decisions">As they are written; NaN for those of a member in a whole, and the other way round.</param>
/// <param name="WereTaken">Whether any came from the file, and not from the policy.</param>
/// <param name="Reasons">Null if a linear program made them.</param>
internal sealed record Explained(
    string Place,
    (string Name, double Value)[] Decisions,
    bool WereTaken,
    Explanation? Reasons
)
{
    /// <summary>Its series' cells under <see cref="Explanations.KeyNames"/>.</summary>
    public string[] Keys { get; init; } = [];
}

/// <summary>Collects the explanations that were asked for: of one line of the file, or else of the first paths' or series' latest decisions.</summary>
internal sealed class Explanations(int? line, int most)
{
    /// <summary>None for paths.</summary>
    public string[] KeyNames { get; private set; } = [];

    public List<Explained> Found { get; } = [];

    /// <summary>Whether there were more to explain than were asked for.</summary>
    public bool IsCutShort { get; private set; }

    public void Clear()
    {
        Found.Clear();
        IsCutShort = false;
    }

    /// <summary>Explains a path, if it is wanted. Its categories must have the policy's codes.</summary>
    public void Offer(Policy policy, PathRecord record, int lastDue, RowPlaces places)
    {
        Model model = policy.Problem.Model;
        int row = Array.FindIndex(record.Rows, origin => origin.Line == line);
        IsCutShort |= line is null && Found.Count == most;
        if (IsCutShort || (line is not null && row < 0))
        {
            return;
        }

        int[] due = [.. Enumerable.Range(0, lastDue + 1).Where(stage => model.DecisionsAt(stage) > 0)];
        double[] decisions = new double[model.Decisions.Length];
        try
        {
            DueDecisions.Decide(policy, record.Values, record.Taken, lastDue, decisions);
        }
        catch (InputException fault)
        {
            throw new InputException(places.At(record.FirstLine), fault.Message, fault);
        }

        // In the wide layout one line holds all stages.
        foreach (
            int stage in line is null ? due.TakeLast(1) : due.Where(stage => record.Rows.Length == 1 || stage == row)
        )
        {
            Range own = policy.Problem.DecisionsAt(stage + 1);
            int at = record.Rows.ElementAtOrDefault(stage).Line is > 0 and int known ? known : record.FirstLine;
            Found.Add(
                new(
                    FormattableString.Invariant($"{places.At(at)}, stage {stage + 1}"),
                    [.. model.Decisions[own].Select(decision => decision.Name).Zip(decisions[own])],
                    record.Taken.AsSpan(own).ContainsAnyExcept(double.NaN),
                    PathExplainer.Of(policy, record.Values, decisions, stage)
                )
            );
        }
    }

    /// <summary>Plays the series that are wanted once more. A series, or a group of members, plays the same alone as with others.</summary>
    public void AddSeries(
        PolicySet policies,
        SeriesHistory history,
        SeriesTable table,
        PlayOptions options,
        NightlyRun? night
    )
    {
        (int Key, int? Period)? wanted = line is null ? null : Locate(table);
        int[] chosen =
        [
            .. Enumerable
                .Range(0, history.Count)
                .Where(series => wanted is null || history.KeyOf(series) == wanted.Value.Key),
        ];
        IsCutShort = chosen.Length > most;
        KeyNames = Array.ConvertAll(table.Rows.Plan.KeyParts, part => part.Name);

        // A whole's decisions concern all its members, so they come first.
        int[] shown = [.. chosen.OrderBy(series => !table.Rows.IsWhole(history.KeyOf(series))).Take(most)];
        HashSet<int> due = [.. shown.Where(series => night?.Withheld.Contains(history.KeyOf(series)) != true)];
        var explained = new Explained?[history.Count];
        var gate = new Lock();

        // A trace explains every period, so none is kept for longer than it takes to pick one.
        void Keep(int series, SeriesTrace trace)
        {
            using Lock.Scope held = gate.EnterScope();
            explained[series] = Pick(history, table, series, trace, options.OnlyNext ? null : wanted?.Period);
        }

        IEnumerable<int> played = history.Groups.Where(group => group.Any(due.Contains)).SelectMany(group => group);
        foreach (IGrouping<Policy?, int> served in played.GroupBy(series => policies.For(history.GroupOf(series))))
        {
            if (served.Key is { } policy)
            {
                int[] all = [.. served];
                PlayOptions play = options with { Explains = true, OpenOrders = night?.OpenOrdersOf(all) };
                SeriesPlay.Run(policy, history.Set(policy.Problem, all), play, trace => Keep(all[trace.Series], trace));
            }
        }

        Found.AddRange(shown.Where(due.Contains).Select(series => explained[series]).OfType<Explained>());
    }

    /// <exception cref="InputException">The line that was asked for has no decision.</exception>
    public void RequireAny(DataInput data)
    {
        if (Found.Count == 0 && line is int asked)
        {
            var places = new RowPlaces(data.Name, IsInMemory: data.Memory is not null);
            throw new InputException(
                places.At(asked),
                places.IsInMemory
                    ? "the policy decides nothing on this row, so there is nothing to explain."
                    : "the policy decides nothing on this line, so --explain has nothing to show. Lines count as in a spreadsheet, with the header."
            );
        }
    }

    /// <summary>With dates as headings a line is a whole series, and names no period.</summary>
    private (int Key, int? Period) Locate(SeriesTable table)
    {
        TypedRows rows = table.Rows;
        int row = Enumerable.Range(0, rows.Count).FirstOrDefault(row => rows.LineOf(row) == line, -1);
        return row < 0 ? (-1, null) : (rows.KeyCodes[row], rows.Plan.HasHeadings ? null : table.Placed.PeriodOf(row));
    }

    private static Explained? Pick(SeriesHistory history, SeriesTable table, int index, SeriesTrace trace, int? wanted)
    {
        int period = wanted ?? trace.First + trace.Count - 1;
        if (period < trace.First || period >= trace.First + trace.Count)
        {
            return null;
        }

        Series series = history[index];
        IReadOnlyList<string> names = history.Problem.Decisions;
        int at = period - trace.First;
        string[] place = [series.Group, series.Name, history.LabelOf(period)];
        (string Name, double Value)[] own = [.. names.Zip(trace.Decisions.Skip(at * names.Count))];
        if (own.All(decision => double.IsNaN(decision.Value)))
        {
            return null;
        }

        return new(
            string.Join(", ", place.Where(part => part.Length > 0)),
            own,
            new SeriesRecords(history.Problem.Model)
                .Decisions(series, period - series.First)
                .ContainsAnyExcept(double.NaN),
            trace.Explanations?[at]
        )
        {
            Keys = table.Rows.Keys.CellsOf(history.KeyOf(index)),
        };
    }
}
