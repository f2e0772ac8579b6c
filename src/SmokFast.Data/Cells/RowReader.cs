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

    public bool IsBlank => length == 0;

    /// <summary>A cell's text; empty past the row's end.</summary>
    public ReadOnlySpan<char> this[int cell] => cell < Count ? text.AsSpan(cells[cell].Start, cells[cell].Length) : [];

    /// <summary>Spaces of any kind, and the invisible marks that editors leave, are not part of a value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<char> Trim(ReadOnlySpan<char> cell) =>
        cell.IsEmpty || (cell[0] is > ' ' and < '\u007F' && cell[^1] is > ' ' and < '\u007F')
            ? cell
            : TrimUnusual(cell);

    /// <summary>The number that a workbook or a Parquet file stores in a cell; NaN for any text.</summary>
    public double TypedNumber(int cell) => cell < Count ? cells[cell].Number : double.NaN;

    public string[] ToArray() => [.. Enumerable.Range(0, Count).Select(cell => this[cell].ToString())];

    public abstract bool Next();

    public abstract void Dispose();

    protected void BeginRow()
    {
        Count = 0;
        length = 0;
    }

    protected void Add(ReadOnlySpan<char> cell, double number = double.NaN)
    {
        cell = Trim(cell);
        if (length + cell.Length > text.Length)
        {
            Array.Resize(ref text, 2 * (length + cell.Length));
        }

        if (Count == cells.Length)
        {
            Array.Resize(ref cells, 2 * Count);
        }

        cell.CopyTo(text.AsSpan(length));
        cells[Count++] = new(length, cell.Length, number);
        length += cell.Length;
    }

    private static ReadOnlySpan<char> TrimUnusual(ReadOnlySpan<char> cell) => cell.Trim().Trim(Invisible).Trim();

    private readonly record struct Cell(int Start, int Length, double Number);
}
