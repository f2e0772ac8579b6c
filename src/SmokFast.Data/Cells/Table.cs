using SmokFast.Faults;

namespace SmokFast.Data;

/// <summary>A table inside a user's file. Its sheet, delimiter and header row are those under which the most wanted columns appear.</summary>
internal sealed class Table
{
    private const int HeaderSearchLines = 50;
    private const string Delimiters = ",;\t|";

    private readonly Source source;
    private readonly string? encoding;
    private readonly Candidate header;
    private readonly ILookup<string, int> positions;

    public Table(Source source, DataOptions options, IEnumerable<string> wanted)
    {
        (this.source, encoding) = (source, options.Encoding);
        HashSet<string> names = new(wanted, StringComparer.OrdinalIgnoreCase);
        List<Candidate> candidates = [.. source.IsWorkbook ? InSheets(options.Sheet, names) : InText(names)];

        // With nothing to match, the header is the first of the widest rows: a title has fewer cells.
        header = candidates.MaxBy(candidate =>
            (candidate.Matches, candidate.Cells.Count(cell => cell.Length > 0), candidate.Cells.Length)
        ) ?? throw new InputException(source.Name, "the file is empty.");
        if (
            names.Count > 0
            && header.Matches > 0
            && candidates
                .Where(candidate => candidate.Matches == header.Matches)
                .Select(candidate => candidate.SheetName)
                .Distinct()
                .ToArray()
                is { Length: > 1 } sheets
        )
        {
            throw new InputException(
                source.Name,
                $"the sheets {Quote.List(sheets!)} all have these columns; choose one with --sheet."
            );
        }

        Header = header.Cells[..(Array.FindLastIndex(header.Cells, cell => cell.Length > 0) + 1)];
        positions = Header.Index().ToLookup(pair => pair.Item, pair => pair.Index, StringComparer.OrdinalIgnoreCase);
    }

    public string Name => source.Name;

    public string[] Header { get; }

    public bool IsWorkbook => source.IsWorkbook;

    /// <summary>Whether the file follows the plain convention, in which 1.234 has a decimal point.</summary>
    public bool IsCommaSeparated => !IsWorkbook && (header.Delimiter == ',' || header.Cells.Length == 1);

    public string HeaderPlace => $"{Name}:{header.Skipped + 1}";

    /// <summary>A reader just past the header.</summary>
    public RowReader OpenRows()
    {
        // In a file of one column, a comma can only be part of a number.
        RowReader rows = IsWorkbook
            ? new SheetRows(source, header.Sheet, header.Skipped)
            : new CsvRows(
                source.OpenText(encoding),
                Name,
                header.Cells.Length == 1 ? ';' : header.Delimiter,
                header.Skipped
            );
        rows.Next();
        return rows;
    }

    /// <summary>A column's position, or −1. Letter case only matters where it tells two columns apart.</summary>
    public int Find(string column)
    {
        int[] similar = [.. positions[column]],
            exact = [.. similar.Where(position => Header[position] == column)];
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
        Quote.Suggestion(column, Header.Except(taken, StringComparer.OrdinalIgnoreCase));

    public string Place(int line, int column) => $"{Name}:{line}: column {Quote.Of(Header[column])}";

    private static int Matches(string[] cells, HashSet<string> names) =>
        cells.Distinct(StringComparer.OrdinalIgnoreCase).Count(names.Contains);

    private IEnumerable<Candidate> InText(HashSet<string> names)
    {
        List<string> lines = [];
        using (TextReader text = source.OpenText(encoding))
        {
            while (lines.Count < HeaderSearchLines && text.ReadLine() is { } line)
            {
                lines.Add(line);
            }
        }

        for (int skipped = 0; skipped < lines.Count; skipped++)
        {
            // A heading in quotes may run over a few lines.
            string start = string.Join('\n', lines.Skip(skipped).Take(lines[skipped].Count('"') % 2 == 0 ? 1 : 5));
            bool matched = false;
            foreach (
                char delimiter in Delimiters.Where(delimiter =>
                    delimiter == ',' || start.Contains(delimiter, StringComparison.Ordinal)
                )
            )
            {
                if (FirstRow(start, delimiter) is { } cells)
                {
                    var candidate = new Candidate(cells, Matches(cells, names), skipped, delimiter);
                    matched |= candidate.Matches > 1;
                    yield return candidate;
                }
            }

            if (matched)
            {
                yield break;
            }
        }
    }

    private string[]? FirstRow(string text, char delimiter)
    {
        try
        {
            using var rows = new CsvRows(new StringReader(text), Name, delimiter, 0);
            return rows.Next() && !rows.IsBlank && !text.StartsWith("sep=", StringComparison.OrdinalIgnoreCase)
                ? rows.ToArray()
                : null;
        }
        catch (InputException)
        {
            return null;
        }
    }

    private List<Candidate> InSheets(string? chosen, HashSet<string> names)
    {
        (List<Candidate> found, List<string> sheets) = ([], []);
        for (int sheet = 0, count = 1; sheet < count; sheet++)
        {
            using var rows = new SheetRows(source, sheet, 0);
            count = rows.SheetCount;
            sheets.Add(rows.SheetName);
            while (
                (chosen is null || chosen.Equals(rows.SheetName, StringComparison.OrdinalIgnoreCase))
                && rows.Line < HeaderSearchLines
                && rows.Next()
            )
            {
                found.AddRange(
                    rows.IsBlank
                        ? []
                        :
                        [
                            new(
                                rows.ToArray(),
                                Matches(rows.ToArray(), names),
                                rows.Line - 1,
                                Sheet: sheet,
                                SheetName: rows.SheetName
                            ),
                        ]
                );
            }
        }

        return chosen is null || sheets.Contains(chosen, StringComparer.OrdinalIgnoreCase)
            ? found
            : throw new InputException(
                Name,
                $"there is no sheet {Quote.Of(chosen)}; it has {Quote.List(sheets)}.{Quote.Suggestion(chosen, sheets)}"
            );
    }

    private sealed record Candidate(
        string[] Cells,
        int Matches,
        int Skipped,
        char Delimiter = ',',
        int Sheet = 0,
        string? SheetName = null
    );
}
