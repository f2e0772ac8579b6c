namespace SmokFast.Data.Times;

/// <summary>The day by which a file names each month: the same one, the last, or the first or last working day.</summary>
internal static class MonthHabit
{
    /// <summary>A fiscal month of whole weeks starts or ends less than so many days from a month of the calendar.</summary>
    public const int FiscalDays = 12;

    /// <summary>Whether the dates are those of periods of four or five weeks, which fall on both sides of the months' ends.</summary>
    public static bool AreFiscal(IEnumerable<DateTime> dates)
    {
        const int MostMonths = 1_200;
        DateTime[] sorted = [.. dates.Take(MostMonths).Order()];
        return sorted
                .Zip(sorted.Skip(1), (before, after) => (after - before).TotalDays)
                .All(days => days >= 28 && days % 7 == 0)
            && sorted.Zip(sorted.Skip(1), (before, after) => (after - before).TotalDays).Contains(35)
            && sorted.All(date => date.AddDays(FiscalDays).Day <= 2 * FiscalDays)
            && sorted.Any(date => date.Day <= FiscalDays)
            && sorted.Any(date => date.Day > FiscalDays);
    }

    /// <summary>Finds the date for a period from the first day of its first month.</summary>
    /// <param name="dates">The file's dates, each with the first day of its period.</param>
    public static Func<DateTime, DateTime> Of((DateTime Date, DateTime Start)[] dates)
    {
        (DateTime latest, DateTime latestStart) = dates.Max();
        int lateBy = (int)(Ticks.MonthOf(latest.Ticks) - Ticks.MonthOf(latestStart.Ticks));
        DateTime Last(DateTime start) => start.AddMonths(lateBy + 1).AddDays(-1);
        Func<DateTime, DateTime>[] habits =
        [
            Last,
            start => start.AddMonths(lateBy).AddDays(Math.Min(dates.Max(one => one.Date.Day), Last(start).Day) - 1),
            start => Working(Last(start), -1),
            start => Working(start, 1),
            start =>
                dates
                    .Where(one => one.Start == start.AddYears(-1))
                    .Select(one => one.Date.AddDays(52 * 7))
                    .FirstOrDefault(start),
        ];

        // A holiday moves a working day now and then.
        return habits.MaxBy(habit => dates.Count(one => habit(one.Start) == one.Date))!;
    }

    private static DateTime Working(DateTime day, int direction) =>
        day.DayOfWeek is DayOfWeek.Saturday or DayOfWeek.Sunday ? Working(day.AddDays(direction), direction) : day;
}
