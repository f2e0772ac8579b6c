namespace SmokFast.Data.Deciding;

/// <summary>
/// Holds the decisions of rows or periods until all are made, and writes them. It keeps no cell of the input, but reads the file
/// again for those that it carries through.
/// </summary>
/// <param name="request">What was asked for.</param>
/// <param name="map">The input's columns.</param>
/// <param name="rows">The input's rows.</param>
/// <param name="headings">The columns of numbers to write.</param>
internal sealed class DecisionTable(DecisionRequest request, FieldMap map, TypedRows rows, string[] headings)
{
    private readonly NumberColumn[] cells = Array.ConvertAll(headings, _ => new NumberColumn());
    private readonly Dictionary<int, string> broken = [];
    private readonly int[] carried = map.Carried(request.Keep);
    private readonly Dictionary<int, Stretch> stretches = [];
    private int reserved;

    private bool Flags => request.AlwaysFlag || broken.Count > 0;

    /// <summary>Whether the output has a row for each period, as the input's rows are not periods.</summary>
    public static bool IsByPeriod(SeriesTable series) => series.Rows.Plan.HasHeadings || series.Combining.IsAllowed;

    /// <summary>Gives a series rows for some periods, in an output by period.</summary>
    public void Reserve(int key, int first, int count)
    {
        ReadingLimits.CheckRows((long)reserved + count, rows.Table.Name);
        stretches.Add(key, new(reserved, first, count));
        reserved += count;
    }

    /// <summary>The entry of a reserved period. In an output by row, a row is its own entry.</summary>
    public int EntryOf(int key, int period) => stretches[key].Entry + period - stretches[key].First;

    public void Set(int entry, int column, double value) => cells[column][entry] = value;

    /// <summary>Names the constraint that an entry's decisions could not keep.</summary>
    public void Flag(int entry, string? constraint)
    {
        if (constraint is not null)
        {
            broken[entry] = constraint;
        }
    }

    /// <summary>One row for each row of the input, in its order.</summary>
    public void WriteByRow(Stream stream)
    {
        Table table = rows.Table;
        using TableWriter writer = request.Open(
            stream,
            table,
            carried.Select(column => OutputColumn.Carried(table, column)),
            headings,
            Flags
        );
        using RowReader input = table.OpenRows();
        for (int row = 0; row < rows.Count; row++)
        {
            int line = rows.LineOf(row);
            while (input.Next() && input.Line < line) { }

            if (input.Line != line)
            {
                throw new InputException(table.Name, "the file changed while it was being read.");
            }

            writer.Answer(line);
            foreach (int column in carried)
            {
                writer.Text(input[column]);
            }

            EndRow(writer, row);
        }

        writer.Finish();
    }

    /// <summary>One row for each reserved period, with its series' keys and its label. Other columns come from the series' last row.</summary>
    public void WriteByPeriod(Stream stream, Placement placed)
    {
        Table table = rows.Table;
        RowPlan plan = rows.Plan;
        int[] others =
            plan.HasHeadings || request.Keep is not null ? [.. carried.Except(plan.Keys).Except(plan.Times)] : [];

        // What stands after a row's dates is its total, and says nothing of one period.
        others = request.Keep is null ? Array.FindAll(others, column => column < plan.Headings[0]) : others;
        string time = plan.HasHeadings ? "period" : string.Join('_', plan.Times.Select(column => table.Header[column]));
        OutputColumn[] leading =
        [
            .. plan.Keys.Concat(others).Select(column => OutputColumn.Carried(table, column)),
            OutputColumn.Text(time),
        ];
        using TableWriter writer = request.Open(stream, table, leading, headings, Flags);
        int[] lastLines = LastLines();
        Dictionary<int, string[]> otherCells = others.Length == 0 ? [] : LastCells(others, lastLines);
        Func<int, string> labelOf = placed.Labels();
        Dictionary<int, string> labels = [];
        foreach ((int key, Stretch stretch) in stretches.OrderBy(pair => pair.Key))
        {
            string[] names = [.. rows.Keys.CellsOf(key), .. otherCells.GetValueOrDefault(key) ?? []];
            writer.Answer(lastLines[key]);
            for (int period = stretch.First; period < stretch.First + stretch.Count; period++)
            {
                Array.ForEach(names, name => writer.Text(name));

                // Labels are only worth keeping for the next series.
                string label = labels.GetValueOrDefault(period) ?? labelOf(period);
                _ = stretches.Count > 1 && labels.TryAdd(period, label);
                writer.Text(label);
                EndRow(writer, stretch.Entry + period - stretch.First);
            }
        }

        writer.Finish();
    }

    /// <summary>The line of each series' last row.</summary>
    private int[] LastLines()
    {
        int[] lastRows = new int[rows.Keys.Count];
        for (int row = 0; row < rows.Count; row++)
        {
            lastRows[rows.KeyCodes[row]] = row;
        }

        return [.. lastRows.Select((row, key) => rows.Plan.HasHeadings ? rows.KeyLines[key] : rows.LineOf(row))];
    }

    private Dictionary<int, string[]> LastCells(int[] columns, int[] lastLines)
    {
        Dictionary<int, int> keyOfLine = Enumerable.Range(0, lastLines.Length).ToDictionary(key => lastLines[key]);
        Dictionary<int, string[]> found = [];
        using RowReader input = rows.Table.OpenRows();
        while (input.Next())
        {
            if (keyOfLine.TryGetValue(input.Line, out int key))
            {
                found[key] = Array.ConvertAll(columns, column => input[column].ToString());
            }
        }

        return found;
    }

    private void EndRow(TableWriter writer, int entry)
    {
        foreach (NumberColumn column in cells)
        {
            writer.Number(column[entry]);
        }

        if (Flags)
        {
            writer.Text(broken.GetValueOrDefault(entry));
        }

        writer.EndRow();
    }

    private readonly record struct Stretch(int Entry, int First, int Count);
}
