using System.Globalization;
using System.Text;
using ExcelDataReader;

namespace SmokFast.Data.Cells;

/// <summary>The sheets of a workbook in the binary format of Excel before 2007.</summary>
internal sealed class XlsRows(Source source)
{
    private readonly Dictionary<string, CellFormat> formats = [];
    private bool? awaitsCalculation;

    /// <summary>The library reaches a sheet only through those before it, so all previews share one reader.</summary>
    public static IEnumerable<Sheet> SheetsOf(Source source)
    {
        var book = new XlsRows(source);
        using IExcelDataReader reader = book.OpenAt(0);
        for (int index = 0; index < reader.ResultsCount; index++)
        {
            MergedCells[] merged =
            [
                .. (reader.MergeCells ?? []).Select(range => new MergedCells(
                    range.FromColumn,
                    range.FromRow + 1,
                    range.ToRow + 1
                )),
            ];
            yield return new(reader.Name, reader.VisibleState != "visible", book.RowsAt(index), () => merged)
            {
                Preview = book.RowsOf(reader),
            };
            reader.NextResult();
        }
    }

    private IExcelDataReader OpenAt(int sheet)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        IExcelDataReader reader = ExcelReaderFactory.CreateReader(source.OpenBytes());
        for (int passed = 0; passed < sheet; passed++)
        {
            reader.NextResult();
        }

        return reader;
    }

    private IEnumerable<(int Line, List<SheetCell> Cells)> RowsAt(int sheet)
    {
        using IExcelDataReader reader = OpenAt(sheet);
        foreach ((int Line, List<SheetCell> Cells) row in RowsOf(reader))
        {
            yield return row;
        }
    }

    private IEnumerable<(int Line, List<SheetCell> Cells)> RowsOf(IExcelDataReader reader)
    {
        for (int line = 1; reader.Read(); line++)
        {
            yield return (line, [.. Enumerable.Range(0, reader.FieldCount).Select(column => CellOf(reader, column))]);
        }
    }

    private SheetCell CellOf(IExcelDataReader reader, int column) =>
        reader.GetValue(column) switch
        {
            null when reader.GetCellError(column) is { } error => new($"#{error}!"),
            null => default,
            "" when (awaitsCalculation ??= IsFromProgram()) => new(SheetErrors.Uncalculated),
            string text => new(text),
            bool truth => SheetCell.Of(truth),
            DateTime time => FormatOf(reader, column).Read(FormatOf(reader, column).DaysOf(time)),
            TimeSpan duration => FormatOf(reader, column).Read(duration.TotalDays),
            var number => FormatOf(reader, column).Read(Convert.ToDouble(number, CultureInfo.InvariantCulture)),
        };

    /// <summary>A program stores an empty text for each formula. Spreadsheets, whose formulas may really give one, add a summary to the file.</summary>
    private bool IsFromProgram()
    {
        byte[] bytes = new byte[source.Length];
        source.OpenBytes().ReadExactly(bytes);
        return bytes.AsSpan().IndexOf(Encoding.Unicode.GetBytes("SummaryInformation")) < 0;
    }

    private CellFormat FormatOf(IExcelDataReader reader, int column) =>
        reader.GetNumberFormatString(column) is { } code
            ? formats.GetValueOrDefault(code) ?? (formats[code] = new(code))
            : CellFormat.BuiltIn(reader.GetNumberFormatIndex(column));
}
