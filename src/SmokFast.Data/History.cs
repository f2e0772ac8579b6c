using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data;

/// <summary>A file's complete paths, each with its line, its group and, in a series, its period.</summary>
internal sealed class History
{
    private const string DropHint = "; correct it, or leave such rows out with --drop-bad-rows.";

    private readonly Layout layout;
    private readonly List<int> lines = [];
    private readonly List<string> groups = [];
    private double[] table = new double[1024];

    private History(Layout layout) => (this.layout, Problem) = (layout, layout.Problem);

    /// <summary>For training, the problem with its derived covariates and its categories.</summary>
    public Problem Problem { get; private set; }

    public DataOptions Options => layout.Options;

    public int Count => lines.Count;

    /// <summary>Empty unless the file is a series.</summary>
    public List<(Moment First, Moment Last)> Periods { get; } = [];

    /// <summary>When groups are kept separate, the first fault of each group that has one.</summary>
    public Dictionary<string, string> GroupFaults { get; } = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>The paths of each group that has no fault, in the order met.</summary>
    public IEnumerable<IGrouping<string, int>> Groups =>
        Enumerable
            .Range(0, Count)
            .GroupBy(GroupOf, StringComparer.OrdinalIgnoreCase)
            .Where(group => !GroupFaults.ContainsKey(group.Key));

    public static History Read(string path, Problem problem, DataOptions options, Purpose purpose)
    {
        using var source = Source.Open(path);
        var history = new History(Layout.Open(source, problem, options, purpose));
        history.ReadRecords();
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
        bool coded = layout.Books.Any(book => book is not null);
        double[] values = rows is null && !coded ? table : new double[(rows?.Length ?? Count) * width];
        var map = new CategoryMap(layout, problem);
        for (int i = 0; values != table && i < (rows?.Length ?? Count); i++)
        {
            table.AsSpan((rows?[i] ?? i) * width, width).CopyTo(values.AsSpan(i * width));
            map.Apply(values.AsSpan(i * width, width), lines[rows?[i] ?? i]);
        }

        return new(problem, values, rows?.Length ?? Count, i => $"{layout.Table.Name}:{lines[rows?[i] ?? i]}");
    }

    private void ReadRecords()
    {
        (int dropped, int unused, string? firstDropped) = (0, 0, null);
        HashSet<string> met = new(StringComparer.OrdinalIgnoreCase);
        foreach (PathRecord record in layout.Read())
        {
            string group =
                met.Add(record.Group) || !met.TryGetValue(record.Group, out string? spelling) ? record.Group : spelling;
            string? fault = record.Fault
                ?? (
                    !record.IsRemainder && record.Values.IndexOf(double.NaN) is >= 0 and int empty
                        ? layout.DescribeEmpty(record, empty)
                        : null
                );
            if (fault is null && record.IsRemainder)
            {
                unused += record.Rows.Count(row => row.Line > 0);
            }
            else if (fault is null)
            {
                Add(record, group);
            }
            else if (Options.DropBadRows)
            {
                (dropped, firstDropped) = (dropped + 1, firstDropped ?? fault);
            }
            else
            {
                _ = Options.Separate
                    ? GroupFaults.TryAdd(group, fault + DropHint)
                    : throw new InputException(fault + DropHint);
            }
        }

        string name = layout.Table.Name,
            noPaths = Options.SeriesColumn is null
                ? "there are no complete rows of data"
                : $"there is no unbroken run of dates long enough for a window of {Problem.Stages} row(s) and its lags";
        Note(
            dropped > 0,
            $"dropped {dropped} of {dropped + Count} {(layout.HasRowPerStage ? "paths" : "rows")} with bad cells. The first: {firstDropped}."
        );
        Note(
            unused > 0,
            $"{name}: {unused} row(s) at the end of a run of dates do not fill a window, and are not used."
        );
        foreach (string group in Options.Separate ? met.Except(groups, StringComparer.OrdinalIgnoreCase) : [])
        {
            GroupFaults.TryAdd(group, $"{name}: {noPaths}.");
        }

        if (Count == 0)
        {
            throw new InputException(GroupFaults.Values.FirstOrDefault() ?? $"{name}: {noPaths}.");
        }
    }

    private void Add(PathRecord record, string group)
    {
        long end = (Count + 1L) * record.Values.Length;
        if (end > table.Length)
        {
            Limits.Check(end, Limits.TrainingValues, "or more values", 24.0 * end, layout.Table.Name);
            Array.Resize(ref table, (int)(2 * end));
        }

        record.Values.CopyTo(table, Count * record.Values.Length);
        lines.Add(record.FirstLine);
        if (Options.By.Count > 0)
        {
            groups.Add(group);
        }

        if (record.Period is { } period)
        {
            Periods.Add(period);
        }
    }

    /// <summary>Sorted, so that neither the order of the rows nor their letter case changes a category's code.</summary>
    private void LearnCategories()
    {
        string[] Seen(int column) =>
            [
                .. Enumerable
                    .Range(0, Count)
                    .Select(row => (int)table[row * Problem.Columns.Count + column])
                    .Distinct()
                    .Select(code => layout.Books[column]!.Names[code]),
            ];
        CovariateSpec[] covariates =
        [
            .. Problem.Model.Spec.Covariates.Select(
                (covariate, column) =>
                    covariate.Categories is null
                        ? covariate
                        : covariate with
                        {
                            Categories =
                            [
                                .. covariate.Categories,
                                .. Seen(column)
                                    .Except(covariate.Categories, StringComparer.OrdinalIgnoreCase)
                                    .Order(StringComparer.OrdinalIgnoreCase),
                            ],
                        }
            ),
        ];
        foreach (
            CovariateSpec covariate in covariates.Where(covariate =>
                covariate.Categories?.Length > Math.Max(Count / 2, 12)
            )
        )
        {
            Note(
                true,
                $"{layout.Table.Name}: {Quote.Of(covariate.Name)} is text with {covariate.Categories!.Length} different values in {Count} paths, such as {Quote.Of(covariate.Categories[0])}; as categories they can teach little."
            );
        }

        Problem = covariates.Any(covariate => covariate.Categories is not null)
            ? new(Problem.Model.Spec with { Covariates = covariates }, Problem.CustomCost)
            : Problem;
    }

    private void Note(bool applies, string text)
    {
        if (applies)
        {
            Options.Warn?.Invoke(text);
        }
    }
}
