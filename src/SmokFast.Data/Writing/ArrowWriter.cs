using System.Runtime.InteropServices;
using System.Text;
using Apache.Arrow;
using Apache.Arrow.Types;
using SmokFast.Faults;
using ArrowField = Apache.Arrow.Field;

namespace SmokFast.Data.Writing;

/// <summary>Collects rows as Arrow's columns, and hands them on some at a time. An empty cell is a null.</summary>
internal abstract class ArrowWriter : TableWriter
{
    /// <summary>Some tens of megabytes, and still long enough to compress well.</summary>
    private const int CellsInBatch = 1 << 20;

    private Column[] columns;
    private int rows;

    protected ArrowWriter(OutputColumn[] columns)
        : base(columns.Length)
    {
        Schema = new(columns.Select(column => new ArrowField(column.Heading, column.FindType(), nullable: true)), null);
        this.columns = NewColumns();
    }

    protected Schema Schema { get; }

    protected void Flush()
    {
        if (rows > 0)
        {
            Take(new(Schema, columns.Select(column => column.Build(rows)), rows));
            columns = NewColumns();
            rows = 0;
        }
    }

    protected abstract void Take(RecordBatch batch);

    protected override void Write(ReadOnlySpan<(string? Text, double Number)> cells, int line)
    {
        for (int column = 0; column < cells.Length; column++)
        {
            columns[column].Add(cells[column].Text, cells[column].Number);
        }

        if (++rows > CellsInBatch / columns.Length)
        {
            Flush();
        }
    }

    private Column[] NewColumns() => [.. Schema.FieldsList.Select(one => new Column(one))];

    private sealed class Column(ArrowField field)
    {
        private readonly ArrowValue value = new(field.DataType);
        private readonly ArrowBuffer.BitmapBuilder filled = new();
        private readonly ArrowBuffer.BitmapBuilder truths = new();
        private readonly ArrowBuffer.Builder<int> offsets = new ArrowBuffer.Builder<int>().Append(0);
        private readonly ArrowBuffer.Builder<byte> bytes = new();

        public void Add(string? text, double number)
        {
            filled.Append(text is null ? !double.IsNaN(number) : text.Length > 0);
            switch (field.DataType)
            {
                case var _ when text is null:
                    bytes.Append(MemoryMarshal.AsBytes(new ReadOnlySpan<double>(in number)));
                    break;
                case BooleanType:
                    truths.Append(text == bool.TrueString);
                    break;
                case FixedWidthType type:
                    Span<byte> own = stackalloc byte[type.BitWidth / 8];
                    bytes.Append(text.Length == 0 || value.TryParse(text, own) ? own : throw Misfit(text));
                    break;
                default:
                    offsets.Append(bytes.Append(Encoding.UTF8.GetBytes(text)).Length);
                    break;
            }
        }

        public IArrowArray Build(int count)
        {
            ArrowBuffer[] buffers = field.DataType switch
            {
                BooleanType => [filled.Build(), truths.Build()],
                FixedWidthType => [filled.Build(), bytes.Build()],
                _ => [filled.Build(), offsets.Build(), bytes.Build()],
            };
            return ArrowArrayFactory.BuildArray(new(field.DataType, count, filled.UnsetBitCount, 0, buffers));
        }

        private InputException Misfit(string text) =>
            new(
                $"{Quote.Of(text)} does not fit the type of the column {Quote.Of(field.Name)}; write .csv or .xlsx instead."
            );
    }
}
