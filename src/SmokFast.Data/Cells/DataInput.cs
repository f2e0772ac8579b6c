namespace SmokFast.Data.Cells;

/// <summary>Where a table is to be read from: a file or a folder, or memory.</summary>
/// <param name="Name">The path, or the name of the table in memory.</param>
internal sealed record DataInput(string Name, ArrowTable? Memory)
{
    public static implicit operator DataInput(string path) => new(path, null);
}
