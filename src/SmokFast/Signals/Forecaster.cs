namespace SmokFast.Signals;

/// <summary>
/// The forecast of one uncertain value, and its spread, from a series' own past. Rules, plans, baselines and the estimate of censored
/// values all go by it. Its numbers lie in the series' memory, so threads share it.
/// </summary>
internal sealed class Forecaster
{
    /// <summary>So many wild values with no usual one between them are no mistakes: the series has changed.</summary>
    private const int WildInARow = 2;

    /// <summary>A period that should sell nothing still has the noise of this share of the level.</summary>
    private const double LeastShareOfLevel = 0.05;

    /// <summary>In usual periods: what a new level must rest on. A few days that should have been closed would make it vast.</summary>
    private const double LeastRunWeight = 1.5;

    /// <summary>A new level this many times the lifelong mean is a launch.</summary>
    private const double Launch = 5;

    private readonly SeriesView series;
    private readonly ColumnView view;
    private readonly ForecastModel model;
    private readonly int column;
    private readonly KnownValues known;
    private readonly int wildRunAt;
    private readonly int errorAt;
    private readonly SpreadMemory spread;
    private readonly ChangeDetector rise;
    private readonly ChangeDetector fall;
    private readonly Pattern pattern;

    public Forecaster(SeriesView series, int column, ColumnMemory[] columns, KnownValues known, int start)
    {
        this.series = series;
        this.column = column;
        this.known = known;
        view = series.Columns[column];
        model = view.Forecast;
        Sums = columns[column];
        wildRunAt = start;
        errorAt = start + 1;
        int spreadAt = start + 2;
        int riseAt = spreadAt + SpreadMemory.Length;
        spread = new(model.Spread, view.HalfLife, spreadAt);
        rise = new(riseAt, 1);
        fall = new(riseAt + ChangeDetector.Length, -1);
        pattern = new(model, Sums, columns, known, riseAt + 2 * ChangeDetector.Length);
    }

    public ColumnMemory Sums { get; }

    public int End => pattern.End;

    /// <summary>Whether no period's forecast differs from another's, but for what is known ahead.</summary>
    public bool IsFlat => pattern.IsFlat && model.Persistence is null;

    private bool Multiplies => model.Form == PatternForm.Multiplicative;

    /// <inheritdoc cref="Pattern.InSlot"/>
    public double InSlot(ReadOnlySpan<double> memory, int season, int slot) => pattern.InSlot(memory, season, slot);

    /// <summary>The variance of the error of a forecast for the next period.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Variance(ReadOnlySpan<double> memory, double forecast) =>
        view.IsFlag ? 0 : spread.Variance(memory, SizeOf(memory, forecast));

    /// <summary>The size that the variance goes by.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double SizeOf(ReadOnlySpan<double> memory, double forecast) =>
        Multiplies ? double.MaxNative(forecast, LeastShareOfLevel * Sums.Level(memory)) : Sums.Level(memory);

    /// <summary>How near a series is to leaving the common level and spread, and to an alarm. Training sets those limits by this.</summary>
    public (double Level, double Spread, double Change) Strayed(ReadOnlySpan<double> memory) =>
        (Sums.Strayed(memory), spread.Strayed(memory), Math.Max(rise.Sum(memory), fall.Sum(memory)));

    /// <summary>How large the series' values usually are when they are not zero; 0 if all have been.</summary>
    public double UsualSize(ReadOnlySpan<double> memory)
    {
        int longest = ColumnMemory.HalfLives.Length - 1;
        double selling = 1 - Sums.WeightedMean(memory, SignalKind.ZeroShare, longest);
        double mean = Math.Abs(Sums.WeightedMean(memory, SignalKind.Mean, longest) - view.Origin);
        double size = Math.Max(selling > 1e-9 ? mean / selling : 0, Sums.Level(memory));
        return Sums.Lifelong(memory) is > 0 and double lifelong ? Math.Max(size, lifelong) : 0;
    }

    /// <summary>Whether the series' next value is too far out to be believed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsWild(ReadOnlySpan<double> memory, double value) =>
        IsBeyondFence(memory, value) && memory[wildRunAt] < WildInARow;

    /// <summary>Writes the values of this period and of the next ones: those that are known by now, and forecasts of the others.</summary>
    /// <param name="memory">What the series remembers.</param>
    /// <param name="date">This period.</param>
    /// <param name="upcoming">The values of this period and of later ones, as far as there are any.</param>
    /// <param name="path">Receives one value for each period.</param>
    /// <param name="readsOwn">False to forecast even the known ones.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Foresee(
        ReadOnlySpan<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> upcoming,
        Span<double> path,
        bool readsOwn = true
    )
    {
        Span<int> slots = stackalloc int[Sums.Seasons.Length];
        Span<double> drivers = stackalloc double[model.Drivers.Length];
        date.Slots.AsSpan(0, slots.Length).CopyTo(slots);
        PeriodTime time = date.Time;
        double error = memory[errorAt];
        double gain = model.Persistence?.Gain ?? 0;
        bool followsKnownErrors = gain != 0 && path.Length > known.Reach(column, date) + 1;
        for (int ahead = 0; ahead < path.Length; ahead++)
        {
            path[ahead] = readsOwn ? known.At(upcoming, date, column, ahead) : double.NaN;
            bool isKnown = !double.IsNaN(path[ahead]);
            if (!isKnown || followsKnownErrors)
            {
                pattern.ReadDrivers(memory, upcoming, date, ahead, drivers);
                (double effect, double usual) = pattern.Of(memory, slots, time.Start, drivers, ahead);
                error = isKnown ? Smoothed(memory, error, Capped(memory, path[ahead], usual), effect, usual) : error;
                path[ahead] = isKnown
                    ? path[ahead]
                    : Corrected(usual, gain * error + pattern.EveLift(memory, upcoming, date, ahead));
                gain = isKnown ? model.Persistence!.Gain : gain * (model.Persistence?.Fade ?? 0);
            }

            for (int season = 0; season < slots.Length; season++)
            {
                slots[season] = Sums.Seasons[season].Advance(slots[season], 1);
            }

            time = pattern.ReadsDates ? series.After(time) : time;
        }
    }

    /// <summary>Takes in a finished period. Returns the value as it counted, NaN if it did not, and what the forecast had been.</summary>
    /// <param name="memory">What the series remembers. The columns that drive this one must not have taken the period in yet.</param>
    /// <param name="date">The period.</param>
    /// <param name="values">Its values, with NaN for an unknown one.</param>
    /// <param name="isCensored">Whether this one is only a lower bound. It then counts as its expected full size.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double Counted, double Forecast) Remember(
        Span<double> memory,
        PeriodDate date,
        ReadOnlySpan<double> values,
        bool isCensored
    )
    {
        Span<double> drivers = stackalloc double[model.Drivers.Length];
        pattern.ReadDrivers(memory, values, date, 0, drivers);
        (double effect, double usual) = pattern.Of(memory, date.Slots, date.Time.Start, drivers, ahead: 0);
        double forecast = Corrected(usual, (model.Persistence?.Gain ?? 0) * memory[errorAt]);
        double value = Believed(memory, values[column], forecast, isCensored);
        pattern.LearnEves(memory, values, value, forecast);
        if (double.IsNaN(value))
        {
            Sums.AddToRecent(memory, forecast);
            memory[errorAt] *= model.Persistence?.Fade ?? 0;
            return (value, forecast);
        }

        // The first value is no surprise: the forecast before it came from other series.
        Sums.NoteLaunch(memory, value);
        bool isFirst = Sums.IsBlank(memory);
        double deviation = Math.Sqrt(Variance(memory, forecast));
        double capped = isFirst ? value : Capped(value, forecast, deviation);
        memory[errorAt] = isFirst ? 0 : Smoothed(memory, memory[errorAt], capped, effect, usual);
        if (!isFirst)
        {
            spread.Add(memory, capped - forecast, Multiplies ? double.MaxNative(capped, 0) : Sums.Level(memory));
        }

        pattern.Learn(memory, date.Slots, drivers, capped, effect, usual);
        Sums.AddToRecent(memory, capped);
        Sums.AddToMeans(memory, date, capped, isFirst ? 0 : capped - forecast);
        Sums.AddToLevel(memory, pattern.Evidence(capped, effect));
        if (model.Alarm is { } alarm && !isFirst)
        {
            WatchForChange(memory, (value - forecast) / deviation, pattern.Evidence(value, effect), alarm);
        }

        pattern.FollowDrivers(memory, values);
        return (capped, forecast);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Believed(Span<double> memory, double value, double forecast, bool isCensored)
    {
        bool isBeyond = IsBeyondFence(memory, value);
        bool isWild = isBeyond && memory[wildRunAt] < WildInARow;
        if ((isBeyond || memory[wildRunAt] > 0) && value != 0 && !double.IsNaN(value))
        {
            memory[wildRunAt] = isBeyond ? memory[wildRunAt] + 1 : 0;
        }

        if (isWild || (isCensored && value <= 0 && !model.EstimatesEmptyShelves))
        {
            return double.NaN;
        }

        return isCensored && view.Residuals is { } residuals ? residuals.Expected(value, forecast) : value;
    }

    /// <summary>Whether a value lies that far out, even if it comes too often to be a mistake.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsBeyondFence(ReadOnlySpan<double> memory, double value)
    {
        double size = Math.Abs(value - view.Origin);
        return size > model.Fence.Least
            && size > (UsualSize(memory) is > 0 and double usual ? model.Fence.Ratio * usual : model.Fence.First);
    }

    private double Capped(ReadOnlySpan<double> memory, double value, double forecast) =>
        Capped(value, forecast, Math.Sqrt(Variance(memory, forecast)));

    /// <summary>The limits seldom bind. Behind a branch that is guessed right, the sums need not wait for the forecast and its root.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Capped(double value, double forecast, double deviation) =>
        model.Cap is { } cap && Math.Abs(value - forecast) > cap * deviation
            ? forecast + Math.CopySign(cap * deviation, value - forecast)
            : value;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Corrected(double usual, double error) =>
        view.IsFlag ? Math.Round(view.TypicalMean)
        : Multiplies ? double.MaxNative(usual * (1 + error), 0)
        : usual + error;

    /// <summary>The weighted mean of the errors, after one more. In a multiplicative form they are shares of the level.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Smoothed(ReadOnlySpan<double> memory, double mean, double value, double effect, double usual)
    {
        if (model.Persistence is not { } persistence)
        {
            return 0;
        }

        LevelEvidence error = pattern.Evidence(value - usual, Multiplies ? effect : 0);
        double size = Multiplies ? Sums.Level(memory) : 1;
        return ColumnMemory.Decayed(mean, 1 - persistence.Smoothing * error.Weight)
            + persistence.Smoothing * error.Sum / size;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void WatchForChange(Span<double> memory, double error, LevelEvidence evidence, double alarm)
    {
        rise.Add(memory, error, evidence, alarm);
        fall.Add(memory, error, evidence, alarm);
        if (double.MaxNative(rise.Sum(memory), fall.Sum(memory)) > alarm)
        {
            Restart(memory, rise.Sum(memory) > fall.Sum(memory) ? rise : fall);
        }
    }

    private void Restart(Span<double> memory, ChangeDetector higher)
    {
        LevelEvidence run = higher.Run(memory);
        if (run.Weight < LeastRunWeight)
        {
            return;
        }

        // What a series showed while it hardly sold says nothing of its week once it is launched.
        if (Multiplies && run.Sum > Launch * run.Weight * Sums.Lifelong(memory))
        {
            pattern.Forget(memory);
        }

        higher.Reset(memory);
        Sums.Restart(memory, run);
        spread.Clear(memory);
        memory[errorAt] = 0;
    }
}
