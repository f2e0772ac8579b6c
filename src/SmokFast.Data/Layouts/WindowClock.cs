using System.Globalization;

namespace SmokFast.Data.Layouts;

/// <summary>
/// Where windows may start, if their length fits a day, a week or a year. A stage then means an hour, a weekday or a month,
/// and must go on meaning it after a holiday, a change of the clocks or a late start.
/// </summary>
/// <param name="Cycle">The distance between two such starts: ticks, months or numbers, as the step is.</param>
/// <param name="Start">The position of one of them.</param>
internal sealed record WindowClock(PeriodScale Scale, long Cycle, long Start)
{
    /// <summary>So few runs of dates show no habit.</summary>
    private const int FewRuns = 4;

    /// <summary>The distance between starts; null if windows of this length fit no calendar.</summary>
    public static long? CycleOf(Step step, OpeningTimes opening, int stages)
    {
        if (stages == 1 || step.Unit == StepUnit.Periods)
        {
            return null;
        }

        if (step.Unit == StepUnit.Months)
        {
            long months = stages * step.Size;
            return step.Size < 12 && (months % 12 == 0 || 12 % months == 0) ? Math.Min(months, 12) : null;
        }

        if (TimeSpan.TicksPerDay % step.Size != 0)
        {
            return null;
        }

        bool allDay = opening.OpenSeconds.Length == 0;
        long inDay = allDay ? TimeSpan.TicksPerDay / step.Size : opening.OpenSeconds.Length;
        long inWeek = inDay * (7 - opening.ClosedDays.Length);
        if (inWeek > 1 && stages % inWeek == 0)
        {
            return Step.TicksPerWeek;
        }

        if (inDay > 1 && stages % inDay == 0)
        {
            return TimeSpan.TicksPerDay;
        }

        return allDay && inDay % stages == 0 ? stages * step.Size : null;
    }

    /// <summary>The start that most series show.</summary>
    public static WindowClock Learn(SeriesTable table, long cycle, int lags)
    {
        PeriodScale scale = table.Scale;
        OpeningTimes opening = table.Placed.Opening;
        var clock = new WindowClock(scale, cycle, 0);
        int NextOpen(int period) =>
            Enumerable
                .Range(period, scale.Step.Unit == StepUnit.Ticks ? (int)(Step.TicksPerWeek / scale.Step.Size) + 1 : 1)
                .First(next => opening.IsAlways || opening.IsOpen(scale.StartOf(next)));

        // The first open period of a day, a week from Monday, or a year.
        bool OpensCycle(int period)
        {
            int before = period - 1;
            while (!opening.IsAlways && !opening.IsOpen(scale.StartOf(before)))
            {
                before--;
            }

            return Ticks.Floor(clock.PositionOf(before), cycle) < Ticks.Floor(clock.PositionOf(period), cycle);
        }

        // An export that begins at 14:00 and ends at midnight has a late start, and no days that run from 14:00.
        int FirstStart((int First, int Last) span) =>
            !OpensCycle(span.First) && OpensCycle(NextOpen(span.Last + 1))
                ? NextOpen(span.Last + 1)
                : span.First + lags;
        long start = table
            .Gaps.Spans.Where(span => span.First != Placement.Nowhere)
            .CountBy(span => span)
            .GroupBy(span => Ticks.Phase(clock.PositionOf(FirstStart(span.Key)), cycle))
            .MaxBy(group => group.Sum(span => span.Value))
            ?.Key
            ?? 0;
        return clock with { Start = start };
    }

    /// <summary>Whether the file was cut into whole windows that start at other times, as the first weeks of new products are.</summary>
    public bool IsBeliedBy(SeriesTable table, int stages, int lags)
    {
        // A run between two holidays is whole windows now and then, by chance.
        const double MostByChance = 0.25;
        long elsewhere = table
            .Placed.Runs()
            .Where(run => run.Length > lags && (run.Length - lags) % stages == 0 && !IsStart(run.First + lags))
            .Sum(run => (long)run.Length);
        return elsewhere > MostByChance * table.Gaps.Present && table.Count + table.Gaps.Count > FewRuns;
    }

    public long PositionOf(int period) => PositionOfSlot(Scale.SlotOf(period));

    public long PositionOfSlot(long slot) =>
        Scale.Step.Unit == StepUnit.Months ? Ticks.MonthOf(Scale.Grid.StartOf(slot)) : Scale.Grid.StartOf(slot);

    public bool IsStart(int period) => Ticks.Phase(PositionOf(period) - Start, Cycle) < Scale.Step.Size;

    /// <summary>By how many periods the clocks go forward between two of them; negative if they go back.</summary>
    public int Shift(int first, int last) =>
        Scale.Step.IsWithinDay && Scale.Step.Size <= TimeSpan.TicksPerHour
            ? (int)((OffsetAt(last) - OffsetAt(first)) / Scale.Step.Size)
            : 0;

    /// <summary>"on Monday", "at 06:00" or "in January".</summary>
    public override string ToString()
    {
        long phase = Ticks.Phase(Start, Cycle);
        string Write(DateTime time, string format) => time.ToString(format, CultureInfo.InvariantCulture);
        string again = $" and every {Scale.Step with { Size = Cycle }}";
        return Scale.Step.Unit switch
        {
            StepUnit.Months => $"in {Write(Ticks.StartOfMonth(12 + phase % 12), "MMMM")}{(Cycle == 12 ? "" : again)}",
            StepUnit.Ticks when Cycle == Step.TicksPerWeek =>
                $"on {Write(new(phase), Scale.Step.IsWithinDay ? "dddd HH:mm" : "dddd")}",
            StepUnit.Ticks when Cycle <= TimeSpan.TicksPerDay =>
                $"at {Write(new(phase), "HH:mm")}{(Cycle == TimeSpan.TicksPerDay ? "" : again)}",
            _ => $"every {Scale.Step with { Size = Cycle }}",
        };
    }

    private long OffsetAt(int period) => PositionOf(period) - Scale.Grid.InstantOf(Scale.SlotOf(period));
}
