namespace SmokFast.Data;

/// <summary>Reads a table's rows as trimmed text, one row at a time.</summary>
internal abstract class RowReader : IDisposable
{
    private char[] text = new char[1024];
    private int[] ends = new int[64];
    private double[] typed = new double[64];

    /// <summary>The row's line in the file, from 1.</summary>
    public int Line { get; protected set; }

    public int Count { get; private set; }

    public bool IsBlank => Count == 0 || ends[Count - 1] == 0;

    /// <summary>A cell's text; empty past the row's end.</summary>
    public ReadOnlySpan<char> this[int cell] =>
        cell >= Count ? [] : text.AsSpan((cell == 0 ? 0 : ends[cell - 1])..ends[cell]);

    /// <summary>Spaces of any kind, and the invisible marks that editors leave, are not part of a value.</summary>
    public static ReadOnlySpan<char> Trim(ReadOnlySpan<char> cell) =>
        cell.IsEmpty || (cell[0] is > ' ' and < '\u007F' && cell[^1] is > ' ' and < '\u007F')
            ? cell
            : cell.Trim().Trim("\uFEFF\u200B\u200E\u200F\u001A\0").Trim();

    /// <summary>The number that a workbook stores in a cell; NaN for any text.</summary>
    public double TypedNumber(int cell) => cell < Count ? typed[cell] : double.NaN;

    public string[] ToArray() => [.. Enumerable.Range(0, Count).Select(cell => this[cell].ToString())];

    public abstract bool Next();

    public abstract void Dispose();

    protected void BeginRow() => Count = 0;

    protected void Add(ReadOnlySpan<char> cell, double number = double.NaN)
    {
        cell = Trim(cell);
        int start = Count == 0 ? 0 : ends[Count - 1];
        if (start + cell.Length > text.Length)
        {
            Array.Resize(ref text, 2 * (start + cell.Length));
        }

        if (Count == ends.Length)
        {
            Array.Resize(ref ends, 2 * Count);
            Array.Resize(ref typed, 2 * Count);
        }

        cell.CopyTo(text.AsSpan(start));
        (ends[Count], typed[Count]) = (start + cell.Length, number);
        Count++;
    }
}
