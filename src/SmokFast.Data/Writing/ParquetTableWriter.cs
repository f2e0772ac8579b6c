using System.Globalization;
using Parquet;
using Parquet.Schema;
using SmokFast.Faults;

namespace SmokFast.Data.Writing;

/// <summary>Writes Parquet, holding one row group at a time. An empty cell is a null.</summary>
internal sealed class ParquetTableWriter : TableWriter
{
    /// <summary>Some tens of megabytes, and still long enough to compress well.</summary>
    private const int CellsInGroup = 1 << 20;

    private readonly ParquetWriter file;
    private readonly Column[] columns;
    private readonly int rowsInGroup;
    private int rows;

    public ParquetTableWriter(Stream stream, OutputColumn[] columns)
        : base(columns.Length)
    {
        if (columns.CountBy(column => column.Heading).FirstOrDefault(pair => pair.Value > 1).Key is { } repeated)
        {
            throw new InputException(
                $"Parquet cannot hold two columns named {Quote.Of(repeated)}; choose the columns with --keep."
            );
        }

        rowsInGroup = Math.Max(CellsInGroup / Math.Max(columns.Length, 1), 1);
        this.columns = Array.ConvertAll(columns, column => NewColumn(column.Heading, column.FindType()));
        var schema = new ParquetSchema(this.columns.Select(column => column.Field));
        file = Blocking.Wait(ParquetWriter.CreateAsync(schema, stream));
    }

    private delegate T? Parser<T>(ReadOnlySpan<char> text)
        where T : struct;

    public override void Finish()
    {
        WriteGroup();
        Blocking.Wait(file.DisposeAsync());
    }

    /// <summary>The library's writer holds no resource, and disposing of it would make an unfinished file look whole.</summary>
    public override void Dispose() { }

    protected override void WriteText(int column, ReadOnlySpan<char> text) => columns[column].Add(text);

    protected override void WriteNumber(int column, double value) =>
        ((ValueColumn<double>)columns[column]).Values.Add(double.IsNaN(value) ? null : value);

    protected override void WriteRow()
    {
        if (++rows == rowsInGroup)
        {
            WriteGroup();
        }
    }

    private static Column NewColumn(string heading, ColumnType type) =>
        type switch
        {
            ColumnType.Integer => new ValueColumn<long>(new DataField<long?>(heading), Parse<long>),
            ColumnType.Number => new ValueColumn<double>(new DataField<double?>(heading), Parse<double>),
            ColumnType.Boolean => new ValueColumn<bool>(new DataField<bool?>(heading), Parse<bool>),
            ColumnType.Date => TimeColumn(heading, DateTimeFormat.Date, isUtc: false),
            ColumnType.LocalTime => TimeColumn(heading, DateTimeFormat.Timestamp, isUtc: false),
            ColumnType.UtcTime => TimeColumn(heading, DateTimeFormat.Timestamp, isUtc: true),
            _ => new TextColumn(new DataField<string>(heading)),
        };

    private static ValueColumn<DateTime> TimeColumn(string heading, DateTimeFormat format, bool isUtc) =>
        new(new DateTimeDataField(heading, format, isUtc, DateTimeTimeUnit.Micros, isNullable: true), text =>
            TimeText.Read(text, isUtc)
        );

    private static T? Parse<T>(ReadOnlySpan<char> text)
        where T : struct, ISpanParsable<T> =>
        T.TryParse(text, CultureInfo.InvariantCulture, out T value) ? value : null;

    private void WriteGroup()
    {
        if (rows > 0)
        {
            using ParquetRowGroupWriter group = file.CreateRowGroup();
            Array.ForEach(columns, column => column.MoveTo(group));
            rows = 0;
        }
    }

    private abstract class Column(DataField dataField)
    {
        public DataField Field => dataField;

        public abstract void Add(ReadOnlySpan<char> text);

        public abstract void MoveTo(ParquetRowGroupWriter group);
    }

    private sealed class TextColumn(DataField field) : Column(field)
    {
        private readonly List<string?> values = [];

        public override void Add(ReadOnlySpan<char> text) => values.Add(text.IsEmpty ? null : text.ToString());

        public override void MoveTo(ParquetRowGroupWriter group)
        {
            Blocking.Wait(group.WriteAsync(Field, values));
            values.Clear();
        }
    }

    private sealed class ValueColumn<T>(DataField field, Parser<T> parse) : Column(field)
        where T : struct
    {
        public List<T?> Values { get; } = [];

        public override void Add(ReadOnlySpan<char> text)
        {
            T? value = parse(text);
            if (value is null && !text.IsEmpty)
            {
                throw new InputException(
                    $"{Quote.Of(text.ToString())} does not fit the type of the column {Quote.Of(Field.Name)}; write .csv or .xlsx instead."
                );
            }

            Values.Add(value);
        }

        public override void MoveTo(ParquetRowGroupWriter group)
        {
            Blocking.Wait(group.WriteAsync<T>(Field, Values.ToArray().AsMemory()));
            Values.Clear();
        }
    }
}
