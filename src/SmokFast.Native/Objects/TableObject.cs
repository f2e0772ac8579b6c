using SmokFast.Storage;

namespace SmokFast.Native.Objects;

/// <summary>A table in memory, or a file. A file's cells are held only once a caller asks for its columns.</summary>
/// <param name="input">The table.</param>
/// <param name="decisions">If it holds decisions, where they came from.</param>
internal sealed class TableObject(DataInput input, WrittenTable? decisions = null) : HandleTarget(Name)
{
    private const string Name = "table";

    private readonly Dictionary<int, PinnedColumn> pinned = [];
    private readonly Lock gate = new();
    private readonly Lazy<ArrowTable> content = new(() => input.Memory ?? ReadFile(input));

    public DataInput Input => input;

    public ArrowTable Content => content.Value;

    /// <summary>For a table of decisions: their alerts, if those were asked for.</summary>
    public WrittenTable? Alerts { get; init; }

    public static TableObject Of(ulong handle) => Handles.Get<TableObject>(handle, Name);

    /// <param name="name">The column; or null for the rows that the table answers.</param>
    public CColumn Column(string? name)
    {
        string[] names = Array.ConvertAll(Content.Fields, one => one.Name);
        int position = Array.LastIndexOf(names, name);
        if (name is not null && position < 0)
        {
            throw new InputException(
                input.Name,
                $"there is no column {Quote.Of(name)}; the header has {Quote.List(names)}."
            );
        }

        lock (gate)
        {
            if (!pinned.TryGetValue(position, out PinnedColumn? column))
            {
                pinned[position] = column =
                    name is not null ? new(Content, position)
                    : decisions is not null ? new(decisions.Origins)
                    : throw new BadCallException(
                        $"{input.Name} is no table of decisions, so its columns need their names."
                    );
            }

            return column.View();
        }
    }

    public override void Describe(Utf8JsonWriter json)
    {
        json.WriteNumber("rows", Content.EstimatedRows);
        JsonParts.Objects(json, "columns", Content.Fields.Index(), column =>
        {
            json.WriteString("name", column.Item.Name);
            JsonParts.Number(json, "origin", decisions?.Columns[column.Index].Origin);
            json.WriteBoolean("period", decisions?.Columns[column.Index].IsPeriod == true);
        });
    }

    public override void Save(string path)
    {
        OutputFormat format = OutputFormat.Of(path);
        using var table = new Table(input with { Memory = Content }, new());
        AtomicFile.Write(path, stream => TableWriter.CopyRows(table, columns => format.Open(stream, columns)));
    }

    protected override void Release() => input.Memory?.Dispose();

    private static ArrowTable ReadFile(DataInput file)
    {
        ArrowTable? copy = null;
        using var table = new Table(file, new());
        TableWriter.CopyRows(table, columns => new MemoryWriter(columns, written => copy = written.Table));
        return copy!;
    }
}
