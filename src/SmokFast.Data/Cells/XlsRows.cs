using System.Globalization;
using ExcelDataReader;

namespace SmokFast.Data.Cells;

/// <summary>The rows of a sheet in the binary format of Excel before 2007.</summary>
internal sealed class XlsRows(string fileName, IExcelDataReader reader, bool ownsReader) : SheetRows(fileName)
{
    private readonly Dictionary<string, CellFormat> formats = [];

    /// <summary>The library reaches a sheet only through those before it, so all previews share one reader.</summary>
    public static IEnumerable<Sheet> SheetsOf(Source source)
    {
        using IExcelDataReader reader = OpenAt(source, 0);
        for (int index = 0; index < reader.ResultsCount; index++)
        {
            int own = index;
            yield return new(reader.Name, reader.VisibleState != "visible", () =>
                new XlsRows(source.Name, OpenAt(source, own), ownsReader: true)
            )
            {
                Preview = () => new XlsRows(source.Name, reader, ownsReader: false),
            };
            Workbook.Guard(source.Name, reader.NextResult);
        }
    }

    public override void Dispose()
    {
        if (ownsReader)
        {
            reader.Dispose();
        }
    }

    protected override bool ReadRow()
    {
        if (!reader.Read())
        {
            return false;
        }

        Line++;
        BeginRow();
        for (int column = 0; column < reader.FieldCount; column++)
        {
            switch (reader.GetValue(column))
            {
                case string text:
                    AddText(column, text);
                    break;
                case bool truth:
                    AddTruth(column, truth);
                    break;
                case DateTime time:
                    AddNumber(column, CellFormat.DaysOf(time), FormatOf(column));
                    break;
                case TimeSpan duration:
                    AddNumber(column, duration.TotalDays, FormatOf(column));
                    break;
                case { } number:
                    AddNumber(column, Convert.ToDouble(number, CultureInfo.InvariantCulture), FormatOf(column));
                    break;
            }
        }

        return true;
    }

    private static IExcelDataReader OpenAt(Source source, int sheet) => Workbook.Guard(source.Name, () =>
        {
            TextEncodings.RegisterCodePages();
            IExcelDataReader reader = ExcelReaderFactory.CreateReader(source.OpenBytes());
            for (int passed = 0; passed < sheet; passed++)
            {
                reader.NextResult();
            }

            return reader;
        });

    private CellFormat FormatOf(int column)
    {
        if (reader.GetNumberFormatString(column) is not { } code)
        {
            return CellFormat.BuiltIn(reader.GetNumberFormatIndex(column));
        }

        return formats.GetValueOrDefault(code) ?? (formats[code] = new(code));
    }
}
