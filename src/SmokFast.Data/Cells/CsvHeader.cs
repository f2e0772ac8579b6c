namespace SmokFast.Data.Cells;

/// <summary>Finds the header of a text file, and with it the separator.</summary>
internal static class CsvHeader
{
    private const string Separators = ",;\t|";

    /// <summary>A heading in quotes may run over a few lines.</summary>
    private const int MostLinesInHeader = 5;

    /// <summary>Null if the file has no text.</summary>
    public static HeaderRow? Of(Source source, string? encoding, HashSet<string> wanted)
    {
        List<string> lines = FirstLines(source, encoding);
        List<HeaderRow> candidates = [];
        for (int skipped = 0; skipped < lines.Count; skipped++)
        {
            HeaderRow[] readings = [.. ReadingsOf(source, encoding, lines, skipped)];
            candidates.AddRange(readings);
            if (readings.Any(row => row.Matches(wanted) > 1))
            {
                break;
            }
        }

        return HeaderRow.Best(candidates, wanted);
    }

    private static List<string> FirstLines(Source source, string? encoding)
    {
        List<string> lines = [];
        using TextReader text = source.OpenText(encoding);
        while (lines.Count < HeaderRow.LinesSearched && text.ReadLine() is { } line)
        {
            lines.Add(line);
        }

        return lines;
    }

    /// <summary>One line as a header, under each separator that it holds.</summary>
    private static IEnumerable<HeaderRow> ReadingsOf(Source source, string? encoding, List<string> lines, int skipped)
    {
        bool endsInQuotes = lines[skipped].Count('"') % 2 == 1;
        string text = string.Join('\n', lines.Skip(skipped).Take(endsInQuotes ? MostLinesInHeader : 1));
        foreach (
            char separator in Separators.Where(other => other == ',' || text.Contains(other, StringComparison.Ordinal))
        )
        {
            if (FirstRow(text, separator) is not { } cells)
            {
                continue;
            }

            // In a file of one column, a comma can only be part of a number.
            char splitter = cells.Length == 1 ? ';' : separator;
            yield return new(cells, skipped + 1, () => OpenBelow(source, encoding, splitter, skipped))
            {
                Separator = separator,
            };
        }
    }

    private static CsvRows OpenBelow(Source source, string? encoding, char separator, int skipped)
    {
        var rows = new CsvRows(source.OpenText(encoding), source.Name, separator, skipped);
        rows.Next();
        return rows;
    }

    private static string[]? FirstRow(string text, char separator)
    {
        try
        {
            using var rows = new CsvRows(new StringReader(text), "", separator, 0);
            bool isRow = rows.Next() && !rows.IsBlank && !text.StartsWith("sep=", StringComparison.OrdinalIgnoreCase);
            return isRow ? rows.ToArray() : null;
        }
        catch (InputException)
        {
            return null;
        }
    }
}
