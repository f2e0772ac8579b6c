using Apache.Arrow;

namespace SmokFast.Data.Writing;

/// <summary>A table that was written to memory.</summary>
/// <param name="Columns">Where its columns came from.</param>
/// <param name="Origins">For each row, the position of the input's row that it answers; −1 if there is none.</param>
internal sealed record WrittenTable(ArrowTable Table, OutputColumn[] Columns, long[] Origins);

/// <summary>Collects a table in memory, and hands it over once it is finished.</summary>
internal sealed class MemoryWriter(OutputColumn[] columns, Action<WrittenTable> finished) : ArrowWriter(columns)
{
    private readonly OutputColumn[] columns = columns;
    private readonly List<RecordBatch> parts = [];
    private readonly List<long> origins = [];

    public override void Finish()
    {
        Flush();
        finished(new(new(Schema, [.. parts]), columns, [.. origins]));
    }

    public override void Dispose() { }

    protected override void Take(RecordBatch batch) => parts.Add(batch);

    protected override void Write(ReadOnlySpan<(string? Text, double Number)> cells, int line)
    {
        origins.Add(Math.Max(line - RowPlaces.FirstLine, -1));
        base.Write(cells, line);
    }
}
