namespace SmokFast.Data;

/// <summary>Tells columns of categories from columns of numbers.</summary>
internal static class ColumnKinds
{
    private const int RowsToJudge = 2_000;

    private static readonly HashSet<string> MissingMarks = new(
        ["NA", "N/A", "#N/A", "NaN", "null", "None", "-", "--", "?", "inf", "-inf"],
        StringComparer.OrdinalIgnoreCase
    );

    /// <summary>
    /// A few words among numbers are bad cells, to be named as such, and so are numbers with a unit: to take either as
    /// categories would be to misread the column in silence.
    /// </summary>
    public static IEnumerable<string> MostlyText(Table table, string[] names)
    {
        int[] columns = Array.ConvertAll(names, table.Find),
            lead = new int[names.Length];
        using (RowReader rows = table.OpenRows())
        {
            for (int row = 0; names.Length > 0 && row < RowsToJudge && rows.Next(); row++)
            {
                for (int i = 0; i < columns.Length; i++)
                {
                    ReadOnlySpan<char> cell = rows[columns[i]];
                    lead[i] +=
                        cell.IsEmpty || MissingMarks.GetAlternateLookup<ReadOnlySpan<char>>().Contains(cell) ? 0
                        : IsQuantity(cell) ? -4
                        : 1;
                }
            }
        }

        return names.Where((_, i) => lead[i] > 0);
    }

    private static bool IsQuantity(ReadOnlySpan<char> cell)
    {
        int digitsEnd = cell.LastIndexOfAnyInRange('0', '9') + 1;
        return NumberText.IsNumber(cell)
            || (
                digitsEnd > 0
                && NumberText.IsNumber(cell[..digitsEnd])
                && (cell[digitsEnd..] is [' ' or '\u00A0' or '%' or '°', ..] || cell[..digitsEnd].ContainsAny('.', ','))
            );
    }
}
