using System.Text.RegularExpressions;
using Apache.Arrow;
using Apache.Arrow.Ipc;
using Apache.Arrow.Types;
using ParquetSharp;
using ParquetSharp.Arrow;
using SmokFast.Faults;
using ArrowField = Apache.Arrow.Field;

namespace SmokFast.Data.Cells;

/// <summary>
/// A Parquet file, or all those in a folder, where a part of a path such as store=7 is a column too.
/// Columns of lists and other nested values are left out.
/// </summary>
internal sealed partial class ParquetFiles : ArrowRows
{
    private const string NullPartition = "__HIVE_DEFAULT_PARTITION__";

    private readonly Part[] files;

    private ParquetFiles(Part[] files)
        : base(ColumnsOf(files), files.Sum(file => file.Rows))
    {
        this.files = files;
        long before = 0;
        Parts = [.. files.Select(file => (file.Name, (int)((before += file.Rows) - file.Rows)))];
    }

    /// <summary>Each file, and the rows before it.</summary>
    public (string File, int RowsBefore)[] Parts { get; }

    public static ParquetFiles Of(Source source) => new([Describe(source.Name, source.OpenBytes, [])]);

    /// <summary>Names that start with _ or a dot are the notes and unfinished files of the programs that write such folders.</summary>
    public static ParquetFiles In(string folder)
    {
        Part[] files =
        [
            .. from path in Directory.EnumerateFiles(folder, "*", SearchOption.AllDirectories)
            let steps = Path.GetRelativePath(folder, path).Split(Path.DirectorySeparatorChar)
            where
                !steps.Any(step => step is ['_' or '.', ..])
                && Path.GetExtension(path).ToUpperInvariant() is ".PARQUET" or ".PARQ" or ".PQ" or ""
            orderby Digits().Replace(path, number => number.Value.PadLeft(20, '0'))
            select Describe(path, () => File.OpenRead(path), steps[..^1]),
        ];
        return files.Length > 0
            ? new(files)
            : throw new InputException(folder, "this is a folder, and it holds no Parquet files.");
    }

    public override IEnumerable<Batch> Batches(int[]? columns) =>
        files.SelectMany(
            (file, index) => Read(file, columns ?? [.. Enumerable.Range(0, Fields.Length)], Parts[index].RowsBefore)
        );

    private static ArrowField[] ColumnsOf(Part[] files)
    {
        string[] names = [.. files[0].Fields.Select(one => one.Name)];
        if (
            System.Array.Find(files, file => !file.Fields.Select(one => one.Name).ToHashSet().SetEquals(names)) is
            { } other
        )
        {
            throw new InputException(
                other.Name,
                $"its columns are {Quote.List(other.Fields.Select(one => one.Name))}, but those of {files[0].Name} are {Quote.List(names)}."
            );
        }

        // A file in which a column is all empty may not know its type.
        ArrowField Typed(ArrowField first) =>
            files
                .SelectMany(file => file.Fields)
                .FirstOrDefault(one => one.Name == first.Name && one.DataType is not NullType, first);
        return [.. files[0].Fields.Select(first => first.DataType is NullType ? Typed(first) : first)];
    }

    private static Part Describe(string name, Func<Stream> open, string[] folders) => Guard(name, () =>
        {
            using var reader = new FileReader(open());
            using ParquetFileReader footer = reader.ParquetReader;
            (ArrowField Field, int Leaf)[] stored =
            [
                .. reader
                    .Schema.FieldsList.Zip(reader.SchemaManifest.SchemaFields, (field, place) =>
                        (field, place.ColumnIndex)
                    )
                    .Where(column => column.field.DataType is not NestedType),
            ];
            string[][] partitions =
            [
                .. folders
                    .Select(folder => folder.Split('=', 2))
                    .Where(pair =>
                        pair.Length == 2 && !stored.Any(column => column.Field.Name == Uri.UnescapeDataString(pair[0]))
                    ),
            ];
            return new Part(
                name,
                open,
                footer.FileMetaData.NumRows,
                [
                    .. stored.Select(column => column.Field),
                    .. partitions.Select(pair => new ArrowField(
                        Uri.UnescapeDataString(pair[0]),
                        StringType.Default,
                        true
                    )),
                ],
                [.. stored.Select(column => column.Leaf)],
                [
                    .. stored
                        .Where(column => ValueOf(column.Field).IsText && HasOnlyCodes(footer, column.Leaf))
                        .Select(column => column.Leaf),
                ],
                [.. partitions.Select(pair => pair[1] == NullPartition ? "" : Uri.UnescapeDataString(pair[1]))]
            );
        });

    /// <summary>Such a column is read as the codes that it stores, and no text is made for each row.</summary>
    private static bool HasOnlyCodes(ParquetFileReader footer, int leaf) =>
        Enumerable
            .Range(0, footer.FileMetaData.NumRowGroups)
            .All(index =>
            {
                using RowGroupReader group = footer.RowGroup(index);
                using ColumnChunkMetaData chunk = group.MetaData.GetColumnChunkMetaData(leaf);
                return chunk.Encodings.Any(one => one is Encoding.RleDictionary or Encoding.PlainDictionary)
                    && !chunk.Encodings.Any(one => one is Encoding.DeltaByteArray or Encoding.DeltaLengthByteArray);
            });

    /// <summary>The library hands codes over unchecked. That of a null is 0.</summary>
    private static bool HasStrayCodes(DictionaryArray column) =>
        column.Indices is Int32Array codes
        && codes.NullCount < codes.Length
        && (column.Dictionary.Length == 0 || codes.Values.ContainsAnyExceptInRange(0, column.Dictionary.Length - 1));

    private static DictionaryArray Repeated(string text, int count) =>
        new(
            new DictionaryType(Int8Type.Default, StringType.Default, ordered: false),
            new Int8Array(new(new byte[count]), ArrowBuffer.Empty, count, 0, 0),
            new StringArray.Builder().Append(text).Build()
        );

    /// <summary>The library reports a damaged file through many kinds of exception.</summary>
    private static T Guard<T>(string name, Func<T> read)
    {
        try
        {
            return read();
        }
        catch (Exception fault)
            when (fault is not (OutOfMemoryException or TypeLoadException or TypeInitializationException))
        {
            throw Damaged(
                name,
                Quote.OneLine(ExceptionName().Replace(fault.Message, "")).TrimEnd('.', '\'', ')'),
                fault
            );
        }
    }

    private static InputException Damaged(string name, string cause, Exception? fault = null) =>
        new(name, $"this Parquet file is damaged, or of a kind that cannot be read ({cause}).", fault);

    [GeneratedRegex("[0-9]+")]
    private static partial Regex Digits();

    [GeneratedRegex(@"^\S+ \(message: '")]
    private static partial Regex ExceptionName();

    private IEnumerable<Batch> Read(Part file, int[] columns, int rowsBefore)
    {
        // Files may have their columns in different orders, and one file may have a name twice.
        int[] own =
        [
            .. Fields.Select(
                (wanted, at) =>
                    file.Fields[at].Name == wanted.Name
                        ? at
                        : System.Array.FindIndex(file.Fields, one => one.Name == wanted.Name)
            ),
        ];
        ArrowValue[] types = [.. own.Select(at => ValueOf(file.Fields[at]))];
        int[] stored = [.. columns.Where(column => own[column] < file.Leaves.Length).Distinct()];
        using var checks = ReaderProperties.GetDefaultReaderProperties();
        using var batching = ArrowReaderProperties.GetDefault();
        checks.EnablePageChecksumVerification();
        batching.BatchSize = RowsInBatch;
        batching.PreBuffer = false;
        System.Array.ForEach(file.CodedLeaves, leaf => batching.SetReadDictionary(leaf, true));

        using FileReader reader = Guard(file.Name, () => new FileReader(file.Open(), checks, batching));
        using IArrowArrayStream stream = Guard(file.Name, () =>
            reader.GetRecordBatchReader(null, [.. stored.Select(column => file.Leaves[own[column]])])
        );
        int rows = 0;
        while (Guard(file.Name, () => Blocking.Wait(stream.ReadNextRecordBatchAsync())) is { } batch)
        {
            int count = batch.Length;
            if (batch.Arrays.OfType<DictionaryArray>().Any(HasStrayCodes))
            {
                throw Damaged(file.Name, "a column has codes that its dictionary lacks");
            }

            var arrays = new IArrowArray?[Fields.Length];
            foreach (int column in columns)
            {
                int at = System.Array.IndexOf(stored, column);
                arrays[column] =
                    at >= 0 ? batch.Column(at) : Repeated(file.Partitions[own[column] - file.Leaves.Length], count);
            }

            yield return new ArrowBatch(arrays, types, count, RowPlaces.FirstLine + rowsBefore + rows, batch);
            rows += count;
        }

        if (rows != file.Rows)
        {
            throw Damaged(file.Name, $"it has {rows} of its {file.Rows} rows");
        }
    }

    /// <summary>One file. Its fields are those that it stores, with their positions among its leaves, and then those of its path.</summary>
    private sealed record Part(
        string Name,
        Func<Stream> Open,
        long Rows,
        ArrowField[] Fields,
        int[] Leaves,
        int[] CodedLeaves,
        string[] Partitions
    );
}
