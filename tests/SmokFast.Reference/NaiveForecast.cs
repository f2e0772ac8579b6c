namespace SmokFast.Reference;

/// <summary>
/// A level times a season and a promotion's lift, with capped errors and a restart after a lasting change. Every figure is added up anew
/// from the list of the periods seen.
/// </summary>
/// <param name="typicalLevel">The level before the first value.</param>
/// <param name="halfLife">Of the level.</param>
/// <param name="profile">Each slot's factor over all series.</param>
/// <param name="lift">A promotion's factor.</param>
public sealed class NaiveForecast(double typicalLevel, double halfLife, double[] profile, double lift)
{
    public const double ProfileWeight = 3;
    public const double SeasonDecay = 0.9;
    public const double VariancePerUnit = 1.5;
    public const double Cap = 5;
    public const double Alarm = 8;

    private readonly List<Seen> seen = [];

    /// <summary>For a rise and for a fall, the first period that may count towards an alarm.</summary>
    private readonly Dictionary<int, int> watchedFrom = new() { [1] = 1, [-1] = 1 };

    private Seen[] run = [];
    private int restart;

    public int Restarts { get; private set; }

    private double Level
    {
        get
        {
            Seen[] since = [.. seen.Skip(restart)];
            double Decayed(Func<Seen, double> figure) =>
                run.Sum(figure) * Math.Pow(2, -since.Length / halfLife)
                + Weighted(since, Math.Pow(2, -1 / halfLife), figure);
            return seen.Count == 0 ? typicalLevel : Decayed(one => one.Evidence) / Decayed(one => one.Weight);
        }
    }

    public double Forecast(int slot, bool isPromoted) => Level * Effect(slot, isPromoted);

    public double Variance(double forecast)
    {
        double decay = Math.Pow(2, -1 / Math.Max(halfLife, 64));
        const double PooledWeight = 6;
        Seen[] since = [.. seen.Skip(Math.Max(restart, 1))];
        double weight = Weighted(since, decay, _ => 1);
        double meanSize = Weighted(since, decay, one => one.Capped) / weight;
        double squares = Weighted(since, decay, one => Math.Pow(one.Capped - one.Forecast, 2));
        double own = since.Length == 0 ? 0 : squares / (VariancePerUnit * meanSize);
        return (own + PooledWeight) / (weight + PooledWeight) * VariancePerUnit * forecast;
    }

    public void Remember(int slot, bool isPromoted, double value)
    {
        double forecast = Forecast(slot, isPromoted);
        double deviation = Math.Sqrt(Variance(forecast));
        double capped =
            seen.Count == 0 ? value : Math.Clamp(value, forecast - Cap * deviation, forecast + Cap * deviation);
        seen.Add(new(slot, value, capped, forecast, deviation, Effect(slot, isPromoted), Season(slot)));
        (int direction, int from, double sum) = watchedFrom.Keys.Select(WorstRun).MaxBy(worst => worst.Sum);
        Seen[] changed = [.. seen[from..].Select(one => one with { Capped = one.Value })];
        changed = [.. changed.OrderBy(one => direction * one.Evidence / one.Weight).SkipLast(1)];
        if (sum > Alarm && changed.Sum(one => one.Weight) >= 1.5)
        {
            run = changed;
            restart = watchedFrom[direction] = seen.Count;
            Restarts++;
        }
    }

    private static double Weighted(Seen[] periods, double decay, Func<Seen, double> figure) =>
        periods.Select((one, index) => Math.Pow(decay, periods.Length - 1 - index) * figure(one)).Sum();

    /// <summary>The latest periods whose errors in one direction add up to most.</summary>
    private (int Direction, int From, double Sum) WorstRun(int direction)
    {
        double Error(Seen one) => direction * (one.Value - one.Forecast) / one.Deviation;
        double Excess(Seen one) => Error(one) > 10 ? 0.36 * Alarm : Math.Min(Error(one), 3) - 0.75;
        return Enumerable
            .Range(watchedFrom[direction], seen.Count - watchedFrom[direction] + 1)
            .Select(from => (direction, from, Sum: seen[from..].Sum(Excess)))
            .MaxBy(suffix => suffix.Sum);
    }

    private double Effect(int slot, bool isPromoted) => Season(slot) * (isPromoted ? lift : 1);

    private double Season(int slot) =>
        OwnFactor(slot) / (1 + Enumerable.Range(0, profile.Length).Average(one => OwnFactor(one) - profile[one]));

    private double OwnFactor(int slot)
    {
        Seen[] same = [.. seen.Skip(1).Where(one => one.Slot == slot)];
        return (
                Weighted(same, SeasonDecay, one => one.Season * one.Capped / one.Forecast)
                + ProfileWeight * profile[slot]
            ) / (Weighted(same, SeasonDecay, _ => 1) + ProfileWeight);
    }

    private sealed record Seen(
        int Slot,
        double Value,
        double Capped,
        double Forecast,
        double Deviation,
        double Effect,
        double Season
    )
    {
        public double Weight => Math.Min(Effect, 1);

        public double Evidence => Weight * Capped / Effect;
    }
}
