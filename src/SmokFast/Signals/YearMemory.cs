namespace SmokFast.Signals;

/// <summary>What a series remembers of each week of the last year: its mean, beside the mean of the weeks before it.</summary>
internal sealed class YearMemory(int start)
{
    public const int Length = WeeksAt + 2 * PeriodDate.WeeksInYear;

    /// <summary>The weeks before count with a half-life of four.</summary>
    private const double Decay = 0.84;

    // The week being added up, and the weighted mean of the finished ones.
    private const int OpenWeekAt = 0;
    private const int OpenCountAt = 1;
    private const int OpenSumAt = 2;
    private const int BeforeWeightAt = 3;
    private const int BeforeAt = 4;
    private const int WeeksAt = 5;

    /// <summary>
    /// How much higher the week so many from now ran last year than the weeks that then lay behind, as a share of the two
    /// together: from −1 to 1, and 0 if the series is too young to tell.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Rise(ReadOnlySpan<double> state, int week, int weeksAhead)
    {
        state = state[(start + WeeksAt)..];
        int later = (week + weeksAhead) % PeriodDate.WeeksInYear;
        double before = state[2 * week + 1];
        double then = state[2 * later];
        return before == 0 || state[2 * later + 1] == 0 ? 0 : (then - before) / (Math.Abs(then) + Math.Abs(before));
    }

    public bool IsSound(ReadOnlySpan<double> state) => state[start + OpenWeekAt] is >= 0 and < PeriodDate.WeeksInYear;

    public void Remember(Span<double> state, int week, double value)
    {
        state = state.Slice(start, Length);
        if (week != state[OpenWeekAt] && state[OpenCountAt] > 0)
        {
            double mean = state[OpenSumAt] / state[OpenCountAt];
            int at = WeeksAt + 2 * (int)state[OpenWeekAt];
            state[at] = mean;
            state[at + 1] = state[BeforeAt];
            state[BeforeWeightAt] = Decay * state[BeforeWeightAt] + 1;
            state[BeforeAt] += (mean - state[BeforeAt]) / state[BeforeWeightAt];
            state[OpenCountAt] = state[OpenSumAt] = 0;
        }

        state[OpenWeekAt] = week;
        state[OpenCountAt]++;
        state[OpenSumAt] += value;
    }
}
