using SmokFast.Signals;

namespace SmokFast.Training.Forecasting;

/// <summary>A cycle that the periods have, and whether each series' own changes repeat after it.</summary>
internal sealed record Cycle(Season Season, bool Repeats);

/// <summary>Lists the cycles that series may follow: those of the calendar, or for numbered periods the one after which their changes repeat.</summary>
internal static class SeasonChoice
{
    /// <summary>A weaker cycle explains less than a seasonal mean's own noise would add.</summary>
    private const double LeastCorrelation = 0.04;

    private const double LeastStandardErrors = 4;

    /// <summary>Numbered periods are searched for cycles up to a year of weeks.</summary>
    private const int LongestCount = 53;

    /// <summary>A week of five-minute periods. Beyond that, a series' memory would no longer be small.</summary>
    private const int MostSlots = 2016;

    /// <param name="sample">The sample.</param>
    /// <param name="runs">Each part's values of each column that the problem uses, NaN where unknown.</param>
    public static Cycle[] Of(SeriesSample sample, double[][] runs)
    {
        if (sample.Timeline.Step is not { } step)
        {
            double[] strengths =
            [
                .. Enumerable.Range(0, LongestCount + 1).Select(length => length < 2 ? 0 : Strength(runs, 1, length)),
            ];

            // Every multiple of a cycle repeats as well as the cycle itself, but for noise.
            double strongest = strengths.Max();
            int shortest = Array.FindIndex(strengths, strength => strength > 0.7 * strongest);
            return strongest > 0 ? [new(SeasonOf(sample, SeasonKind.Count, shortest), Repeats: true)] : [];
        }

        (SeasonKind Kind, double Days)[] cycles =
            step.TotalDays < 28 ? [(SeasonKind.Day, 1), (SeasonKind.Week, 7)] : [(SeasonKind.Year, 365.2425)];
        List<Cycle> found = [];
        int shorter = 1;
        foreach ((SeasonKind kind, double days) in cycles)
        {
            double slots = Math.Round(days / step.TotalDays);
            Season? season = slots is >= 2 and <= MostSlots ? SeasonOf(sample, kind, (int)slots) : null;
            if (season?.CountOpenSlots() is int length && length > shorter)
            {
                // A week must show a pattern beyond that of its days.
                found.Add(new(season, Strength(runs, shorter, length) > 0));
                shorter = found[^1].Repeats ? length : shorter;
            }
        }

        return [.. found];
    }

    /// <summary>See <see cref="SeriesView.Opening"/>.</summary>
    public static Season? Opening(SeriesSample sample)
    {
        const int MinutesInWeek = 7 * 24 * 60;
        double slots = 7 / sample.Timeline.Step?.TotalDays ?? 0;
        if (slots is < 2 or > MinutesInWeek || Math.Abs(slots - Math.Round(slots)) > 1e-6)
        {
            return null;
        }

        Season week = SeasonOf(sample, SeasonKind.Week, (int)Math.Round(slots));
        return week.CountOpenSlots() < week.Next.Length ? week : null;
    }

    /// <summary>See <see cref="SeriesView.SkippedHours"/>. They are those of the history, and of so long after it as a policy may last.</summary>
    public static DateTime[]? SkippedHours(SeriesSample sample)
    {
        const int LaterWeeks = 52 * 20;
        TimeSpan hour = TimeSpan.FromHours(1);
        Timeline timeline = sample.Timeline;
        if (
            timeline.Step is not { } step
            || step > hour
            || sample.Model.UsedDateParts().Length == 0
            || Opening(sample) is not null
        )
        {
            return null;
        }

        DateTime StartOf(int period) => timeline.TimeOf(period).Start!.Value;
        bool Skips(int first, int count) => StartOf(first + count) - StartOf(first) == count * step + hour;
        int week = (int)(TimeSpan.FromDays(7) / step);
        DateTime[] skipped =
        [
            .. Enumerable
                .Range(0, sample.Span.End / week + LaterWeeks)
                .Where(at => Skips(at * week, week))
                .SelectMany(at => Enumerable.Range(at * week, week).Where(period => Skips(period, 1)))
                .Select(period => StartOf(period) + step),
        ];
        return skipped.Length > 0 ? skipped : null;
    }

    private static Season SeasonOf(SeriesSample sample, SeasonKind kind, int slots)
    {
        var season = new Season(kind, new int[slots]);
        bool[] isOpen = new bool[slots];
        for (int period = 0, start = sample.Span.Start; period < 2 * slots; period++)
        {
            isOpen[season.SlotOf(sample.Timeline.TimeOf(start + period))] = true;
        }

        for (int slot = 0; slot < slots; slot++)
        {
            season.Next[slot] = Enumerable.Range(slot + 1, slots).First(later => isOpen[later % slots]) % slots;
        }

        return season;
    }

    /// <summary>The correlation of the changes over <paramref name="gap"/> periods with those a cycle earlier; zero unless it is clear.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Strength(double[][] runs, int gap, int cycle)
    {
        double weighted = 0;
        double count = 0;
        foreach (double[] run in runs)
        {
            double products = 0;
            double squares = 0;
            int pairs = 0;
            for (int t = gap + cycle; t < run.Length; t++)
            {
                double now = run[t] - run[t - gap];
                double then = run[t - cycle] - run[t - cycle - gap];
                if (!double.IsNaN(now + then))
                {
                    products += now * then;
                    squares += (now * now + then * then) / 2;
                    pairs++;
                }
            }

            weighted += squares > 0 ? pairs * products / squares : 0;
            count += squares > 0 ? pairs : 0;
        }

        double correlation = weighted / count;
        return correlation > Math.Max(LeastCorrelation, LeastStandardErrors / Math.Sqrt(count)) ? correlation : 0;
    }
}
