using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using nietras.SeparatedValues;

namespace SmokFast.Data.Cells;

/// <summary>A chunk of a delimited text file. It is filled anew once it has been disposed of.</summary>
/// <param name="giveBack">Takes it back for another chunk.</param>
internal sealed class CsvBatch(string name, char separator, Action<CsvBatch> giveBack) : Batch
{
    private const int LongestRow = 1 << 22;
    private const string QuoteRule = "a cell that holds a quote must be quoted, with that quote doubled";

    private readonly List<char> characters = [];
    private (int Start, int Length)[] cells = [];

    /// <summary>For each row, and one more to end the last.</summary>
    private (int FirstCell, int Line)[] rows = [];
    private int count;
    private int firstLine;

    public override int Count => count;

    /// <summary>The line ends in it.</summary>
    public int LineCount { get; private set; }

    private Span<char> Chunk => CollectionsMarshal.AsSpan(characters);

    /// <summary>Takes whole rows from a text.</summary>
    /// <param name="size">How many characters to read, unless a row needs more.</param>
    /// <param name="unfinished">The start of a row that the chunk before has left, and then the one that this one leaves.</param>
    public void Fill(TextReader text, int size, List<char> unfinished, int line)
    {
        firstLine = line;
        Fault = null;
        count = 0;

        characters.Clear();
        characters.AddRange(unfinished);
        int end = 0;
        while (end == 0)
        {
            int had = characters.Count;
            if (had > LongestRow)
            {
                throw new InputException($"{name}:{line}", "this row never ends; a quote is probably not closed.");
            }

            CollectionsMarshal.SetCount(characters, had + Math.Max(size, had));
            CollectionsMarshal.SetCount(characters, had + text.Read(Chunk[had..]));
            end = text.Peek() < 0 ? Math.Max(characters.Count, 1) : EndOfLastRow(Chunk);
        }

        end = Math.Min(end, characters.Count);
        unfinished.Clear();
        unfinished.AddRange(Chunk[end..]);
        CollectionsMarshal.SetCount(characters, end);
        LineCount = CountLines(Chunk);
    }

    public override void Parse()
    {
        Span<char> chunk = Chunk;
        if (chunk.IndexOf(TextFile.Undecodable) is >= 0 and int undecodable)
        {
            throw new InputException(
                $"{name}:{firstLine + CountLines(chunk[..undecodable])}",
                "this line is not in the encoding that the file seems to have; correct it, or name the encoding with --encoding."
            );
        }

        if (cells.Length < chunk.Length + 2)
        {
            cells = GC.AllocateUninitializedArray<(int, int)>(2 * chunk.Length + 2);
            rows = GC.AllocateUninitializedArray<(int, int)>(cells.Length);
        }

        using SepReader reader = new Sep(separator)
            .Reader(options => options with { HasHeader = false, DisableColCountCheck = true })
            .From(new ChunkReader(characters));
        bool hasQuotes = chunk.Contains('"');
        int start = 0;
        int cell = 0;
        count = 0;
        rows[0] = (0, firstLine);
        foreach (SepReader.Row row in reader)
        {
            for (int column = 0, width = row.ColCount; column < width; column++)
            {
                ReadOnlySpan<char> text = row[column].Span;

                // Choosing between two pairs would build one on the stack, and stall on loading it whole.
                cells[cell] = (start, text.Length);
                if (!IsPlain(text, hasQuotes))
                {
                    Clean(chunk, ref cells[cell], column);
                }

                cell++;
                start += text.Length + 1;
            }

            int innerLines = hasQuotes && row.Span.ContainsAny('\n', '\r') ? CountLines(row.Span) : 0;
            if (innerLines > 0 || Fault is not null)
            {
                Fault ??= SwallowedRows(row.Span.ToString(), row.ColCount, rows[count].Line);
                if (Fault is not null)
                {
                    return;
                }
            }

            start += chunk[(start - 1)..] is ['\r', '\n', ..] ? 1 : 0;
            rows[count + 1] = (cell, rows[count].Line + 1 + innerLines);
            count++;
        }
    }

    public override int LineOf(int row) => rows[row].Line;

    public override int WidthOf(int row) => rows[row + 1].FirstCell - rows[row].FirstCell;

    public override ReadOnlySpan<char> Text(int row, int column) => Cell(Chunk, row, column);

    public override void MarkUneven(int width, Span<bool> marks)
    {
        for (int row = 0; row < marks.Length; row++)
        {
            marks[row] |= WidthOf(row) != width || rows[row + 1].Line != rows[row].Line + 1;
        }
    }

    public override void Encode(int column, CodeBook book, Span<int> codes)
    {
        ReadOnlySpan<char> chunk = Chunk;
        for (int row = 0; row < codes.Length; row++)
        {
            codes[row] = book.CodeOf(Cell(chunk, row, column));
        }
    }

    public override void ReadNumbers(int column, DecimalMark? mark, Span<double> numbers)
    {
        ReadOnlySpan<char> chunk = Chunk;
        for (int row = 0; row < numbers.Length; row++)
        {
            numbers[row] = NumberText.ParseOrDoubt(Cell(chunk, row, column), mark);
        }
    }

    public override void Dispose() => giveBack(this);

    /// <summary>A line end ends a row if an even number of quotes precede it. Returns 0 if there is none.</summary>
    private static int EndOfLastRow(ReadOnlySpan<char> text)
    {
        // A carriage return at the very end may be half of a line end.
        text = text is [.., '\r'] ? text[..^1] : text;
        int quotes = text.Count('"');
        while (text.LastIndexOfAny('\n', '\r') is >= 0 and int last)
        {
            quotes -= text[last..].Count('"');
            if (quotes % 2 == 0)
            {
                return last + 1;
            }

            text = text[..last];
        }

        return 0;
    }

    private static int CountLines(ReadOnlySpan<char> text) =>
        text.Count('\n') + (text.Contains('\r') ? text.Count('\r') - text.Count("\r\n") : 0);

    /// <summary>A number or a date.</summary>
    private static bool IsFigure(string cell) =>
        Row.Trim(cell) is var text && (NumberText.IsNumber(text) || text is [>= '0' and <= '9', .., >= '0' and <= '9']);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsPlain(ReadOnlySpan<char> cell, bool mayHaveQuotes) =>
        cell.IsEmpty || (IsPlain(cell[0]) && IsPlain(cell[^1]) && !(mayHaveQuotes && cell.Contains('"')));

    private static bool IsPlain(char edge) => edge is > '"' and < '\u007F';

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<char> Cell(ReadOnlySpan<char> chunk, int row, int column)
    {
        int cell = rows[row].FirstCell + column;
        return cell < rows[row + 1].FirstCell ? chunk.Slice(cells[cell].Start, cells[cell].Length) : [];
    }

    /// <summary>Takes off a cell's quotes and spaces.</summary>
    private void Clean(Span<char> chunk, ref (int Start, int Length) place, int column)
    {
        Span<char> room = chunk.Slice(place.Start, place.Length);
        ReadOnlySpan<char> cell =
            room is ['"', .. var inner, '"'] && IsPlain(inner, mayHaveQuotes: true)
                ? inner
                : Row.Trim(Unquote(Row.Trim(room), room, column));
        place.Start += room.Overlaps(cell, out int offset) ? offset : 0;
        place.Length = cell.Length;
    }

    /// <summary>A stray quote, as in 5" pipe, makes a CSV reader swallow the rows up to the next one, so it must not pass in silence.</summary>
    private ReadOnlySpan<char> Unquote(ReadOnlySpan<char> cell, Span<char> room, int column)
    {
        cell = cell is ['=', '"', ..] ? cell[1..] : cell;
        if (cell is ['"', .. var inner, '"'] && inner.Count('"') is var quotes && quotes % 2 == 0)
        {
            string? single = quotes == 0 ? null : inner.ToString().Replace("\"\"", "\"", StringComparison.Ordinal);
            single?.CopyTo(room);
            return single is null ? inner : room[..single.Length];
        }

        if (cell.Contains('"') && cell.ContainsAny('\n', '\r', separator))
        {
            Fault ??= new(
                $"{name}:{rows[count].Line}",
                $"cell {column + 1} has a quote that is not closed; {QuoteRule}."
            );
        }

        return cell;
    }

    /// <summary>
    /// Two stray quotes, such as ditto marks, make valid CSV of all that lies between them. It differs from a real text of several
    /// lines in that each line, split with no regard to quotes, is a row like the first.
    /// </summary>
    private InputException? SwallowedRows(string text, int width, int line)
    {
        string[] lines = text.ReplaceLineEndings("\n").Split('\n');
        string[] first = lines[0].Split(separator);
        bool IsLikeFirst(string other)
        {
            string[] cells = other.Split(separator);
            return cells.Length >= width && cells.Zip(first).Any(pair => IsFigure(pair.First) && IsFigure(pair.Second));
        }

        string[] later = [.. lines.Skip(1).Where(other => other.Length > 0)];
        return first.Length >= width && 2 * later.Count(IsLikeFirst) > later.Length
            ? new(
                $"{name}:{line}",
                $"a quote opens here and is closed only on line {line + lines.Length - 1}, which would make one cell of the rows between; {QuoteRule}."
            )
            : null;
    }

    private sealed class ChunkReader(List<char> chunk) : TextReader
    {
        private int next;

        public override int Read(Span<char> buffer)
        {
            int count = Math.Min(chunk.Count - next, buffer.Length);
            CollectionsMarshal.AsSpan(chunk).Slice(next, count).CopyTo(buffer);
            next += count;
            return count;
        }
    }
}
