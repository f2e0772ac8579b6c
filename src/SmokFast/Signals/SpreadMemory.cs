namespace SmokFast.Signals;

/// <summary>How noisy a series has been, beside others of its size. Its numbers lie in the series' memory.</summary>
internal readonly struct SpreadMemory(Spread spread, double levelHalfLife, int start)
{
    public const int Length = 4;

    /// <summary>The periods of its own that the spread of all series counts for.</summary>
    private const double PooledWeight = 6;

    /// <summary>A variance takes more periods than a mean.</summary>
    private const double LeastHalfLife = 64;

    private const int WeightAt = 0;
    private const int SquaresAt = 1;
    private const int SizesAt = 2;

    /// <summary>Its variance over that of all series, less one, so that a blank memory is a series like the others.</summary>
    private const int ExcessAt = 3;

    private readonly double decay = ColumnMemory.DecayOf(Math.Max(levelHalfLife, LeastHalfLife));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Variance(ReadOnlySpan<double> memory, double size) =>
        (1 + memory[start + ExcessAt]) * spread.At(size);

    /// <inheritdoc cref="ColumnMemory.Strayed"/>
    public double Strayed(ReadOnlySpan<double> memory) =>
        Math.Abs(OwnExcess(memory)) * Math.Sqrt(memory[start + WeightAt]);

    public void Clear(Span<double> memory) => memory.Slice(start, Length).Clear();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Span<double> memory, double error, double size)
    {
        Span<double> state = memory.Slice(start, Length);
        state[WeightAt] = decay * state[WeightAt] + 1;
        state[SquaresAt] = ColumnMemory.Decayed(state[SquaresAt], decay) + error * error;
        state[SizesAt] = ColumnMemory.Decayed(state[SizesAt], decay) + size;
        double excess = OwnExcess(memory);
        double ownShare = spread.CommonBand is { } band
            ? ColumnMemory.OwnShare(Math.Abs(excess) * Math.Sqrt(state[WeightAt]), band)
            : 1;
        state[ExcessAt] = ownShare * excess;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double OwnExcess(ReadOnlySpan<double> memory)
    {
        ReadOnlySpan<double> state = memory.Slice(start, Length);
        double weight = state[WeightAt];
        double inPooled = state[SizesAt] > 0 ? state[SquaresAt] / spread.At(state[SizesAt] / weight) : weight;
        return (double.MinNative(inPooled, 1e12) - weight) / (weight + PooledWeight);
    }
}
