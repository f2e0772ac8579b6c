using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Writing;

/// <summary>Collects a table as typed columns in memory.</summary>
/// <param name="name">The table's name.</param>
/// <param name="columns">Its columns.</param>
/// <param name="finished">Receives the table.</param>
internal sealed class MemoryWriter(string name, OutputColumn[] columns, Action<MemoryTable> finished)
    : TableWriter(columns.Length)
{
    private readonly Column[] built = Array.ConvertAll(columns, column => new Column(column));
    private readonly List<long> origins = [];
    private int originLine;

    /// <summary>All of a table, with its columns in the types that it stores.</summary>
    public static MemoryTable Copy(Table table)
    {
        MemoryTable? copy = null;
        CopyRows(table, columns => new MemoryWriter(table.Name, columns, whole => copy = whole));
        return copy!;
    }

    public override void Answer(int line) => originLine = line;

    public override void Finish()
    {
        MemoryColumn[] whole = Array.ConvertAll(built, column => column.Finish());
        finished(new(name, whole, origins.Count) { Origins = [.. origins] });
    }

    public override void Dispose() { }

    protected override void WriteText(int column, ReadOnlySpan<char> text) => built[column].Add(text);

    protected override void WriteNumber(int column, double value) => built[column].Numbers.Add(value);

    protected override void WriteRow() => origins.Add(Math.Max(originLine - MemoryTable.FirstLine, -1));

    private sealed class Column(OutputColumn column)
    {
        private readonly ColumnType type = column.FindType();
        private readonly List<long> codes = [];
        private readonly Dictionary<string, int> positions = [];
        private readonly List<string> texts = [];

        public List<double> Numbers { get; } = [];

        public void Add(ReadOnlySpan<char> text)
        {
            if (type != ColumnType.Number)
            {
                codes.Add(text.IsEmpty ? MemoryColumn.Missing : CodeOf(text));
            }
            else if (text.IsEmpty)
            {
                Numbers.Add(double.NaN);
            }
            else
            {
                Numbers.Add(
                    double.TryParse(text, CultureInfo.InvariantCulture, out double value) ? value : throw Misfit(text)
                );
            }
        }

        public MemoryColumn Finish() =>
            type == ColumnType.Number
                ? new(column.Heading, [.. Numbers]) { Origin = column.Origin }
                : new(column.Heading, type, [.. codes], [.. texts]) { Origin = column.Origin };

        private long CodeOf(ReadOnlySpan<char> text) =>
            type switch
            {
                ColumnType.Text => PositionOf(text),
                ColumnType.Integer when long.TryParse(text, CultureInfo.InvariantCulture, out long whole) => whole,
                ColumnType.Boolean when bool.TryParse(text, out bool truth) => truth ? 1 : 0,
                ColumnType.Date
                or ColumnType.LocalTime
                or ColumnType.UtcTime when TimeText.Read(text, type == ColumnType.UtcTime) is { } time =>
                    MemoryColumn.CodeOf(time),
                _ => throw Misfit(text),
            };

        private int PositionOf(ReadOnlySpan<char> text)
        {
            if (!positions.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(text, out int position))
            {
                position = texts.Count;
                texts.Add(text.ToString());
                positions.Add(texts[^1], position);
            }

            return position;
        }

        private InputException Misfit(ReadOnlySpan<char> text) =>
            new($"{Quote.Of(text.ToString())} does not fit the type of the column {Quote.Of(column.Heading)}.");
    }
}
