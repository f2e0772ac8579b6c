namespace SmokFast.Data.Layouts;

/// <summary>One row for each path. It streams: memory does not grow with the file.</summary>
internal sealed class WideLayout(InputFiles files, Problem problem, Purpose purpose) : Layout(files, problem, purpose)
{
    /// <summary>The columns whose cells each record carries.</summary>
    public int[] Carried { get; set; } = [];

    public override IEnumerable<PathRecord> Read()
    {
        RowPlan plan = Map.Main;
        CellReader cells = plan.CellReader(Map.Fields, Options);
        int[] values = Array.ConvertAll(Map.OfColumn, field => plan.Positions[field]);
        int[] taken = Map.OfDecision.Any(plan.Supplies)
            ? Array.ConvertAll(Map.OfDecision, field => plan.Positions[field])
            : [];

        // Where the first decision needs no data, a row of empty cells is a path that has not begun.
        bool keepEmpty = Purpose == Purpose.Deciding && Model.KnownColumns[0] == 0;
        var record = new PathRecord(Model, 1);
        if (Purpose != Purpose.Deciding)
        {
            ReadingLimits.CheckAhead(Table, rowsInLine: 1, values.Length);
        }

        double Read(Row row, int column, int field, ref string? fault) =>
            cells.ReadCell(row, column, Map.Fields[field].Book, ref fault) * (Map.Fields[field].IsNegated ? -1 : 1);
        int[] keys = plan.Keys;
        foreach (Row row in Table.Rows().Where(row => !row.IsBlank || (keepEmpty && row.Count > 1)))
        {
            if (!cells.Admits(row, out string? fault))
            {
                continue;
            }

            for (int c = 0; c < values.Length; c++)
            {
                record.Values[c] = Read(row, values[c], Map.OfColumn[c], ref fault);
            }

            for (int j = 0; j < taken.Length; j++)
            {
                record.Taken[j] = Read(row, taken[j], Map.OfDecision[j], ref fault);
            }

            if (Map.OfWeight is int weight)
            {
                record.Weight = Read(row, plan.Positions[weight], weight, ref fault);
            }

            record.Rows[0] = new(row.Line);
            record.Carried = row.Texts(Carried);
            record.Group = string.Join('\n', row.Texts(keys));
            record.Fault = fault;
            yield return record;
        }
    }
}
