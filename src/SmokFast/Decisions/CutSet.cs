using SmokFast.Numerics;

namespace SmokFast.Decisions;

/// <summary>
/// Planes under the expected cost of all later periods. Each is an intercept, a slope for each carried quantity, and a
/// slope for each feature of the data seen so far. Cuts are the SIMD lanes. One thread at a time.
/// </summary>
internal sealed class CutSet(int carriedCount, int featureCount)
{
    /// <summary>Negated, so that the highest cut is the least value, as [coefficient][cut]. Unused cuts start at infinity.</summary>
    private double[] planes = [];

    private double[] offsets = [];
    private double[] depths = [];

    public int Count { get; private set; }

    /// <summary>Changes whenever cuts are dropped.</summary>
    public int Version { get; private set; }

    /// <summary>For each carried quantity, the largest magnitude of any cut's slope in it.</summary>
    public double[] Steepest { get; } = new double[carriedCount];

    public int CarriedCount => carriedCount;

    public int FeatureCount => featureCount;

    /// <summary>The numbers in one cut.</summary>
    public int Length => 1 + carriedCount + featureCount;

    private int Capacity => offsets.Length;

    public void Add(ReadOnlySpan<double> cut)
    {
        if (Count == Capacity)
        {
            Grow(Math.Max(2 * Capacity, 4 * Simd.Width));
        }

        for (int term = 0; term < Length; term++)
        {
            planes[term * Capacity + Count] = -cut[term];
        }

        for (int quantity = 0; quantity < carriedCount; quantity++)
        {
            Steepest[quantity] = Math.Max(Steepest[quantity], Math.Abs(cut[1 + quantity]));
        }

        Count++;
    }

    public void Clear()
    {
        planes.AsSpan(0, Capacity).Fill(double.PositiveInfinity);
        Count = 0;
        Version++;
        Array.Clear(Steepest);
    }

    public void CopyTo(int cut, Span<double> destination)
    {
        for (int term = 0; term < Length; term++)
        {
            destination[term] = -planes[term * Capacity + cut];
        }
    }

    /// <summary>Fixes the features for the calls to <see cref="Highest"/> that follow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Condition(ReadOnlySpan<double> features)
    {
        Span<Quad> result = offsets.AsSpan(0, Simd.RoundUp(Count)).Quads();
        Coefficients(0).CopyTo(result);
        for (int feature = 0; feature < featureCount; feature++)
        {
            Lanes.AddScaled(Coefficients(1 + carriedCount + feature), features[feature], result);
        }
    }

    /// <summary>The cut that is highest at some carried quantities; negative if their values overflow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Highest(ReadOnlySpan<double> carried, out double value)
    {
        Span<Quad> result = depths.AsSpan(0, Simd.RoundUp(Count)).Quads();
        offsets.AsSpan(0, Simd.RoundUp(Count)).Quads().CopyTo(result);
        for (int quantity = 0; quantity < carriedCount; quantity++)
        {
            Lanes.AddScaled(Coefficients(1 + quantity), carried[quantity], result);
        }

        int cut = Extremes.IndexOfLeast(result, out double least);
        value = -least;
        return cut < Count ? cut : -1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Quad> Coefficients(int term) => planes.AsSpan(term * Capacity, Simd.RoundUp(Count)).Quads();

    private void Grow(int capacity)
    {
        double[] larger = new double[Length * capacity];
        larger.AsSpan(0, capacity).Fill(double.PositiveInfinity);
        for (int term = 0; term < Length; term++)
        {
            planes.AsSpan(term * Capacity, Count).CopyTo(larger.AsSpan(term * capacity));
        }

        planes = larger;
        offsets = new double[capacity];
        depths = new double[capacity];
    }
}
