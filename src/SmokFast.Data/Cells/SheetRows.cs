namespace SmokFast.Data.Cells;

/// <summary>The rows of one sheet of a workbook. Subclasses know the file's format; this class gives each value its text.</summary>
internal abstract class SheetRows(string fileName) : RowReader
{
    private readonly List<ColumnType?> types = [];
    private Func<bool>? readRow;

    public sealed override bool Next() => Workbook.Guard(fileName, readRow ??= ReadRow);

    /// <summary>The type that holds all of a column's cells since <see cref="ForgetTypes"/>.</summary>
    public ColumnType TypeSoFar(int column) => types.ElementAtOrDefault(column) ?? ColumnType.Text;

    public void ForgetTypes() => types.Clear();

    protected abstract bool ReadRow();

    protected void AddText(int column, string text) => Add(column, text, ColumnType.Text, double.NaN);

    protected void AddTruth(int column, bool truth) => Add(column, truth.ToString(), ColumnType.Boolean, double.NaN);

    /// <summary>A sheet stores dates and times as numbers too, and only their format tells.</summary>
    protected void AddNumber(int column, double value, CellFormat format, bool countsFrom1904 = false)
    {
        if (format.ShowTime(value, countsFrom1904, out ColumnType type) is { } time)
        {
            Add(column, time, type, double.NaN);
        }
        else if (format.ShowCode(value) is { } code)
        {
            Add(column, code, ColumnType.Text, value);
        }
        else
        {
            Span<char> digits = NumberText.Write(value, stackalloc char[NumberText.LongestWritten]);
            type = digits.ContainsAny('.', 'E') ? ColumnType.Number : ColumnType.Integer;
            Add(
                column,
                format.ShowDecimals(value) is { } shown ? shown : digits,
                format.Decimals > 0 ? ColumnType.Number : type,
                value
            );
        }
    }

    private static ColumnType Common(ColumnType first, ColumnType second) =>
        (first, second) switch
        {
            _ when first == second => first,
            (ColumnType.Integer or ColumnType.Number, ColumnType.Integer or ColumnType.Number) => ColumnType.Number,
            (ColumnType.Date or ColumnType.LocalTime, ColumnType.Date or ColumnType.LocalTime) => ColumnType.LocalTime,
            _ => ColumnType.Text,
        };

    private void Add(int column, ReadOnlySpan<char> text, ColumnType type, double number)
    {
        if (column < Count)
        {
            throw new InvalidDataException($"the cells of row {Line} are out of order");
        }

        if (Trim(text).IsEmpty)
        {
            return;
        }

        while (Count < column)
        {
            Add([]);
        }

        Add(text, number);
        while (types.Count < Count)
        {
            types.Add(null);
        }

        types[column] = Common(types[column] ?? type, type);
    }
}
