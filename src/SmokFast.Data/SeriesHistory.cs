using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data;

/// <summary>A file's series for an ongoing problem, with the labels of their periods.</summary>
internal sealed class SeriesHistory
{
    private readonly List<Entry> entries = [];
    private readonly CategoryBook?[] books;
    private readonly PeriodFinder periods;
    private readonly RowPlaces places;
    private Memory<double> spare;
    private int arrayLength;

    /// <param name="files">The files.</param>
    /// <param name="problem">The problem, with its covariates' kinds settled.</param>
    /// <param name="map">Its columns in the files.</param>
    /// <param name="table">The series in the files.</param>
    /// <param name="purpose">What they are for.</param>
    /// <param name="log">Where to say what was read.</param>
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
        periods = table.Placed.Finder;
        Timeline = table.Scale.ToTimeline();
        var report = new SeriesReport(table, Options);
        if (purpose == Purpose.Training)
        {
            report.RequireMeaningOfGaps();
        }

        long unknown = ReadSeries(map, table, purpose);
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

    /// <summary>The number of periods from the file's first, which is period 0, to its last.</summary>
    public int PeriodCount => periods.Scale.Count;

    /// <summary>When series are kept separate, the first fault of each that has one. Those are not among the series.</summary>
    public Dictionary<string, string> GroupFaults { get; } = new(NameComparer.Instance);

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
        Series Recode(Entry entry)
        {
            Series one = entry.Series;
            double[] covariates = one.Covariates.ToArray();
            map.Apply(covariates, entry.Line);
            return new(one.Name, one.Values)
            {
                Covariates = covariates,
                First = one.First,
                Length = one.Length,
                Unrecorded = one.Unrecorded,
                RecordedDecisions = one.RecordedDecisions,
                RecordedStates = one.RecordedStates,
            };
        }

        IEnumerable<Entry> some = chosen?.Select(series => entries[series]) ?? entries;
        return new(problem, Timeline, some.Select(entry => coded ? Recode(entry) : entry.Series));
    }

    /// <summary>Returns the number of unknown cells in closed periods.</summary>
    private long ReadSeries(FieldMap map, SeriesTable table, Purpose purpose)
    {
        int covariateCount = books.Length;
        int[] values = map.OfColumn[covariateCount..];
        int[] counted = Array.FindAll(values, field => !map.Fields[field].IsFlag);
        int ahead = Problem.Model.Columns.Select(column => column.Ahead).DefaultIfEmpty().Max();
        var reach = new Reach(Gaps: true, ToFileEnd: purpose == Purpose.Deciding, ahead + 1);
        table.CheckSize(reach);
        var series = new SeriesPeriods(map.Fields.Count);
        var bad = new BadRows();

        long unknown = 0;
        foreach (string fault in table.JoinedStrays)
        {
            bad.Add(fault);
        }

        for (int key = 0; key < table.Count; key++)
        {
            table.Fill(key, series, reach);
            if (!Screen(map, table, key, series, bad))
            {
                continue;
            }

            unknown += CountUnknown(series, counted, table.LastClosed);
            string group = table.GroupOf(key);
            int unrecorded = purpose == Purpose.Deciding ? FirstKnown(series, [.. map.OfDecision, .. map.OfState]) : 0;
            var one = new Series(History.Label(group), Gather(series, values, 0, series.Count))
            {
                Covariates = Gather(series, map.OfColumn[..covariateCount], 0, 1),
                First = series.Periods[0],
                Length = series.Count,
                Unrecorded = unrecorded,
                RecordedDecisions = Recorded(series, map.OfDecision, unrecorded),
                RecordedStates = Recorded(series, map.OfState, unrecorded),
            };
            entries.Add(new(one, key, group, table.Rows.KeyLines[key]));
        }

        bad.Settle(
            Math.Max(table.Rows.Count, bad.Count),
            table.Rows.Plan.HasHeadings ? "cells" : "rows",
            "take such rows as unknown",
            Options
        );
        return entries.Count > 0
            ? unknown
            : throw new InputException(GroupFaults.Values.FirstOrDefault() ?? $"{Name}: no series has any values.");
    }

    /// <summary>Counts a series' faults, and makes its bad periods unknown. Returns whether it can be used.</summary>
    private bool Screen(FieldMap map, SeriesTable table, int key, SeriesPeriods series, BadRows bad)
    {
        int rowCount = table.Placed.Order.End(key) - table.Placed.Order.Start(key);
        string? whole = series.Fault;
        for (int column = 0; column < books.Length && series.Count > 0; column++)
        {
            if (double.IsNaN(series[0][map.OfColumn[column]]))
            {
                string owner =
                    Options.By.Count == 0 ? "this series" : $"the series {Quote.Of(History.Label(table.GroupOf(key)))}";
                whole ??= series.Faults.Values.FirstOrDefault().Text
                    ?? $"{places.At(table.Rows.KeyLines[key])}: {owner} has no value for {Quote.Of(Problem.Columns[column])}";
            }
        }

        string? first = whole ?? series.Strays.FirstOrDefault() ?? series.Faults.Values.FirstOrDefault().Text;
        if (first is not null && Options.Separate && !Options.DropBadRows)
        {
            GroupFaults[table.GroupOf(key)] = $"{first}.";
            return false;
        }

        if (whole is not null)
        {
            bad.Add(whole, Math.Max(rowCount, 1));
            return false;
        }

        series.Strays.ForEach(fault => bad.Add(fault));
        foreach ((int at, (string fault, int rows)) in series.Faults)
        {
            bad.Add(fault, rows);
            series[at][books.Length..].Fill(double.NaN);
        }

        // A row of totals, or one with no key, is no series.
        return series.Count > 0
            && (series.Faults.Count == 0 || series.Faults.Values.Sum(fault => fault.Rows) < rowCount);
    }

    private static long CountUnknown(SeriesPeriods series, int[] fields, int lastClosed)
    {
        long count = 0;
        for (int at = 0; at < series.Count && series.Periods[at] <= lastClosed; at++)
        {
            foreach (int field in series.Rows[at] == SeriesPeriods.NoRow ? [] : fields)
            {
                count += double.IsNaN(series[at][field]) ? 1 : 0;
            }
        }

        return count;
    }

    /// <summary>Empty if nothing is recorded, which saves the memory.</summary>
    private Memory<double> Recorded(SeriesPeriods series, int[] fields, int from) =>
        FirstKnown(series, fields) < series.Count ? Gather(series, fields, from, series.Count - from) : default;

    private static int FirstKnown(SeriesPeriods series, int[] fields)
    {
        int at = 0;
        while (at < series.Count && Array.TrueForAll(fields, field => double.IsNaN(series[at][field])))
        {
            at++;
        }

        return at;
    }

    private Memory<double> Gather(SeriesPeriods series, int[] fields, int from, int count)
    {
        Memory<double> room = TakeRoom(count * fields.Length);
        Span<double> gathered = room.Span;
        for (int at = 0; at < count; at++)
        {
            Span<double> values = series[from + at];
            for (int i = 0; i < fields.Length; i++)
            {
                gathered[at * fields.Length + i] = values[fields[i]];
            }
        }

        return room;
    }

    /// <summary>Series share large arrays, which the collector does not move as it would a small one for each.</summary>
    private Memory<double> TakeRoom(int count)
    {
        const int LargestShared = 1 << 20;
        if (count > spare.Length)
        {
            arrayLength = Math.Min(2 * arrayLength + count, Math.Max(LargestShared, count));
            spare = new double[arrayLength];
        }

        Memory<double> room = spare[..count];
        spare = spare[count..];
        return room;
    }

    private sealed record Entry(Series Series, int Key, string Group, int Line);
}
