using System.Globalization;
using System.Text;
using nietras.SeparatedValues;

namespace SmokFast.Data;

/// <summary>Writes standard CSV: UTF-8, commas, and numbers with just the digits that round-trip.</summary>
internal sealed class CsvOutput(Stream stream) : IDisposable
{
    private readonly SepWriter writer = new Sep(',')
        .Writer(options => options with { WriteHeader = false, Escape = true })
        .To(
            new StreamWriter(stream, new UTF8Encoding(false), 1 << 16, leaveOpen: true) { NewLine = "\n" },
            leaveOpen: false
        );

    /// <summary>A spreadsheet runs a cell that starts with =, +, − or @, unless a quote mark comes first.</summary>
    public static string AsText(string cell) =>
        cell is ['=' or '+' or '-' or '@' or '\t' or '\r', ..]
        && !double.TryParse(cell, NumberStyles.Float, CultureInfo.InvariantCulture, out _)
        && !(cell[0] == '-' && NumberText.IsNumber(cell))
            ? $"'{cell}"
            : cell;

    /// <summary>Writes texts, then numbers, and then perhaps one more text. NaN is an empty cell.</summary>
    public void Row(ReadOnlySpan<string> texts, ReadOnlySpan<double> numbers, string? last = null)
    {
        using SepWriter.Row row = writer.NewRow();
        int cell = 0;
        foreach (string text in texts)
        {
            row[cell++].Set(AsText(text));
        }

        Span<char> digits = stackalloc char[32];
        foreach (double number in numbers)
        {
            int length = 0;
            _ = double.IsNaN(number) || number.TryFormat(digits, out length, default, CultureInfo.InvariantCulture);
            row[cell++].Set(digits[..length]);
        }

        if (last is not null)
        {
            row[cell].Set(AsText(last));
        }
    }

    public void Dispose() => writer.Dispose();
}
