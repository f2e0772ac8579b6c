using System.Globalization;

namespace SmokFast.Data.Periods;

/// <summary>A file's periods, counted from its first: the slots of a grid, less those that are closed. It runs on past both ends.</summary>
internal sealed class PeriodScale
{
    private readonly TimeColumn times;
    private readonly long firstSlot;

    /// <summary>Where some slots are closed: the open ones in the file's span, and those found so far after it and before it.</summary>
    private readonly long[]? open;
    private readonly List<long> later = [];
    private readonly List<long> earlier = [];

    /// <param name="present">The slots that have rows, in order.</param>
    /// <param name="opening">Which other slots are open.</param>
    /// <param name="absentAreClosed">Whether, within the file's span, none is.</param>
    public PeriodScale(Grid grid, TimeColumn times, long[] present, OpeningTimes opening, bool absentAreClosed)
    {
        Grid = grid;
        Opening = opening;
        this.times = times;
        firstSlot = present[0];
        if (absentAreClosed)
        {
            open = present;
        }
        else if (!opening.IsAlways)
        {
            IEnumerable<long> all = Enumerable
                .Range(0, (int)(present[^1] - firstSlot + 1))
                .Select(at => firstSlot + at);
            open = [.. all.Where(slot => IsOpen(slot) || Array.BinarySearch(present, slot) >= 0)];
        }

        Count = open?.Length ?? (int)(present[^1] - firstSlot + 1);
    }

    public Grid Grid { get; }

    public Step Step => Grid.Step;

    public OpeningTimes Opening { get; }

    /// <summary>The number of periods from the file's first to its last.</summary>
    public int Count { get; }

    public bool IsDated => Step.Unit != StepUnit.Periods;

    /// <summary>The period of a slot, or the next period if the slot is closed. Outside the file it only tells on which side.</summary>
    public int PeriodOf(long slot)
    {
        if (open is null || slot < firstSlot)
        {
            return (int)Math.Clamp(slot - firstSlot, -1, int.MaxValue);
        }

        int found = Array.BinarySearch(open, slot);
        return found >= 0 ? found : ~found;
    }

    /// <summary>Whether a slot is one of the file's periods.</summary>
    public bool Has(long slot) => PeriodOf(slot) is >= 0 and int period && period < Count && SlotOf(period) == slot;

    public long SlotOf(int period)
    {
        if (open is null)
        {
            return firstSlot + period;
        }

        if (period < 0)
        {
            return Beyond(earlier, open[0], -1, -period);
        }

        return period < Count ? open[period] : Beyond(later, open[^1], 1, period - Count + 1);
    }

    /// <summary>A period's start by the local clock.</summary>
    public DateTime StartOf(int period) => new(Grid.StartOf(SlotOf(period)));

    public Timeline ToTimeline() => IsDated ? new(StartOf, Step.Length) : Timeline.Numbered(firstSlot);

    /// <summary>A period's start as an ISO date, or its number.</summary>
    public string DateOf(int period)
    {
        if (!IsDated)
        {
            return Grid.StartOf(SlotOf(period)).ToString(CultureInfo.InvariantCulture);
        }

        DateTime start = StartOf(period);
        return start.ToString(
            start.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm",
            CultureInfo.InvariantCulture
        );
    }

    /// <summary>A period's label, of the file's kind: 2024-W05, 2024-05, 2024-Q2, 2024-05-01, 2024-05-01 13:00, or d_17.</summary>
    public string LabelOf(int period)
    {
        if (!IsDated)
        {
            return NumberedLabel(Grid.StartOf(SlotOf(period)));
        }

        DateTime start = StartOf(period);
        return Step.Unit switch
        {
            _ when Step.IsWithinDay => times.Write(start, Grid.InstantOf(SlotOf(period))),
            StepUnit.Ticks when times.Unit == LabelUnit.Week => times.Reading.Weeks.LabelOf(start),
            StepUnit.Months when times.Unit == LabelUnit.Quarter => $"{start.Year}-Q{(start.Month + 2) / 3}",
            StepUnit.Months => start.ToString("yyyy-MM", CultureInfo.InvariantCulture),
            _ => DateOf(period),
        };
    }

    private string NumberedLabel(long number)
    {
        string prefix = DateHeadings.Prefix(times.TextOf(0));
        (long year, long part) = Math.DivRem(number, LabelReading.Thirteen);
        return times.Year == YearKind.Thirteen
                ? $"{year}{(times.TextOf(0).All(char.IsAsciiDigit) ? "" : "-P")}{part + 1:00}"
            : times[0].Local < 0 && prefix.Length > 0
                ? number > 0 ? $"{prefix.TrimEnd('-', '–')}+{number}"
                    : $"{prefix}{-number}"
            : $"{prefix}{number}";
    }

    private bool IsOpen(long slot) => Opening.IsAlways || Opening.IsOpen(new(Grid.StartOf(slot)));

    private long NextOpen(long slot, int direction)
    {
        // A policy's opening times may miss this file's grid altogether, and then nothing is closed.
        long week = Opening.IsAlways ? 1 : Step.TicksPerWeek / Step.Size;
        for (long ahead = 1; ahead <= week; ahead++)
        {
            if (IsOpen(slot + direction * ahead))
            {
                return slot + direction * ahead;
            }
        }

        return slot + direction;
    }

    private long Beyond(List<long> found, long end, int direction, int distance)
    {
        lock (found)
        {
            while (found.Count < distance)
            {
                found.Add(NextOpen(found.Count == 0 ? end : found[^1], direction));
            }

            return found[distance - 1];
        }
    }
}
