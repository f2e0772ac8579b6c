using nietras.SeparatedValues;

namespace SmokFast.Data;

/// <summary>The rows of a delimited text file, from a given line on.</summary>
internal sealed class CsvRows : RowReader
{
    private readonly TextReader input;
    private readonly string name;
    private readonly char delimiter;
    private readonly int skipped;
    private SepReader? reader;

    public CsvRows(TextReader input, string name, char delimiter, int skippedLines)
    {
        (this.input, this.name, this.delimiter, skipped) = (input, name, delimiter, skippedLines);
        for (Line = 0; Line < skippedLines; Line++)
        {
            input.ReadLine();
        }
    }

    public override bool Next()
    {
        try
        {
            reader ??= new Sep(delimiter)
                .Reader(options => options with { HasHeader = false, DisableColCountCheck = true })
                .From(input);
            if (!reader.MoveNext())
            {
                return false;
            }
        }
        catch (NotSupportedException fault)
        {
            throw new InputException(
                $"{name}:{Line + 1}",
                "this row never ends; a quote is probably not closed.",
                fault
            );
        }

        SepReader.Row row = reader.Current;
        Line = skipped + row.LineNumberFrom;
        BeginRow();
        bool quoted = row.Span.Contains('"');
        for (int cell = 0; cell < row.ColCount; cell++)
        {
            Add(quoted ? Unquote(Trim(row[cell].Span), cell) : row[cell].Span);
        }

        return true;
    }

    public override void Dispose()
    {
        reader?.Dispose();
        input.Dispose();
    }

    /// <summary>A stray quote, as in 5" pipe, makes a CSV reader swallow the rows up to the next one, so it must not pass in silence.</summary>
    private ReadOnlySpan<char> Unquote(ReadOnlySpan<char> cell, int position)
    {
        cell = cell.StartsWith("=\"") ? cell[1..] : cell;
        if (cell is ['"', .., '"'])
        {
            return cell[1..^1].Contains('"')
                ? cell[1..^1].ToString().Replace("\"\"", "\"", StringComparison.Ordinal)
                : cell[1..^1];
        }

        return cell.Contains('"') && cell.ContainsAny('\n', '\r', delimiter)
            ? throw new InputException(
                $"{name}:{Line}",
                $"cell {position + 1} has a quote that is not closed; a cell that holds a quote must be quoted, with that quote doubled."
            )
            : cell;
    }
}
