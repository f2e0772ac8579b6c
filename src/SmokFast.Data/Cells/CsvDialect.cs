namespace SmokFast.Data.Cells;

/// <summary>What a CSV must follow to open in the spreadsheet of some country.</summary>
/// <param name="Separator">The character between cells.</param>
/// <param name="DecimalMark">The decimal mark.</param>
/// <param name="HasByteOrderMark">Whether the file says that it is UTF-8, without which Excel garbles its accents.</param>
internal sealed record CsvDialect(char Separator, DecimalMark DecimalMark, bool HasByteOrderMark)
{
    public static readonly CsvDialect Standard = new(',', DecimalMark.Point, HasByteOrderMark: false);

    private const int RowsToJudge = 2_000;

    public static CsvDialect Of(Table table, char separator, DecimalMark? given, bool isPlainUtf8)
    {
        // Spreadsheets separate with semicolons just where the comma is the decimal mark.
        DecimalMark usual = separator == ';' ? DecimalMark.Comma : DecimalMark.Point;
        DecimalMark mark = given ?? MarkOfMostCells(table) ?? usual;
        bool showsNoSeparator = table.HeaderCellCount == 1;
        return new(showsNoSeparator && mark == DecimalMark.Comma ? ';' : separator, mark, !isPlainUtf8);
    }

    private static DecimalMark? MarkOfMostCells(Table table)
    {
        List<DecimalMark> marks = [];
        using RowReader rows = table.OpenRows();
        for (int row = 0; row < RowsToJudge && rows.Next(); row++)
        {
            for (int cell = 0; cell < rows.Count; cell++)
            {
                if (NumberText.MarkShownBy(rows[cell]) is { } mark)
                {
                    marks.Add(mark);
                }
            }
        }

        return marks.Count == 0 ? null : marks.CountBy(mark => mark).MaxBy(pair => pair.Value).Key;
    }
}
