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

    /// <summary>Set unless the file has outcomes, whose rows are merged as the main file's are.</summary>
    private readonly RecordMerger? records;

    /// <summary>Where the file has counts or orders and no times: each key's rows.</summary>
    private readonly ILookup<int, int>? undated;

    /// <summary>The main file's keys that it lacks, and that tell series apart.</summary>
    private readonly string[] absentKeys;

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
        absentKeys = AbsentKeys(main.Rows, sharedKeys, isOfWhole: rows.Given.All(field => fields[field].IsShared));
        if (
            absentKeys.Length > 0
            && fields
                .Where(
                    (one, field) =>
                        rows.Plan.Supplies(field) && (one.IsRecord || (one.IsOutcome && one.Has(HeadingWords.Quantity)))
                )
                .FirstOrDefault()
                is { } own
        )
        {
            throw new InputException(
                rows.Table.HeaderPlace,
                $"each series has its own {Quote.Of(own.Heading)}, but {DescribeAbsentKeys()}."
            );
        }

        records =
            HoldsRecords && !rows.Given.Any(field => fields[field].IsOutcome)
                ? new(rows, fields, combining, options)
                : null;
        undated =
            HoldsRecords && !rows.Plan.IsDated
                ? Enumerable.Range(0, rows.Count).ToLookup(row => rows.KeyCodes[row])
                : null;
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
        merger = new(
            rows,
            times,
            fields,
            combining,
            options with
            {
                Withholds = options.Withholds || absentKeys.Length > 0,
            }
        );
        int[] given = rows.Given;
        bool areAmounts = given.Any(field => !fields[field].IsKnownEarly && fields[field].Role != Role.Covariate);

        // A list of Sundays on which a shop opened is weekly, but says nothing of the days between.
        bool isList = given.Any(field => Enumerable.Range(0, rows.Count).All(row => rows.Values[field]![row] == 1));
        Step? length = LengthOfLabels(times, byStep: !areAmounts && !isList);
        slots = [.. Enumerable.Range(0, times.Count).Select(code => SlotsOf(times[code], length, main, areAmounts))];
        Field[] states = [.. given.Select(field => fields[field]).Where(one => one.Role == Role.State)];
        if (states.Length > 0 && records is not null && Array.TrueForAll(states, state => state.IsClosing))
        {
            MoveMorningsBack(times, main.Scale);
        }

        // A list that names only the orders that were placed says that there were no others.
        ListsOrders =
            given.Length > 0
            && Array.TrueForAll(given, field => fields[field].Role == Role.Decision)
            && (options.Absent == AbsentPeriods.Zero || IsSparse(given, main.Rows.Keys.Count));

        new Amounts(order, fields, combining, options).Convert(row => SlotsOf(row).Last);
        for (int row = 0; row < rows.Count; row++)
        {
            if (!times[rows.TimeCodes[row]].IsReadable)
            {
                rows.Blame(row, $"{rows.PlaceOf(row)}: {times.FaultOf(rows, row)}");
                Strays.Add(rows.FaultOf(row)!);
            }
        }
    }

    public TypedRows Rows => rows;

    /// <summary>Whether it has counts or taken decisions, each of which matters.</summary>
    public bool HoldsRecords { get; }

    /// <summary>Whether it has only decisions, and none was taken in a period that it has no row for.</summary>
    public bool ListsOrders { get; }

    /// <summary>Whether it has counts or decisions with no date, which are the latest.</summary>
    public bool HasUndatedRecords => undated is not null;

    /// <summary>Whether it has rows, and no series has taken any.</summary>
    public bool AddsNothing => rows.Count > 0 && !used.Contains(true);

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

    /// <summary>Whether a key has a row at a slot.</summary>
    public bool Has(int key, long slot) =>
        key >= 0
        && (
            order?.RowsOf(key).Any(row => SlotsOf(row).First <= slot && slot <= SlotsOf(row).Last)
            ?? undated?.Contains(key)
            ?? true
        );

    /// <summary>Gives a period the counts and decisions that have no date.</summary>
    public void FillUndated(int key, SeriesPeriods series, int at)
    {
        if (undated?[key].ToArray() is [_, ..] own && records!.Merge(own, series[at]) is { } fault)
        {
            series.Faults.TryAdd(at, (fault, 1));
        }
    }

    /// <summary>Each of a key's times with what is due then and its line; or with what is wrong with its rows.</summary>
    public IEnumerable<(long Slot, double[] Values, int Line, string? Fault)> Entries(int key, int width)
    {
        foreach (
            IGrouping<int, int> time in (key < 0 ? [] : order?.RowsOf(key) ?? []).GroupBy(row => rows.TimeCodes[row])
        )
        {
            int[] own = [.. time];
            double[] values = [.. Enumerable.Repeat(double.NaN, width)];
            Array.ForEach(own, row => used[row] = true);
            string? fault = records!.Merge(own, values);
            if (values.ContainsAnyExcept(0, double.NaN) || !values.Contains(0) || fault is not null)
            {
                yield return (SlotsOf(own[0]).First, values, rows.LineOf(own[0]), fault);
            }
        }
    }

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

            if (to > from && Merge(from, to, series[at]) is { } fault)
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

    private static string[] AbsentKeys(TypedRows main, int[] sharedKeys, bool isOfWhole) =>
        [
            .. Enumerable
                .Range(0, main.Plan.KeyParts.Length - (main.Plan.HasMembers && isOfWhole ? 1 : 0))
                .Except(sharedKeys)
                .Where(part => TellsApart(main, sharedKeys, part))
                .Select(part => main.Plan.KeyParts[part].Name),
        ];

    /// <summary>An item's description, or the one store of a small file, adds nothing to the keys that are shared.</summary>
    private static bool TellsApart(TypedRows main, int[] sharedKeys, int part) =>
        Enumerable
            .Range(0, main.Keys.Count)
            .Where(key => !main.IsWhole(key))
            .Select(main.Keys.CellsOf)
            .GroupBy(
                cells => string.Join('\n', sharedKeys.Select(key => cells[key])),
                cells => cells[part],
                NameComparer.Instance
            )
            .Any(same => same.Distinct(NameComparer.Instance).Skip(1).Any());

    private string DescribeAbsentKeys() =>
        $"this file has no column {Quote.List(absentKeys)}; its header has {Quote.List(rows.Table.Header)}";

    private string? Merge(int from, int to, Span<double> values)
    {
        if (to == from + 1)
        {
            return merger!.Merge(from, to, values);
        }

        // Rows that differ at one time belong to different series, whatever --combine says of the sales.
        for (int row = from + 1; absentKeys.Length > 0 && row < to; row++)
        {
            int later = row;
            if (
                rows.TimeCodes[row] == rows.TimeCodes[row - 1]
                && rows.Given.Any(field => Math.Abs(rows.Values[field]![later] - rows.Values[field]![later - 1]) > 0)
            )
            {
                throw new InputException(
                    rows.PlaceOf(row),
                    $"this row differs from {rows.Mention(row - 1)}, which has the same time, and {DescribeAbsentKeys()}."
                );
            }
        }

        return records is null
            ? merger!.Merge(from, to, values)
            : records.Merge([.. Enumerable.Range(from, to - from)], values);
    }

    /// <summary>A count on the morning of a period's first day is what the period before it left.</summary>
    private void MoveMorningsBack(TimeColumn times, PeriodScale scale)
    {
        foreach (int code in scale.IsDated && !scale.Step.IsWithinDay ? times.ReadableCodes : [])
        {
            long slot = slots[code].First;
            if (times[code].Local - scale.Grid.StartOf(slot) is > 0 and < TimeSpan.TicksPerDay / 2)
            {
                slots[code] = (slot - 1, slot - 1);
            }
        }
    }

    /// <summary>Whether it has no zero, and most series have no row at most of its times. The tool's own output has a row for each.</summary>
    private bool IsSparse(int[] given, int series) =>
        slots.Distinct().Count() is > 1 and int times
        && 2.0 * rows.Count <= (double)series * times
        && !given.Any(field => rows.Values[field]!.Known.Contains(0));

    private (long First, long Last) SlotsOf(int row) => slots[rows.TimeCodes[row]];
}
