using System.Globalization;
using System.Text;
using nietras.SeparatedValues;

namespace SmokFast.Data.Writing;

/// <summary>Writes CSV in UTF-8, with just the digits that round-trip.</summary>
internal sealed class CsvWriter : TableWriter
{
    private const int BufferCharacters = 1 << 16;

    private readonly SepWriter output;
    private readonly char point;

    public CsvWriter(Stream stream, OutputColumn[] columns, CsvDialect dialect)
        : base(columns.Length)
    {
        point = dialect.DecimalMark == DecimalMark.Comma ? ',' : '.';
        var text = new StreamWriter(
            stream,
            new UTF8Encoding(dialect.HasByteOrderMark),
            BufferCharacters,
            leaveOpen: true
        )
        {
            NewLine = "\n",
        };
        output = new Sep(dialect.Separator)
            .Writer(options => options with { WriteHeader = false, Escape = true })
            .To(text);
        Row(Array.ConvertAll(columns, column => column.Heading), []);
    }

    public override void Finish() => output.Flush();

    public override void Dispose() => output.Dispose();

    protected override void Write(ReadOnlySpan<(string? Text, double Number)> cells, int line)
    {
        Span<char> buffer = stackalloc char[NumberText.LongestWritten];
        using SepWriter.Row row = output.NewRow();
        for (int column = 0; column < cells.Length; column++)
        {
            (string? text, double number) = cells[column];
            Span<char> digits = text is not null || double.IsNaN(number) ? [] : NumberText.Write(number, buffer);
            digits.Replace('.', point);
            row[column]
                .Set(
                    text is null ? digits
                    : WouldRunAsFormula(text) ? $"'{text}".AsSpan()
                    : text
                );
        }
    }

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
}
