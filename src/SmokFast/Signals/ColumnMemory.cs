namespace SmokFast.Signals;

/// <summary>
/// The running sums that a series keeps of one uncertain value. The numbers lie in a span that the series owns, so that its whole
/// state is one array to save; this class holds only their layout, and threads share it.
/// </summary>
internal sealed class ColumnMemory
{
    public const int RecentCount = 4;

    /// <summary>In periods: the last value alone is among the recent ones, and these span a few days to a quarter or so.</summary>
    public static readonly double[] HalfLives = [2, 8, 32];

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
    private readonly int start;
    private readonly double levelDecay;

    public ColumnMemory(SeriesView series, int column, int start)
    {
        view = series.Columns[column];
        this.start = start;
        levelDecay = DecayOf(view.HalfLife);
        End = start + MeansAt + FiguresPerMean * HalfLives.Length;
        Seasons = new SeasonMemory[view.IsFlag ? 0 : series.Seasons.Length];
        for (int season = 0; season < Seasons.Length; season++)
        {
            bool keepsMedians = series.Signals.Any(signal =>
                signal is { Kind: SignalKind.SeasonMedian } && (signal.Column, signal.Season) == (column, season)
            );
            Seasons[season] = new(series.Seasons[season], End, view.Forecast.SeasonDecay, keepsMedians);
            End += Seasons[season].Length;
        }

        if (series.Signals.Any(signal => signal.Kind == SignalKind.YearAgo && signal.Column == column))
        {
            Year = new(End);
            End += YearMemory.Length;
        }
    }

    public int End { get; }

    /// <summary>Says what its numbers mean.</summary>
    public string Layout =>
        FormattableString.Invariant(
            $"half-life {view.HalfLife}, seasons [{string.Join(", ", Seasons.Select(season => season.Length))}], {End - start} numbers"
        );

    public SeasonMemory[] Seasons { get; }

    public YearMemory? Year { get; }

    public static double DecayOf(double halfLife) => Math.Pow(0.5, 1 / halfLife);

    /// <summary>A sum that only decays would end among the subnormal numbers, which are a hundred times slower.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Decayed(double sum, double decay) => Math.Abs(sum) < 1e-200 ? 0 : sum * decay;

    /// <summary>
    /// How far a series goes by its own figure and not by a common one: not at all within a band, and wholly from one and a half. The
    /// change is spread out so that orders do not jump.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double OwnShare(double strayed, double band) => Clamped(2 * (strayed / band - 1), 0, 1);

    /// <summary>With no branch and no check of its limits, which the library's has.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Clamped(double value, double low, double high) =>
        double.MinNative(double.MaxNative(value, low), high);

    /// <summary>Whether it has seen no value yet.</summary>
    public bool IsBlank(ReadOnlySpan<double> memory) => memory[start + CountAt] == 0;

    public double Count(ReadOnlySpan<double> memory) => memory[start + CountAt];

    public double ZeroRun(ReadOnlySpan<double> memory) => memory[start + ZeroRunAt];

    /// <summary>The size that the value is measured in; always above zero.</summary>
    public double Level(ReadOnlySpan<double> memory) => memory[start + LevelAt];

    /// <summary>Its mean at the level's half-life.</summary>
    public double Center(ReadOnlySpan<double> memory) => memory[start + CenterAt];

    /// <summary>The mean magnitude of all its values; NaN before the first.</summary>
    public double Lifelong(ReadOnlySpan<double> memory) => memory[start + LifelongAt] / memory[start + CountAt];

    public double Recent(ReadOnlySpan<double> memory, int age) =>
        age < memory[start + CountAt] ? memory[start + RecentAt + age] : Center(memory);

    /// <summary>A weighted mean of values, surprises, deviations or zeros, in the order of <see cref="SignalKind"/>.</summary>
    public double WeightedMean(ReadOnlySpan<double> memory, SignalKind kind, int halfLife)
    {
        ReadOnlySpan<double> sums = memory.Slice(start + MeansAt + FiguresPerMean * halfLife, FiguresPerMean);
        double none = kind == SignalKind.Mean ? Center(memory) : 0;
        return sums[0] > 0 ? sums[1 + (kind - SignalKind.Mean)] / sums[0] : none;
    }

    /// <summary>The distance of its own mean from the typical one, times the root of the periods that it rests on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Strayed(ReadOnlySpan<double> memory)
    {
        ReadOnlySpan<double> state = memory[start..];
        double weight = state[LevelWeightAt];
        double distance = view.IsInterval
            ? state[CenterSumAt] / weight - view.TypicalMean
            : state[LevelSumAt] / weight - view.TypicalLevel;
        return weight > 0 ? Math.Abs(distance) * Math.Sqrt(weight) : 0;
    }

    public bool IsSound(ReadOnlySpan<double> memory) =>
        Level(memory) > 0 && memory[start + CountAt] >= 0 && ZeroRun(memory) >= 0 && (Year?.IsSound(memory) ?? true);

    public void Clear(Span<double> memory)
    {
        memory[start..End].Clear();
        memory[start + LevelAt] = view.TypicalLevel;
        memory[start + CenterAt] = view.TypicalMean;
    }

    /// <summary>Forgets the zeros that came before a first sale, where the forecast asks for that.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void NoteLaunch(Span<double> memory, double value)
    {
        bool isFirstSale = view.IsSales && value > 0 && memory[start + LifelongAt] == 0;
        if (isFirstSale && memory[start + CountAt] >= view.Forecast.ZeroRuns?.BeforeLaunch)
        {
            Clear(memory);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddToRecent(Span<double> memory, double value)
    {
        Span<double> recent = memory.Slice(start + RecentAt, RecentCount);
        for (int age = RecentCount - 1; age > 0; age--)
        {
            recent[age] = recent[age - 1];
        }

        recent[0] = value;
    }

    /// <summary>Takes in a known value, and how far it was above its forecast.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddToMeans(Span<double> memory, PeriodDate date, double value, double surprise)
    {
        Span<double> state = memory[start..];

        // A number and not a branch, which a slow item's sales would have guessed wrong half the time.
        double zero = Convert.ToInt32(value == 0);
        for (int halfLife = 0; halfLife < Decays.Length; halfLife++)
        {
            Span<double> sums = state.Slice(MeansAt + FiguresPerMean * halfLife, FiguresPerMean);
            double decay = Decays[halfLife];
            sums[0] = decay * sums[0] + 1;
            sums[1] = Decayed(sums[1], decay) + value;
            sums[2] = Decayed(sums[2], decay) + surprise;
            sums[3] = Decayed(sums[3], decay) + Math.Abs(surprise);
            sums[4] = Decayed(sums[4], decay) + zero;
        }

        state[CountAt]++;
        state[LongestPauseAt] = double.MaxNative(state[LongestPauseAt], (1 - zero) * state[ZeroRunAt]);
        state[ZeroRunAt] = zero * (state[ZeroRunAt] + 1);
        state[LifelongAt] += Math.Abs(value - view.Origin);
        for (int season = 0; season < Seasons.Length; season++)
        {
            Seasons[season].AddToMedian(memory, date.Slots[season], value);
        }

        Year?.Remember(memory, date.WeekOfYear, value);
    }

    /// <summary>Takes in what a value says of the level, after <see cref="AddToMeans"/> has counted it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddToLevel(Span<double> memory, LevelEvidence evidence)
    {
        Span<double> state = memory[start..];
        state[LevelWeightAt] = levelDecay * state[LevelWeightAt] + evidence.Weight;
        state[LevelSumAt] = Decayed(state[LevelSumAt], levelDecay) + evidence.Magnitude;
        state[CenterSumAt] = Decayed(state[CenterSumAt], levelDecay) + evidence.Sum;
        UpdateLevel(memory);
    }

    public void Rescale(Span<double> memory, double factor)
    {
        memory[start + LevelSumAt] *= factor;
        memory[start + CenterSumAt] *= factor;
        UpdateLevel(memory);
    }

    /// <summary>Starts the level anew after a lasting change, and drops the means from before it.</summary>
    public void Restart(Span<double> memory, LevelEvidence evidence)
    {
        Span<double> state = memory[start..];
        state[LevelWeightAt] = evidence.Weight;
        state[LevelSumAt] = evidence.Magnitude;
        state[CenterSumAt] = evidence.Sum;
        state.Slice(MeansAt, FiguresPerMean * HalfLives.Length).Clear();

        // A series that has stopped, but for a stray sale, keeps its old size, to tell a reopening and a full shelf from wild values by.
        const double StrayShare = 0.02;
        if (evidence.Magnitude > StrayShare * evidence.Weight * Lifelong(memory) && !view.IsInterval)
        {
            state[LifelongAt] = state[CountAt] * evidence.Magnitude / evidence.Weight;
        }

        UpdateLevel(memory);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void UpdateLevel(Span<double> memory)
    {
        if (view.IsFlag)
        {
            return;
        }

        Span<double> state = memory[start..];
        double level = state[LevelSumAt] / state[LevelWeightAt];
        double center = state[CenterSumAt] / state[LevelWeightAt];
        if (view.CommonBand is { } band)
        {
            double ownShare = OwnShare(Strayed(memory), band);
            level = double.Lerp(view.TypicalLevel, level, ownShare);
            center = double.Lerp(view.TypicalMean, center, ownShare);
        }

        if (view is { IsSales: true, Forecast.ZeroRuns: { } runs })
        {
            level =
                state[ZeroRunAt] > double.MaxNative(runs.Delisting, runs.Pauses * state[LongestPauseAt]) ? 0 : level;
        }

        double floor =
            state[LifelongAt] > 0
                ? view.Forecast.LeastShareOfLifelong * Lifelong(memory)
                : LeastShareOfTypical * Math.Min(view.TypicalLevel, view.IsCount ? 10 : double.MaxValue);
        state[LevelAt] = view.IsInterval ? view.TypicalLevel : double.MaxNative(level, double.MaxNative(floor, 1e-100));
        state[CenterAt] = center;
    }
}

/// <summary>What some periods say of a level, free of seasons and drivers: Sum / Weight of its mean, and Magnitude / Weight of its size.</summary>
internal readonly record struct LevelEvidence(double Weight, double Sum, double Magnitude);
