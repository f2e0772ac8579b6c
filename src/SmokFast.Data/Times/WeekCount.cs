using System.Globalization;

namespace SmokFast.Data.Times;

/// <summary>
/// Places numbered weeks. They are ISO weeks, but retail and American calendars give a week 53 to other years than ISO does.
/// Each such week is fitted in, and moves those after it on by seven days.
/// </summary>
/// <param name="longYears">The years with a week 53 that ISO does not have.</param>
internal sealed class WeekCount(int[] longYears)
{
    public const int MostWeeks = 53;

    public static WeekCount Iso { get; } = new([]);

    public DateTime StartOf(int year, int week) =>
        ISOWeek.ToDateTime(year, 1, DayOfWeek.Monday).AddDays(7 * (week - 1 + longYears.Count(other => other < year)));

    public string LabelOf(DateTime day)
    {
        int year = day.Year + 1;
        while (StartOf(year, 1) > day)
        {
            year--;
        }

        return string.Create(CultureInfo.InvariantCulture, $"{year}-W{(day - StartOf(year, 1)).Days / 7 + 1:00}");
    }
}
