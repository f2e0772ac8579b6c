using System.Diagnostics;

namespace SmokFast.Data.Writing;

/// <summary>
/// Writes a table cell by cell, after its header. The file is whole only after <see cref="Finish"/>.
/// The stream stays open.
/// </summary>
internal abstract class TableWriter(int width) : IDisposable
{
    private int column;

    /// <summary>Writes all of a table, with its columns in the types that it stores.</summary>
    public static void CopyRows(Table table, Func<OutputColumn[], TableWriter> open)
    {
        OutputColumn[] columns = [.. table.Header.Select((_, at) => OutputColumn.Carried(table, at))];
        bool[] numeric = Array.ConvertAll(columns, one => one.FindType() == ColumnType.Number);
        var shape = new RowShape(table, []);
        using TableWriter writer = open(columns);
        using RowReader rows = table.OpenRows();
        while (rows.Next())
        {
            if (rows.IsBlank && table.IsDelimited)
            {
                continue;
            }

            if (shape.FaultOf(rows) is { } fault)
            {
                throw new InputException($"{fault}.");
            }

            writer.Answer(rows.Line);
            for (int at = 0; at < columns.Length; at++)
            {
                if (numeric[at] && !double.IsNaN(rows.TypedNumber(at)))
                {
                    writer.Number(rows.TypedNumber(at));
                }
                else
                {
                    writer.Text(rows[at]);
                }
            }

            writer.EndRow();
        }

        writer.Finish();
    }

    /// <summary>Says which line of the input the coming rows answer. Only a table in memory keeps that.</summary>
    public virtual void Answer(int line) { }

    /// <summary>A cell of any column but one of numbers. No spreadsheet will run it as a formula.</summary>
    public void Text(ReadOnlySpan<char> text) => WriteText(column++, text);

    /// <summary>A cell of a column of numbers. NaN leaves it empty.</summary>
    public void Number(double value) => WriteNumber(column++, value == 0 ? 0 : value);

    public void Numbers(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            Number(value);
        }
    }

    public void EndRow()
    {
        Debug.Assert(column == width, "A row has one cell for each column.");
        column = 0;
        WriteRow();
    }

    /// <summary>A whole row: texts, then numbers, and then perhaps one more text.</summary>
    public void Row(ReadOnlySpan<string> texts, ReadOnlySpan<double> numbers, string? last = null)
    {
        foreach (string text in texts)
        {
            Text(text);
        }

        Numbers(numbers);
        if (last is not null)
        {
            Text(last);
        }

        EndRow();
    }

    public abstract void Finish();

    public abstract void Dispose();

    protected abstract void WriteText(int column, ReadOnlySpan<char> text);

    protected abstract void WriteNumber(int column, double value);

    protected abstract void WriteRow();
}
