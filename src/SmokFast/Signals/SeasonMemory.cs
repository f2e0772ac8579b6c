namespace SmokFast.Signals;

/// <summary>What a series remembers of each slot of one season: a weighted mean, and the last few values.</summary>
internal sealed class SeasonMemory(Season season, int start, double decay, bool keepsMedians)
{
    /// <summary>The median of six is proof against a holiday or two.</summary>
    private const int Kept = 6;

    private const int WeightAt = 0;
    private const int MeanAt = 1;
    private const int CountAt = 2;
    private const int MedianAt = 3;
    private const int KeptAt = 4;

    private readonly int[] next = season.Next;
    private readonly int stride = keepsMedians ? KeptAt + Kept : CountAt;

    public int OpenSlots { get; } = season.CountOpenSlots();

    public int Length => stride * next.Length;

    public void Clear(Span<double> state) => state.Slice(start, Length).Clear();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Advance(int slot, int periods)
    {
        for (; periods > 0; periods--)
        {
            slot = next[slot];
        }

        return slot;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Mean(ReadOnlySpan<double> state, int slot, double ifUnseen) => Read(state, slot, MeanAt, ifUnseen);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Median(ReadOnlySpan<double> state, int slot, double ifUnseen) =>
        Read(state, slot, MedianAt, ifUnseen);

    /// <summary>The mean, drawn towards what all series show by as much as that weighs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Mean(ReadOnlySpan<double> state, int slot, double prior, double priorWeight)
    {
        ReadOnlySpan<double> own = state.Slice(start + slot * stride, CountAt);
        return (own[WeightAt] * own[MeanAt] + priorWeight * prior) / (own[WeightAt] + priorWeight);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddToMean(Span<double> state, int slot, double value)
    {
        Span<double> own = state.Slice(start + slot * stride, CountAt);
        own[WeightAt] = decay * own[WeightAt] + 1;
        own[MeanAt] += (value - own[MeanAt]) / own[WeightAt];
        own[MeanAt] = Math.Abs(own[MeanAt]) < 1e-200 ? 0 : own[MeanAt];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddToMedian(Span<double> state, int slot, double value)
    {
        if (!keepsMedians)
        {
            return;
        }

        Span<double> own = state.Slice(start + slot * stride, stride);
        own[KeptAt + (int)((ulong)own[CountAt] % Kept)] = value;
        own[CountAt]++;
        own[MedianAt] = MedianOf(own.Slice(KeptAt, (int)Math.Clamp(own[CountAt], 1, Kept)));
    }

    /// <summary>An insertion sort with no branches on the data, which would be guessed wrong half the time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double MedianOf(ReadOnlySpan<double> values)
    {
        Span<double> sorted = stackalloc double[Kept];
        for (int count = 0; count < values.Length; count++)
        {
            double moving = values[count];
            for (int at = 0; at < count; at++)
            {
                double resident = sorted[at];
                sorted[at] = double.MinNative(resident, moving);
                moving = double.MaxNative(resident, moving);
            }

            sorted[count] = moving;
        }

        return 0.5 * (sorted[(values.Length - 1) / 2] + sorted[values.Length / 2]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Read(ReadOnlySpan<double> state, int slot, int figure, double ifUnseen) =>
        state[start + slot * stride + WeightAt] > 0 ? state[start + slot * stride + figure] : ifUnseen;
}
