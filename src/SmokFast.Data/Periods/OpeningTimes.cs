namespace SmokFast.Data.Periods;

/// <summary>The weekdays, and the times of day, that a business keeps.</summary>
/// <param name="OpenSeconds">The times of day at which periods start, in seconds; empty if any may.</param>
internal sealed record OpeningTimes(DayOfWeek[] ClosedDays, int[] OpenSeconds)
{
    /// <summary>In fewer days than this, a weekday or an hour may be missing by chance.</summary>
    private const int DaysToTrustAbsence = 21;

    public static OpeningTimes Always { get; } = new([], []);

    public bool IsAlways => ClosedDays.Length == 0 && OpenSeconds.Length == 0;

    /// <summary>What the periods that have rows show.</summary>
    public static OpeningTimes Of(IEnumerable<DateTime> starts, Step step)
    {
        if (step.Unit != StepUnit.Ticks || step.Size > TimeSpan.TicksPerDay)
        {
            return Always;
        }

        HashSet<DateTime> days = [];
        HashSet<int> seconds = [];
        foreach (DateTime start in starts)
        {
            days.Add(start.Date);
            seconds.Add(SecondOf(start));
        }

        // Hours repeat daily, so a third as many days show them.
        bool keepsHours = TimeSpan.TicksPerDay % step.Size == 0 && seconds.Count < TimeSpan.TicksPerDay / step.Size;
        return new(
            days.Count >= DaysToTrustAbsence
                ? [.. Enum.GetValues<DayOfWeek>().Except(days.Select(day => day.DayOfWeek))]
                : [],
            keepsHours && days.Count >= DaysToTrustAbsence / 3 ? [.. seconds.Order()] : []
        );
    }

    public bool IsOpen(DateTime start) =>
        Array.IndexOf(ClosedDays, start.DayOfWeek) < 0
        && (OpenSeconds.Length == 0 || Array.BinarySearch(OpenSeconds, SecondOf(start)) >= 0);

    private static int SecondOf(DateTime start) => (int)start.TimeOfDay.TotalSeconds;
}
