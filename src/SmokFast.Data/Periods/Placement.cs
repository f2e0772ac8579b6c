using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>Periods of one series that follow each other and all have rows, with the first of those rows.</summary>
internal readonly record struct Run(int Key, int First, int Length, int Row);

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
    /// <param name="whole">The larger table that this one is a part of, and whose periods it then takes.</param>
    public Placement(TypedRows rows, DataOptions options, bool dropsClosed, Placement? whole = null)
    {
        this.options = options;
        Rows = rows;
        Times = new(rows, options);
        RequireAnyTime();
        Order = new(rows, Times, options.Threads);
        Grid grid = whole is null ? SettleGrid() : GridOf(whole);
        RequireMeaningOfEnds(grid.Step);

        // A part that has only midnights reads them as dates, which have no offset.
        bool lacksOffsets = Times.Unit == LabelUnit.Day && whole?.Times.Unit == LabelUnit.Time;
        Stamp OnClock(Stamp stamp) => lacksOffsets && stamp.IsReadable ? whole!.Times.OnClock(stamp) : stamp;
        long[] slots = [.. Enumerable.Range(0, Times.Count).Select(code => SlotOf(OnClock(Times[code]), grid))];
        BlameStrays(slots, grid.Step);
        BlameLoneTimes(slots, grid.Step, isPart: whole is not null);
        (Opening, Scale) = whole is null ? SettleScale(grid, slots, dropsClosed) : ScaleOf(whole, slots);
        periodOfCode = Array.ConvertAll(slots, slot => slot == NoSlot ? Nowhere : Scale.PeriodOf(slot));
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
            Year = Times.Year,
            Opening = Opening,
            DateOrder = options.DateOrder,
            MarksEnds = Times.MarksEnds,
        };

    public PeriodLabels Labels => field ??= new(Times, Scale, Rows.Table.Name);

    public int PeriodOf(int row) => periodOfCode[Rows.TimeCodes[row]];

    /// <summary>The period of each code of times.</summary>
    public ReadOnlySpan<int> PeriodOfCode => periodOfCode;

    /// <summary>The unbroken runs of periods that have rows, series by series.</summary>
    public IEnumerable<Run> Runs() => Order.ForStretches(RunsOf).SelectMany(runs => runs);

    private List<Run> RunsOf(int firstKey, int endKey)
    {
        List<Run> runs = [];
        void Close(int key, int first, int last, int row)
        {
            if (first != Nowhere)
            {
                runs.Add(new(key, first, last - first + 1, row));
            }
        }

        ReadOnlySpan<int> codes = Rows.TimeCodes;
        for (int key = firstKey; key < endKey; key++)
        {
            (int first, int firstRow) = (Nowhere, 0);
            int last = Nowhere;
            for (int row = Order.Start(key), end = Order.End(key); row < end; row++)
            {
                int period = periodOfCode[codes[row]];
                if (first == Nowhere || period > last + 1)
                {
                    Close(key, first, last, firstRow);
                    (first, firstRow) = (period, row);
                }

                last = Math.Max(last, period);
            }

            Close(key, first, last, firstRow);
        }

        return runs;
    }

    /// <summary>A meter's reading that is taken for the start of its hour lands an hour late, and nothing would show it.</summary>
    private void RequireMeaningOfEnds(Step step)
    {
        bool isTrainedOn = options.Inherited.Contains(ReadingOption.Series.Name);
        if (
            options.Stamps is null
            && !isTrainedOn
            && step.IsWithinDay
            && Times.MayBeEnds
            && TimeParts.AreEnds(Rows.Plan)
        )
        {
            options.Mend?.Invoke(all => all with { Stamps = PeriodEdge.End });
            throw new InputException(
                Rows.Table.HeaderPlace,
                $"the heading {Quote.Of(Rows.Table.Header[Rows.Plan.Times[^1]])} says that each time is the end of its period; give --stamps end if it is, or else --stamps start."
            );
        }
    }

    private void RequireAnyTime()
    {
        if (!Times.Readable.Any())
        {
            throw Rows.Count == 0
                ? new InputException(
                    Rows.Table.Name,
                    Rows.Excluded > 0 ? "--where leaves none of its rows." : "there are no rows of data."
                )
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

    private Grid GridOf(Placement whole)
    {
        if (Times.Unit == LabelUnit.Time && Times.Clock.Zone != whole.Times.Clock.Zone)
        {
            throw new InputException(
                Rows.Table.Name,
                "its clock cannot be told from a part of the rows; name it with --time-zone."
            );
        }

        Grid grid = whole.Scale.Grid;
        RequireOneStep(new(Order, Times), grid.Step, grid.HoldsEvents, isFixed: options.Trained?.Step is not null);
        return grid;
    }

    private (OpeningTimes, PeriodScale) SettleScale(Grid grid, long[] slots, bool dropsClosed)
    {
        long[] present = [.. slots.Where(slot => slot != NoSlot).Distinct().Order()];
        CheckSpan(present, grid);
        IEnumerable<DateTime> starts = present.Select(slot => new DateTime(grid.StartOf(slot)));
        OpeningTimes opening =
            options.Trained?.Step == grid.Step ? options.Trained.Opening : OpeningTimes.Of(starts, grid.Step);
        bool closed = options.Absent == AbsentPeriods.Closed;
        OpeningTimes kept = options.SkipClosedDays ? opening with { OpenSeconds = [] } : OpeningTimes.Always;
        return (opening, new(grid, Times, present, closed ? opening : kept, closed && dropsClosed));
    }

    private (OpeningTimes, PeriodScale) ScaleOf(Placement whole, long[] slots)
    {
        int lacking = Array.FindIndex(slots, slot => slot != NoSlot && !whole.Scale.Has(slot));
        return lacking < 0
            ? (whole.Opening, whole.Scale)
            : throw new InputException(
                Rows.Table.Name,
                $"{Quote.Of(Times.TextOf(lacking))} is not among the periods of {whole.Rows.Table.Name}."
            );
    }

    private void RequireOneStep(StepFinder finder, Step chosen, bool holdsEvents, bool isFixed)
    {
        bool Matters(Step other) =>
            other.Size < chosen.Size ? !holdsEvents : options.Absent is null && other.Size <= Step.TicksPerWeek;
        bool anyMatters = !holdsEvents || options.Absent is null;
        if (anyMatters && finder.OtherStep(chosen, Matters) is (Step other, int row))
        {
            throw ChangeOfStep(chosen, other, row, isFixed);
        }
    }

    private void CheckGivenStep(Step? given, Step? trained)
    {
        string example = Quote.Of(Times.TextOf(Times.ReadableCodes.First()));
        if (options.Trained?.Step is { } learned && (trained is null || (given ?? learned) != learned))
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
                ? $"{Rows.PlaceOfTime(row)}: {Times.Quoted(Rows, row)} is not the start of a period of {step}"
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

    /// <summary>Such a row would stretch every series to its date, so it belongs to no period.</summary>
    private void BlameLoneTimes(long[] slots, Step step, bool isPart)
    {
        if (isPart || Rows.Plan.HasHeadings)
        {
            return;
        }

        int RowsIn(long[] some)
        {
            int count = 0;
            foreach (int code in Rows.TimeCodes)
            {
                count += slots[code] >= some[0] && slots[code] <= some[^1] ? 1 : 0;
            }

            return count;
        }

        long[] present = [.. slots.Where(slot => slot != NoSlot).Distinct().Order()];
        (long first, long last) = LoneTimes.Core(present, step, RowsIn);
        bool IsLone(long slot) => slot != NoSlot && (slot < first || slot > last);
        for (int row = 0; (first > present[0] || last < present[^1]) && row < Rows.Count; row++)
        {
            long slot = slots[Rows.TimeCodes[row]];
            if (IsLone(slot))
            {
                string nearest = Times.TextOf(Array.IndexOf(slots, slot < first ? first : last));
                Rows.Blame(
                    row,
                    $"{Rows.PlaceOfTime(row)}: {Times.Quoted(Rows, row)} lies far from all the other times, which {(slot < first ? "start" : "end")} with {Quote.Of(nearest)}, so it may be mistyped"
                );
            }
        }

        Array.ConvertAll(slots, slot => IsLone(slot) ? NoSlot : slot).CopyTo(slots, 0);
    }

    private string FaultOfTime(int row) => $"{Rows.PlaceOfTime(row)}: {Times.FaultOf(Rows, row)}";

    private void CheckSpan(long[] present, Grid grid)
    {
        if (present[^1] - present[0] >= ReadingLimits.Periods)
        {
            int[] codes = [.. Times.ReadableCodes.OrderBy(code => Times[code].Instant)];
            throw new InputException(
                Rows.Table.Name,
                FormattableString.Invariant(
                    $"from {Quote.Of(Times.TextOf(codes[0]))} to {Quote.Of(Times.TextOf(codes[^1]))} there are more than {ReadingLimits.Periods:N0} periods of {grid.Step}, which is the limit; one of the two may be mistyped."
                )
            );
        }
    }
}
