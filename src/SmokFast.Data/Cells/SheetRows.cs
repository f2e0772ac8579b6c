using System.Globalization;
using ExcelDataReader;

namespace SmokFast.Data;

/// <summary>The rows of one sheet of a workbook, from a given row on.</summary>
internal sealed class SheetRows : RowReader
{
    private readonly IExcelDataReader reader;
    private readonly string name;

    public SheetRows(Source source, int sheet, int skippedRows)
    {
        name = source.Name;
        reader = Guard(name, () => ExcelReaderFactory.CreateReader(source.OpenBytes()));
        for (int passed = 0; passed < sheet; passed++)
        {
            Guard(name, reader.NextResult);
        }

        while (Line < skippedRows && Guard(name, reader.Read))
        {
            Line++;
        }
    }

    public string SheetName => reader.Name;

    public int SheetCount => reader.ResultsCount;

    public override bool Next()
    {
        if (!Guard(name, reader.Read))
        {
            return false;
        }

        Line++;
        BeginRow();
        for (int cell = 0; cell < reader.FieldCount; cell++)
        {
            object? value = reader.GetValue(cell);
            string text = value switch
            {
                DateTime date => date.ToString(
                    date.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss",
                    CultureInfo.InvariantCulture
                ),
                _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
            };
            Add(text, value is double or int ? Convert.ToDouble(value, CultureInfo.InvariantCulture) : double.NaN);
        }

        return true;
    }

    public override void Dispose() => reader.Dispose();

    /// <summary>The library reports a damaged workbook through many kinds of exception.</summary>
    private static T Guard<T>(string name, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception fault) when (fault is not OutOfMemoryException)
        {
            throw new InputException(
                name,
                $"this is not a workbook that can be read ({fault.Message.TrimEnd('.')}); save it again as .xlsx or CSV, with no password.",
                fault
            );
        }
    }
}
