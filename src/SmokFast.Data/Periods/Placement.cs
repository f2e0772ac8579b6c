using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>Settles a file's periods, and puts each of its times in one.</summary>
internal sealed class Placement
{
    /// <summary>The period of a time that is unreadable, or that lies between two periods' starts.</summary>
    public const int Nowhere = -1;

    /// <summary>With more of the rows than this between periods, it is the step that is wrong.</summary>
    private const double MostStrays = 0.1;

    private const long NoSlot = long.MinValue;

    private readonly DataOptions options;
    private readonly int[] periodOfCode;

    /// <param name="rows">The file.</param>
    /// <param name="options">What the user said, and what a policy remembers.</param>
    /// <param name="dropsClosed">Whether closed periods leave the scale even when they are not regular, as holidays are not.</param>
    public Placement(TypedRows rows, DataOptions options, bool dropsClosed)
    {
        this.options = options;
        Rows = rows;
        Times = new(rows, options);
        RequireAnyTime();
        Order = new(rows, Times);
        Grid grid = SettleGrid();
        long[] slots = [.. Enumerable.Range(0, Times.Count).Select(code => SlotOf(Times[code], grid))];
        BlameStrays(slots, grid.Step);
        long[] present = PresentSlots(slots);
        Opening =
            options.Trained is { Step: not null } trained && trained.Step == grid.Step
                ? trained.Opening
                : OpeningTimes.Of(
                    grid.Step.Unit == StepUnit.Ticks ? present.Select(slot => new DateTime(grid.StartOf(slot))) : [],
                    grid.Step
                );
        bool closed = options.Absent == AbsentPeriods.Closed;
        OpeningTimes kept = options.SkipClosedDays ? Opening with { OpenSeconds = [] } : OpeningTimes.Always;
        CheckSpan(present, grid);
        Scale = new(grid, Times, present, closed ? Opening : kept, closed && dropsClosed);
        periodOfCode = PeriodsOf(slots);
    }

    /// <summary>Puts the times of a part of a table in the periods of the whole.</summary>
    public Placement(TypedRows rows, DataOptions options, Placement whole)
    {
        this.options = options;
        Rows = rows;
        Times = new(rows, options);
        RequireAnyTime();
        Order = new(rows, Times);
        Opening = whole.Opening;
        Scale = whole.Scale;
        if (Times.Unit == LabelUnit.Time && Times.Clock.Zone != whole.Times.Clock.Zone)
        {
            throw new InputException(
                rows.Table.Name,
                "its clock cannot be told from a part of the rows; name it with --time-zone."
            );
        }

        RequireOneStep(
            new(Order, Times),
            Scale.Step,
            Scale.Grid.HoldsEvents,
            isFixed: options.Trained?.Step is not null
        );

        // A part that has only midnights reads them as dates, which have no offset.
        bool lacksOffsets = Times.Unit == LabelUnit.Day && whole.Times.Unit == LabelUnit.Time;
        Stamp OnClock(int code) =>
            lacksOffsets && Times[code].IsReadable ? whole.Times.OnClock(Times[code]) : Times[code];
        long[] slots = [.. Enumerable.Range(0, Times.Count).Select(code => SlotOf(OnClock(code), Scale.Grid))];
        BlameStrays(slots, Scale.Step);
        periodOfCode = PeriodsOf(slots);
        bool IsLacking(long slot) => slot != NoSlot && !Scale.Has(slot);
        if (Array.FindIndex(slots, IsLacking) is >= 0 and int lacking)
        {
            throw new InputException(
                rows.Table.Name,
                $"{Quote.Of(Times.TextOf(lacking))} is not among the periods of {whole.Rows.Table.Name}."
            );
        }
    }

    public TypedRows Rows { get; }

    public TimeColumn Times { get; }

    public RowOrder Order { get; }

    public PeriodScale Scale { get; }

    /// <summary>The days and hours that have rows, whether or not the others count as closed.</summary>
    public OpeningTimes Opening { get; }

    /// <summary>What a policy that is trained on this file should remember.</summary>
    public TimeSettings Settings =>
        new()
        {
            Step = Scale.Step,
            Origin = Scale.Grid.Origin,
            Opening = Opening,
            DateOrder = options.DateOrder,
            MarksEnds = Times.MarksEnds,
        };

    public PeriodFinder Finder => new(Times, Scale, Rows.Table.Name);

    public int PeriodOf(int row) => periodOfCode[Rows.TimeCodes[row]];

    /// <summary>The unbroken runs of periods that have rows, series by series.</summary>
    public IEnumerable<(int First, int Length)> Runs()
    {
        for (int key = 0; key < Order.KeyCount; key++)
        {
            int first = Nowhere;
            int last = Nowhere;
            for (int at = Order.Start(key); at < Order.End(key); at++)
            {
                int period = PeriodOf(Order[at]);
                if (first != Nowhere && period > last + 1)
                {
                    yield return (first, last - first + 1);
                    first = Nowhere;
                }

                first = first == Nowhere ? period : first;
                last = Math.Max(last, period);
            }

            if (first != Nowhere)
            {
                yield return (first, last - first + 1);
            }
        }
    }

    /// <summary>Each period's label as the file spells it, where it does so in one way.</summary>
    public Func<int, string> Labels()
    {
        const int None = -1;
        const int Several = -2;
        Dictionary<int, int> codes = [];
        for (int code = 0; !Scale.Grid.HoldsEvents && Rows.Plan.Times.Length <= 1 && code < Times.Count; code++)
        {
            codes[periodOfCode[code]] = codes.ContainsKey(periodOfCode[code]) ? Several : code;
        }

        return period =>
            codes.GetValueOrDefault(period, None) is >= 0 and int code ? Times.TextOf(code) : Scale.LabelOf(period);
    }

    private void RequireAnyTime()
    {
        if (!Times.Readable.Any())
        {
            throw Rows.Count == 0
                ? new InputException(Rows.Table.Name, "there are no rows of data.")
                : new InputException($"{Rows.FaultOf(0) ?? FaultOfTime(0)}, and no other row has a date either.");
        }
    }

    private Grid SettleGrid()
    {
        bool numbered = Times.Unit == LabelUnit.Number;
        Step? given = options.GivenStep;
        Step? trained = options.Trained?.Step is { } step && (step.Unit == StepUnit.Periods) == numbered ? step : null;
        CheckGivenStep(given, trained);
        var finder = new StepFinder(Order, Times);
        Step chosen = given ?? trained ?? finder.Find() ?? throw Irregular();
        bool holdsEvents = given is not null || (trained is not null && options.Combine is not null);
        if (!Rows.Plan.IsOutline)
        {
            RequireOneStep(finder, chosen, holdsEvents, isFixed: trained is not null);
        }

        return new(Times, chosen, holdsEvents, trained is null ? null : options.Trained?.Origin);
    }

    private void RequireOneStep(StepFinder finder, Step chosen, bool holdsEvents, bool isFixed)
    {
        bool Matters(Step other) =>
            other.Size < chosen.Size ? !holdsEvents : options.Absent is null && other.Size <= Step.TicksPerWeek;
        if (finder.OtherStep(chosen, Matters) is (Step other, int row))
        {
            throw ChangeOfStep(chosen, other, row, isFixed);
        }
    }

    private void CheckGivenStep(Step? given, Step? trained)
    {
        string example = Quote.Of(Times.TextOf(Enumerable.Range(0, Times.Count).First(code => Times[code].IsReadable)));
        if (
            options.Trained is { IsPlaced: true, Step: { } learned }
            && (trained is null || (given ?? learned) != learned)
        )
        {
            string mismatch = trained is null
                ? $"{Rows.Table.Name} has times like {example}"
                : $"--every is {given?.Option}";
            throw new InputException($"the policy was trained with a step of {learned}, but {mismatch}.");
        }

        if ((given ?? trained) is not { } step)
        {
            return;
        }

        double labelDays = Times.Unit switch
        {
            LabelUnit.Day => 1,
            LabelUnit.Week => 7,
            LabelUnit.Month => 28,
            LabelUnit.Quarter => 84,
            _ => 0,
        };
        if ((step.Unit == StepUnit.Periods) != (Times.Unit == LabelUnit.Number) || step.Length.TotalDays < labelDays)
        {
            throw new InputException(Rows.Table.Name, $"times like {example} cannot be cut into periods of {step}.");
        }
    }

    private InputException Irregular()
    {
        const string Remedy =
            "say how long a period is and what to do with its rows: --every 1d --combine sum adds up each day's sales";
        return new(Rows.Table.Name, $"the times keep no regular step, as is usual for receipts; {Remedy}.");
    }

    private InputException ChangeOfStep(Step chosen, Step other, int row, bool isFixed)
    {
        Step longer = other.Size > chosen.Size ? other : chosen;
        string remedy =
            isFixed && longer != chosen
                ? "if the periods between have no row on purpose, say what they mean with --absent zero, unknown or closed"
                : $"give --every {longer.Option}, with --combine mean for prices and rates or --combine sum for quantities";
        string cause = isFixed ? $"but the policy was trained with {chosen}" : $"and elsewhere {chosen}";
        return new(Rows.PlaceOf(row), $"the step changes: from here it is {other}, {cause}; {remedy}.");
    }

    private static long SlotOf(Stamp stamp, Grid grid) =>
        stamp.IsReadable && !grid.IsBetween(stamp) ? grid.SlotOf(stamp) : NoSlot;

    private int[] PeriodsOf(long[] slots) =>
        Array.ConvertAll(slots, slot => slot == NoSlot ? Nowhere : Scale.PeriodOf(slot));

    private void BlameStrays(long[] slots, Step step)
    {
        if (!slots.Contains(NoSlot))
        {
            return;
        }

        int between = 0;
        string? first = null;
        for (int row = 0; row < Rows.Count; row++)
        {
            int code = Rows.TimeCodes[row];
            if (slots[code] != NoSlot)
            {
                continue;
            }

            string fault = Times[code].IsReadable
                ? $"{PlaceOfTime(row)}: {Quote.Of(Times.TextOf(code))} is not the start of a period of {step}"
                : FaultOfTime(row);
            Rows.Blame(row, fault);
            between += Times[code].IsReadable ? 1 : 0;
            first ??= Times[code].IsReadable ? fault : null;
        }

        if (between > MostStrays * Rows.Count || Array.TrueForAll(slots, slot => slot == NoSlot))
        {
            throw new InputException(
                $"{first}, and {between} of {Rows.Count} rows are like it; --every {step.Option} puts each in the period that holds it, and --combine sum, mean or last merges them."
            );
        }
    }

    private string FaultOfTime(int row) => $"{PlaceOfTime(row)}: {Times.FaultOf(Rows.TimeCodes[row])}";

    private string PlaceOfTime(int row) =>
        Rows.Plan.HasHeadings ? Rows.Table.HeaderPlace : Rows.Table.Place(Rows.LineOf(row), Rows.Plan.Times[0]);

    private static long[] PresentSlots(long[] slots)
    {
        long[] sorted = [.. slots];
        Array.Sort(sorted);
        int count = 0;
        foreach (long slot in sorted)
        {
            if (slot != NoSlot && (count == 0 || slot != sorted[count - 1]))
            {
                sorted[count++] = slot;
            }
        }

        Array.Resize(ref sorted, count);
        return sorted;
    }

    private void CheckSpan(long[] present, Grid grid)
    {
        if (present[^1] - present[0] >= ReadingLimits.Periods)
        {
            int[] codes =
            [
                .. Enumerable
                    .Range(0, Times.Count)
                    .Where(code => Times[code].IsReadable)
                    .OrderBy(code => Times[code].Instant),
            ];
            throw new InputException(
                Rows.Table.Name,
                FormattableString.Invariant(
                    $"from {Quote.Of(Times.TextOf(codes[0]))} to {Quote.Of(Times.TextOf(codes[^1]))} there are more than {ReadingLimits.Periods:N0} periods of {grid.Step}, which is the limit; one of the two may be mistyped."
                )
            );
        }
    }
}
