namespace SmokFast.Signals;

/// <summary>
/// What a series remembers of one uncertain value. The numbers lie in a span that the series owns, so that its whole
/// state is one array to save; this class holds only their layout, and threads share it.
/// </summary>
internal sealed class ColumnMemory
{
    public const int RecentCount = 4;

    /// <summary>In periods: the last value alone is among the recent ones, and these span a few days to a quarter or so.</summary>
    public static readonly double[] HalfLives = [2, 8, 32];

    /// <summary>So many zeros before the first sale are the time before a launch, and are forgotten.</summary>
    public const int ZerosBeforeLaunch = 8;

    /// <summary>Zeros mean a delisting once there are more than this in a row, and several times more than in any earlier pause.</summary>
    private const int ZerosBeforeDelisting = 26;
    private const int PausesBeforeDelisting = 3;

    /// <summary>However long nothing sells, the level stays above this share of the series' lifelong mean.</summary>
    private const double LeastShareOfLifelong = 0.1;

    /// <summary>A series that has only ever been zero gets this share of the typical level.</summary>
    private const double LeastShareOfTypical = 1e-3;

    private static readonly double[] Decays = Array.ConvertAll(HalfLives, DecayOf);

    // Where each figure lies. A weighted mean is kept as its sum, beside the sum of the weights.
    private const int CountAt = 0;
    private const int ZeroRunAt = 1;
    private const int LifelongAt = 2;
    private const int LevelAt = 3;
    private const int CenterAt = 4;
    private const int LevelWeightAt = 5;
    private const int LevelSumAt = 6;
    private const int CenterSumAt = 7;
    private const int LongestPauseAt = 8;
    private const int RecentAt = 9;
    private const int MeansAt = RecentAt + RecentCount;
    private const int FiguresPerMean = 5;

    private readonly ColumnView view;
    private readonly double levelDecay;

    public ColumnMemory(SeriesView series, int column)
    {
        view = series.Columns[column];
        levelDecay = DecayOf(view.HalfLife);
        Length = MeansAt + FiguresPerMean * HalfLives.Length;
        Seasons = new SeasonMemory[view.IsFlag ? 0 : series.Seasons.Length];
        for (int season = 0; season < Seasons.Length; season++)
        {
            bool keepsMedians = series.Signals.Any(signal =>
                signal is { Kind: SignalKind.SeasonMedian } && (signal.Column, signal.Season) == (column, season)
            );
            Seasons[season] = new(series.Seasons[season], Length, keepsMedians);
            Length += Seasons[season].Length;
        }

        if (series.Signals.Any(signal => signal.Kind == SignalKind.YearAgo && signal.Column == column))
        {
            Year = new(Length);
            Length += YearMemory.Length;
        }
    }

    /// <summary>The numbers that it takes.</summary>
    public int Length { get; }

    /// <summary>Says what those numbers mean.</summary>
    public string Layout =>
        FormattableString.Invariant(
            $"half-life {view.HalfLife}, seasons [{string.Join(", ", Seasons.Select(season => season.Length))}], {Length} numbers"
        );

    public SeasonMemory[] Seasons { get; }

    public YearMemory? Year { get; }

    public static double ZeroRun(ReadOnlySpan<double> state) => state[ZeroRunAt];

    /// <summary>The size that the value is measured in; always above zero.</summary>
    public static double Level(ReadOnlySpan<double> state) => state[LevelAt];

    /// <summary>Its mean at the level's half-life.</summary>
    public static double Center(ReadOnlySpan<double> state) => state[CenterAt];

    public static double Recent(ReadOnlySpan<double> state, int age) =>
        age < state[CountAt] ? state[RecentAt + age] : state[CenterAt];

    /// <summary>A weighted mean of values, surprises, deviations or zeros, in the order of <see cref="SignalKind"/>.</summary>
    public static double WeightedMean(ReadOnlySpan<double> state, SignalKind kind, int halfLife)
    {
        ReadOnlySpan<double> sums = state.Slice(MeansAt + FiguresPerMean * halfLife, FiguresPerMean);
        double none = kind == SignalKind.Mean ? state[CenterAt] : 0;
        return sums[0] > 0 ? sums[1 + (kind - SignalKind.Mean)] / sums[0] : none;
    }

    public bool IsSound(ReadOnlySpan<double> state) =>
        state[LevelAt] > 0 && state[CountAt] >= 0 && state[ZeroRunAt] >= 0 && (Year?.IsSound(state) ?? true);

    public void Clear(Span<double> state)
    {
        state[..Length].Clear();
        state[LevelAt] = view.TypicalLevel;
        state[CenterAt] = view.TypicalMean;
    }

    /// <summary>What is usual some periods from now: it stands in for a value that is unknown.</summary>
    public double Forecast(ReadOnlySpan<double> state, PeriodDate date, int periodsAhead = 0)
    {
        if (view.IsFlag)
        {
            return Math.Round(view.TypicalMean);
        }

        return Seasons.Length == 0
            ? state[CenterAt]
            : Seasons[0].Mean(state, Seasons[0].Advance(date.Slots[0], periodsAhead), state[CenterAt]);
    }

    /// <summary>Takes in a period's value. An unknown one (NaN) changes no mean, but the recent values move on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Remember(Span<double> state, PeriodDate date, double value)
    {
        if (view.IsSales && value > 0 && state[LifelongAt] == 0 && state[CountAt] >= ZerosBeforeLaunch)
        {
            Clear(state);
        }

        double forecast = Forecast(state, date);
        for (int age = RecentCount - 1; age > 0; age--)
        {
            state[RecentAt + age] = state[RecentAt + age - 1];
        }

        state[RecentAt] = double.IsNaN(value) ? forecast : value;
        if (double.IsNaN(value))
        {
            return;
        }

        // The first value is no surprise: the forecast before it came from other series.
        AddToMeans(state, value, state[CountAt] == 0 ? 0 : value - forecast);
        AddToLevel(state, value);
        for (int season = 0; season < Seasons.Length; season++)
        {
            Seasons[season].Remember(state, date.Slots[season], value);
        }

        Year?.Remember(state, date.WeekOfYear, value);
    }

    private static double DecayOf(double halfLife) => Math.Pow(0.5, 1 / halfLife);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddToMeans(Span<double> state, double value, double surprise)
    {
        for (int halfLife = 0; halfLife < Decays.Length; halfLife++)
        {
            Span<double> sums = state.Slice(MeansAt + FiguresPerMean * halfLife, FiguresPerMean);
            double decay = Decays[halfLife];
            sums[0] = decay * sums[0] + 1;
            sums[1] = Decayed(sums[1], decay) + value;
            sums[2] = Decayed(sums[2], decay) + surprise;
            sums[3] = Decayed(sums[3], decay) + Math.Abs(surprise);
            sums[4] = Decayed(sums[4], decay) + (value == 0 ? 1 : 0);
        }
    }

    /// <summary>A sum that only decays would end among the subnormal numbers, which are a hundred times slower.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Decayed(double sum, double decay) => Math.Abs(sum) < 1e-200 ? 0 : sum * decay;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddToLevel(Span<double> state, double value)
    {
        state[CountAt]++;
        state[LongestPauseAt] = Math.Max(state[LongestPauseAt], value == 0 ? 0 : state[ZeroRunAt]);
        state[ZeroRunAt] = value == 0 ? state[ZeroRunAt] + 1 : 0;
        state[LifelongAt] += Math.Abs(value);
        state[LevelWeightAt] = levelDecay * state[LevelWeightAt] + 1;
        state[LevelSumAt] = Decayed(state[LevelSumAt], levelDecay) + Math.Abs(value);
        state[CenterSumAt] = Decayed(state[CenterSumAt], levelDecay) + value;
        if (view.IsFlag)
        {
            return;
        }

        double level = state[LevelSumAt] / state[LevelWeightAt];
        double center = state[CenterSumAt] / state[LevelWeightAt];
        if (view.CommonBand is { } band)
        {
            // The change from the common level to the series' own is spread over half a band, so that orders do not jump.
            double strayed = Math.Abs(level - view.TypicalLevel) * Math.Sqrt(state[LevelWeightAt]) / band;
            double ownShare = Math.Clamp(2 * (strayed - 1), 0, 1);
            level = double.Lerp(view.TypicalLevel, level, ownShare);
            center = double.Lerp(view.TypicalMean, center, ownShare);
        }

        // Stock left by a delisting hides the rule's later orders, so training cannot teach it to stop for good. The sums stay, for a return.
        double longestPause = Math.Max(ZerosBeforeDelisting, PausesBeforeDelisting * state[LongestPauseAt]);
        if (view.IsSales && state[ZeroRunAt] > longestPause)
        {
            level = 0;
        }

        double lifelong = state[LifelongAt] / state[CountAt];
        double floor =
            lifelong > 0
                ? LeastShareOfLifelong * lifelong
                : LeastShareOfTypical * Math.Min(view.TypicalLevel, view.IsCount ? 10 : double.MaxValue);
        state[LevelAt] = Math.Max(level, Math.Max(floor, 1e-100));
        state[CenterAt] = center;
    }
}
