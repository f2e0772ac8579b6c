using SmokFast.Language;

namespace SmokFast.Data.Cells;

/// <summary>A row that may be a table's header.</summary>
/// <param name="Line">Its line, from 1.</param>
internal sealed record HeaderRow(string[] Cells, int Line, IRowSource Rows)
{
    /// <summary>Reports have a title and a few notes above their header, but not pages of them.</summary>
    public const int LinesSearched = 50;

    /// <summary>In a text file, the character between cells.</summary>
    public char? Separator { get; init; }

    public string? Sheet { get; init; }

    /// <summary>Whether it was chosen from several sheets.</summary>
    public bool HasRivals { get; init; }

    private int Width => Cells.Skip(1).Count(cell => cell.Length > 0);

    private bool HasNumbers => Cells.Any(cell => NumberText.IsNumber(cell));

    /// <summary>
    /// The row with the most wanted headings. With nothing to match, the first of the widest: a title has fewer cells.
    /// The first cell does not count, as a pivot table leaves its corner blank.
    /// </summary>
    public static HeaderRow? Best(IReadOnlyList<HeaderRow> rows, HashSet<string> wanted)
    {
        HeaderRow? best = rows.MaxBy(row => (row.Matches(wanted), row.Width, row.Cells.Length));
        if (best is not { HasNumbers: true } || best.Matches(wanted) > 0)
        {
            return best;
        }

        // A row of data with a stray separator is one cell wider than its header.
        bool IsAbove(HeaderRow row) =>
            row.Line < best.Line && row.Sheet == best.Sheet && row.Separator == best.Separator;
        return rows.FirstOrDefault(row =>
            IsAbove(row) && row is { HasNumbers: false, Width: > 0 } && row.Width == best.Width - 1
        ) ?? best;
    }

    public int Matches(HashSet<string> wanted) => Cells.Distinct(NameComparer.Instance).Count(wanted.Contains);
}
