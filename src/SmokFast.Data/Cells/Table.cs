using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Cells;

/// <summary>A user's table. In a file, its sheet, separator and header row are those under which the most wanted columns appear.</summary>
internal sealed class Table : IDisposable
{
    private const int RowsInSample = 2_000;
    private const int CellsInSample = 200_000;

    private readonly Source? source;
    private readonly HeaderRow header;
    private readonly ILookup<string, int> positions;
    private readonly ILookup<string, int> withoutPunctuation;

    /// <param name="data">The file, the folder of Parquet files, or the table in memory.</param>
    /// <param name="required">Those of them without which a sheet cannot be the one that is meant, if that is known.</param>
    public Table(
        DataInput data,
        DataOptions options,
        IEnumerable<string>? wanted = null,
        IEnumerable<string>? required = null
    )
    {
        source = data.Memory is null && !Directory.Exists(data.Name) ? Cells.Source.Open(data.Name) : null;
        Places = new(source?.Name ?? data.Name, IsInMemory: data.Memory is not null);
        try
        {
            HashSet<string> names = new(wanted ?? [], NameComparer.Instance);
            Arrow = (ArrowRows?)data.Memory ?? OpenParquet(data.Name);
            Text = Arrow is null && !IsWorkbook ? new(source!, options.Encoding) : null;
            HeaderRow? found =
                Arrow is not null ? Arrow.Header()
                : Text is not null ? CsvHeader.Of(Text, names)
                : SheetChoice.HeaderOf(source!, options, names, required);
            string lack = Arrow is null ? "the file is empty." : "there are no columns.";
            header = found ?? throw new InputException(Name, lack);
        }
        catch
        {
            Dispose();
            throw;
        }

        Places = Arrow is ParquetFiles files ? Places with { Parts = files.Parts } : Places;
        Header = header.Cells[..(Array.FindLastIndex(header.Cells, cell => cell.Length > 0) + 1)];
        positions = Header.Index().ToLookup(pair => pair.Item, pair => pair.Index, NameComparer.Instance);

        withoutPunctuation = Header
            .Index()
            .ToLookup(pair => AsName(pair.Item), pair => pair.Index, NameComparer.Instance);
    }

    public string Name => Places.Name;

    public RowPlaces Places { get; }

    /// <summary>Null unless it is a text file.</summary>
    public TextFile? Text { get; }

    /// <summary>Null unless it is Parquet or in memory.</summary>
    public ArrowRows? Arrow { get; }

    public IRowSource Source => header.Rows;

    public string[] Header { get; }

    /// <summary>The cells of the header's row, the empty ones at its end included.</summary>
    public int HeaderCellCount => header.Cells.Length;

    public bool IsWorkbook => source?.IsWorkbook == true;

    /// <summary>Whether the file is text, in which a stray separator can shift cells.</summary>
    public bool IsDelimited => header.Separator is not null;

    /// <summary>Whether the file follows the plain convention, in which 1.234 has a decimal point.</summary>
    public bool IsCommaSeparated => Arrow is not null || header.Separator == ',';

    /// <summary>The sheet that is read, if the file is a workbook.</summary>
    public string? Sheet => header.Sheet;

    /// <summary>Whether other sheets hold something too.</summary>
    public bool IsOneOfSeveralSheets => header.HasRivals;

    public string HeaderPlace => Places.At(header.Line);

    public char? Separator => header.Separator;

    /// <summary>Its first rows that are not blank, from which its habits are judged.</summary>
    public string[][] Sample =>
        field ??= [
            .. Rows()
                .Where(row => !row.IsBlank)
                .Take(Math.Clamp(CellsInSample / Math.Max(Header.Length, 1), 20, RowsInSample))
                .Select(row => row.ToArray()),
        ];

    public IEnumerable<Row> Rows(int[]? columns = null) => Row.In(Source.Batches(columns));

    public void Dispose() => source?.Dispose();

    /// <summary>A column's position, or −1. Letter case only matters where it tells two columns apart.</summary>
    public int Find(string column)
    {
        int[] similar = [.. positions.Contains(column) ? positions[column] : withoutPunctuation[AsName(column)]];
        int[] exact = [.. similar.Where(position => Header[position] == column)];
        return (exact.Length > 0 ? exact : similar) switch
        {
            [] => -1,
            [int only] => only,
            var several => throw new InputException(
                HeaderPlace,
                $"there is more than one column {Quote.Of(column)}: columns {string.Join(" and ", several.Select(position => position + 1))}."
            ),
        };
    }

    /// <summary>Puts the headings that hold commas together again, in a list of columns that was split at them.</summary>
    public string[] Rejoin(IReadOnlyList<string> names)
    {
        string[] list = [.. names];
        bool isWhole = list.All(name => Find(name) >= 0);
        foreach (string heading in Header.Where(heading => !isWhole && heading.Contains(',', StringComparison.Ordinal)))
        {
            int at = Choices.Find(list, heading);
            list = at < 0 ? list : [.. list[..at], heading, .. list[(at + heading.Count(',') + 1)..]];
        }

        return list;
    }

    public int Require(string column, IEnumerable<string>? taken = null, string hint = "") =>
        Find(column) is >= 0 and int position
            ? position
            : throw new InputException(
                HeaderPlace,
                $"there is no column {Quote.Of(column)}; the header has {Quote.List(Header)}.{Suggestion(column, taken ?? [])}{hint}"
            );

    /// <summary>Suggests a heading like the column's, among those that are not some other column's.</summary>
    public string Suggestion(string column, IEnumerable<string> taken) =>
        Quote.Suggestion(column, Header.Except(taken, NameComparer.Instance));

    public string Place(int line, int column) => $"{Places.At(line)}: column {Quote.Of(Header[column])}";

    /// <summary>A heading as an expression can name it: Sold_out for "Sold out?", and Qty for "Qty.".</summary>
    public static string AsName(string heading) =>
        string.Join('_', heading.Split(['_', '-', ' ', '.', '?'], StringSplitOptions.RemoveEmptyEntries));

    private ParquetFiles? OpenParquet(string path) =>
        source is null ? ParquetFiles.In(path)
        : source.IsParquet ? ParquetFiles.Of(source)
        : null;
}
