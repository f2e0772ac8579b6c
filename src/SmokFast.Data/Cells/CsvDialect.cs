namespace SmokFast.Data.Cells;

/// <summary>What a CSV must follow to open in the spreadsheet of some country.</summary>
/// <param name="HasByteOrderMark">Whether the file says that it is UTF-8, without which Excel garbles its accents.</param>
internal sealed record CsvDialect(char Separator, DecimalMark DecimalMark, bool HasByteOrderMark)
{
    public static readonly CsvDialect Standard = new(',', DecimalMark.Point, HasByteOrderMark: false);

    /// <summary>The convention of the spreadsheet that saved a file.</summary>
    public static CsvDialect Of(Table table, DecimalMark? given)
    {
        if (table is not { Separator: { } separator, Text: { } text })
        {
            return Standard;
        }

        // Spreadsheets separate with semicolons just where the comma is the decimal mark.
        DecimalMark usual = separator == ';' ? DecimalMark.Comma : DecimalMark.Point;
        IEnumerable<DecimalMark> shown = table
            .Sample.SelectMany(row => row)
            .Select(cell => NumberText.MarkShownBy(cell))
            .OfType<DecimalMark>();
        DecimalMark mark = given ?? shown.DefaultIfEmpty(usual).CountBy(one => one).MaxBy(pair => pair.Value).Key;
        bool showsNoSeparator = table.HeaderCellCount == 1;
        using Stream bytes = text.Source.OpenBytes();
        bool isPlainUtf8 = text.Encoding is System.Text.UTF8Encoding && bytes.ReadByte() != text.Encoding.Preamble[0];
        return new(showsNoSeparator && mark == DecimalMark.Comma ? ';' : separator, mark, !isPlainUtf8);
    }
}
