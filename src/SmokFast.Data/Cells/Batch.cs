using Apache.Arrow.Types;

namespace SmokFast.Data.Cells;

/// <summary>The rows of a table below its header, in any format.</summary>
internal interface IRowSource
{
    /// <summary>About how many rows there are, without reading them.</summary>
    long EstimatedRows { get; }

    /// <summary>The rows in order. Each batch is to be parsed before use, and disposed of after.</summary>
    /// <param name="columns">The columns that will be looked at; null for all. Others may read as empty.</param>
    IEnumerable<Batch> Batches(int[]? columns);

    /// <summary>Counts the rows without keeping any.</summary>
    long CountRows() => EstimatedRows;

    /// <summary>The type that holds all of a column's cells. It may take a pass over the table.</summary>
    IArrowType TypeOf(int column) => StringType.Default;
}

/// <summary>Some rows of a table. Whole columns are read at speed, and any single cell as the text that a CSV would have.</summary>
internal abstract class Batch : IDisposable
{
    /// <summary>Stands among a column's numbers for a cell that must be looked at by itself.</summary>
    public const double Unsettled = double.PositiveInfinity;

    public abstract int Count { get; }

    /// <summary>What keeps the table from being read past these rows.</summary>
    public InputException? Fault { get; protected set; }

    /// <summary>The part of the reading that needs no other batch, and so may run on any thread.</summary>
    public virtual void Parse() { }

    public abstract int LineOf(int row);

    /// <summary>The number of cells in a row.</summary>
    public abstract int WidthOf(int row);

    /// <summary>A cell without the spaces around it; empty past its row's end.</summary>
    public abstract ReadOnlySpan<char> Text(int row, int column);

    /// <summary>The number that the format stores in a cell; NaN for any text.</summary>
    public virtual double TypedNumber(int row, int column) => double.NaN;

    /// <summary>Whether a cell only repeats the one above, with which a sheet has merged it.</summary>
    public virtual bool IsMerged(int row, int column) => false;

    /// <summary>Marks the rows that have another number of cells, or take several lines; or else all.</summary>
    public virtual void MarkUneven(int width, Span<bool> marks) => marks.Fill(true);

    /// <summary>A column's numbers: NaN for an empty cell, and <see cref="Unsettled"/> for one that leaves any doubt.</summary>
    public virtual void ReadNumbers(int column, DecimalMark? mark, Span<double> numbers) => numbers.Fill(Unsettled);

    /// <summary>A column's cells as codes. In rows that are not marked as uneven, cells with the same code have the same text.</summary>
    public virtual void Encode(int column, CodeBook book, Span<int> codes) => codes.Clear();

    /// <summary>The same for times, once they are rounded. The seconds that each has lost are added to its rest.</summary>
    public virtual void EncodeRounded(
        int column,
        TimeGrain grain,
        CodeBook book,
        Span<int> codes,
        Span<double> rests
    ) => grain.Encode(this, column, book, codes, rests);

    public abstract void Dispose();
}
