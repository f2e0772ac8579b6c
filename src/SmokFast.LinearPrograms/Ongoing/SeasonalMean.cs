using System.Globalization;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>Periods with the same slot count as alike.</summary>
internal sealed record Season(string Name, Func<PeriodTime, long> SlotOf)
{
    public static Season None { get; } = new("periods", _ => 0);

    /// <summary>The seasons that periods of this length can have. Periods without dates are tried with the common lengths.</summary>
    public static IEnumerable<Season> Of(Timeline timeline)
    {
        static Season Dated(string name, Func<DateTime, long> slotOf) => new(name, time => slotOf(time.Start!.Value));
        static Season Every(int length) =>
            new(FormattableString.Invariant($"cycles of {length} periods"), time => time.Number % length);
        Season week = Dated("weeks", start => (int)start.DayOfWeek * TimeSpan.TicksPerDay + start.TimeOfDay.Ticks);
        return timeline.Step?.TotalDays switch
        {
            null => [None, Every(4), Every(7), Every(12), Every(24), Every(52)],
            < 1 => [None, Dated("days", start => start.TimeOfDay.Ticks), week],
            < 7 => [None, week],
            < 28 => [None, Dated("years", start => ISOWeek.GetWeekOfYear(start))],
            _ => [None, Dated("years", start => start.Month)],
        };
    }
}

/// <summary>The forecast that people make by hand: the mean of the last few known values in the same slot of a season.</summary>
internal sealed class SeasonalMean
{
    private readonly int width;
    private readonly int start;

    /// <summary>For each period from the set's start, the latest earlier one in its slot.</summary>
    private readonly int[] previous;

    /// <param name="set">The series.</param>
    /// <param name="season">The season.</param>
    /// <param name="reach">How far past the set's end it must answer.</param>
    public SeasonalMean(SeriesSet set, Season season, int reach)
    {
        width = set.Width;
        start = set.Start;
        previous = new int[set.End + reach + 1 - start];
        Dictionary<long, int> latest = [];
        for (int at = 0; at < previous.Length; at++)
        {
            long slot = season.SlotOf(set.Timeline.TimeOf(start + at));
            previous[at] = latest.GetValueOrDefault(slot, int.MinValue);
            latest[slot] = start + at;
        }
    }

    /// <summary>Null if the series has no such value yet.</summary>
    /// <param name="series">The series.</param>
    /// <param name="column">The value, among a period's.</param>
    /// <param name="period">The period to forecast.</param>
    /// <param name="lastKnown">The last period that may be read.</param>
    /// <param name="count">How many values to take.</param>
    public double? Of(Series series, int column, int period, int lastKnown, int count)
    {
        ReadOnlySpan<double> values = series.Values.Span;
        double sum = 0;
        int found = 0;
        for (int past = previous[period - start]; past >= series.First && found < count; past = previous[past - start])
        {
            int at = (past - series.First) * width + column;
            if (past <= lastKnown && at < values.Length && !double.IsNaN(values[at]))
            {
                sum += values[at];
                found++;
            }
        }

        return found > 0 ? sum / found : null;
    }

    /// <summary>The mean of all known values of a column, for a series with no past of its own.</summary>
    public static double Overall(SeriesSet set, int column) =>
        set
            .Series.SelectMany(series =>
                Enumerable.Range(0, set.LengthOf(series)).Select(at => series.Values.Span[at * set.Width + column])
            )
            .Where(value => !double.IsNaN(value))
            .DefaultIfEmpty()
            .Average();
}
