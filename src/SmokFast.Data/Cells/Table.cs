using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Cells;

/// <summary>A user's table. In a file, its sheet, separator and header row are those under which the most wanted columns appear.</summary>
internal sealed class Table
{
    private readonly Source? source;
    private readonly MemoryTable? memory;
    private readonly DataOptions options;
    private readonly HeaderRow header;
    private readonly ILookup<string, int> positions;
    private readonly ILookup<string, int> withoutPunctuation;
    private ColumnType[]? types;

    /// <param name="source">The file.</param>
    /// <param name="options">How it is spelt.</param>
    /// <param name="wanted">The headings to look for.</param>
    /// <param name="required">Those of them without which a sheet cannot be the one that is meant, if that is known.</param>
    public Table(Source source, DataOptions options, IEnumerable<string> wanted, IEnumerable<string>? required = null)
        : this(new(source.Name, IsInMemory: false), FindHeader(source, options, wanted, required), options) =>
        this.source = source;

    public Table(MemoryTable memory, DataOptions options)
        : this(new(memory.Name, IsInMemory: true), memory.Header(), options) => this.memory = memory;

    private Table(RowPlaces places, HeaderRow? found, DataOptions options)
    {
        Places = places;
        this.options = options;
        header = found
            ?? throw new InputException(Name, places.IsInMemory ? "there are no columns." : "the file is empty.");
        Header = header.Cells[..(Array.FindLastIndex(header.Cells, cell => cell.Length > 0) + 1)];
        positions = Header.Index().ToLookup(pair => pair.Item, pair => pair.Index, NameComparer.Instance);

        // The name that a pattern gives with one row for each stage has lost these marks from its ends, as in "Qty.".
        withoutPunctuation = Header
            .Index()
            .ToLookup(pair => pair.Item.Trim('_', '-', ' ', '.'), pair => pair.Index, NameComparer.Instance);
    }

    public string Name => Places.Name;

    public RowPlaces Places { get; }

    /// <summary>In bytes; in memory, a byte for each cell.</summary>
    public long FileLength => source?.Length ?? (long)memory!.RowCount * memory.Columns.Length;

    public string[] Header { get; }

    /// <summary>The cells of the header's row, the empty ones at its end included.</summary>
    public int HeaderCellCount => header.Cells.Length;

    public bool IsWorkbook => source?.IsWorkbook == true;

    /// <summary>Whether the file is text, in which a stray separator can shift cells.</summary>
    public bool IsDelimited => header.Separator is not null;

    /// <summary>Whether the file follows the plain convention, in which 1.234 has a decimal point.</summary>
    public bool IsCommaSeparated => source is null || source.IsParquet || header.Separator == ',';

    /// <summary>The sheet that is read, if the file is a workbook.</summary>
    public string? Sheet => header.Sheet;

    /// <summary>Whether other sheets hold something too.</summary>
    public bool IsOneOfSeveralSheets => header.HasRivals;

    public string HeaderPlace => Places.At(header.Line);

    /// <summary>The convention of the spreadsheet that saved the file.</summary>
    public CsvDialect Dialect =>
        header.Separator is { } separator
            ? CsvDialect.Of(this, separator, options.DecimalMark, source!.IsPlainUtf8(options.Encoding))
            : CsvDialect.Standard;

    /// <summary>A reader just past the header.</summary>
    public RowReader OpenRows() => header.OpenRows();

    /// <summary>The first call takes a pass over a workbook.</summary>
    public ColumnType TypeOf(int column) => (types ??= header.FindTypes?.Invoke())?[column] ?? ColumnType.Text;

    /// <summary>Whether a column's own type says that it holds categories, as a data frame's can.</summary>
    public bool HoldsCategories(int column) => memory?.Columns[column].HoldsCategories == true;

    /// <summary>The zone that a column's own type gives its times, if any.</summary>
    public string? ZoneOf(int column) => memory?.Columns[column].Zone;

    /// <summary>A column's position, or −1. Letter case only matters where it tells two columns apart.</summary>
    public int Find(string column)
    {
        int[] similar = [.. positions.Contains(column) ? positions[column] : withoutPunctuation[column]];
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

    private static HeaderRow? FindHeader(
        Source source,
        DataOptions options,
        IEnumerable<string> wanted,
        IEnumerable<string>? required
    )
    {
        HashSet<string> names = new(wanted, NameComparer.Instance);
        return source switch
        {
            { IsParquet: true } => ParquetRows.HeaderOf(source),
            { IsWorkbook: true } => SheetChoice.HeaderOf(source, options, names, required),
            _ => CsvHeader.Of(source, options.Encoding, names),
        };
    }
}
