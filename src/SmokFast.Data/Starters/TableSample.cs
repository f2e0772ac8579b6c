using SmokFast.Language;

namespace SmokFast.Data.Starters;

/// <summary>A table's first rows, column by column, from which to guess what each column is.</summary>
internal sealed class TableSample
{
    /// <summary>Some tens of megabytes, and a few dates even of a file with 100,000 series.</summary>
    private const int MostCells = 2_000_000;

    public TableSample(Table table, DataOptions options)
    {
        Table = table;
        Filters = RowFilter.Of(table, options);
        All = [.. table.Header.Select((heading, position) => new SampledColumn(position, heading))];
        ILookup<string, SampledColumn> byName = All.ToLookup(column => column.Heading, NameComparer.Instance);
        Named = [.. All.Where(column => column.Heading.Length > 0 && byName[column.Heading].Count() == 1)];
        var cells = new CellReader(table, [.. All.Select(column => column.Position)], [], options.DecimalMark)
        {
            Filters = Filters,
        };
        // A line of one cell below a table is a note.
        bool IsSound(Row row) =>
            !row.IsBlank && cells.Admits(row, out string? fault) && fault is null && (row.Count > 1 || All.Length <= 2);
        List<SampledColumn>? constant = null;
        foreach (Row row in table.Rows().Where(IsSound).TakeWhile(_ => constant is not { Count: 0 }))
        {
            if ((long)Rows * All.Length < MostCells)
            {
                Rows++;
                Array.ForEach(All, column => column.Add(row));
                continue;
            }

            // A file that is sorted by shop may show only one in the sample.
            constant ??= [.. Named.Where(column => column.Distinct == 1)];
            constant.ForEach(column => column.Watch(row));
            constant.RemoveAll(column => column.VariesLater);
        }
    }

    public Table Table { get; }

    public RowFilter[] Filters { get; }

    public int Rows { get; }

    public SampledColumn[] All { get; }

    /// <summary>The columns that a problem or an option can name.</summary>
    public SampledColumn[] Named { get; }

    public SampledColumn Require(string heading) => All[Table.Require(heading)];

    /// <summary>A plan that reads only keys and times.</summary>
    public RowPlan PlanOf(SampledColumn[] keys, SampledColumn[] times)
    {
        KeyPart[] parts = Array.ConvertAll(keys, key => KeyPart.Of(Table, key.Position));
        return new(Table, parts, Array.ConvertAll(times, time => time.Position), []) { Filters = Filters };
    }

    /// <summary>The number of different combinations of some columns' cells.</summary>
    public int Distinct(IEnumerable<SampledColumn> columns)
    {
        int[] groups = new int[Rows];
        int count = Math.Min(Rows, 1);
        foreach (SampledColumn column in columns)
        {
            Dictionary<(int Group, int Code), int> finer = [];
            for (int row = 0; row < Rows; row++)
            {
                (int, int) pair = (groups[row], column.Codes[row]);
                groups[row] = finer.TryAdd(pair, finer.Count) ? finer.Count - 1 : finer[pair];
            }

            count = finer.Count;
        }

        return count;
    }

    /// <summary>Whether a column has one value for each combination of the keys.</summary>
    public bool IsFixedBy(SampledColumn[] keys, SampledColumn column) =>
        !column.VariesLater && Distinct([.. keys, column]) == Distinct(keys);
}
