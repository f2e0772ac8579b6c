using System.Diagnostics;

namespace SmokFast.Data.Cells;

/// <summary>A table of typed columns in memory, as a data frame has them. It is read through the same steps as a file.</summary>
internal sealed class MemoryTable
{
    /// <summary>Rows are numbered as in a CSV with its header, as the readers take a line of 0 for no row.</summary>
    public const int FirstLine = 2;

    public MemoryTable(string name, MemoryColumn[] columns, int rowCount)
    {
        Debug.Assert(columns.All(column => column.Length == rowCount), "Each column has a cell for each row.");
        Name = name;
        Columns = columns;
        RowCount = rowCount;
    }

    public string Name { get; }

    public MemoryColumn[] Columns { get; }

    public int RowCount { get; }

    /// <summary>If it answers another table: for each row, the position of that one's row; −1 if it has none.</summary>
    public long[]? Origins { get; init; }

    /// <summary>Null if there are no columns.</summary>
    public HeaderRow? Header()
    {
        string[] headings = Array.ConvertAll(Columns, column => RowReader.Trim(column.Name).ToString());
        ColumnType[] types = Array.ConvertAll(Columns, column => column.Type);
        return headings.Length == 0 ? null : new(headings, FirstLine - 1, OpenRows) { FindTypes = () => types };
    }

    public RowReader OpenRows() => new Rows(this);

    private sealed class Rows(MemoryTable table) : RowReader
    {
        private readonly char[] buffer = new char[MemoryColumn.LongestValue];
        private int next;

        public override bool Next()
        {
            if (next == table.RowCount)
            {
                return false;
            }

            Line = FirstLine + next;
            BeginRow();
            foreach (MemoryColumn column in table.Columns)
            {
                Add(column.Spell(next, buffer, out double number), number);
            }

            next++;
            return true;
        }

        public override void Dispose() { }
    }
}
