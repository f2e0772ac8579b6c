using SmokFast.Faults;

namespace SmokFast.Data.Columns;

/// <summary>Sizes past which a file is refused. docs/data.md lists them for users.</summary>
internal static class ReadingLimits
{
    /// <summary>Rows in a file, or filled cells under dates.</summary>
    public const int Rows = 200_000_000;

    /// <summary>Numbers in all series together, once periods with no row are filled in.</summary>
    public const int Values = 250_000_000;

    /// <summary>Periods from a file's first to its last: 95 years of minutes.</summary>
    public const int Periods = 50_000_000;

    /// <summary>A key, a time, a place in the order, and one value.</summary>
    private const double BytesPerRow = 20;

    /// <summary>Cells to a byte, in a well-packed workbook or Parquet file.</summary>
    private const double MostCompression = 4;

    public static void CheckRows(long rows, string file) =>
        Limits.Check(rows, Rows, "or more rows", BytesPerRow * rows, file);

    /// <summary>Counts the rows of a file that is long enough to have too many, so that the refusal comes before the memory is spent.</summary>
    public static void CheckAhead(RowPlan plan, int limit = Rows)
    {
        // A cell of text takes a character and a separator; a stored one may take a few bits.
        Table table = plan.Table;
        int rowsInLine = Math.Max(plan.Headings.Length, 1);
        double mostLines = (double)table.FileLength / table.Header.Length * (table.IsDelimited ? 0.5 : MostCompression);
        if (mostLines * rowsInLine <= limit)
        {
            return;
        }

        long count = 0;
        using RowReader lines = table.OpenRows();
        while (count <= limit && lines.Next())
        {
            count += rowsInLine;
        }

        Limits.Check(count, limit, "or more rows", BytesPerRow * count, table.Name);
    }
}
