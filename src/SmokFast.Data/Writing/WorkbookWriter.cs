using System.Globalization;
using SmokFast.Faults;
using SpreadCheetah;
using SpreadCheetah.Styling;
using SpreadCheetah.Worksheets;

namespace SmokFast.Data.Writing;

/// <summary>Writes an .xlsx workbook of one sheet, a row at a time.</summary>
internal sealed class WorkbookWriter : TableWriter
{
    // Excel's own limits.
    private const int MostRows = 1_048_576;
    private const int MostColumns = 16_384;
    private const int LongestText = 32_767;
    private const long LargestExactInteger = 999_999_999_999_999;
    private const int FirstYear = 1900;

    /// <summary>A date that does not fit its column is shown as ####.</summary>
    private const int NarrowestColumn = 12;
    private const int WidthOfTimes = 20;
    private const int WidestColumn = 60;

    private const string Remedy = "write .csv or .parquet instead.";

    private readonly Spreadsheet book;
    private readonly ColumnType[] types;
    private readonly Cell[] row;
    private readonly StyleId textStyle;
    private readonly StyleId dateStyle;
    private readonly StyleId timeStyle;
    private int rows;

    public WorkbookWriter(Stream stream, OutputColumn[] columns)
        : base(columns.Length)
    {
        if (columns.Length > MostColumns)
        {
            throw new InputException($"a sheet holds {MostColumns} columns, and there are {columns.Length}; {Remedy}");
        }

        types = Array.ConvertAll(columns, column => column.FindType());
        book = Blocking.Wait(Spreadsheet.CreateNewAsync(stream, new() { WriteCellReferenceAttributes = true }));

        // A cell in the format "Text" does not turn into a formula or lose its zeros even when it is edited.
        textStyle = AddStyle("@");
        dateStyle = AddStyle("yyyy-mm-dd");
        timeStyle = AddStyle("yyyy-mm-dd hh:mm:ss");
        var sheet = new WorksheetOptions { FrozenRows = 1 };
        for (int column = 0; column < columns.Length; column++)
        {
            int least = types[column] is ColumnType.LocalTime or ColumnType.UtcTime ? WidthOfTimes : NarrowestColumn;
            sheet.Column(column + 1).Width = Math.Clamp(columns[column].Heading.Length + 1, least, WidestColumn);
        }

        Blocking.Wait(book.StartWorksheetAsync("Sheet1", sheet));
        row = Array.ConvertAll(columns, column => TextCell(column.Heading));
        WriteRow();
    }

    public override void Finish() => Blocking.Wait(book.FinishAsync());

    public override void Dispose() => book.Dispose();

    protected override void WriteText(int column, ReadOnlySpan<char> text) =>
        row[column] = text.IsEmpty ? default : TypedCell(types[column], text) ?? TextCell(text.ToString());

    protected override void WriteNumber(int column, double value) =>
        row[column] = double.IsFinite(value) ? new(value) : default;

    protected override void WriteRow()
    {
        if (++rows > MostRows)
        {
            throw new InputException($"a sheet holds {MostRows} rows, and there are more; {Remedy}");
        }

        Blocking.Wait(book.AddRowAsync(row));
    }

    private StyleId AddStyle(string format) => book.AddStyle(new() { Format = NumberFormat.Custom(format) });

    private Cell TextCell(string text) =>
        text.Length <= LongestText
            ? new(SheetText.Escape(text), textStyle)
            : throw new InputException($"{Quote.Of(text)} is longer than a cell of a sheet can be; {Remedy}");

    /// <summary>Null where a sheet would change the value, as it does to a long bar code or a time's zone.</summary>
    private Cell? TypedCell(ColumnType type, ReadOnlySpan<char> text) =>
        type switch
        {
            ColumnType.Integer
                when long.TryParse(text, CultureInfo.InvariantCulture, out long whole)
                    && whole is >= -LargestExactInteger and <= LargestExactInteger => new(whole),
            ColumnType.Number
                when double.TryParse(text, CultureInfo.InvariantCulture, out double number)
                    && double.IsFinite(number) => new(number),
            ColumnType.Boolean when bool.TryParse(text, out bool truth) => new(truth),
            ColumnType.Date
            or ColumnType.LocalTime when TimeText.Read(text, isUtc: false) is { Year: > FirstYear } time => new(
                time,
                type == ColumnType.Date && time == time.Date ? dateStyle : timeStyle
            ),
            _ => null,
        };
}
