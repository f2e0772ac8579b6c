using System.Runtime.CompilerServices;

namespace SmokFast.Data.Cells;

/// <summary>Reads a table's rows as trimmed text, one row at a time, into a buffer that the next row overwrites.</summary>
internal abstract class RowReader : IDisposable
{
    private const string Invisible = "\uFEFF\u200B\u200E\u200F\u001A\0";

    private char[] text = new char[1024];
    private Cell[] cells = new Cell[64];
    private int length;

    /// <summary>The row's line in the file, from 1.</summary>
    public int Line { get; protected set; }

    public int Count { get; private set; }

    public bool IsBlank { get; private set; } = true;

    /// <summary>A cell's text; empty past the row's end.</summary>
    public ReadOnlySpan<char> this[int cell] => cell < Count ? text.AsSpan(cells[cell].Start, cells[cell].Length) : [];

    /// <summary>Spaces of any kind, and the invisible marks that editors leave, are not part of a value.</summary>
    public static ReadOnlySpan<char> Trim(ReadOnlySpan<char> cell) =>
        IsTrimmed(cell) ? cell : cell.Trim().Trim(Invisible).Trim();

    /// <summary>The number that a workbook or a Parquet file stores in a cell; NaN for any text.</summary>
    public double TypedNumber(int cell) => cell < Count ? cells[cell].Number : double.NaN;

    public string[] ToArray() => [.. Enumerable.Range(0, Count).Select(cell => this[cell].ToString())];

    public abstract bool Next();

    public abstract void Dispose();

    protected void BeginRow()
    {
        Count = 0;
        length = 0;
        IsBlank = true;
    }

    protected void Add(ReadOnlySpan<char> cell, double number = double.NaN)
    {
        int start = Store(cell);
        AddStored(start, cell.Length, number);
    }

    /// <summary>Copies text into the buffer, and returns where it starts. One copy of a line costs far less than one for each cell.</summary>
    protected int Store(ReadOnlySpan<char> part)
    {
        int start = length;
        length += part.Length;
        if (length > text.Length)
        {
            Array.Resize(ref text, 2 * length);
        }

        part.CopyTo(text.AsSpan(start));
        return start;
    }

    /// <summary>Adds a cell whose text is in the buffer already.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected void AddStored(int start, int size, double number = double.NaN)
    {
        if (Count == cells.Length)
        {
            Array.Resize(ref cells, 2 * Count);
        }

        Cell cell = IsTrimmed(text.AsSpan(start, size)) ? new(start, size, number) : Trimmed(start, size, number);
        IsBlank &= cell.Length == 0;
        cells[Count++] = cell;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsTrimmed(ReadOnlySpan<char> cell) =>
        cell.IsEmpty || (cell[0] is > ' ' and < '\u007F' && cell[^1] is > ' ' and < '\u007F');

    private Cell Trimmed(int start, int size, double number)
    {
        ReadOnlySpan<char> whole = text.AsSpan(start, size);
        ReadOnlySpan<char> kept = Trim(whole);
        whole.Overlaps(kept, out int offset);
        return new(start + offset, kept.Length, number);
    }

    private readonly record struct Cell(int Start, int Length, double Number);
}
