using Apache.Arrow.Types;

namespace SmokFast.Data.Cells;

/// <summary>Columns have Arrow's types, whatever the format. Every column of a CSV is text.</summary>
internal static class ColumnTypes
{
    public static readonly TimestampType LocalTime = new(TimeUnit.Microsecond, (string?)null);

    /// <summary>The type that holds the cells of two others.</summary>
    public static IArrowType Common(IArrowType first, IArrowType second) =>
        (first, second) switch
        {
            _ when first == second => first,
            (Int64Type or DoubleType, Int64Type or DoubleType) => DoubleType.Default,
            (DateType or TimestampType, DateType or TimestampType) => LocalTime,
            _ => StringType.Default,
        };
}
