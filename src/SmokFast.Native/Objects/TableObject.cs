using SmokFast.Storage;

namespace SmokFast.Native.Objects;

/// <summary>A table in memory, or a file. A file's cells are held only once a caller asks for its columns.</summary>
internal sealed class TableObject(DataInput input) : HandleTarget(Name)
{
    private const string Name = "table";

    private readonly Dictionary<int, PinnedColumn> pinned = [];
    private readonly Lock gate = new();
    private readonly Lazy<MemoryTable> content = new(() => input.Memory ?? ReadFile(input.Name));

    public DataInput Input => input;

    /// <summary>A reader of its rows, past the header.</summary>
    public RowReader OpenRows() => content.Value.OpenRows();

    public static TableObject Of(ulong handle) => Handles.Get<TableObject>(handle, Name);

    /// <param name="name">The column; or null for the rows that the table answers.</param>
    public CColumn Column(string? name)
    {
        const int Origins = -1;
        MemoryTable table = content.Value;
        int position = name is null ? Origins : Array.FindLastIndex(table.Columns, column => column.Name == name);
        if (name is not null && position < 0)
        {
            string headings = Quote.List(table.Columns.Select(column => column.Name));
            throw new InputException(table.Name, $"there is no column {Quote.Of(name)}; the header has {headings}.");
        }

        lock (gate)
        {
            if (!pinned.TryGetValue(position, out PinnedColumn? column))
            {
                column = new(position == Origins ? OriginsOf(table) : table.Columns[position]);
                pinned[position] = column;
            }

            return column.View();
        }
    }

    public override void Describe(Utf8JsonWriter json)
    {
        json.WriteNumber("rows", content.Value.RowCount);
        JsonParts.Objects(json, "columns", content.Value.Columns, column =>
        {
            json.WriteString("name", column.Name);
            JsonParts.Number(json, "origin", column.Origin);
        });
    }

    public override void Save(string path)
    {
        OutputFormat format = OutputFormat.Of(path);
        var table = new Table(content.Value, new());
        AtomicFile.Write(path, stream => TableWriter.CopyRows(table, columns => format.Open(stream, columns)));
    }

    private static MemoryTable ReadFile(string path)
    {
        using var source = Source.Open(path);
        return MemoryWriter.Copy(new(source, new(), []));
    }

    private MemoryColumn OriginsOf(MemoryTable table) =>
        input.Memory?.Origins is { } rows
            ? new("", ColumnType.Integer, rows)
            : throw new BadCallException($"{table.Name} is no table of decisions, so its columns need their names.");
}
