using nietras.SeparatedValues;

namespace SmokFast.Data.Cells;

/// <summary>The rows of a delimited text file, from a given line on.</summary>
internal sealed class CsvRows : RowReader
{
    private const string QuoteRule = "a cell that holds a quote must be quoted, with that quote doubled";

    private readonly TextReader input;
    private readonly string name;
    private readonly char separator;
    private readonly int skipped;
    private SepReader? reader;

    public CsvRows(TextReader input, string name, char separator, int skippedLines)
    {
        this.input = input;
        this.name = name;
        this.separator = separator;
        skipped = skippedLines;
        for (Line = 0; Line < skippedLines; Line++)
        {
            input.ReadLine();
        }
    }

    public override bool Next()
    {
        if (!MoveNext())
        {
            return false;
        }

        SepReader.Row row = reader!.Current;
        Line = skipped + row.LineNumberFrom;
        BeginRow();
        if (row.Span.Contains('"'))
        {
            AddQuoted(row);
        }
        else
        {
            AddPlain(row);
        }

        return true;
    }

    public override void Dispose()
    {
        reader?.Dispose();
        input.Dispose();
    }

    private void AddPlain(SepReader.Row row)
    {
        int start = Store(row.Span);
        for (int cell = 0, count = row.ColCount; cell < count; cell++)
        {
            int size = row[cell].Span.Length;
            AddStored(start, size);
            start += size + 1;
        }
    }

    private void AddQuoted(SepReader.Row row)
    {
        for (int cell = 0; cell < row.ColCount; cell++)
        {
            Add(Unquote(Trim(row[cell].Span), cell));
        }

        if (row.Span.ContainsAny('\n', '\r'))
        {
            RefuseSwallowedRows(row.Span.ToString());
        }
    }

    private bool MoveNext()
    {
        try
        {
            reader ??= new Sep(separator)
                .Reader(options => options with { HasHeader = false, DisableColCountCheck = true })
                .From(input);
            return reader.MoveNext();
        }
        catch (NotSupportedException fault)
        {
            throw new InputException(
                $"{name}:{Line + 1}",
                "this row never ends; a quote is probably not closed.",
                fault
            );
        }
    }

    /// <summary>A stray quote, as in 5" pipe, makes a CSV reader swallow the rows up to the next one, so it must not pass in silence.</summary>
    private ReadOnlySpan<char> Unquote(ReadOnlySpan<char> cell, int position)
    {
        cell = cell.StartsWith("=\"") ? cell[1..] : cell;
        if (cell is ['"', .., '"'] && cell.Count('"') % 2 == 0)
        {
            ReadOnlySpan<char> inner = cell[1..^1];
            return inner.Contains('"') ? inner.ToString().Replace("\"\"", "\"", StringComparison.Ordinal) : inner;
        }

        return cell.Contains('"') && cell.ContainsAny('\n', '\r', separator)
            ? throw new InputException(
                $"{name}:{Line}",
                $"cell {position + 1} has a quote that is not closed; {QuoteRule}."
            )
            : cell;
    }

    /// <summary>
    /// Two stray quotes, such as ditto marks, make valid CSV of all that lies between them. It differs from a real text of several
    /// lines in that each line, split with no regard to quotes, is a row like the first.
    /// </summary>
    private void RefuseSwallowedRows(string text)
    {
        string[] lines = text.ReplaceLineEndings("\n").Split('\n');
        string[] first = lines[0].Split(separator);
        bool IsLikeFirst(string line)
        {
            string[] cells = line.Split(separator);
            return cells.Length >= Count && cells.Zip(first).Any(pair => IsFigure(pair.First) && IsFigure(pair.Second));
        }

        string[] later = [.. lines.Skip(1).Where(line => line.Length > 0)];
        if (first.Length >= Count && 2 * later.Count(IsLikeFirst) > later.Length)
        {
            throw new InputException(
                $"{name}:{Line}",
                $"a quote opens here and is closed only on line {Line + lines.Length - 1}, which would make one cell of the rows between; {QuoteRule}."
            );
        }
    }

    /// <summary>A number or a date.</summary>
    private static bool IsFigure(string cell) =>
        Trim(cell) is var text && (NumberText.IsNumber(text) || text is [>= '0' and <= '9', .., >= '0' and <= '9']);
}
