using SmokFast.Faults;

namespace SmokFast.Data;

/// <summary>Checks the shape of a table's rows, and reads their cells as numbers or categories.</summary>
/// <param name="table">The table.</param>
/// <param name="used">The columns whose cells are read as values.</param>
/// <param name="numeric">Those of them that hold numbers.</param>
/// <param name="mark">The decimal mark, if one was given.</param>
internal sealed class CellReader(Table table, HashSet<int> used, int[] numeric, DecimalMark? mark)
{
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

    private readonly NumberReader numbers = new(table, numeric, mark);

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

        int width = table.Header.Length;
        for (int cell = Math.Min(rows.Count, width); cell < Math.Max(rows.Count, width) && fault is null; cell++)
        {
            // A short row could have lost any of its cells, unless the missing ones will be noticed as empty.
            bool wrong = cell >= width ? !rows[cell].IsEmpty : !used.Contains(cell);
            fault = wrong
                ? $"{table.Name}:{rows.Line}: this row has {rows.Count} cells, but the header has {width}{(cell >= width ? "; a number or a text with a comma in it needs quotes" : "")}"
                : null;
        }

        if (rows[0] is [>= 'A', _, _, ..] && IsTotalLabel(rows[0]))
        {
            fault =
                $"{table.Name}:{rows.Line}: this row starts with {Quote.Of(rows[0].ToString())}, so it looks like a total and not like data";
        }

        return true;
    }

    /// <summary>A cell as a value: NaN if it is empty, and also, with a fault, if it is unreadable.</summary>
    public double ReadCell(RowReader rows, int column, CategoryBook? book, ref string? fault)
    {
        if (column < 0 || rows[column].IsEmpty)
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
                $"{table.Place(rows.Line, column)}: {Quote.Of(rows[column].ToString())} is not {(book is not null ? "a category" : double.IsNaN(value) ? "a number" : "within ±1e100")}";
            return double.NaN;
        }

        return value;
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
}
