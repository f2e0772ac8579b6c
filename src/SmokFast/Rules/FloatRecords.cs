using SmokFast.Numerics;
using static SmokFast.Numerics.FloatRows;

namespace SmokFast.Rules;

/// <summary>
/// The rows that a <see cref="FloatRule"/> works in, for each of some periods. They lie at even steps, so that the gradient is
/// summed over a whole window in one product. Each span runs on to the end of all records.
/// </summary>
internal sealed class FloatRecords : IDisposable
{
    private readonly int linearAt;
    private readonly int kernelsAt;
    private readonly int weightedAt;
    private AlignedBuffer buffer;

    public FloatRecords(FloatRule rule, int periods, int lanes = Width)
    {
        Tiles = (lanes + Width - 1) / Width;
        int count = periods * Tiles;

        // Gathering the data writes whole steps of columns, and so may run past the last feature.
        linearAt = (rule.FeatureRows + ColumnStep - 1) * Width;
        kernelsAt = linearAt + rule.LinearRows * Width;
        weightedAt = kernelsAt + rule.KernelRows * Width;
        int rows = weightedAt / Width + rule.Groups * rule.Outputs * FloatGaussians.Moments;

        // An odd number of rows spreads the periods over all sets of the cache.
        Stride = (rows | 1) * Width;
        buffer = BufferPool.Rent(checked(count * Stride) / 2);
        for (int record = 0; record < count; record++)
        {
            Features(record)[..Width].Fill(1);
        }
    }

    /// <summary>The records of one period, each for <see cref="Width"/> of its lanes.</summary>
    public int Tiles { get; }

    /// <summary>The floats from one record to the next.</summary>
    public int Stride { get; }

    public Span<float> Features(int record) => From(record, 0);

    /// <summary>The outputs and the coordinates; after the pass backward, their adjoints.</summary>
    public Span<float> Linear(int record) => From(record, linearAt);

    public Span<float> Kernels(int record) => From(record, kernelsAt);

    /// <summary>As [group][output][moment]. See <see cref="FloatGaussians.Backward"/>.</summary>
    public Span<float> Weighted(int record) => From(record, weightedAt);

    public void Dispose() => BufferPool.Return(ref buffer);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<float> From(int record, int offset) => buffer.Span.Floats()[(record * Stride + offset)..];
}
