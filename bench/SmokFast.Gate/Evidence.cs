namespace SmokFast.Gate;

/// <summary>The time and the allocation of one call.</summary>
internal readonly record struct Timing(double Seconds, double Bytes);

/// <summary>Two samples that were taken one right after the other, and so under much the same load.</summary>
internal readonly record struct Pair(Timing Base, Timing Current);

internal enum Verdict
{
    /// <summary>The limit lies within the noise, or too few rounds have been run.</summary>
    Undecided,
    Passed,
    Slower,
    Allocates,
}

/// <summary>
/// Judges one workload. A process can be lucky in where its code and data lie, and all its samples share that luck. So each
/// round, with its own two processes, counts as one observation, and the noise is the spread between rounds.
/// </summary>
internal sealed class Evidence
{
    public const double Limit = 1.25;

    private const int LeastRoundsToPass = 3;

    /// <summary>More, as a few rounds may agree by chance, and a false alarm costs more than the time.</summary>
    private const int LeastRoundsToFail = 5;

    /// <summary>About Student's t for one chance in twenty, on five rounds.</summary>
    private const double StandardErrors = 2;

    private readonly List<double> logRatios = [];
    private readonly List<Pair> pairs = [];

    public int Rounds => logRatios.Count;

    /// <summary>The current time over the base's.</summary>
    public double Ratio => Math.Exp(logRatios.Average());

    /// <summary>The true ratio is likely to be within this factor of <see cref="Ratio"/>.</summary>
    public double Noise
    {
        get
        {
            double mean = logRatios.Average();
            double variance = logRatios.Sum(value => Math.Pow(value - mean, 2)) / (Rounds - 1);
            return Math.Exp(StandardErrors * Math.Sqrt(variance / Rounds));
        }
    }

    /// <summary>The least of each figure, which leaves out pauses and the runtime's one-off allocations.</summary>
    public Pair Best => new(Least(pair => pair.Base), Least(pair => pair.Current));

    public Verdict Verdict
    {
        get
        {
            if (Rounds < LeastRoundsToPass)
            {
                return Verdict.Undecided;
            }

            // Where the base allocates nothing, this allows nothing.
            if (Best.Current.Bytes > Limit * Best.Base.Bytes)
            {
                return Verdict.Allocates;
            }

            if (Ratio * Noise <= Limit)
            {
                return Verdict.Passed;
            }

            return Rounds >= LeastRoundsToFail && Ratio / Noise > Limit ? Verdict.Slower : Verdict.Undecided;
        }
    }

    public void AddRound(IReadOnlyCollection<Pair> round)
    {
        // The median ignores the pairs in which one side was interrupted.
        double[] sorted = [.. round.Select(pair => Math.Log(pair.Current.Seconds / pair.Base.Seconds)).Order()];
        logRatios.Add((sorted[(sorted.Length - 1) / 2] + sorted[sorted.Length / 2]) / 2);
        pairs.AddRange(round);
    }

    private Timing Least(Func<Pair, Timing> side) =>
        new(pairs.Min(pair => side(pair).Seconds), pairs.Min(pair => side(pair).Bytes));
}
