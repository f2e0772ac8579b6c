using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>All that signals need to know of a period's date. It is the same for every series, so it is worked out once.</summary>
internal sealed class PeriodDate
{
    public const int WeeksInYear = 52;
    public const int DaysInMonth = 31;
    public const int Harmonics = 3;

    public const int DayCycle = 0;
    public const int MonthCycle = 1;
    public const int YearCycle = 2;
    public const int Cycles = 3;

    private readonly SeriesView view;
    private readonly bool[] isCycleRead = new bool[Cycles];
    private readonly (double Sin, double Cos)[] waves = new (double, double)[Cycles * Harmonics];

    public PeriodDate(SeriesView view, PeriodTime time)
    {
        this.view = view;
        Slots = new int[view.Seasons.Length];
        foreach (Signal signal in view.Signals.Where(signal => signal.Kind == SignalKind.Harmonic))
        {
            isCycleRead[signal.From] = true;
        }

        MoveTo(time);
    }

    public PeriodTime Time { get; private set; }

    /// <summary>The hour, the weekday, the month and its day.</summary>
    public double[] Calendar { get; } = new double[CalendarNames.All.Length];

    /// <summary>Its slot in each season.</summary>
    public int[] Slots { get; }

    public int WeekOfYear { get; private set; }

    /// <summary>The dates of some periods of a timeline.</summary>
    public static PeriodDate[] Range(SeriesView view, Timeline timeline, int start, int end) =>
        [.. Enumerable.Range(start, end - start).Select(period => new PeriodDate(view, timeline.TimeOf(period)))];

    /// <summary>From 0. The last days are counted from the end, so that the last of every month shares a slot.</summary>
    public static int SlotOfMonth(DateTime start)
    {
        const int CountedFromStart = 25;
        (int year, int month, int day) = start;
        return day - 1 + (day <= CountedFromStart ? 0 : DaysInMonth - DateTime.DaysInMonth(year, month));
    }

    /// <summary>Its week, from 0. The year's last day or two count to its last week.</summary>
    public static int SlotOfYear(DateTime start) => Math.Min((start.DayOfYear - 1) / 7, WeeksInYear - 1);

    public double Harmonic(int cycle, int order) =>
        order < 0 ? waves[cycle * Harmonics - order - 1].Sin : waves[cycle * Harmonics + order - 1].Cos;

    public void MoveTo(PeriodTime time)
    {
        Time = time;
        time.WriteCalendar(Calendar);
        for (int season = 0; season < Slots.Length; season++)
        {
            Slots[season] = view.Seasons[season].SlotOf(time);
        }

        if (time.Start is not { } start)
        {
            return;
        }

        WeekOfYear = SlotOfYear(start);
        Turn(DayCycle, start.TimeOfDay.TotalDays);
        Turn(MonthCycle, (start.Day - 1.0) / DateTime.DaysInMonth(start.Year, start.Month));
        Turn(YearCycle, (start.DayOfYear - 1) / 365.25);
    }

    /// <summary>Each harmonic is the one before, turned once more by the first.</summary>
    private void Turn(int cycle, double share)
    {
        if (!isCycleRead[cycle])
        {
            return;
        }

        (double sin, double cos) = waves[cycle * Harmonics] = double.SinCosPi(2 * share);
        for (int at = cycle * Harmonics + 1; at < (cycle + 1) * Harmonics; at++)
        {
            (double lastSin, double lastCos) = waves[at - 1];
            waves[at] = (lastSin * cos + lastCos * sin, lastCos * cos - lastSin * sin);
        }
    }
}
