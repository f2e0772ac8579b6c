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

    /// <summary>No error counts for more.</summary>
    private const double LargestError = 3;

    // The sum; the evidence since it was last zero; and the part of that from the one period that lay furthest out.
    private const int SumAt = 0;
    private const int RunAt = 1;
    private const int FurthestAt = 4;

    public double Sum(ReadOnlySpan<double> memory) => memory[start + SumAt];

    /// <summary>Takes in a period's error, in standard deviations, and what the period says of the level.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Span<double> memory, double error, LevelEvidence evidence)
    {
        Span<double> state = memory.Slice(start, Length);
        double sum = state[SumAt] + double.MinNative(direction * error, LargestError) - Slack;
        if (sum <= 0)
        {
            state[SumAt] = 0;
            return;
        }

        if (state[SumAt] == 0)
        {
            state.Clear();
        }

        state[SumAt] = sum;
        ReadOnlySpan<double> parts = [evidence.Weight, evidence.Sum, evidence.Magnitude];
        bool isFurthest = direction * (evidence.Sum * state[FurthestAt] - state[FurthestAt + 1] * evidence.Weight) >= 0;
        for (int part = 0; part < parts.Length; part++)
        {
            state[RunAt + part] += isFurthest ? state[FurthestAt + part] : parts[part];
            state[FurthestAt + part] = isFurthest ? parts[part] : state[FurthestAt + part];
        }
    }

    /// <summary>The evidence since the sum was last zero, less that of the furthest period, which may have been a mistake.</summary>
    public LevelEvidence Run(ReadOnlySpan<double> memory) =>
        new(memory[start + RunAt], memory[start + RunAt + 1], memory[start + RunAt + 2]);

    public void Reset(Span<double> memory) => memory[start + SumAt] = 0;
}
