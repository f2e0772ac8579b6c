using Apache.Arrow;
using Apache.Arrow.Types;

namespace SmokFast.Data.Cells;

/// <summary>A table in memory, as a data frame has it. It is read through the same steps as a file.</summary>
internal sealed class ArrowTable(Schema schema, RecordBatch[] parts)
    : ArrowRows([.. schema.FieldsList], parts.Sum(part => (long)part.Length)),
        IDisposable
{
    /// <summary>In a field's metadata: its dictionary only saves room, and its texts are read as any others.</summary>
    public const string PlainText = "smokfast:text";

    public override bool HoldsCategories(int column) =>
        Fields[column] is { DataType: DictionaryType } field && field.Metadata?.ContainsKey(PlainText) != true;

    public override IEnumerable<Batch> Batches(int[]? columns)
    {
        int line = RowPlaces.FirstLine;
        foreach (RecordBatch part in parts)
        {
            for (int start = 0; start < part.Length; start += RowsInBatch)
            {
                int count = Math.Min(RowsInBatch, part.Length - start);
                yield return new ArrowBatch([.. part.Slice(start, count).Arrays], Values, count, line, owner: null);
                line += count;
            }
        }
    }

    public void Dispose() => System.Array.ForEach(parts, part => part.Dispose());
}
