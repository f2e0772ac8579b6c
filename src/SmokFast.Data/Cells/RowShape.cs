namespace SmokFast.Data.Cells;

/// <summary>Finds rows with too many or too few cells, whose values may stand under the wrong headings.</summary>
/// <param name="used">The columns in which an empty cell will be noticed.</param>
/// <param name="lastNeeded">The last column that is read for any purpose.</param>
internal sealed class RowShape(Table table, HashSet<int> used, int lastNeeded)
{
    /// <summary>Fewer rows may well all have the same slip.</summary>
    private const int RowsThatShowAHabit = 3;

    private const string NeedsQuotes = "; a number or a text with a separator in it needs quotes";

    private readonly int width = table.Header.Length;
    private int? usualWidth;

    /// <summary>The header's cells; more if every row ends with a separator, and fewer if none has cells under the last headings.</summary>
    public int UsualWidth => usualWidth ??= table.IsDelimited ? FindUsualWidth(table.Sample) : width;

    public bool HasTrailingSeparators => UsualWidth > width;

    public string? FaultOf(Row row)
    {
        if (row.Count == width)
        {
            return null;
        }

        if (row.Count < width)
        {
            // A short line could have lost any of its cells, unless the missing ones will be noticed as empty.
            bool lostCells = table.IsDelimited && !Enumerable.Range(row.Count, width - row.Count).All(used.Contains);
            return lostCells && row.Count != UsualWidth ? Describe(row, "") : null;
        }

        // An extra cell is empty too if the shift only pushed out an empty one.
        bool shifted =
            HasExtraCells(row)
            || (table.IsDelimited && !row.IsBlank && row.Count > Math.Max(UsualWidth, table.HeaderCellCount));
        return shifted ? Describe(row, table.IsDelimited ? NeedsQuotes : "") : null;
    }

    /// <summary>Whether a row has text under no heading.</summary>
    public bool HasExtraCells(Row row)
    {
        int column = width;
        while (column < row.Count && row[column].IsEmpty)
        {
            column++;
        }

        return column < row.Count;
    }

    /// <summary>Whether two neighbours could be the halves of 40,5 or of 1,042.50.</summary>
    private static bool MaySplitNumber(string left, string right) =>
        NumberText.IsNumber($"{left},{right}") && left.Length > 0 && right.Length > 0;

    private static bool MaySplitThousands(string left, string right) =>
        MaySplitNumber(left, right)
        && left.TrimStart('-').All(char.IsAsciiDigit)
        && !double.IsNaN(NumberText.Parse($"{left},{right}", DecimalMark.Point));

    private static bool AnyPair(string[] row, Func<string, string, bool> test) =>
        row.Zip(row.Skip(1), test).Contains(true);

    private string Describe(Row row, string advice) =>
        $"{table.Places.At(row.Line)}: this row has {row.Count} cells, but the header has {width}{advice}";

    private int FindUsualWidth(string[][] sample)
    {
        int least = sample.Select(row => row.Length).DefaultIfEmpty().Min();
        if (least >= width)
        {
            return least > table.HeaderCellCount && !MayAllBeShifted(sample)
                ? least
                : Math.Min(least, table.HeaderCellCount);
        }

        bool isHabit = sample.Length >= RowsThatShowAHabit && sample.All(row => row.Length == least);
        return isHabit && least > lastNeeded ? least : width;
    }

    private bool MayAllBeShifted(string[][] sample)
    {
        if (!table.IsCommaSeparated || !sample.All(row => AnyPair(row, MaySplitNumber)))
        {
            return false;
        }

        // Any two whole numbers side by side could be one, so a longer file is given the benefit of the doubt.
        return sample.Length < RowsThatShowAHabit
            || sample.All(row => row[width - 1].Length == 0)
            || sample.All(row => AnyPair(row, MaySplitThousands));
    }
}
