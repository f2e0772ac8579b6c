using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data;

/// <summary>A file's complete paths, each with its line, its group and, in a series, its period. Windows are in the order of time.</summary>
internal sealed class History
{
    private readonly CategoryBook?[] books;
    private readonly RowPlaces places;
    private readonly List<string> groups = [];
    private readonly List<int> lines = [];
    private readonly List<double> weights = [];
    private double[] table = new double[1024];

    private History(Layout layout)
    {
        books = layout.Books;
        places = layout.Table.Places;
        Problem = layout.Problem;
        Options = layout.Options;
    }

    /// <summary>For training, the problem with its derived covariates and its categories.</summary>
    public Problem Problem { get; private set; }

    /// <summary>The options, with all that a policy should remember of this file.</summary>
    public DataOptions Options { get; }

    public int Count => lines.Count;

    /// <summary>Empty unless the file is a series.</summary>
    public List<(Moment First, Moment Last)> Periods { get; } = [];

    /// <summary>When groups are kept separate, the first fault of each group that has one.</summary>
    public Dictionary<string, string> GroupFaults { get; } = new(NameComparer.Instance);

    /// <summary>The paths of each group that has no fault, in the order met.</summary>
    public IEnumerable<IGrouping<string, int>> Groups =>
        Enumerable
            .Range(0, Count)
            .GroupBy(GroupOf, NameComparer.Instance)
            .Where(group => !GroupFaults.ContainsKey(group.Key));

    public static History Read(DataInput data, Problem problem, DataOptions options, Purpose purpose)
    {
        problem.RequireFixedHorizon("read them with DataFile.ReadSeries");
        using var log = new ReadingLog(options);
        using var files = new InputFiles(data, problem, log.Options, purpose);
        Layout layout = Layout.Open(files, problem, purpose);
        var history = new History(layout);
        history.ReadRecords(layout);
        history.SortByTime();
        log.Say(layout.Table, layout.Summary(history.Count));
        if (purpose == Purpose.Training)
        {
            history.LearnCategories();
        }

        return history;
    }

    /// <summary>A group as people read it.</summary>
    public static string Label(string group) => group.Replace("\n", ", ", StringComparison.Ordinal);

    public string GroupOf(int path) => groups.Count == 0 ? "" : groups[path];

    /// <summary>Some paths, or all, with the category codes of a problem that has this one's columns.</summary>
    public PathSet Paths(Problem? problem = null, IEnumerable<int>? chosen = null)
    {
        problem ??= Problem;
        int width = problem.Columns.Count;
        int[]? rows = chosen?.ToArray();
        bool coded = books.Any(book => book is not null);
        double[] values = rows is null && !coded ? table : new double[(rows?.Length ?? Count) * width];
        var map = new CategoryMap(books, problem, places, Options);
        for (int i = 0; values != table && i < (rows?.Length ?? Count); i++)
        {
            table.AsSpan((rows?[i] ?? i) * width, width).CopyTo(values.AsSpan(i * width));
            map.Apply(values.AsSpan(i * width, width), lines[rows?[i] ?? i]);
        }

        var paths = new PathSet(problem, values, rows?.Length ?? Count, i => places.At(lines[rows?[i] ?? i]));
        return weights.Count == 0 ? paths : paths.WithWeights([.. rows?.Select(row => weights[row]) ?? weights]);
    }

    private void ReadRecords(Layout layout)
    {
        var bad = new BadRows();
        HashSet<string> met = new(layout.KnownGroups, NameComparer.Instance);
        foreach (PathRecord record in layout.Read())
        {
            layout.ClearEmptyFlags(record);
            met.Add(record.Group);
            met.TryGetValue(record.Group, out string? group);
            string? fault = record.Fault
                ?? layout.WeightFault(record)
                ?? (
                    record.Values.IndexOf(double.NaN) is >= 0 and int empty ? layout.DescribeEmpty(record, empty) : null
                );
            if (fault is null)
            {
                Add(record, group!);
            }
            else if (Options.Separate && !Options.DropBadRows)
            {
                GroupFaults.TryAdd(group!, $"{fault}.");
            }
            else
            {
                bad.Add(fault);
            }
        }

        bad.Settle(bad.Count + Count, layout.StageRows is null ? "rows" : "paths", "leave such rows out", Options);
        string noPaths = layout is SeriesLayout series
            ? $"{places.Name}: there is no unbroken run of dates long enough for a window of {Problem.Stages} row(s) and its lags.{series.Series.Gaps.Advise()}"
            : $"{places.Name}: there are no complete rows of data.";
        foreach (string group in Options.Separate ? met.Except(groups, NameComparer.Instance) : [])
        {
            GroupFaults.TryAdd(group, noPaths);
        }

        if (Count == 0)
        {
            throw new InputException(GroupFaults.Values.FirstOrDefault() ?? noPaths);
        }
    }

    private void Add(PathRecord record, string group)
    {
        long end = (Count + 1L) * record.Values.Length;
        if (end > table.Length)
        {
            ReadingLimits.CheckValues(end, places.Name);
            Array.Resize(ref table, (int)Math.Min(2 * end, Limits.TrainingValues));
        }

        record.Values.CopyTo(table, Count * record.Values.Length);
        lines.Add(record.FirstLine);
        if (Options.WeightColumn is not null)
        {
            weights.Add(record.Weight);
        }
        if (Options.By.Count > 0)
        {
            groups.Add(group);
        }

        if (record.Period is { } period)
        {
            Periods.Add(period);
        }
    }

    /// <summary>Training validates on the latest windows, so those of all series are merged by their starts.</summary>
    private void SortByTime()
    {
        if (
            Periods
                .Zip(Periods.Skip(1), (before, after) => before.First.Position <= after.First.Position)
                .All(rises => rises)
        )
        {
            return;
        }

        int width = Problem.Columns.Count;
        int[] order = [.. Enumerable.Range(0, Count).OrderBy(path => Periods[path].First.Position)];
        double[] sorted = new double[Count * width];
        for (int path = 0; path < order.Length; path++)
        {
            table.AsSpan(order[path] * width, width).CopyTo(sorted.AsSpan(path * width));
        }

        table = sorted;
        Reorder(lines, order);
        Reorder(groups, order);
        Reorder(Periods, order);
    }

    private static void Reorder<T>(List<T> items, int[] order)
    {
        T[] before = [.. items];
        for (int at = 0; at < before.Length; at++)
        {
            items[at] = before[order[at]];
        }
    }

    private void LearnCategories()
    {
        int width = Problem.Columns.Count;
        IEnumerable<double> CodesOf(int column) =>
            Enumerable.Range(0, Count).Select(path => table[path * width + column]);
        Problem = CategoryMap.Learn(Problem, books, CodesOf, warning =>
            Options.Warn?.Invoke($"{places.Name}: {warning}")
        );
    }
}
