using SmokFast.Faults;

namespace SmokFast.Data.Cells;

/// <summary>Checks the shape of a table's rows, and reads their cells as numbers or categories.</summary>
/// <param name="table">The table.</param>
/// <param name="used">The columns whose cells are read as values.</param>
/// <param name="numeric">Those of them that hold numbers.</param>
/// <param name="mark">The decimal mark, if one was given.</param>
internal sealed class CellReader(Table table, HashSet<int> used, int[] numeric, DecimalMark? mark)
{
    private readonly NumberReader numbers = new(table, numeric, mark);
    private readonly RowShape shape = new(table, used);
    private readonly TotalRows totals = new(table, mark);

    /// <summary>The columns that could be declared to hold categories, which a message may then advise.</summary>
    public int[] Covariates { get; init; } = [];

    /// <summary>Moves to the next row that is not blank, and says what is wrong with its shape.</summary>
    public bool NextRow(RowReader rows, out string? fault, bool keepEmptyCells = false)
    {
        fault = null;
        do
        {
            if (!rows.Next())
            {
                return false;
            }
        } while (rows.IsBlank && !(keepEmptyCells && rows.Count > 1));

        fault = IsTotal(rows) ? totals.Describe(rows) : shape.FaultOf(rows);
        return true;
    }

    /// <summary>Whether the row adds up others, and so is no data.</summary>
    public bool IsTotal(RowReader rows) => totals.Contains(rows);

    /// <summary>A cell as a value: NaN if it is empty, and also, with a fault, if it is unreadable.</summary>
    public double ReadCell(RowReader rows, int column, CategoryBook? book, ref string? fault)
    {
        if (column < 0)
        {
            return double.NaN;
        }

        ReadOnlySpan<char> text = rows[column];
        if (text.IsEmpty)
        {
            return book is { BlankIsCategory: true } ? book.CodeOf(CategoryBook.Blank) : double.NaN;
        }

        if (book is not null && !SheetErrors.Is(text))
        {
            return book.CodeOf(text, rows.TypedNumber(column));
        }

        double value = book is null ? numbers.Read(rows, column) : double.NaN;
        if (Math.Abs(value) <= Limits.Magnitude)
        {
            return value;
        }

        fault ??= Unreadable(rows, column, book is not null, value);
        return double.NaN;
    }

    /// <summary>What keeps a cell from naming a series or a path, or null.</summary>
    public string? KeyFault(RowReader rows, int column) =>
        SheetErrors.Is(rows[column]) ? Unreadable(rows, column, isName: true, double.NaN) : null;

    private string Unreadable(RowReader rows, int column, bool isName, double value)
    {
        string text = rows[column].ToString();
        string cause = text switch
        {
            SheetErrors.Uncalculated =>
                "this formula has no stored value, which saving the workbook in a spreadsheet would give it",
            SheetErrors.Undecodable =>
                "its type or encoding cannot be read; save it as plain numbers or text, in version 1 pages",
            _ when isName => $"{Quote.Of(text)} is an error of the spreadsheet, and not a category",
            _ when !double.IsNaN(value) => $"{Quote.Of(text)} is not within ±1e100",
            _ when Covariates.Contains(column) && ColumnKinds.CouldBeCode(text) =>
                $"{Quote.Of(text)} is not a number (if the column holds codes, list it under 'categories' in the problem file)",
            _ => $"{Quote.Of(text)} is not a number",
        };
        return $"{table.Place(rows.Line, column)}: {cause}";
    }
}
