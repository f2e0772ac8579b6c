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

    private static readonly string[] TotalLabels =
    [
        "total",
        "totals",
        "sum",
        "grand total",
        "subtotal",
        "average",
        "summe",
        "gesamt",
        "gesamtergebnis",
        "totaal",
        "totale",
        "total général",
        "somme",
        "suma",
    ];

    private readonly NumberReader numbers;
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
        numbers = new(
            table,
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

    public string[] CarriedHeadings => Array.ConvertAll(carried, column => Table.Header[column]);

    /// <summary>Rows that belong to no path, such as those that only serve as lags. Known once all paths have been read.</summary>
    public List<Origin> Leftovers { get; } = [];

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

    /// <summary>Moves to the next row that is not blank, and says what is wrong with its shape.</summary>
    protected bool NextRow(RowReader rows, out string? fault, bool keepEmptyCells = false)
    {
        fault = null;
        do
        {
            if (!rows.Next())
            {
                return false;
            }
        } while (rows.IsBlank && !(keepEmptyCells && rows.Count > 1));

        int width = Table.Header.Length;
        for (int cell = Math.Min(rows.Count, width); cell < Math.Max(rows.Count, width) && fault is null; cell++)
        {
            // A short row could have lost any of its cells, unless the missing ones will be noticed as empty.
            bool wrong = cell >= width ? !rows[cell].IsEmpty : !used.Contains(cell);
            fault = wrong
                ? $"{Table.Name}:{rows.Line}: this row has {rows.Count} cells, but the header has {width}{(cell >= width ? "; a number or a text with a comma in it needs quotes" : "")}"
                : null;
        }

        if (rows[0] is [>= 'A', _, _, ..] && IsTotalLabel(rows[0]))
        {
            fault =
                $"{Table.Name}:{rows.Line}: this row starts with {Quote.Of(rows[0].ToString())}, so it looks like a total and not like data";
        }

        return true;
    }

    /// <summary>A cell as a value: NaN if it is empty, and also, with a fault, if it is unreadable.</summary>
    protected double ReadCell(RowReader rows, int column, CategoryBook? book, ref string? fault)
    {
        if (column == Absent || rows[column].IsEmpty)
        {
            return double.NaN;
        }

        double value =
            book is null ? numbers.Read(rows, column)
            : rows[column] is "#N/A" or ['#', .., '!'] ? double.NaN
            : book.CodeOf(rows[column]);
        if (!(Math.Abs(value) <= Limits.Magnitude))
        {
            fault ??=
                $"{Table.Place(rows.Line, column)}: {Quote.Of(rows[column].ToString())} is not {(book is not null ? "a category" : double.IsNaN(value) ? "a number" : "within ±1e100")}";
            return double.NaN;
        }

        return value;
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

    private static bool IsTotalLabel(ReadOnlySpan<char> cell)
    {
        foreach (string label in TotalLabels)
        {
            if (cell.TrimEnd(':').Equals(label, StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return false;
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
