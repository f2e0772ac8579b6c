using SmokFast.Language;
using SmokFast.Policies.Guards;

namespace SmokFast.Data;

/// <summary>A file's series for an ongoing problem, with the labels of their periods.</summary>
internal sealed class SeriesHistory
{
    private readonly List<SeriesEntry> entries = [];
    private readonly CategoryBook?[] books;
    private readonly PeriodLabels periods;
    private readonly RowPlaces places;

    /// <param name="problem">The problem, with its covariates' kinds settled.</param>
    public SeriesHistory(
        InputFiles files,
        Problem problem,
        FieldMap map,
        SeriesTable table,
        Purpose purpose,
        ReadingLog log
    )
    {
        places = files.Main.Places;
        Problem = problem;
        Options = purpose == Purpose.Training ? files.Options with { Trained = table.Placed.Settings } : files.Options;
        books = Array.ConvertAll(map.OfColumn[..problem.Model.Spec.Covariates.Length], field => map.Fields[field].Book);
        periods = table.Placed.Labels;
        Timeline = table.Scale.ToTimeline();
        var report = new SeriesReport(table, Options);
        if (purpose == Purpose.Training || Options.Withholds)
        {
            report.RequireMeaningOfGaps();
        }

        if (purpose == Purpose.Training)
        {
            report.RequireAnySale();
        }

        long unknown = ReadSeries(map, table, purpose);
        if (UnitChange.Find(problem.Model, Timeline, entries.ConvertAll(entry => entry.Series)) is { } change)
        {
            throw new InputException(Name, $"{change.Detail}.");
        }

        report.Warn("their values are taken as unknown");
        log.Say(files.Main, report.Summary(unknown));
        if (purpose == Purpose.Training)
        {
            IEnumerable<double> CodesOf(int column) => entries.Select(entry => entry.Series.Covariates.Span[column]);
            Problem = CategoryMap.Learn(problem, books, CodesOf, warning => Options.Warn?.Invoke($"{Name}: {warning}"));
        }
    }

    /// <summary>The file's name.</summary>
    public string Name => places.Name;

    /// <summary>For training, the problem with its categories.</summary>
    public Problem Problem { get; }

    /// <summary>The options, with all that a policy should remember of this file.</summary>
    public DataOptions Options { get; }

    public Timeline Timeline { get; }

    /// <summary>The number of series.</summary>
    public int Count => entries.Count;

    /// <summary>The series that are played together: each alone, or else a whole with its members.</summary>
    public int[][] Groups =>
        Options.HasMembers
            ? [.. Enumerable.Range(0, Count).GroupBy(GroupOf, NameComparer.Instance).Select(group => group.ToArray())]
            : [.. Enumerable.Range(0, Count).Select(series => (int[])[series])];

    /// <summary>The number of periods from the file's first, which is period 0, to its last.</summary>
    public int PeriodCount => periods.Scale.Count;

    /// <summary>When series are kept separate, the first fault of each that has one. Those are not among the series.</summary>
    public Dictionary<string, string> GroupFaults { get; } = new(NameComparer.Instance);

    /// <summary>The first fault of each series that is set aside, by its key. See <see cref="DataOptions.Withholds"/>.</summary>
    public Dictionary<int, string> Withheld { get; } = [];

    public static SeriesHistory Read(DataInput data, Problem problem, DataOptions options, Purpose purpose)
    {
        if (!problem.IsOngoing)
        {
            throw new InputException(
                "this problem has a fixed horizon, so it has paths; read them with DataFile.ReadHistory."
            );
        }

        using var log = new ReadingLog(options);
        using var files = new InputFiles(data, problem, log.Options, purpose);
        problem = purpose == Purpose.Training ? Covariates.Complete(problem, files) : problem;
        var map = new FieldMap(files, problem, purpose);
        return new(files, problem, map, map.ReadSeries(ongoing: true), purpose, log);
    }

    /// <summary>A series, with the category codes of the file.</summary>
    public Series this[int series] => entries[series].Series;

    /// <summary>A series' name as a folder of policies knows it.</summary>
    public string GroupOf(int series) => entries[series].Group;

    /// <summary>A series as a message names it.</summary>
    public string Describe(int series) => SeriesSet.Describe(Problem, (this[series].Name, this[series].Group));

    /// <summary>A series' code among the file's keys.</summary>
    public int KeyOf(int series) => entries[series].Key;

    /// <summary>A period's label, which may lie past the file's end.</summary>
    public string LabelOf(int period) => periods.Scale.LabelOf(period);

    /// <summary>The period that the text of --from names; 0 if there is none.</summary>
    /// <exception cref="InputException">It is no time, or lies outside the file.</exception>
    public int PeriodOf(string? text, string option = "--from") => text is null ? 0 : periods.PeriodOf(text, option);

    /// <summary>Some series, or all, with the category codes of a problem that has this one's columns. Their numbers are shared.</summary>
    public SeriesSet Set(Problem? problem = null, IEnumerable<int>? chosen = null)
    {
        problem ??= Problem;
        var map = new CategoryMap(books, problem, places, Options);
        bool coded = books.Any(book => book is not null);
        Series Recode(SeriesEntry entry)
        {
            Series one = entry.Series;
            double[] covariates = one.Covariates.ToArray();
            map.Apply(covariates, entry.Line);
            return one.With(one.Values, one.Length!.Value, problem, covariates);
        }

        IEnumerable<SeriesEntry> some = chosen?.Select(series => entries[series]) ?? entries;
        return new(problem, Timeline, some.Select(entry => coded ? Recode(entry) : entry.Series));
    }

    /// <summary>Returns the number of unknown cells in closed periods.</summary>
    private long ReadSeries(FieldMap map, SeriesTable table, Purpose purpose)
    {
        int ahead = Problem.Model.Columns.Select(column => column.Ahead).DefaultIfEmpty().Max();
        var reach = new Reach(Gaps: true, ToFileEnd: purpose == Purpose.Deciding, ahead + 1);
        table.CheckSize(reach);
        var bad = new BadRows();
        foreach (string fault in table.JoinedStrays)
        {
            bad.Add(fault);
        }

        long unknown = 0;
        var withheldRows = new BadRows();
        SeriesBuilder Build(int first, int end) =>
            new SeriesBuilder(Problem, map, table, Options, reach).Build(first, end);
        foreach (SeriesBuilder built in table.Placed.Order.ForStretches(Build))
        {
            entries.AddRange(built.Entries);
            built.GroupFaults.ForEach(fault => GroupFaults.TryAdd(fault.Group, fault.Text));
            bad.Add(built.Bad);
            unknown += built.UnknownCells;
            built.Withheld.ForEach(fault => Withheld[fault.Key] = fault.Text);
            withheldRows.Add(built.WithheldRows);
        }

        // What most series have is the file's fault.
        if (2 * Withheld.Count > table.Count)
        {
            bad.Add(withheldRows);
        }

        // A group cannot do without one of its members, and a whole whose members were all dropped is no group.
        if (Options.HasMembers)
        {
            var manned = entries
                .Where(entry => entry.Series.Name.Length > 0)
                .Select(entry => entry.Group)
                .ToHashSet(NameComparer.Instance);
            entries.RemoveAll(entry => GroupFaults.ContainsKey(entry.Group) || !manned.Contains(entry.Group));
        }

        bad.Settle(
            Math.Max(
                Options.DropBadRows ? table.Rows.Count : table.FileNamedIn(bad.First)?.Count ?? table.Rows.Count,
                bad.Count
            ),
            table.Rows.Plan.HasHeadings ? "cells" : "rows",
            "take such rows as unknown",
            Options
        );
        return entries.Count > 0
            ? unknown
            : throw new InputException(GroupFaults.Values.FirstOrDefault() ?? $"{Name}: no series has any values.");
    }
}
