using System.Globalization;
using System.Text.RegularExpressions;
using Apache.Arrow.Types;
using SmokFast.Faults;
using SpreadCheetah;
using SpreadCheetah.Styling;
using SpreadCheetah.Worksheets;

namespace SmokFast.Data.Writing;

/// <summary>Writes an .xlsx workbook of one sheet, a row at a time.</summary>
internal sealed partial class WorkbookWriter : TableWriter
{
    // Excel's own limits.
    private const int MostRows = 1_048_576;
    private const int MostColumns = 16_384;
    private const int LongestText = 32_767;
    private const long LargestExactInteger = 999_999_999_999_999;
    private const int ExactDigits = 15;
    private const int FirstYear = 1900;

    /// <summary>A date that does not fit its column is shown as ####.</summary>
    private const int NarrowestColumn = 12;
    private const int WidthOfTimes = 20;
    private const int WidestColumn = 60;

    private const string Remedy = "write .csv or .parquet instead.";

    private readonly Spreadsheet book;
    private readonly IArrowType[] types;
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
            int least = types[column] is TimestampType ? WidthOfTimes : NarrowestColumn;
            sheet.Column(column + 1).Width = Math.Clamp(columns[column].Heading.Length + 1, least, WidestColumn);
        }

        Blocking.Wait(book.StartWorksheetAsync("Sheet1", sheet));
        row = new Cell[columns.Length];
        Row(Array.ConvertAll(columns, column => column.Heading), []);
    }

    public override void Finish() => Blocking.Wait(book.FinishAsync());

    public override void Dispose() => book.Dispose();

    protected override void Write(ReadOnlySpan<(string? Text, double Number)> cells, int line)
    {
        if (++rows > MostRows)
        {
            throw new InputException($"a sheet holds {MostRows} rows, and there are more; {Remedy}");
        }

        for (int column = 0; column < row.Length; column++)
        {
            row[column] = cells[column] switch
            {
                (null, double number) => double.IsFinite(number) ? new(number) : default,
                ("", _) => default,
                (string text, _) => (rows > 1 ? TypedCell(types[column], text) : null) ?? TextCell(text),
            };
        }

        Blocking.Wait(book.AddRowAsync(row));
    }

    /// <summary>A workbook spells the characters that XML cannot hold as _x001B_, and so must spell the _ of any text that looks like that.</summary>
    [GeneratedRegex(@"[\x00-\x08\x0B-\x1F\uFFFE\uFFFF]|_(?=x[0-9A-Fa-f]{4,8}_)")]
    private static partial Regex Unspeakable();

    private StyleId AddStyle(string format) => book.AddStyle(new() { Format = NumberFormat.Custom(format) });

    private Cell TextCell(string text) =>
        text.Length <= LongestText
            ? new(Unspeakable().Replace(text, match => $"_x{(int)match.ValueSpan[0]:X4}_"), textStyle)
            : throw new InputException($"{Quote.Of(text)} is longer than a cell of a sheet can be; {Remedy}");

    /// <summary>Null where a sheet would change the value, as it does to a long bar code or a time's zone.</summary>
    private Cell? TypedCell(IArrowType type, ReadOnlySpan<char> text) =>
        type switch
        {
            IntegerType
                when long.TryParse(text, CultureInfo.InvariantCulture, out long whole)
                    && whole is >= -LargestExactInteger and <= LargestExactInteger => new(whole),
            FloatingPointType
            or FixedSizeBinaryType
                when double.TryParse(text, CultureInfo.InvariantCulture, out double number)
                    && double.IsFinite(number)
                    && (type is FloatingPointType || text.Length <= ExactDigits) => new(number),
            BooleanType when bool.TryParse(text, out bool truth) => new(truth),
            DateType
            or TimestampType { IsTimeZoneAware: false }
                when TimeText.Read(text, isUtc: false) is { Year: > FirstYear } time => new(
                time,
                type is DateType && time == time.Date ? dateStyle : timeStyle
            ),
            _ => null,
        };
}
