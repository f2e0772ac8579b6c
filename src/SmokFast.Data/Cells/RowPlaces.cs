namespace SmokFast.Data.Cells;

/// <summary>How messages point to a table's rows: by line in a file, and by position from 0 in memory, as arrays count.</summary>
/// <param name="Name">The table's name.</param>
/// <param name="IsInMemory">Whether it has no lines.</param>
internal sealed record RowPlaces(string Name, bool IsInMemory)
{
    /// <summary>The start of a message: sales.csv:12, or sales, row 10.</summary>
    public string At(int line) =>
        !IsInMemory ? $"{Name}:{line}"
        : line < MemoryTable.FirstLine ? Name
        : $"{Name}, {Mention(line)}";

    /// <summary>Within a message: line 12, or row 10.</summary>
    public string Mention(int line) => IsInMemory ? $"row {line - MemoryTable.FirstLine}" : $"line {line}";
}
