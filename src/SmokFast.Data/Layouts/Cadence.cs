using System.Globalization;

namespace SmokFast.Data;

/// <summary>The usual step of a series, which tells the next period from a gap.</summary>
internal sealed class Cadence
{
    private const int DaysToTrustAbsence = 21;

    private readonly long step;
    private readonly bool monthly,
        dated,
        skipClosedDays;

    /// <param name="neighbours">Each pair of successive, different moments of every series.</param>
    /// <param name="skipClosedDays">Whether weekdays that never occur are no gap.</param>
    /// <param name="trained">A policy's own cadence, which holds for new data: a few rows cannot tell a gap from the usual step.</param>
    public Cadence(IReadOnlyCollection<(Moment Before, Moment After)> neighbours, bool skipClosedDays, string? trained)
    {
        this.skipClosedDays = skipClosedDays;
        DateTime[] dates =
        [
            .. neighbours.SelectMany(pair => new[] { pair.Before.Date, pair.After.Date }).OfType<DateTime>().Distinct(),
        ];
        dated = dates.Length > 0;
        if (
            trained?.Split(' ') is [var size, var unit, .. var closed]
            && dated == (unit != "periods")
            && long.TryParse(size, CultureInfo.InvariantCulture, out step)
            && step > 0
        )
        {
            (monthly, ClosedDays) = (
                unit == "months",
                [.. Enum.GetValues<DayOfWeek>().Where(day => dated && closed.Contains(day.ToString()))]
            );
            return;
        }

        monthly =
            dated
            && neighbours.All(pair => Month(pair.After) > Month(pair.Before))
            && (
                dates.All(date => date.Day == dates[0].Day)
                || dates.All(date => date.Day == DateTime.DaysInMonth(date.Year, date.Month))
            );
        step =
            neighbours.Count == 0
                ? 0
                : neighbours
                    .CountBy(pair => Distance(pair.Before, pair.After))
                    .MaxBy(pair => (pair.Value, -pair.Key))
                    .Key;
        ClosedDays =
            step == TimeSpan.TicksPerDay && dates.Length >= DaysToTrustAbsence
                ? [.. Enum.GetValues<DayOfWeek>().Except(dates.Select(date => date.DayOfWeek))]
                : [];
    }

    public DayOfWeek[] ClosedDays { get; }

    public bool Follows(Moment before, Moment after) =>
        Distance(before, after) == step
        || (
            skipClosedDays
            && ClosedDays.Length > 0
            && Distance(before, after) / step is > 1 and < 8 and long days
            && Enumerable
                .Range(1, (int)days - 1)
                .All(day => ClosedDays.Contains(before.Date!.Value.AddDays(day).DayOfWeek))
        );

    /// <summary>Part of the policy format: the step, its unit, and any weekdays that never occur.</summary>
    public override string ToString() =>
        string.Join(
            ' ',
            [
                $"{step}",
                monthly ? "months"
                : dated ? "ticks"
                : "periods",
                .. ClosedDays.Select(day => $"{day}"),
            ]
        );

    private static int Month(Moment moment) => 12 * moment.Date!.Value.Year + moment.Date.Value.Month;

    private long Distance(Moment before, Moment after) =>
        monthly ? Month(after) - Month(before) : after.Position - before.Position;
}
