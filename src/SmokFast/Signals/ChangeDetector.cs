namespace SmokFast.Signals;

/// <summary>
/// Page's CUSUM of a forecast's errors in one direction. It lets a level rest on a long past, and yet follow a lasting change within a
/// few periods. Its numbers lie in a series' memory.
/// </summary>
/// <param name="start">Where they lie.</param>
/// <param name="direction">1 to find a rise, −1 a fall.</param>
internal readonly struct ChangeDetector(int start, int direction)
{
    public const int Length = 7;

    /// <summary>It takes three large errors in a row to pass this.</summary>
    public const double LeastAlarm = 2 * (LargestError - Slack);

    /// <summary>In standard deviations: errors up to this size add nothing. It is quickest for a change of twice as much.</summary>
    private const double Slack = 0.75;

    /// <summary>No error counts for more, unless it is gross.</summary>
    private const double LargestError = 3;

    /// <summary>No tail is heavy enough for three errors of this size in a row, so they pass an alarm however late it is set.</summary>
    private const double GrossError = 10;
    private const double GrossShareOfAlarm = 0.36;

    // The sum; the evidence since it was last zero; and the part of that from the one period that lay furthest out.
    private const int SumAt = 0;
    private const int RunAt = 1;
    private const int FurthestAt = 4;

    public double Sum(ReadOnlySpan<double> memory) => memory[start + SumAt];

    /// <summary>Takes in a period's error, in standard deviations, and what the period says of the level.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Span<double> memory, double error, LevelEvidence evidence, double alarm)
    {
        Span<double> state = memory.Slice(start, Length);
        double rise = double.MinNative(direction * error, LargestError) - Slack;
        if (direction * error > GrossError && alarm < Faults.Limits.Magnitude)
        {
            rise = Math.Max(rise, GrossShareOfAlarm * alarm);
        }

        // Factors of 0 or 1 stand for choices, as noise decides those and no branch could guess them.
        double kept = Convert.ToInt32(state[SumAt] > 0);
        state[SumAt] = double.MaxNative(state[SumAt] + rise, 0);
        double lead = evidence.Sum * state[FurthestAt] - state[FurthestAt + 1] * evidence.Weight;
        double isFurthest = Convert.ToInt32(kept * direction * lead >= 0);
        Take(state, 0, evidence.Weight, kept, isFurthest);
        Take(state, 1, evidence.Sum, kept, isFurthest);
        Take(state, 2, evidence.Magnitude, kept, isFurthest);
    }

    /// <summary>The evidence since the sum was last zero, less that of the furthest period, which may have been a mistake.</summary>
    public LevelEvidence Run(ReadOnlySpan<double> memory) =>
        new(memory[start + RunAt], memory[start + RunAt + 1], memory[start + RunAt + 2]);

    public void Reset(Span<double> memory) => memory[start + SumAt] = 0;

    /// <summary>Of a new part and that of the furthest period so far, one is set aside and the other joins the run.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Take(Span<double> state, int part, double value, double kept, double isFurthest)
    {
        double furthest = kept * state[FurthestAt + part];
        state[RunAt + part] = kept * state[RunAt + part] + (isFurthest * furthest + (1 - isFurthest) * value);
        state[FurthestAt + part] = isFurthest * value + (1 - isFurthest) * furthest;
    }
}
