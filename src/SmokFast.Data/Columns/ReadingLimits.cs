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

    /// <summary>Training holds each value of a path three times.</summary>
    private const double BytesPerValue = 24;

    /// <summary>How many times shorter than the first rows of a file the rest may be.</summary>
    private const int EstimateMargin = 4;

    public static void CheckRows(long rows, string file) =>
        Limits.Check(rows, Rows, "or more rows", BytesPerRow * rows, file);

    /// <summary>Counts the rows of a file that is long enough to have too many, so that the refusal comes before the memory is spent.</summary>
    /// <param name="rowsInLine">The rows that each of its lines gives.</param>
    /// <param name="valuesInLine">The numbers that training will hold for each.</param>
    public static void CheckAhead(Table table, int rowsInLine, int valuesInLine = 0, int limit = Rows)
    {
        double most = (double)EstimateMargin * table.Source.EstimatedRows;
        if (most * rowsInLine > limit || most * valuesInLine > Limits.TrainingValues)
        {
            double lines = table.Source.CountRows();
            Limits.Check(lines * rowsInLine, limit, "or more rows", BytesPerRow * lines * rowsInLine, table.Name);
            CheckValues(lines * valuesInLine, table.Name);
        }
    }

    public static void CheckValues(double values, string file) =>
        Limits.Check(values, Limits.TrainingValues, "or more values", BytesPerValue * values, file);
}
