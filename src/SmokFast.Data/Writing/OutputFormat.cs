namespace SmokFast.Data.Writing;

/// <summary>Named as the files' extensions are.</summary>
internal enum FileKind
{
    Csv,
    Xlsx,
    Parquet,
}

/// <summary>The kind of file that a table is written as.</summary>
/// <param name="LikeInput">Whether a CSV takes the separator and decimal mark of the table that it answers.</param>
internal sealed record OutputFormat(FileKind Kind, bool LikeInput = false)
{
    private Action<WrittenTable>? Receive { get; init; }

    public bool StoresTypes => Kind != FileKind.Csv || Receive is not null;

    /// <summary>No file at all: the finished table is handed over as columns, and nothing goes to the stream.</summary>
    public static OutputFormat InMemory(Action<WrittenTable> receive) => new(default(FileKind)) { Receive = receive };

    /// <summary>The format that a file's name asks for. Standard output, which has none, gets CSV.</summary>
    public static OutputFormat Of(string? path, bool likeInput = false) =>
        Path.GetExtension(path)?.ToUpperInvariant() switch
        {
            ".XLSX" => new(FileKind.Xlsx),
            ".PARQUET" or ".PQ" => new(FileKind.Parquet),
            ".XLS" or ".XLSM" or ".XLSB" or ".ODS" or ".GZ" or ".ZIP" => throw new InputException(
                path,
                "this kind of file is not written; give it a name that ends in .csv, .xlsx or .parquet."
            ),
            _ => new(FileKind.Csv, likeInput),
        };

    /// <summary>Starts a file with its header.</summary>
    /// <param name="likeInput">Finds the dialect of the table that this one answers, if any.</param>
    public TableWriter Open(Stream stream, OutputColumn[] columns, Func<CsvDialect>? likeInput = null) =>
        Kind switch
        {
            _ when Receive is not null => new MemoryWriter(columns, Receive),
            FileKind.Xlsx => new WorkbookWriter(stream, columns),
            FileKind.Parquet => new ParquetWriter(stream, columns),
            _ => new CsvWriter(stream, columns, LikeInput && likeInput is not null ? likeInput() : CsvDialect.Standard),
        };
}
