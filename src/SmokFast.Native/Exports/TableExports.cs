namespace SmokFast.Native.Exports;

internal static unsafe class TableExports
{
    [UnmanagedCallersOnly(EntryPoint = "smokfast_table")]
    public static Status Table(byte* name, CColumn* columns, nuint count, ulong* table) =>
        Call.Giving(table, () =>
            Copy(Pointers.Text(name, "the table's name"), Pointers.Span(columns, count, "the list of columns"))
        );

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

        MemoryColumn[] copies = Array.ConvertAll(columns.ToArray(), column => column.Copy());
        return new(new MemoryTable(name, copies, copies.FirstOrDefault()?.Length ?? 0));
    }
}
