using Apache.Arrow.Types;

namespace SmokFast.Data.Cells;

/// <summary>The rows of a sheet below its header.</summary>
internal sealed class SheetRows(Source source, Sheet sheet, int headerLine) : IRowSource
{
    private const int RowsInBatch = 1024;
    private const int MostRows = 1 << 20;

    private IArrowType?[]? types;

    /// <summary>A packed row takes some bytes at the least.</summary>
    public long EstimatedRows => Math.Min(source.Length / 4, MostRows);

    private ILookup<int, MergedCells> MergedFrom =>
        field ??= Workbook.Guard(source.Name, () =>
            sheet.FindMerged().Where(cells => cells.FirstLine > headerLine).ToLookup(cells => cells.FirstLine)
        );

    public static string[] Texts(List<SheetCell> cells) => [.. Trimmed(cells).Select(cell => cell.Text ?? "")];

    public long CountRows() => Rows().LongCount();

    public IEnumerable<Batch> Batches(int[]? columns) => Rows().Chunk(RowsInBatch).Select(rows => new SheetBatch(rows));

    public IArrowType TypeOf(int column) => (types ??= FindTypes()).ElementAtOrDefault(column) ?? StringType.Default;

    private static SheetCell[] Trimmed(List<SheetCell> cells)
    {
        SheetCell[] all =
        [
            .. cells.Select(cell =>
                Row.Trim(cell.Text) is { IsEmpty: false } text ? cell with { Text = text.ToString() } : default
            ),
        ];
        return all[..(Array.FindLastIndex(all, cell => cell.Text is not null) + 1)];
    }

    private IEnumerable<(int Line, SheetCell[] Cells)> Rows()
    {
        List<(MergedCells Place, SheetCell Top)> open = [];
        foreach (
            (int line, List<SheetCell> cells) in Workbook
                .Guarded(source.Name, sheet.Rows)
                .Where(row => row.Line > headerLine)
        )
        {
            open.RemoveAll(merged => merged.Place.LastLine < line);
            foreach ((MergedCells place, SheetCell top) in Trimmed(cells).Length > 0 ? open : [])
            {
                cells.AddRange(new SheetCell[Math.Max(place.Column + 1 - cells.Count, 0)]);
                cells[place.Column] = top with { IsMerged = true };
            }

            open.AddRange(MergedFrom[line].Select(place => (place, cells.ElementAtOrDefault(place.Column))));
            yield return (line, Trimmed(cells));
        }
    }

    private IArrowType?[] FindTypes()
    {
        IArrowType?[] found = [];
        foreach ((_, SheetCell[] cells) in Rows())
        {
            Array.Resize(ref found, Math.Max(found.Length, cells.Length));
            foreach ((int column, SheetCell cell) in cells.Index().Where(cell => cell.Item.Text is not null))
            {
                IArrowType type = cell.Type ?? StringType.Default;
                found[column] = ColumnTypes.Common(found[column] ?? type, type);
            }
        }

        return found;
    }

    private sealed class SheetBatch((int Line, SheetCell[] Cells)[] rows) : Batch
    {
        public override int Count => rows.Length;

        public override int LineOf(int row) => rows[row].Line;

        public override int WidthOf(int row) => rows[row].Cells.Length;

        public override ReadOnlySpan<char> Text(int row, int column) => At(row, column).Text;

        public override double TypedNumber(int row, int column) =>
            At(row, column) is { Text: not null } cell ? cell.Number : double.NaN;

        public override bool IsMerged(int row, int column) => At(row, column).IsMerged;

        public override void Dispose() { }

        private SheetCell At(int row, int column) => column < WidthOf(row) ? rows[row].Cells[column] : default;
    }
}
