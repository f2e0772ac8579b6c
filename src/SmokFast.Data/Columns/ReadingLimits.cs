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

    public static void CheckRows(long rows, string file) =>
        Limits.Check(rows, Rows, "or more rows", BytesPerRow * rows, file);

    /// <summary>Judges a text file by its length and the rows read so far, so that the refusal comes before the memory is spent.</summary>
    public static void CheckLikelyRows(double rows, string file) =>
        Limits.Check(Math.Round(rows, 0), Rows, "rows, going by the file's length,", BytesPerRow * rows, file);
}
