using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.Data;

internal enum Purpose
{
    /// <summary>Complete paths, from which the categories and any derived covariates are learned.</summary>
    Training,

    /// <summary>Complete paths for a trained policy.</summary>
    Pricing,

    /// <summary>Paths whose later values may be missing, with identifiers and the decisions taken.</summary>
    Deciding,
}

/// <summary>Turns a table's rows into paths. Subclasses know how rows make up a path; this class knows the columns and the cells.</summary>
internal abstract class Layout
{
    /// <summary>The position of a value that the file has no column for.</summary>
    protected const int Absent = -1;

    private readonly int[] groupColumns;
    private readonly HashSet<int> used;
    private int[] carried = [];

    protected Layout(
        Table table,
        Problem problem,
        DataOptions options,
        Purpose purpose,
        Func<Variable, string> headingOf,
        Func<Variable, bool> isDerived
    )
    {
        (Table, Problem, Options, Purpose) = (table, problem, options, purpose);
        string[] headings = [.. Model.Columns.Concat(Model.Decisions).Select(headingOf)];
        ValueColumns = Array.ConvertAll(Model.Columns, column =>
            isDerived(column) ? Absent : Locate(column, headingOf(column), headings)
        );
        TakenColumns = Array.ConvertAll(Model.Decisions, decision =>
            purpose == Purpose.Deciding && table.Find(headingOf(decision)) is var found && !ValueColumns.Contains(found)
                ? found
                : Absent
        );
        groupColumns = [.. options.By.Select(column => table.Require(column))];
        Books = Array.ConvertAll(Model.Columns, column => column.Categories is null ? null : new CategoryBook());
        used = [.. ValueColumns, .. TakenColumns];
        Reader = new(
            table,
            used,
            [
                .. ValueColumns
                    .Where((_, c) => Books[c] is null)
                    .Concat(TakenColumns)
                    .Where(column => column != Absent)
                    .Distinct(),
            ],
            options.DecimalMark
        );
        if (
            Model
                .Columns.Index()
                .Where(pair =>
                    ValueColumns[pair.Index] == Absent
                    && !isDerived(pair.Item)
                    && pair.Item.Node.Phase <= Model.LastStage
                )
                .Select(pair => headingOf(pair.Item))
                .Distinct()
                .ToArray() is
            { Length: > 0 } absent
        )
        {
            options.Warn?.Invoke(
                $"{table.HeaderPlace}: there is no column {Quote.List(absent, 3)}, so the stages that need those values are not due."
            );
        }

        foreach (
            string heading in Model
                .Decisions.Where((_, j) => purpose == Purpose.Deciding && TakenColumns[j] == Absent)
                .Select(headingOf)
                .Distinct()
        )
        {
            if (
                table.Suggestion(
                    heading,
                    [
                        .. headings,
                        .. table.Header.Where(name => name.EndsWith("id", StringComparison.OrdinalIgnoreCase)),
                    ]
                ) is
                { Length: > 0 } hint
            )
            {
                options.Warn?.Invoke(
                    $"{table.HeaderPlace}: decisions already taken are read from {Quote.Of(heading)}, and there is no such column.{hint}"
                );
                break;
            }
        }
    }

    public Table Table { get; }

    public Problem Problem { get; }

    public DataOptions Options { get; protected set; }

    /// <summary>For each column of the problem that holds categories, their names by code.</summary>
    public CategoryBook?[] Books { get; }

    /// <summary>Whether each stage of a path has a row of its own.</summary>
    public abstract bool HasRowPerStage { get; }

    public OutputColumn[] CarriedColumns => Array.ConvertAll(carried, column => OutputColumn.Carried(Table, column));

    /// <summary>Rows that belong to no path, such as those that only serve as lags. Known once all paths have been read.</summary>
    public List<Origin> Leftovers { get; } = [];

    protected CellReader Reader { get; }

    protected Model Model => Problem.Model;

    protected Purpose Purpose { get; }

    protected int[] ValueColumns { get; }

    protected int[] TakenColumns { get; }

    public static Layout Open(Source source, Problem problem, DataOptions options, Purpose purpose)
    {
        options.Validate();
        Variable[] variables =
        [
            .. problem.Model.Columns,
            .. purpose == Purpose.Deciding ? problem.Model.Decisions : [],
        ];
        string? key = options.PathColumn ?? options.SeriesColumn;
        var table = new Table(
            source,
            options,
            [
                .. variables.SelectMany(variable => new[] { variable.Name, variable.SeriesName }),
                .. options.By,
                .. key is null ? [] : new[] { key },
            ]
        );
        if (
            key is not null
            && options.LayoutInherited
            && (
                table.Find(key) < 0
                || variables.Any(variable => variable.Name != variable.SeriesName && table.Find(variable.Name) >= 0)
            )
        )
        {
            options = options with { PathColumn = null, StageColumn = null, SeriesColumn = null };
        }

        problem = purpose == Purpose.Training ? Covariates.Complete(problem, table, options) : problem;
        return options.SeriesColumn is not null ? new SeriesLayout(table, problem, options, purpose)
            : options.PathColumn is not null ? new LongLayout(table, problem, options, purpose)
            : new WideLayout(table, problem, options, purpose);
    }

    /// <summary>Chooses the columns to carry through: those named, or all that the problem does not read as numbers or decisions.</summary>
    public void Carry(IReadOnlyList<string>? names) =>
        carried = names is not null
            ? [.. names.Select(name => Table.Require(name))]
            :
            [
                .. Enumerable
                    .Range(0, Table.Header.Length)
                    .Where(column =>
                        (!used.Contains(column) || groupColumns.Contains(column)) && Table.Header[column].Length > 0
                    ),
            ];

    /// <summary>The paths in order. A record may be overwritten by the next one.</summary>
    public abstract IEnumerable<PathRecord> Read();

    /// <summary>Says where and why a value is missing.</summary>
    public string DescribeEmpty(PathRecord record, int column)
    {
        int line = record.Rows[HasRowPerStage ? Math.Max(Model.Columns[column].Stage, 0) : 0].Line;
        return line == 0
                ? $"{Table.Name}:{record.FirstLine}: this path has no row for stage {Math.Max(Model.Columns[column].Stage, 0) + 1} of {Model.Stages}"
            : ValueColumns[column] == Absent
                ? $"{Table.Name}:{line}: there is no value for {Quote.Of(Model.Columns[column].Name)}"
            : $"{Table.Place(line, ValueColumns[column])} is empty";
    }

    protected Origin OriginOf(RowReader rows) => new(rows.Line, carried.Length == 0 ? [] : Cells(rows, carried));

    protected string GroupOf(RowReader rows) =>
        groupColumns.Length == 0 ? "" : string.Join('\n', Cells(rows, groupColumns));

    private static string[] Cells(RowReader rows, int[] columns)
    {
        string[] cells = new string[columns.Length];
        for (int i = 0; i < cells.Length; i++)
        {
            cells[i] = rows[columns[i]].ToString();
        }

        return cells;
    }

    private int Locate(Variable column, string heading, string[] headings)
    {
        // When deciding, what has not happened yet needs no column, unless one of the file's looks like a misspelling of it.
        if (
            Purpose == Purpose.Deciding
            && column.Node.Phase > 0
            && Table.Find(heading) < 0
            && (column.Node.Phase > Model.LastStage || Table.Suggestion(heading, headings).Length == 0)
        )
        {
            return Absent;
        }

        bool otherLayout =
            Table.Find(heading) < 0 && heading != column.SeriesName && Table.Find(column.SeriesName) >= 0;
        return Table.Find(heading) is >= 0 and int found
            ? found
            : Table.Require(
                heading,
                headings,
                otherLayout ? " For one row for each stage, give --path COLUMN or --series DATE_COLUMN." : ""
            );
    }
}
