namespace SmokFast.Data.Cells;

/// <summary>How a workbook or a Parquet file stores a column. Every column of a CSV is text.</summary>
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
