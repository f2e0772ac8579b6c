namespace SmokFast.Data.Cells;

/// <summary>Finds the header of a text file, and with it the separator.</summary>
internal static class CsvHeader
{
    private const string Separators = ",;\t|";

    /// <summary>A heading in quotes may run over a few lines.</summary>
    private const int MostLinesInHeader = 5;

    /// <summary>Null if the file has no text.</summary>
    public static HeaderRow? Of(TextFile file, HashSet<string> wanted)
    {
        List<string> lines = FirstLines(file);
        List<HeaderRow> candidates = [];
        for (int skipped = 0; skipped < lines.Count && !candidates.Exists(row => row.Matches(wanted) > 1); skipped++)
        {
            candidates.AddRange(ReadingsOf(file, lines, skipped));
        }

        return HeaderRow.Best(candidates, wanted);
    }

    private static List<string> FirstLines(TextFile file)
    {
        List<string> lines = [];
        using TextReader text = file.Open();
        while (lines.Count < HeaderRow.LinesSearched && text.ReadLine() is { } line)
        {
            lines.Add(line);
        }

        return lines.FirstOrDefault("").Trim('\0').Contains('\0', StringComparison.Ordinal)
            ? throw new InputException(
                file.Source.Name,
                "this is not text, a workbook or Parquet. If it is compressed, unpack it or pipe it in through zcat; if it is UTF-16, give --encoding utf-16."
            )
            : lines;
    }

    /// <summary>One line as a header, under each separator that it holds.</summary>
    private static IEnumerable<HeaderRow> ReadingsOf(TextFile file, List<string> lines, int skipped)
    {
        bool endsInQuotes = lines[skipped].Count('"') % 2 == 1;
        string text = string.Join('\n', lines.Skip(skipped).Take(endsInQuotes ? MostLinesInHeader : 1));
        long estimatedRows = (long)(
            file.Source.Length / lines.TakeLast(lines.Count / 2 + 1).Average(line => line.Length + 1)
        );
        foreach (
            char separator in Separators.Where(other => other == ',' || text.Contains(other, StringComparison.Ordinal))
        )
        {
            using var chunk = new CsvBatch(file.Source.Name, separator, _ => { });
            chunk.Fill(new StringReader(text), text.Length, [], skipped + 1);
            chunk.Parse();
            var row = new Row(chunk, 0);
            if (chunk.Count == 0 || row.IsBlank || text.StartsWith("sep=", StringComparison.OrdinalIgnoreCase))
            {
                continue;
            }

            // In a file of one column, a comma can only be part of a number.
            char splitter = row.Count == 1 ? ';' : separator;
            int lastLine = chunk.Count > 1 ? chunk.LineOf(1) - 1 : row.Line + chunk.LineCount;
            yield return new(row.ToArray(), row.Line, new CsvRows(file, splitter, lastLine, estimatedRows))
            {
                Separator = separator,
            };
        }
    }
}
