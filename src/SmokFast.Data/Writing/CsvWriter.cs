using System.Buffers;
using System.Globalization;
using System.Text;

namespace SmokFast.Data.Writing;

/// <summary>Writes CSV in UTF-8, with just the digits that round-trip.</summary>
internal sealed class CsvWriter : TableWriter
{
    private const int BufferCharacters = 1 << 16;

    private readonly StreamWriter output;
    private readonly CsvDialect dialect;
    private readonly SearchValues<char> needsQuotes;

    public CsvWriter(Stream stream, OutputColumn[] columns, CsvDialect dialect)
        : base(columns.Length)
    {
        this.dialect = dialect;
        needsQuotes = SearchValues.Create(dialect.Separator, '"', '\r', '\n');
        output = new(stream, new UTF8Encoding(dialect.HasByteOrderMark), BufferCharacters, leaveOpen: true);
        Row(Array.ConvertAll(columns, column => column.Heading), []);
    }

    public override void Finish() => output.Flush();

    public override void Dispose() => output.Dispose();

    protected override void WriteText(int column, ReadOnlySpan<char> text) =>
        WriteCell(column, WouldRunAsFormula(text) ? $"'{text}" : text);

    protected override void WriteNumber(int column, double value)
    {
        Span<char> digits = stackalloc char[NumberText.LongestWritten];
        digits = double.IsNaN(value) ? [] : NumberText.Write(value, digits);
        if (dialect.DecimalMark == DecimalMark.Comma)
        {
            digits.Replace('.', ',');
        }

        WriteCell(column, digits);
    }

    protected override void WriteRow() => output.Write('\n');

    /// <summary>A spreadsheet runs a cell that starts with =, +, − or @, unless it is a number or a quote mark comes first.</summary>
    private static bool WouldRunAsFormula(ReadOnlySpan<char> cell) =>
        cell switch
        {
            ['=' or '@' or '\t' or '\r', ..] => true,
            ['-', ..] => !NumberText.IsNumber(cell),
            ['+', ..] => !double.TryParse(cell, CultureInfo.InvariantCulture, out double value)
                || !double.IsFinite(value),
            _ => false,
        };

    private void WriteCell(int column, ReadOnlySpan<char> text)
    {
        if (column > 0)
        {
            output.Write(dialect.Separator);
        }

        if (text.ContainsAny(needsQuotes))
        {
            output.Write($"\"{text.ToString().Replace("\"", "\"\"", StringComparison.Ordinal)}\"");
        }
        else
        {
            output.Write(text);
        }
    }
}
