namespace SmokFast.Signals;

/// <summary>What a period's date and drivers do to one value's level: a factor or an amount, by its <see cref="PatternForm"/>.</summary>
internal sealed class Pattern
{
    /// <summary>A closed day keeps this much of the level, so that there is never a division by zero.</summary>
    public const double LeastFactor = 0.01;

    /// <summary>One period that lies further above its level than this says little more about its slot or its drivers.</summary>
    private const double LargestFactor = 8;

    private readonly ForecastModel model;
    private readonly ColumnMemory own;
    private readonly ColumnMemory[] columns;
    private readonly KnownValues known;
    private readonly ResponseMemory responses;
    private readonly bool multiplies;

    /// <summary>For each driver that is taken beside its usual value in the series, that value.</summary>
    private readonly int usualsAt;

    /// <summary>For each season, by how much the series' own factors are above 1 on average. Dividing by that leaves the size to the level.</summary>
    private readonly int driftsAt;
    private readonly EventMemory[] eves;
    private readonly RhythmMemory? rhythm;

    public Pattern(ForecastModel model, ColumnMemory own, ColumnMemory[] columns, KnownValues known, int start)
    {
        this.model = model;
        this.own = own;
        this.columns = columns;
        this.known = known;
        responses = new(model.OwnResponse > 0 ? model.Drivers.Length : 0, model.OwnResponse, start);
        multiplies = model.Form == PatternForm.Multiplicative;
        usualsAt = start + responses.Length;
        driftsAt = usualsAt + model.Drivers.Length;
        int evesAt = driftsAt + (multiplies ? own.Seasons.Length : 0);
        eves = [.. model.Eves.Select((flag, index) => new EventMemory(0, flag, evesAt + index * EventMemory.Length))];
        int rhythmAt = evesAt + eves.Length * EventMemory.Length;
        rhythm = model.HasRhythm ? new(rhythmAt) : null;
        End = rhythmAt + (model.HasRhythm ? RhythmMemory.Length : 0);
    }

    public int End { get; }

    public bool ReadsDates => model.DaysOfMonth is not null || model.WeeksOfYear is not null;

    /// <summary>Whether it is the same in all periods.</summary>
    public bool IsFlat => own.Seasons.Length == 0 && model.Drivers.Length == 0 && !ReadsDates && !model.HasRhythm;

    private double None => multiplies ? 1 : 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Apply(double value, double effect) => multiplies ? value * effect : value + effect;

    /// <summary>The level with the effect of one slot of one season.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double InSlot(ReadOnlySpan<double> memory, int season, int slot) =>
        model.Form == PatternForm.BySlot
            ? own.Seasons[season].Mean(memory, slot, own.Center(memory))
            : Apply(own.Center(memory), SlotEffect(memory, season, slot));

    /// <summary>Writes the standardized drivers of the period so many from now. One that is not known is as usual.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void ReadDrivers(
        ReadOnlySpan<double> memory,
        ReadOnlySpan<double> upcoming,
        PeriodDate date,
        int ahead,
        Span<double> values
    )
    {
        for (int i = 0; i < values.Length; i++)
        {
            Driver driver = model.Drivers[i];
            double value =
                ahead < driver.Delay
                    ? columns[driver.Column].Recent(memory, 0)
                    : known.At(upcoming, date, driver.Column, ahead - driver.Delay);
            value =
                driver.IsGuide && double.IsNaN(value) ? UsualOf(memory, columns[driver.Column], date, ahead) : value;
            values[i] = driver.Standardize(value, memory[usualsAt + i]);
        }
    }

    /// <summary>A period's whole effect, and its value if there is no surprise.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (double Effect, double Usual) Of(
        ReadOnlySpan<double> memory,
        ReadOnlySpan<int> slots,
        DateTime? start,
        ReadOnlySpan<double> drivers,
        int ahead
    )
    {
        double effect = Apply(PooledEffect(start, drivers), OwnEffect(memory, drivers));
        if (model.Form == PatternForm.BySlot)
        {
            return (effect, effect + (own.Seasons.Length == 0 ? own.Center(memory) : InSlot(memory, 0, slots[0])));
        }

        for (int season = 0; season < own.Seasons.Length && !IsApart(drivers); season++)
        {
            effect = Apply(effect, SlotEffect(memory, season, slots[season]));
        }

        effect *= rhythm?.Factor(memory, own.ZeroRun(memory), ahead) ?? 1;
        return (effect, Apply(own.Center(memory), effect));
    }

    /// <summary>By what share the period so many from now should come out higher, for coming just before a flagged one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double EveLift(ReadOnlySpan<double> memory, ReadOnlySpan<double> upcoming, PeriodDate date, int ahead)
    {
        double lift = 0;
        foreach (EventMemory eve in eves)
        {
            bool isEve =
                known.At(upcoming, date, eve.Flag, ahead) == 0 && known.At(upcoming, date, eve.Flag, ahead + 1) > 0;
            lift += isEve ? eve.Lift(memory, flagged: 0, nextFlagged: 1, doubt: own.Level(memory)) : 0;
        }

        return lift;
    }

    /// <summary>An eve shows only once the next period's flag is remembered, so it is learned apart from the other effects.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void LearnEves(Span<double> memory, ReadOnlySpan<double> values, double value, double forecast)
    {
        foreach (EventMemory eve in eves)
        {
            eve.Remember(memory, value, forecast, values[eve.Flag]);
        }
    }

    /// <summary>What a value says of the level. A quiet period says less, as its noise is larger beside it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public LevelEvidence Evidence(double value, double effect)
    {
        if (!multiplies)
        {
            return new(1, value - effect, Math.Abs(value));
        }

        double sum = value / double.MaxNative(effect, 1);
        return new(double.MinNative(effect, 1), sum, Math.Abs(sum));
    }

    /// <summary>Takes in how a period's value differed from its usual one. Each part gets what the others leave unexplained.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Learn(
        Span<double> memory,
        ReadOnlySpan<int> slots,
        ReadOnlySpan<double> drivers,
        double value,
        double effect,
        double usual
    )
    {
        if (model.Form == PatternForm.BySlot)
        {
            for (int season = 0; season < own.Seasons.Length; season++)
            {
                own.Seasons[season].AddToMean(memory, slots[season], value - effect);
            }
        }

        if (value > 0)
        {
            rhythm?.Add(memory, own.ZeroRun(memory));
        }

        // Before the first value the level is that of other series; and while a series rests, it has no pattern.
        if (IsFlat || own.IsBlank(memory) || (multiplies && own.Center(memory) < own.Level(memory) / 2))
        {
            return;
        }

        double surprise = multiplies ? value / usual : value - usual;
        for (
            int season = 0;
            model.Form != PatternForm.BySlot && season < own.Seasons.Length && !IsApart(drivers);
            season++
        )
        {
            int slot = slots[season];
            double before = OwnSlot(memory, season, slot);
            own.Seasons[season]
                .AddToMean(
                    memory,
                    slot,
                    Limited(Apply(SlotEffect(memory, season, slot), surprise), model.Profiles[season][slot])
                );
            if (multiplies)
            {
                memory[driftsAt + season] += (OwnSlot(memory, season, slot) - before) / own.Seasons[season].OpenSlots;
            }
        }

        if (!drivers.IsEmpty)
        {
            responses.Add(memory, drivers, Limited(Apply(OwnEffect(memory, drivers), surprise), 1) - None);
        }
    }

    /// <summary>
    /// Moves the usual prices towards a finished period's. The level is that at the usual prices, so it moves with them, and what
    /// earlier periods said of it stays true.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void FollowDrivers(Span<double> memory, ReadOnlySpan<double> values)
    {
        const int LongestMean = 64;
        for (int i = 0; i < model.Drivers.Length; i++)
        {
            Driver driver = model.Drivers[i];
            if (driver.Center is not null || !(values[driver.Column] > 0))
            {
                continue;
            }

            ref double usual = ref memory[usualsAt + i];
            double shift =
                driver.Standardize(values[driver.Column], usual)
                / Math.Min(columns[driver.Column].Count(memory) + 1, LongestMean);
            usual = usual > 0 ? usual * Math.Exp(shift * driver.Scale) : values[driver.Column];
            own.Rescale(memory, Math.Exp(shift * driver.Effect));
        }
    }

    /// <summary>Goes back to the effects that all series share.</summary>
    public void Forget(Span<double> memory)
    {
        memory[(usualsAt - responses.Length)..usualsAt].Clear();
        memory[driftsAt..End].Clear();
        foreach (SeasonMemory season in own.Seasons)
        {
            season.Clear(memory);
        }
    }

    private static double UsualOf(ReadOnlySpan<double> memory, ColumnMemory guide, PeriodDate date, int ahead) =>
        guide.Seasons is [SeasonMemory season, ..]
            ? season.Mean(memory, season.Advance(date.Slots[0], ahead), guide.Center(memory))
            : guide.Center(memory);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Limited(double effect, double pooled) =>
        multiplies ? ColumnMemory.Clamped(effect, 0, LargestFactor * double.MaxNative(pooled, 1)) : effect;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Floored(double effect) => multiplies ? double.MaxNative(effect, LeastFactor) : effect;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double SlotEffect(ReadOnlySpan<double> memory, int season, int slot) =>
        multiplies
            ? Floored(OwnSlot(memory, season, slot) / Floored(1 + memory[driftsAt + season]))
            : OwnSlot(memory, season, slot);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double OwnSlot(ReadOnlySpan<double> memory, int season, int slot) =>
        own.Seasons[season].Mean(memory, slot, model.Profiles[season][slot], model.ProfileWeight);

    /// <summary>Whether a period is a holiday, which is alike on whichever day it falls.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsApart(ReadOnlySpan<double> drivers) => model.Holiday is int driver && drivers[driver] != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double OwnEffect(ReadOnlySpan<double> memory, ReadOnlySpan<double> drivers) =>
        Floored(None + responses.Of(memory, drivers));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double PooledEffect(DateTime? start, ReadOnlySpan<double> drivers)
    {
        double effect = 0;
        for (int i = 0; i < drivers.Length; i++)
        {
            effect += model.Drivers[i].Effect * drivers[i];
        }

        effect =
            !multiplies ? effect
            : effect == 0 ? 1
            : Math.Exp(effect);
        effect = model.DaysOfMonth is { } days ? Apply(effect, days[PeriodDate.SlotOfMonth(start!.Value)]) : effect;
        return model.WeeksOfYear is { } weeks ? Apply(effect, weeks[PeriodDate.SlotOfYear(start!.Value)]) : effect;
    }
}
