using SmokFast.Signals;

namespace SmokFast.Training.Forecasting;

/// <summary>
/// Fits what seasons and drivers do to one value over all series, by backfitting: each part in turn is fitted to what the others leave,
/// around a moving mean of each series. Factors are fitted by Poisson's likelihood, so that zeros need no logarithm.
/// </summary>
internal sealed class PatternFit
{
    private const int Rounds = 6;

    /// <summary>The fewest periods in the moving mean: it should follow a drift, and not a promotion.</summary>
    private const int LeastWindow = 28;

    /// <summary>The squared standard errors that a driver's effect must reach.</summary>
    private const double LeastEvidence = 12;

    private readonly History past;
    private readonly bool multiplies;
    private readonly double[] values;

    /// <summary>For each row: its period, what it counts for, its series' moving mean, and the effect of all parts.</summary>
    private readonly int[] periods;
    private readonly double[] weights;
    private readonly double[] levels;
    private readonly double[] effects;

    private PatternFit(History past, int column, bool multiplies)
    {
        this.past = past;
        this.multiplies = multiplies;
        double[][] runs = past.Values[column];
        values = [.. runs.SelectMany(run => run)];
        int start = past.Sample.Span.Start;
        periods =
        [
            .. past.Sample.Parts.SelectMany(part =>
                Enumerable.Range(part.Series.First + part.Start - start, part.Length)
            ),
        ];

        // A series counts by the root of its size, so that neither the largest nor the many small ones settle it alone.
        double WeightOf(double[] run) =>
            multiplies && run.Where(double.IsFinite).DefaultIfEmpty().Average() is > 0 and double size
                ? 1 / Math.Sqrt(size)
                : 1;
        weights = [.. runs.SelectMany(run => Enumerable.Repeat(WeightOf(run), run.Length))];
        levels = new double[values.Length];
        effects = [.. values.Select(_ => None)];
    }

    private double None => multiplies ? 1 : 0;

    /// <summary>The view with its pooled effects, and with its typical mean free of them. A season that shows nothing gets a flat profile.</summary>
    public static ColumnView Fit(History past, ColumnView view, int column, Season[] seasons, KnownValues known)
    {
        (Driver Driver, double[] Values)[] drivers = past.DriversOf(column, known);
        bool isAmount =
            view.IsSales || (!view.IsInterval && ColumnTraits.IsPositive(past.Values[column].SelectMany(run => run)));
        List<(ColumnView View, double Misfit)> fits = [Fit(new(past, column, view.IsSales), view, seasons, drivers)];

        // The swings of a price grow with its level, and those of a temperature do not.
        if (isAmount && !view.IsSales && seasons.Length > 0)
        {
            fits.Add(Fit(new(past, column, multiplies: true), view, seasons, drivers));
        }

        if (isAmount && past.GuideOf(column, known) is { } guide)
        {
            drivers = [guide, .. drivers.Where(other => other.Driver.Column != guide.Driver.Column)];
            fits.Add(Fit(new(past, column, multiplies: true), view, seasons, drivers));
        }

        return fits.MinBy(fit => fit.Misfit).View;
    }

    private static (ColumnView View, double Misfit) Fit(
        PatternFit fit,
        ColumnView view,
        Season[] seasons,
        (Driver Driver, double[] Values)[] drivers
    )
    {
        History past = fit.past;
        PeriodTime[] times = past.Times;
        double? stepDays = past.Sample.Timeline.Step?.TotalDays;
        Part[] cycles = Array.ConvertAll(seasons, season => new Part(
            season.Next.Length,
            Array.ConvertAll(times, season.SlotOf)
        ));
        Part? Dated(bool applies, int slots, Func<DateTime, int> slotOf) =>
            applies ? new(slots, Array.ConvertAll(times, time => slotOf(time.Start!.Value))) : null;
        Part? month = Dated(stepDays <= 7, PeriodDate.DaysInMonth, PeriodDate.SlotOfMonth);
        Part? year = Dated(stepDays <= 7, PeriodDate.WeeksInYear, PeriodDate.SlotOfYear);
        double[] slopes = new double[drivers.Length];
        foreach ((int at, (Driver driver, double[] standardized)) in drivers.Index())
        {
            fit.Move(standardized, ref slopes[at], driver.Effect);
        }

        double[] evidence = new double[drivers.Length];
        int window = seasons.Select(season => season.CountOpenSlots()).Append(LeastWindow).Max();
        int rounds = drivers.Length > 0 ? Rounds : 2;

        // A guide brings its own seasons. A winter's dark mornings would still be forecast in June.
        bool isGuided = drivers is [{ Driver.IsGuide: true }, ..];
        Part[] repeated = isGuided ? [] : [.. cycles, .. month is null ? [] : (Part[])[month]];
        for (int round = 0; round < rounds; round++)
        {
            fit.MoveLevels(window);
            Array.ForEach(repeated, fit.Refit);
            for (int driver = 0; driver < drivers.Length; driver++)
            {
                evidence[driver] = fit.Refit(drivers[driver].Values, ref slopes[driver]);
            }
        }

        // A shorter mean would follow the year, and leave nothing of it to find.
        if (year is not null && !isGuided)
        {
            fit.MoveLevels((int)(365.25 / stepDays!.Value));
            fit.Refit(year);
        }

        // A flag that does nothing to all series may still close some and crowd others.
        IEnumerable<Driver> kept = Enumerable
            .Range(0, drivers.Length)
            .Where(at =>
                evidence[at] > LeastEvidence
                || (drivers[at].Driver.Delay == 0 && past.IsFlag(drivers[at].Driver.Column))
            )
            .OrderByDescending(at => evidence[at])
            .Take(Driver.Most)
            .Order()
            .Select(at => drivers[at].Driver with { Effect = evidence[at] > LeastEvidence ? slopes[at] : 0 });
        ForecastModel forecast = view.Forecast with
        {
            Form = fit.multiplies ? PatternForm.Multiplicative : PatternForm.Additive,
            Profiles = Array.ConvertAll(cycles, cycle =>
                cycle.Effects ?? [.. Enumerable.Repeat(fit.None, cycle.Count)]
            ),
            DaysOfMonth = month?.Effects,
            WeeksOfYear = year?.Effects,
            Drivers = [.. kept],
        };
        return (fit.WithTypicalMean(view with { Forecast = forecast }), fit.Misfit());
    }

    private double Apply(double value, double effect) => multiplies ? value * effect : value + effect;

    private double Undo(double value, double effect) => multiplies ? value / effect : value - effect;

    private double Misfit() =>
        values.Select((value, row) => Math.Abs(value - Apply(levels[row], effects[row]))).Where(double.IsFinite).Sum();

    private ColumnView WithTypicalMean(ColumnView view)
    {
        double usual = effects.Where((_, row) => !double.IsNaN(values[row])).DefaultIfEmpty(None).Average();
        return multiplies
            ? view with
            {
                TypicalLevel = view.TypicalLevel / usual,
                TypicalMean = view.TypicalMean / usual,
            }
            : view with
            {
                TypicalMean = view.TypicalMean - usual,
            };
    }

    /// <summary>Near a series' ends the window moves inwards, so that it always spans whole cycles.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MoveLevels(int window)
    {
        double[] sums = new double[values.Length + 1];
        double[] counts = new double[values.Length + 1];
        for (int row = 0; row < values.Length; row++)
        {
            bool isKnown = !double.IsNaN(values[row]);
            sums[row + 1] =
                sums[row]
                + (
                    !isKnown ? 0
                    : multiplies ? values[row]
                    : values[row] - effects[row]
                );
            counts[row + 1] =
                counts[row]
                + (
                    !isKnown ? 0
                    : multiplies ? effects[row]
                    : 1
                );
        }

        int first = 0;
        foreach (int length in past.Sample.Parts.Select(part => part.Length))
        {
            int width = Math.Min(window, length);
            for (int at = 0; at < length; at++)
            {
                int from = first + Math.Clamp(at - width / 2, 0, length - width);
                double level = (sums[from + width] - sums[from]) / (counts[from + width] - counts[from]);
                levels[first + at] = multiplies ? Math.Max(level, 0) : level;
            }

            first += length;
        }
    }

    /// <summary>A row's surprise, and the weight of that as evidence on an effect. Both are zero where the value is unknown.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (double Surprise, double Weight) EvidenceOf(int row)
    {
        double expected = Apply(levels[row], effects[row]);
        double surprise = values[row] - expected;
        return double.IsNaN(surprise) ? (0, 0) : (weights[row] * surprise, multiplies ? weights[row] * expected : 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Refit(Part part)
    {
        var byPeriod = new (int Slot, double Surprise, double Weight)[part.Slots.Length];
        for (int row = 0; row < values.Length; row++)
        {
            int period = periods[row];
            effects[row] = part.Effects is { } old ? Undo(effects[row], old[part.Slots[period]]) : effects[row];
            (double surprise, double weight) = EvidenceOf(row);
            byPeriod[period] = (
                part.Slots[period],
                byPeriod[period].Surprise + surprise,
                byPeriod[period].Weight + weight
            );
        }

        part.Effects = null;
        if (Profile.Estimate(part.Count, byPeriod) is not { } surprises)
        {
            return;
        }

        double[] found = Array.ConvertAll(surprises, surprise =>
            multiplies ? Math.Max(1 + surprise, Pattern.LeastFactor) : surprise
        );
        double mean = part.Slots.Average(slot => found[slot]);
        part.Effects = Array.ConvertAll(found, effect => Undo(effect, mean));
        for (int row = 0; row < values.Length; row++)
        {
            effects[row] = Apply(effects[row], part.Effects[part.Slots[periods[row]]]);
        }
    }

    /// <summary>One Newton step on a driver's slope. Returns the square of the slope in its standard errors, which go by whole periods.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Refit(double[] driver, ref double slope)
    {
        double[] scores = new double[past.Times.Length];
        double information = 0;
        for (int row = 0; row < values.Length; row++)
        {
            (double surprise, double weight) = EvidenceOf(row);
            scores[periods[row]] += driver[row] * surprise;
            information += driver[row] * driver[row] * weight;
        }

        double step = information > 0 ? scores.Sum() / information : 0;
        step = multiplies ? Math.Log(Math.Clamp(1 + step, 0.3, 3)) : step;
        Move(driver, ref slope, step);

        // A single event fits itself exactly, and tells nothing of the next.
        bool isRepeated = scores.Count(score => score != 0) > 2;
        return isRepeated ? Math.Pow(slope * information, 2) / Math.Max(scores.Sum(score => score * score), 1e-300) : 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Move(double[] driver, ref double slope, double step)
    {
        slope += step;
        for (int row = 0; row < values.Length && step != 0; row++)
        {
            effects[row] =
                driver[row] == 0
                    ? effects[row]
                    : Apply(effects[row], multiplies ? Math.Exp(step * driver[row]) : step * driver[row]);
        }
    }

    /// <summary>A cycle: its number of slots, each period's slot, and the slots' effects if they have any.</summary>
    private sealed record Part(int Count, int[] Slots)
    {
        public double[]? Effects { get; set; }
    }
}
