namespace SmokFast.Data.Cells;

/// <summary>Finds rows with too many or too few cells, whose values may stand under the wrong headings.</summary>
/// <param name="table">The table.</param>
/// <param name="used">The columns in which an empty cell will be noticed.</param>
internal sealed class RowShape(Table table, HashSet<int> used)
{
    private const int RowsToJudge = 1_000;

    /// <summary>Fewer rows may well all have the same slip.</summary>
    private const int RowsThatShowAHabit = 3;

    private readonly int width = table.Header.Length;
    private int? mostCells;

    public string? FaultOf(RowReader rows) => rows.Count == width ? null : FaultOfUneven(rows);

    private static bool IsDigits(ReadOnlySpan<char> text) => !text.IsEmpty && !text.ContainsAnyExceptInRange('0', '9');

    /// <summary>Whether two neighbours could be the halves of 40,5 or of 1,042.50.</summary>
    private static bool MaySplitNumber(string left, string right) =>
        NumberText.IsNumber($"{left},{right}") && left.Length > 0 && right.Length > 0;

    private static bool MaySplitThousands(string left, string right) =>
        MaySplitNumber(left, right)
        && IsDigits(left.TrimStart('-'))
        && !double.IsNaN(NumberText.Parse($"{left},{right}", DecimalMark.Point));

    private static bool AnyPair(string[] row, Func<string, string, bool> test) =>
        row.Zip(row.Skip(1), test).Contains(true);

    private string? FaultOfUneven(RowReader rows)
    {
        if (rows.Count < width)
        {
            // A short line could have lost any of its cells, unless the missing ones will be noticed as empty.
            bool lostCells = table.IsDelimited && !Enumerable.Range(rows.Count, width - rows.Count).All(used.Contains);
            return lostCells ? Describe(rows, "") : null;
        }

        const string NeedsQuotes = "; a number or a text with a separator in it needs quotes";
        for (int cell = width; cell < rows.Count; cell++)
        {
            if (!rows[cell].IsEmpty)
            {
                return Describe(rows, table.IsDelimited ? NeedsQuotes : "");
            }
        }

        // An extra cell is empty too if the shift only pushed out an empty one.
        bool shifted = table.IsDelimited && !rows.IsBlank && rows.Count > (mostCells ??= MostCells());
        return shifted ? Describe(rows, NeedsQuotes) : null;
    }

    private string Describe(RowReader rows, string advice) =>
        $"{table.Places.At(rows.Line)}: this row has {rows.Count} cells, but the header has {width}{advice}";

    /// <summary>The header's cells; or more, where the file's habit is to end every row but the header with a separator.</summary>
    private int MostCells()
    {
        List<string[]> sample = [];
        using (RowReader rows = table.OpenRows())
        {
            while (sample.Count < RowsToJudge && rows.Next())
            {
                if (!rows.IsBlank)
                {
                    sample.Add(rows.ToArray());
                }
            }
        }

        int least = sample.Min(row => row.Length);
        return least > table.HeaderCellCount && !MayAllBeShifted(sample) ? least : table.HeaderCellCount;
    }

    private bool MayAllBeShifted(List<string[]> sample)
    {
        if (!table.IsCommaSeparated || !sample.All(row => AnyPair(row, MaySplitNumber)))
        {
            return false;
        }

        // Any two whole numbers side by side could be one, so a longer file is given the benefit of the doubt.
        return sample.Count < RowsThatShowAHabit
            || sample.All(row => row[width - 1].Length == 0)
            || sample.All(row => AnyPair(row, MaySplitThousands));
    }
}
