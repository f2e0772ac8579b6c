using SmokFast.Signals;

namespace SmokFast.Training.Ongoing;

/// <summary>Finds the cycles that series follow: those after which their changes repeat.</summary>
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
    public static Season[] Of(SeriesSample sample, double[][] runs)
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
            return strongest > 0 ? [Cycle(sample, SeasonKind.Count, shortest)] : [];
        }

        (SeasonKind Kind, double Days)[] cycles =
            step.TotalDays < 28 ? [(SeasonKind.Day, 1), (SeasonKind.Week, 7)] : [(SeasonKind.Year, 365.2425)];
        List<Season> seasons = [];
        foreach ((SeasonKind kind, double days) in cycles)
        {
            double slots = Math.Round(days / step.TotalDays);
            if (slots is >= 2 and <= MostSlots)
            {
                // A week must show a pattern beyond that of its days.
                Season season = Cycle(sample, kind, (int)slots);
                int shorter = seasons.Count == 0 ? 1 : OpenSlots(seasons[^1]);
                if (OpenSlots(season) > shorter && Strength(runs, shorter, OpenSlots(season)) > 0)
                {
                    seasons.Add(season);
                }
            }
        }

        return [.. seasons];
    }

    /// <summary>The periods in one cycle, which closed days make fewer than its slots.</summary>
    public static int OpenSlots(Season season) => season.Next.Distinct().Count();

    private static Season Cycle(SeriesSample sample, SeasonKind kind, int slots)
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
