using SmokFast.Faults;

namespace SmokFast.Data.Cells;

/// <summary>Checks the shape of a table's rows, and reads their cells as numbers or categories.</summary>
/// <param name="used">The columns whose cells are read as values.</param>
/// <param name="numeric">Those of them that hold numbers.</param>
internal sealed class CellReader(Table table, HashSet<int> used, int[] numeric, DecimalMark? mark)
{
    /// <summary>The columns that could be declared to hold categories, which a message may then advise.</summary>
    public int[] Covariates { get; init; } = [];

    /// <summary>The columns that name a row, or tell whether it counts.</summary>
    public int[] Labels { get; init; } = [];

    public RowFilter[] Filters { get; init; } = [];

    public NumberReader Numbers { get; } = new(table, numeric, mark);

    public RowShape Shape => field ??= new(table, used, used.Concat(Labels).DefaultIfEmpty().Max());

    public TotalRows Totals { get; } = new(table, mark);

    /// <summary>Whether a row counts, and then what is wrong with its shape. One whose cells may have shifted cannot be ruled out.</summary>
    public bool Admits(Row row, out string? fault)
    {
        bool isTotal = Totals.Contains(row);
        fault = isTotal ? Totals.Describe(row) : Shape.FaultOf(row);
        bool isKept = true;
        foreach (RowFilter filter in Filters)
        {
            isKept &= filter.Keeps(row.Text(filter.Column));
        }

        return isKept || (fault is not null && !isTotal);
    }

    /// <summary>A cell as a value: NaN if it is empty, and also, with a fault, if it is unreadable.</summary>
    public double ReadCell(Row row, int column, CategoryBook? book, ref string? fault)
    {
        if (column < 0)
        {
            return double.NaN;
        }

        ReadOnlySpan<char> text = row[column];
        if (text.IsEmpty || (book is null && row.Batch.IsMerged(row.Index, column)))
        {
            return book is { BlankIsCategory: true } ? book.CodeOf(CategoryBook.Blank) : double.NaN;
        }

        if (book is not null && !SheetErrors.Is(text))
        {
            return book.CodeOf(text, row.TypedNumber(column));
        }

        double value = book is null ? Numbers.Read(row, column) : double.NaN;
        if (Math.Abs(value) <= Limits.Magnitude)
        {
            return value;
        }

        fault ??= Unreadable(row, column, book is not null, value);
        return double.NaN;
    }

    /// <summary>What keeps a cell from naming a series or a path, or null.</summary>
    public string? KeyFault(Row row, int column) =>
        SheetErrors.Is(row[column]) ? Unreadable(row, column, isName: true, double.NaN) : null;

    private string Unreadable(Row row, int column, bool isName, double value)
    {
        string text = row.Text(column);
        string cause = text switch
        {
            SheetErrors.Uncalculated =>
                "this formula has no stored value, which saving the workbook in a spreadsheet would give it",
            SheetErrors.Undecodable => "its type is no number, text or time",
            _ when isName => $"{Quote.Of(text)} is an error of the spreadsheet, and not a category",
            _ when !double.IsNaN(value) => $"{Quote.Of(text)} is not within ±1e100",
            _ when Covariates.Contains(column) && ColumnKinds.CouldBeCode(text) =>
                $"{Quote.Of(text)} is not a number (if the column holds codes, list it under 'categories' in the problem file)",
            _ => $"{Quote.Of(text)} is not a number",
        };
        return $"{table.Place(row.Line, column)}: {cause}";
    }
}
