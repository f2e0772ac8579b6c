namespace SmokFast.Data.Periods;

/// <summary>Cuts all time into slots of one step, whether or not a file has rows for them.</summary>
internal sealed class Grid
{
    private const long EarlyStamp = TimeGrain.EdgeSeconds * TimeSpan.TicksPerSecond;

    private readonly Clock clock;

    /// <summary>Added to a time before its slot is found: a label goes to the nearest slot, and an event to the one that holds it.</summary>
    private readonly long slack;

    /// <summary>Hours are counted on the universal clock, and days on the local one, so that neither slips when clocks change.</summary>
    private readonly bool universal;

    /// <param name="holdsEvents">Whether times may lie anywhere in their periods, and are not the periods' labels.</param>
    /// <param name="origin">The <see cref="Origin"/> that a policy was trained with.</param>
    public Grid(TimeColumn times, Step step, bool holdsEvents, long? origin)
    {
        Step = step;
        HoldsEvents = holdsEvents;
        clock = times.Clock;
        universal = step.IsWithinDay && (step.Size <= TimeSpan.TicksPerHour || TimeSpan.TicksPerDay % step.Size != 0);
        if (step.Unit == StepUnit.Periods)
        {
            Origin = holdsEvents ? origin ?? 1 : UsualPhase(times, stamp => stamp.Local);
        }
        else if (step.IsWithinDay)
        {
            Stamp first = times.Readable.First();
            long midnight = Ticks.Phase(TimeOf(first) - first.Local, step.Size);
            long usual = UsualPhase(times, stamp =>
                Ticks.Round(TimeOf(stamp), Math.Min(TimeSpan.TicksPerMinute, step.Size))
            );
            Origin = holdsEvents || IsNear(usual - midnight, step.Size, Tolerance(step)) ? midnight : usual;
            slack = holdsEvents ? EventSlack(times, step.Size) : step.Size / 2;
        }
        else
        {
            slack = holdsEvents ? EventSlack(times, TimeSpan.TicksPerDay) : MidnightSlack(times);
            slack +=
                times.Year == YearKind.WholeWeeks && step.Unit == StepUnit.Months
                    ? MonthHabit.FiscalDays * TimeSpan.TicksPerDay
                    : 0;
            long daySlack = slack;
            long Start(Stamp stamp) =>
                step.Unit == StepUnit.Months
                    ? Ticks.MonthOf(stamp.Local + daySlack)
                    : Ticks.Floor(stamp.Local + daySlack, TimeSpan.TicksPerDay) * TimeSpan.TicksPerDay;

            // Weeks start on Monday and quarters in January, unless all labels say otherwise.
            bool onePhase = times.Readable.DistinctBy(stamp => Ticks.Phase(Start(stamp), step.Size)).Count() == 1;
            Origin = holdsEvents ? origin ?? (onePhase ? UsualPhase(times, Start) : 0) : UsualPhase(times, Start);
            long halfInDays = (step.Size / TimeSpan.TicksPerDay - 1) / 2;
            slack += holdsEvents || step.Unit == StepUnit.Months ? 0 : halfInDays * TimeSpan.TicksPerDay;
        }
    }

    public Step Step { get; }

    public bool HoldsEvents { get; }

    /// <summary>Where slot 0 starts, in the step's unit.</summary>
    public long Origin { get; }

    /// <summary>How far a label may be from its period's start: three minutes in an hour.</summary>
    public static long Tolerance(Step step) => step.Size / 20;

    /// <summary>Half a day if all times are midnights, some a little early; otherwise nothing, so 23:59 ends its own day.</summary>
    public static long MidnightSlack(TimeColumn times) =>
        Straddles(times, TimeSpan.TicksPerDay, Tolerance(Step.Day)) ? TimeSpan.TicksPerDay / 2 : 0;

    /// <summary>The slot of one of the file's own times.</summary>
    public long SlotOf(Stamp stamp) => SlotOf(stamp, slack);

    /// <summary>The slot that holds a time from elsewhere.</summary>
    public long SlotHolding(Stamp stamp) =>
        SlotOf(stamp, Step.Unit == StepUnit.Periods ? 0 : Math.Min(EarlyStamp, Step.Length.Ticks / 4));

    /// <summary>Whether a label lies between two periods' starts.</summary>
    public bool IsBetween(Stamp stamp)
    {
        // Three-hourly data that keeps to universal time moves an hour on the local clock.
        long allowed = Tolerance(Step) + (universal || clock == Clock.Plain ? 0 : TimeSpan.TicksPerHour);
        return !HoldsEvents && Step.IsWithinDay && !IsNear(TimeOf(stamp) - Origin, Step.Size, allowed);
    }

    /// <summary>A slot's start on the local clock, or its number.</summary>
    public long StartOf(long slot)
    {
        long position = Origin + slot * Step.Size;
        if (Step.Unit == StepUnit.Months)
        {
            return Ticks.StartOfMonth(position).Ticks;
        }

        return universal ? clock.ToLocal(position) : position;
    }

    public long InstantOf(long slot) => universal ? Origin + slot * Step.Size : clock.ToInstant(StartOf(slot));

    private static bool IsNear(long ticks, long step, long allowed) =>
        Math.Abs(ticks - Ticks.Round(ticks, step)) <= allowed;

    private static long EventSlack(TimeColumn times, long step) => Straddles(times, step, EarlyStamp) ? EarlyStamp : 0;

    /// <summary>Whether all times are close to whole steps, and not all of them short of one.</summary>
    private static bool Straddles(TimeColumn times, long step, long allowed) =>
        times.Readable.All(stamp => IsNear(stamp.Local, step, allowed))
        && times.Readable.Any(stamp => Ticks.Phase(stamp.Local, step) <= allowed);

    private long SlotOf(Stamp stamp, long added)
    {
        long position = Step.Unit == StepUnit.Months ? Ticks.MonthOf(stamp.Local + added) : TimeOf(stamp) + added;
        return Ticks.Floor(position - Origin, Step.Size);
    }

    private long TimeOf(Stamp stamp) => universal ? stamp.Instant : stamp.Local;

    private long UsualPhase(TimeColumn times, Func<Stamp, long> position) =>
        times.Readable.CountBy(stamp => Ticks.Phase(position(stamp), Step.Size)).MaxBy(phase => phase.Value).Key;
}
