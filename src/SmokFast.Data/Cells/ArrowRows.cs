using Apache.Arrow.Types;
using ArrowField = Apache.Arrow.Field;

namespace SmokFast.Data.Cells;

/// <summary>A table whose columns have Arrow's types: Parquet, or a data frame.</summary>
internal abstract class ArrowRows(ArrowField[] fields, long rowCount) : IRowSource
{
    private const int MostRowsInBatch = 1 << 15;
    private const int MostCellsInBatch = 1 << 20;

    public ArrowField[] Fields => fields;

    public ArrowValue[] Values { get; } = [.. fields.Select(ValueOf)];

    public long EstimatedRows => rowCount;

    protected int RowsInBatch => Math.Min(MostCellsInBatch / Math.Max(fields.Length, 1) + 1, MostRowsInBatch);

    /// <summary>Null if there are no columns.</summary>
    public HeaderRow? Header() =>
        fields.Length == 0
            ? null
            : new([.. fields.Select(one => Row.Trim(one.Name).ToString())], RowPlaces.FirstLine - 1, this);

    public IArrowType TypeOf(int column) => Values[column].Type;

    /// <summary>Whether a column's own type says that it holds categories, even if they look like numbers.</summary>
    public virtual bool HoldsCategories(int column) => false;

    public abstract IEnumerable<Batch> Batches(int[]? columns);

    protected static ArrowValue ValueOf(ArrowField field) => new(field.DataType, PandasPeriods.StartsOf(field));
}
