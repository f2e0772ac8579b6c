namespace SmokFast.Data.Cells;

/// <summary>How a workbook, a Parquet file or a table in memory stores a column. Every column of a CSV is text.</summary>
internal enum ColumnType
{
    Text,
    Integer,
    Number,
    Boolean,
    Date,
    LocalTime,
    UtcTime,
}
