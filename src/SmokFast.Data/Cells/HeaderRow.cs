using SmokFast.Language;

namespace SmokFast.Data.Cells;

/// <summary>A row that may be a table's header.</summary>
/// <param name="Cells">Its cells.</param>
/// <param name="Line">Its line, from 1.</param>
/// <param name="OpenRows">Opens the rows below it.</param>
internal sealed record HeaderRow(string[] Cells, int Line, Func<RowReader> OpenRows)
{
    /// <summary>Reports have a title and a few notes above their header, but not pages of them.</summary>
    public const int LinesSearched = 50;

    /// <summary>In a text file, the character between cells.</summary>
    public char? Separator { get; init; }

    public string? Sheet { get; init; }

    /// <summary>In a file that stores types, finds each column's.</summary>
    public Func<ColumnType[]>? FindTypes { get; init; }

    /// <summary>
    /// The row with the most wanted headings. With nothing to match, the first of the widest: a title has fewer cells.
    /// The first cell does not count, as a pivot table leaves its corner blank.
    /// </summary>
    public static HeaderRow? Best(IEnumerable<HeaderRow> rows, HashSet<string> wanted) =>
        rows.MaxBy(row => (row.Matches(wanted), row.Cells.Skip(1).Count(cell => cell.Length > 0), row.Cells.Length));

    public int Matches(HashSet<string> wanted) => Cells.Distinct(NameComparer.Instance).Count(wanted.Contains);
}
