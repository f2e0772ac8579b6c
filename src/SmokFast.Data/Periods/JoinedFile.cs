using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data.Periods;

/// <summary>A file of --with, whose values go to the series and periods that its keys and dates name.</summary>
internal sealed class JoinedFile
{
    private readonly TypedRows rows;
    private readonly int[] sharedKeys;
    private readonly RowOrder? order;
    private readonly RowMerger? merger;

    /// <summary>Whether a series has taken each row; or each key, if the file has no times.</summary>
    private readonly bool[] used;

    /// <summary>The first and last slots of each time: a day's holiday holds for all its hours.</summary>
    private readonly (long First, long Last)[] slots = [];

    /// <param name="sharedKeys">For each of its key columns, the position among the main file's.</param>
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
        HoldsRecords = Enumerable
            .Range(0, fields.Count)
            .Any(field => rows.Plan.Supplies(field) && fields[field].IsRecord);
        used = new bool[Math.Max(rows.Count, rows.Keys.Count)];
        if (!rows.Plan.IsDated || rows.Count == 0)
        {
            return;
        }

        // A few dates that leave their order open are likely written as the main file's are.
        TimeSettings known = main.Settings with { DateOrder = main.Times.ShownOrder ?? options.Trained?.DateOrder };
        var times = new TimeColumn(
            rows,
            options with
            {
                Trained = known,
                Stamps = EdgeOf(rows.Plan, main, options),
            },
            main.Times.Clock
        );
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

        order = new(rows, times, options.Threads);
        merger = new(rows, times, fields, combining, options);
        int[] given = rows.Given;
        bool areAmounts = given.Any(field => !fields[field].IsKnownEarly && fields[field].Role != Role.Covariate);

        // A list of Sundays on which a shop opened is weekly, but says nothing of the days between.
        bool isList = given.Any(field => Enumerable.Range(0, rows.Count).All(row => rows.Values[field]![row] == 1));
        Step? length = LengthOfLabels(times, byStep: !areAmounts && !isList);
        slots = [.. Enumerable.Range(0, times.Count).Select(code => SlotsOf(times[code], length, main, areAmounts))];
        new Amounts(order, fields, combining, options).Convert(row => SlotsOf(row).Last);
        for (int row = 0; row < rows.Count; row++)
        {
            if (!times[rows.TimeCodes[row]].IsReadable)
            {
                string fault = $"{rows.PlaceOf(row)}: {times.FaultOf(rows, row)}";
                Strays.Add(rows.FaultOf(row) ?? fault);
            }
        }
    }

    public TypedRows Rows => rows;

    /// <summary>Whether it has counts or taken decisions, each of which matters.</summary>
    public bool HoldsRecords { get; }

    /// <summary>The faults of rows that belong to no period.</summary>
    public List<string> Strays { get; } = [];

    /// <summary>This file's code for a series of the main file; −1 if it has no row for it.</summary>
    public int KeyOf(string[] mainKey) => rows.Keys.Find(Array.ConvertAll(sharedKeys, key => mainKey[key]));

    /// <summary>The last slot that it has a row for.</summary>
    public long LastSlot(int key) =>
        order is not null && key >= 0 && order.End(key) > order.Start(key)
            ? SlotsOf(order.End(key) - 1).Last
            : long.MinValue;

    /// <summary>The line that gives a key its values at a slot.</summary>
    public int LineOf(int key, long slot) =>
        order is null
            ? rows.KeyLines[key]
            : Enumerable
                .Range(order.Start(key), order.End(key) - order.Start(key))
                .Where(row => SlotsOf(row).Last >= slot)
                .Select(rows.LineOf)
                .FirstOrDefault();

    /// <summary>Fills in the values that a series does not have yet, but for the facts.</summary>
    public void Fill(int key, SeriesPeriods series, PeriodScale scale)
    {
        if (key >= 0 && order is null)
        {
            used[key] = true;
        }

        if (key < 0 || order is null || order.Start(key) == order.End(key))
        {
            return;
        }

        // Most such files begin long after the sales do, and a count that was made on a closed day belongs to the period before it.
        int from = order.Start(key);
        int found = series.Periods.BinarySearch(
            Math.Min(scale.PeriodOf(Math.Max(SlotsOf(from).First, long.MinValue / 2)), series.Periods[^1])
        );
        for (int at = Math.Max((found < 0 ? ~found : found) - 1, 0); at < series.Count && from < order.End(key); at++)
        {
            long slot = scale.SlotOf(series.Periods[at]);
            long lastSlot = HoldsRecords ? scale.SlotOf(series.Periods[at] + 1) - 1 : slot;
            while (from < order.End(key) && SlotsOf(from).Last < slot)
            {
                from++;
            }

            int to = from;
            for (; to < order.End(key) && SlotsOf(to).First <= lastSlot; to++)
            {
                used[to] = true;
            }

            if (to > from && merger!.Merge(from, to, series[at]) is { } fault)
            {
                series.Faults.TryAdd(at, (fault, 1));
            }
        }
    }

    /// <summary>What is left over once all series are filled, where that may be a mistake; otherwise null.</summary>
    public string? DescribeUnused()
    {
        int[] unused =
        [
            .. Enumerable.Range(0, rows.Count).Where(row => !used[order is null ? rows.KeyCodes[row] : row]),
        ];
        if (unused.Length == rows.Count)
        {
            return $"{rows.Table.Name}: none of its rows has the keys and dates of a series, so it adds nothing.";
        }

        // A calendar or a catalogue is expected to have more than is needed.
        return HoldsRecords && unused.Length > 0
            ? $"{rows.PlaceOf(unused.MinBy(rows.OriginOf))}: {unused.Length} record(s), this one first, are for no series or lie outside its periods, and are not used."
            : null;
    }

    /// <summary>--stamps is for the main file's column. Another heading speaks for itself.</summary>
    private static PeriodEdge? EdgeOf(RowPlan plan, Placement main, DataOptions options)
    {
        static IEnumerable<string> Headings(RowPlan one) => one.Times.Select(column => one.Table.Header[column]);
        return Headings(plan).SequenceEqual(Headings(main.Rows.Plan), NameComparer.Instance) ? options.Stamps
            : TimeParts.AreEnds(plan) && main.Scale.Step.IsWithinDay ? PeriodEdge.End
            : null;
    }

    /// <summary>What is counted or sold cannot hold for each of several periods, so it goes to the last of them.</summary>
    private static (long First, long Last) SlotsOf(Stamp stamp, Step? length, Placement main, bool isAmount)
    {
        if (!stamp.IsReadable)
        {
            return (long.MinValue, long.MinValue);
        }

        Grid grid = main.Scale.Grid;
        if (length is not { } step || step.Length < 2 * grid.Step.Length)
        {
            bool isLabel = stamp.Unit == LabelUnit.Number || (grid.Step.IsWithinDay && !grid.IsBetween(stamp));
            long slot = isLabel ? grid.SlotOf(stamp) : main.Labels.SlotOf(stamp);
            return (slot, slot);
        }

        Stamp start = main.Times.OnClock(stamp);
        long end =
            step.Unit == StepUnit.Months
                ? new DateTime(stamp.Local).AddMonths((int)step.Size).Ticks
                : stamp.Local + step.Size;
        long last = grid.SlotHolding(main.Times.OnClock(stamp with { Local = end })) - 1;
        return (isAmount ? last : grid.SlotHolding(start), last);
    }

    /// <summary>How long a row holds: for the day, week or month that it names, or until the next row of a regular series.</summary>
    private Step? LengthOfLabels(TimeColumn times, bool byStep)
    {
        // A workbook writes a date as its midnight.
        bool areDates = !HoldsRecords && times.Readable.All(stamp => stamp.Local % TimeSpan.TicksPerDay == 0);
        Step? named = times.Unit switch
        {
            LabelUnit.Day => Step.Day,
            LabelUnit.Time when areDates => Step.Day,
            LabelUnit.Week => Step.Week,
            LabelUnit.Month => new(1, StepUnit.Months),
            LabelUnit.Quarter => new(3, StepUnit.Months),
            _ => null,
        };
        const int FewestForStep = 3;
        bool mayKeepStep =
            byStep && times.Unit is LabelUnit.Day or LabelUnit.Time && times.Readable.Skip(FewestForStep - 1).Any();
        return
            mayKeepStep
            && new StepFinder(order!, times).Find() is { Unit: StepUnit.Ticks } own
            && own.Size <= Step.TicksPerWeek
            ? own
            : named;
    }

    private (long First, long Last) SlotsOf(int row) => slots[rows.TimeCodes[row]];
}
