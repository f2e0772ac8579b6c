namespace SmokFast.Data.Deciding;

/// <summary>
/// Holds the decisions of rows or periods until all are made, and writes them. It keeps no cell of the input, but reads the file
/// again for those that it carries through.
/// </summary>
/// <param name="headings">The columns of numbers to write.</param>
internal sealed class DecisionTable(DecisionRequest request, FieldMap map, TypedRows rows, string[] headings)
{
    private readonly NumberColumn[] cells = Array.ConvertAll(headings, _ => new NumberColumn());
    private readonly Dictionary<int, string> broken = [];
    private readonly int[] carried = map.Carried(request.Keep);
    private readonly Dictionary<int, Stretch> stretches = [];
    private readonly double[] numbers = new double[headings.Length];
    private int reserved;

    private bool Flags => request.AlwaysFlag || broken.Count > 0;

    /// <summary>Whether the output has a row for each period, as the input's rows are not periods, or may lack those of a whole.</summary>
    public static bool IsByPeriod(SeriesTable series) =>
        series.Rows.Plan.Headings.Length > 0
        || series.Rows.Plan.Pools
        || series.Rows.Plan.HasMembers
        || series.Combining.IsAllowed;

    /// <summary>Gives a series rows for some periods, in an output by period.</summary>
    public void Reserve(int key, int first, int count)
    {
        ReadingLimits.CheckRows((long)reserved + count, rows.Table.Name);
        stretches.Add(key, new(reserved, first, count));
        reserved += count;
    }

    /// <summary>The entry of a reserved period. In an output by row, a row's entry is its position in the file.</summary>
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
        string[] omitted = Array.ConvertAll(carried, _ => "");
        int next = 0;
        foreach (
            Row row in table.Rows(carried).TakeWhile(_ => next < rows.Count).Where(row => row.Line == rows.LineAt(next))
        )
        {
            Write(writer, request.OmitsCarried ? omitted : row.Texts(carried), next++, row.Line);
        }

        if (next < rows.Count)
        {
            throw new InputException(table.Name, "the file changed while it was being read.");
        }

        writer.Finish();
    }

    /// <summary>One row for each reserved period, with its series' keys and its label. Other columns come from the series' last row.</summary>
    public void WriteByPeriod(Stream stream, Placement placed)
    {
        Table table = rows.Table;
        RowPlan plan = rows.Plan;

        // What stands after a row's dates is its total, and says nothing of one period.
        IEnumerable<int> kept = request.Keep is not null
            ? carried
            : carried.Where(column => plan.HasHeadings && column < plan.Headings[0]);
        int[] others = [.. kept.Except(plan.KeyParts.Select(part => part.Column).OfType<int>()).Except(plan.Times)];
        (OutputColumn time, Func<int, string> labelOf) = placed.Labels.ForOutput(placed, request.Format.StoresTypes);
        OutputColumn[] leading =
        [
            .. plan.KeyParts.Select(part =>
                part.Column is int column ? OutputColumn.Carried(table, column) : OutputColumn.Text(part.Name)
            ),
            .. others.Select(column => OutputColumn.Carried(table, column)),
            time,
        ];
        using TableWriter writer = request.Open(stream, table, leading, headings, Flags);
        int[] lastLines = LastLines(placed.Order);
        HashSet<int> wanted = [.. others.Length == 0 ? [] : lastLines];
        Dictionary<int, string[]> otherCells =
            wanted.Count == 0
                ? []
                : table
                    .Rows(others)
                    .Where(row => wanted.Contains(row.Line))
                    .ToDictionary(row => row.Line, row => row.Texts(others));
        Dictionary<int, string> labels = [];
        foreach (
            (int key, Stretch stretch) in stretches
                .Where(pair => !IsIdleWhole(pair.Key, pair.Value))
                .OrderBy(pair => pair.Key)
        )
        {
            string[]? own = rows.IsWhole(key) ? null : otherCells.GetValueOrDefault(lastLines[key]);
            string[] texts = [.. rows.Keys.CellsOf(key), .. own ?? Array.ConvertAll(others, _ => ""), ""];
            for (int period = stretch.First; period < stretch.First + stretch.Count; period++)
            {
                // Labels are only worth keeping for the next series.
                texts[^1] = labels.GetValueOrDefault(period) ?? labelOf(period);
                _ = stretches.Count > 1 && labels.TryAdd(period, texts[^1]);
                Write(writer, texts, stretch.Entry + period - stretch.First, lastLines[key]);
            }
        }

        writer.Finish();
    }

    /// <summary>A whole that decides nothing and has nothing else to show gets no rows, as empty cells mean a withheld decision.</summary>
    private bool IsIdleWhole(int key, Stretch stretch) =>
        rows.IsWhole(key)
        && !map.OfDecision.Any(field => map.Fields[field].IsShared)
        && !Enumerable
            .Range(stretch.Entry, stretch.Count)
            .Any(entry => broken.ContainsKey(entry) || cells.Any(column => !double.IsNaN(column[entry])));

    /// <summary>The line of each series' last row.</summary>
    private int[] LastLines(RowOrder order) =>
        [
            .. Enumerable
                .Range(0, order.KeyCount)
                .Select(key =>
                    order.End(key) == order.Start(key)
                        ? rows.KeyLines[key]
                        : rows.LineAt(rows.LastOrigin(order.Start(key), order.End(key)))
                ),
        ];

    private void Write(TableWriter writer, string[] texts, int entry, int line)
    {
        for (int column = 0; column < cells.Length; column++)
        {
            numbers[column] = cells[column][entry];
        }

        writer.Row(texts, numbers, Flags ? broken.GetValueOrDefault(entry, "") : null, line);
    }

    private readonly record struct Stretch(int Entry, int First, int Count);
}
