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
        using RowReader rows = Table.OpenRows();
        while (cells.NextRow(rows, out string? fault, keepEmpty))
        {
            for (int c = 0; c < values.Length; c++)
            {
                record.Values[c] = cells.ReadCell(rows, values[c], Books[c], ref fault);
            }

            for (int j = 0; j < taken.Length; j++)
            {
                record.Taken[j] = cells.ReadCell(rows, taken[j], null, ref fault);
            }

            if (Map.OfWeight is int weight)
            {
                record.Weight = cells.ReadCell(rows, plan.Positions[weight], null, ref fault);
            }

            record.Rows[0] = new(rows.Line);
            record.Carried = Texts(rows, Carried);
            record.Group = string.Join('\n', Texts(rows, plan.Keys));
            record.Fault = fault;
            yield return record;
        }
    }

    private static string[] Texts(RowReader rows, int[] columns)
    {
        string[] cells = columns.Length == 0 ? [] : new string[columns.Length];
        for (int i = 0; i < cells.Length; i++)
        {
            cells[i] = rows[columns[i]].ToString();
        }

        return cells;
    }
}
