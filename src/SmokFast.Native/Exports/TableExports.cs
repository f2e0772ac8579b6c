using Apache.Arrow;
using Apache.Arrow.C;
using Apache.Arrow.Ipc;

namespace SmokFast.Native.Exports;

internal static unsafe class TableExports
{
    [UnmanagedCallersOnly(EntryPoint = "smokfast_table")]
    public static Status Table(byte* name, CColumn* columns, nuint count, ulong* table) =>
        Call.Giving(table, () =>
            Copy(Pointers.Text(name, "the table's name"), Pointers.Span(columns, count, "the list of columns"))
        );

    [UnmanagedCallersOnly(EntryPoint = "smokfast_arrow_table")]
    public static Status ArrowTable(byte* name, CArrowArrayStream* stream, ulong* table) =>
        Call.Giving(table, () => Import(Pointers.Text(name, "the table's name"), stream));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_open")]
    public static Status Open(byte* path, ulong* table) =>
        Call.Giving(table, () => new TableObject(Pointers.Path(path)));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_get_column")]
    public static Status GetColumn(ulong table, byte* name, CColumn* column) =>
        Call.Run(() =>
        {
            Pointers.Require(column, "the place for the column");
            *column = TableObject.Of(table).Column(Pointers.OptionalText(name, "the column's name"));
        });

    private static TableObject Import(string name, CArrowArrayStream* stream)
    {
        Pointers.Require(stream, "the stream");
        List<RecordBatch> parts = [];
        try
        {
            using IArrowArrayStream batches = CArrowArrayStreamImporter.ImportArrayStream(stream);
            while (Blocking.Wait(batches.ReadNextRecordBatchAsync()) is { } batch)
            {
                parts.Add(batch);
            }

            return new(new(name, new(batches.Schema, [.. parts])));
        }
        catch (Exception fault) when (fault is not OutOfMemoryException)
        {
            parts.ForEach(part => part.Dispose());
            throw new InputException(
                name,
                $"this is not a stream of rows that can be read ({fault.Message.TrimEnd('.')}).",
                fault
            );
        }
    }

    private static TableObject Copy(string name, ReadOnlySpan<CColumn> columns)
    {
        // Before any is read, as the odd one out is likely longer than its buffer.
        foreach (CColumn column in columns)
        {
            if (column.Length != columns[0].Length)
            {
                throw new BadCallException(
                    $"{name}: one column has a length of {columns[0].Length}, and another of {column.Length}."
                );
            }
        }

        (Field Field, IArrowArray Array)[] copies = [.. columns.ToArray().Select(column => column.Copy())];
        var schema = new Schema(copies.Select(copy => copy.Field), null);
        return new(
            new(
                name,
                new(
                    schema,
                    copies.Length == 0 ? [] : [new(schema, copies.Select(copy => copy.Array), copies[0].Array.Length)]
                )
            )
        );
    }
}
