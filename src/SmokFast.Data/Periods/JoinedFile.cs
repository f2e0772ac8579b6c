using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>A file of --with, whose values go to the series and periods that its keys and dates name.</summary>
internal sealed class JoinedFile
{
    private readonly TypedRows rows;
    private readonly int[] sharedKeys;
    private readonly RowOrder? order;
    private readonly RowMerger? merger;

    /// <summary>The first and last slots of each time: a day's holiday holds for all its hours.</summary>
    private readonly (long First, long Last)[] slots = [];

    /// <param name="rows">The file.</param>
    /// <param name="sharedKeys">For each of its key columns, the position among the main file's.</param>
    /// <param name="main">The main file.</param>
    /// <param name="fields">The fields.</param>
    /// <param name="combining">What to do with several rows in a period.</param>
    /// <param name="options">How to read dates.</param>
    public JoinedFile(
        TypedRows rows,
        int[] sharedKeys,
        Placement main,
        IReadOnlyList<Field> fields,
        Combining combining,
        DataOptions options
    )
    {
        this.rows = rows;
        this.sharedKeys = sharedKeys;
        if (!rows.Plan.IsDated || rows.Count == 0)
        {
            return;
        }

        // A few dates that leave their order open are likely written as the main file's are.
        TimeSettings known = main.Settings with { DateOrder = main.Times.ShownOrder ?? options.Trained?.DateOrder };
        var times = new TimeColumn(rows, options with { Trained = known }, main.Times.Clock);
        if ((times.Unit == LabelUnit.Number) == main.Scale.IsDated || times.Unit == LabelUnit.None)
        {
            throw new InputException(
                rows.PlaceOfTime(0),
                $"{Quote.Of(times.TextOf(0))} is not a time like those of {main.Rows.Table.Name}, such as {main.Scale.LabelOf(0)}."
            );
        }

        if (times.HasOffsets && main.Times is { Unit: LabelUnit.Time, HasOffsets: false, Clock.Zone: null })
        {
            throw new InputException(
                rows.Table.Name,
                $"its times have offsets and those of {main.Rows.Table.Name} are local; name their zone with --time-zone."
            );
        }

        order = new(rows, times);
        merger = new(rows, times, order, fields, combining, options);
        bool areCounts = Enumerable
            .Range(0, fields.Count)
            .Any(field =>
                rows.Values[field] is not null && !fields[field].IsKnownEarly && fields[field].Role != Role.Covariate
            );
        slots = [.. Enumerable.Range(0, times.Count).Select(code => SlotsOf(times[code], main, areCounts))];
        for (int row = 0; row < rows.Count; row++)
        {
            if (!times[rows.TimeCodes[row]].IsReadable)
            {
                string fault = $"{rows.PlaceOf(row)}: {times.FaultOf(rows.TimeCodes[row])}";
                Strays.Add(rows.FaultOf(row) ?? fault);
            }
        }
    }

    public TypedRows Rows => rows;

    /// <summary>The faults of rows that belong to no period.</summary>
    public List<string> Strays { get; } = [];

    /// <summary>This file's code for a series of the main file; −1 if it has no row for it.</summary>
    public int KeyOf(string[] mainKey) => rows.Keys.Find(sharedKeys.Select(key => mainKey[key]));

    /// <summary>The last slot that it has a row for.</summary>
    public long LastSlot(int key) =>
        order is null || key < 0 || order.End(key) == order.Start(key)
            ? long.MinValue
            : SlotsAt(order.End(key) - 1).Last;

    /// <summary>Fills in the values that a series does not have yet. Returns whether any of its periods has a row here.</summary>
    public bool Fill(int key, SeriesPeriods series, PeriodScale scale)
    {
        if (order is null || key < 0)
        {
            return false;
        }

        bool any = false;
        int from = order.Start(key);
        for (int at = 0; at < series.Count && from < order.End(key); at++)
        {
            long slot = scale.SlotOf(series.Periods[at]);
            while (from < order.End(key) && SlotsAt(from).Last < slot)
            {
                from++;
            }

            int to = from;
            while (to < order.End(key) && SlotsAt(to).First <= slot)
            {
                to++;
            }

            any |= to > from;
            if (to > from && merger!.Merge(from, to, series[at]) is { } fault)
            {
                series.Faults.TryAdd(at, (fault, 1));
            }
        }

        return any;
    }

    /// <summary>What is counted or sold cannot hold for each of several periods, so it goes to the last of them.</summary>
    private static (long First, long Last) SlotsOf(Stamp stamp, Placement main, bool isCount)
    {
        if (!stamp.IsReadable)
        {
            return (long.MinValue, long.MinValue);
        }

        Grid grid = main.Scale.Grid;
        if (stamp.Unit == LabelUnit.Number)
        {
            return (grid.SlotOf(stamp), grid.SlotOf(stamp));
        }

        var start = new DateTime(stamp.Local);
        DateTime end = stamp.Unit switch
        {
            LabelUnit.Day => start.AddDays(1),
            LabelUnit.Week => start.AddDays(7),
            LabelUnit.Month => start.AddMonths(1),
            LabelUnit.Quarter => start.AddMonths(3),
            _ => start,
        };
        if ((end - start).Ticks < 2 * grid.Step.Length.Ticks)
        {
            long slot = grid.SlotHolding(stamp);
            return (slot, slot);
        }

        long last = grid.SlotHolding(main.Times.OnClock(stamp with { Local = end.Ticks })) - 1;
        return (isCount ? last : grid.SlotHolding(main.Times.OnClock(stamp)), last);
    }

    private (long First, long Last) SlotsAt(int position) => slots[order!.TimeCodeAt(position)];
}
