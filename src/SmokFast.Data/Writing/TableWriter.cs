using System.Diagnostics;

namespace SmokFast.Data.Writing;

/// <summary>Writes a table row by row, after its header. The file is whole only after <see cref="Finish"/>. The stream stays open.</summary>
internal abstract class TableWriter(int width) : IDisposable
{
    private readonly (string? Text, double Number)[] row = new (string?, double)[width];

    /// <summary>Writes all of a table, with its columns in the types that it stores.</summary>
    public static void CopyRows(Table table, Func<OutputColumn[], TableWriter> open)
    {
        int[] all = [.. Enumerable.Range(0, table.Header.Length)];
        var shape = new RowShape(table, [], all.Length);
        using TableWriter writer = open([.. all.Select(column => OutputColumn.Carried(table, column))]);
        foreach (Row row in table.Rows().Where(row => !(table.IsDelimited && row.IsBlank)))
        {
            writer.Row(
                shape.FaultOf(row) is { } fault ? throw new InputException($"{fault}.") : row.Texts(all),
                [],
                line: row.Line
            );
        }

        writer.Finish();
    }

    /// <param name="texts">The first cells. No spreadsheet will run one as a formula.</param>
    /// <param name="numbers">The cells of the columns of numbers. NaN leaves one empty.</param>
    /// <param name="last">Perhaps one more text.</param>
    /// <param name="line">The line of the input that the row answers. Only a table in memory keeps that.</param>
    public void Row(ReadOnlySpan<string> texts, ReadOnlySpan<double> numbers, string? last = null, int line = 0)
    {
        Debug.Assert(
            texts.Length + numbers.Length + (last is null ? 0 : 1) == width,
            "A row has one cell for each column."
        );
        for (int column = 0; column < width; column++)
        {
            int at = column - texts.Length;
            row[column] =
                at < 0 ? (texts[column], 0)
                : at < numbers.Length ? (null, numbers[at] + 0.0)
                : (last, 0);
        }

        Write(row, line);
    }

    public abstract void Finish();

    public abstract void Dispose();

    /// <summary>A cell is its number if it has no text.</summary>
    protected abstract void Write(ReadOnlySpan<(string? Text, double Number)> cells, int line);
}
