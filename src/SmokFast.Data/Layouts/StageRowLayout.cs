using SmokFast.Periods;

namespace SmokFast.Data;

/// <summary>A row that holds one stage, read but not yet placed in a path.</summary>
/// <param name="Origin">Where it is in the file.</param>
/// <param name="Group">Its group.</param>
/// <param name="Keys">Its path, stage or date cells.</param>
/// <param name="Cells">Its values, in the order of the layout's distinct columns.</param>
/// <param name="Fault">What is unreadable in it.</param>
internal sealed record StageRow(Origin Origin, string Group, string[] Keys, double[] Cells, string? Fault);

/// <summary>A layout with one row for each stage. The rows may come in any order, so they are all read before any path is made.</summary>
internal abstract class StageRowLayout : Layout
{
    private readonly int[] columns;
    private readonly Dictionary<int, int> cellOf;

    protected StageRowLayout(
        Table table,
        Problem problem,
        DataOptions options,
        Purpose purpose,
        Func<Variable, bool> isDerived
    )
        : base(table, problem, options, purpose, variable => variable.SeriesName, isDerived)
    {
        columns = [.. ValueColumns.Concat(TakenColumns).Where(column => column != Absent).Distinct()];
        cellOf = columns.Index().ToDictionary(pair => pair.Item, pair => pair.Index);
    }

    public override bool HasRowPerStage => true;

    protected List<StageRow> ReadRows(params int[] keyColumns)
    {
        CategoryBook?[] books = Array.ConvertAll(columns, column =>
            Array.IndexOf(ValueColumns, column) is >= 0 and int c ? Books[c] : null
        );
        HashSet<string> texts = [];
        string Shared(string text) => texts.Add(text) || !texts.TryGetValue(text, out string? first) ? text : first;
        List<StageRow> all = [];
        using RowReader rows = Table.OpenRows();
        while (Reader.NextRow(rows, out string? fault))
        {
            double[] cells = new double[columns.Length];
            for (int i = 0; i < cells.Length; i++)
            {
                cells[i] = Reader.ReadCell(rows, columns[i], books[i], ref fault);
            }

            string[] keys = Array.ConvertAll(keyColumns, column => Shared(rows[column].ToString()));
            fault ??= Array.IndexOf(keys, "") is >= 0 and int empty
                ? $"{Table.Place(rows.Line, keyColumns[empty])} is empty"
                : null;
            all.Add(new(OriginOf(rows), Shared(GroupOf(rows)), keys, cells, fault));
        }

        return all;
    }

    protected double CellOf(StageRow? row, int column) =>
        row is null || column == Absent ? double.NaN : row.Cells[cellOf[column]];

    /// <summary>Makes a path from its rows by stage, null where there is none. Covariates come from the first.</summary>
    protected PathRecord Assemble(StageRow?[] stages)
    {
        var record = new PathRecord(Model, Model.Stages)
        {
            Group = stages.First(row => row is not null)!.Group,
            Fault = stages.Select(row => row?.Fault).FirstOrDefault(fault => fault is not null),
        };
        for (int stage = 0; stage < stages.Length; stage++)
        {
            record.Rows[stage] = stages[stage]?.Origin ?? default;
        }

        for (int c = 0; c < record.Values.Length; c++)
        {
            record.Values[c] = CellOf(stages[Math.Max(Model.Columns[c].Stage, 0)], ValueColumns[c]);
        }

        for (int j = 0; j < record.Taken.Length; j++)
        {
            record.Taken[j] = CellOf(stages[Model.Decisions[j].Stage], TakenColumns[j]);
        }

        return record;
    }

    /// <summary>A path of one row that cannot be used, so that its fault is reported or counted like any other.</summary>
    protected PathRecord Faulty(StageRow row, string fault) =>
        Assemble([row with { Fault = row.Fault ?? fault }, .. new StageRow?[Model.Stages - 1]]);
}
