using System.Numerics.Tensors;
using SmokFast.Numerics;

namespace SmokFast.Periods;

/// <summary>
/// The lanes of a block as groups that share something. A group is a run of lanes: its head, which stands for the whole, and then its
/// members. Each lane works out the whole's values too, and gets the same.
/// </summary>
internal sealed class LaneGroups(int width)
{
    private readonly int[] starts = new int[width + 1];
    private readonly double[] shares = new double[width];

    public int Count { get; private set; }

    /// <summary>For each lane, the members that it stands for: 0 for a head and for one that has yet to come or has gone, and more than 1 in a sample.</summary>
    public double[] Weights { get; } = new double[width];

    /// <summary>1 for a head, and 0 for any other lane.</summary>
    public double[] Heads { get; } = new double[width];

    public Range this[int group] => starts[group]..starts[group + 1];

    /// <summary>The lanes of the group that a lane is in.</summary>
    public Range Around(int lane)
    {
        int found = Array.BinarySearch(starts, 0, Count, lane);
        return this[found >= 0 ? found : ~found - 1];
    }

    /// <summary>Describes the lanes, one after another from the first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(int lane, bool isHead, double weight, double size)
    {
        Count = lane == 0 ? 1 : Count + (isHead ? 1 : 0);
        starts[Count] = lane + 1;
        Heads[lane] = isHead ? 1 : 0;
        Weights[lane] = weight;
        shares[lane] = weight * size;
    }

    /// <summary>Gives each member a say in the whole's decisions by its size, once all lanes are described.</summary>
    public void ShareOut()
    {
        Heads.AsSpan(starts[Count]).Clear();
        Weights.AsSpan(starts[Count]).Clear();
        for (int group = 0; group < Count; group++)
        {
            Span<double> own = shares.AsSpan(this[group]);
            double total = Reductions.Sum(own);
            own[0] = total > 0 ? own[0] : 1;
            TensorPrimitives.Divide(own, total > 0 ? total : 1, own);
        }
    }

    /// <summary>Turns a row of the members' values into their sums.</summary>
    public void Sum(Span<double> row) => Pool(Weights, row);

    public void SumBackward(Span<double> adjoints) => PoolBackward(Weights, adjoints);

    /// <summary>The same for their means, weighted by their say.</summary>
    public void Average(Span<double> row) => Pool(shares, row);

    public void AverageBackward(Span<double> adjoints) => PoolBackward(shares, adjoints);

    /// <summary>Gives each lane its head's value.</summary>
    public void Broadcast(Span<double> row)
    {
        for (int group = 0; group < Count; group++)
        {
            row[Filled(group)].Fill(row[starts[group]]);
        }
    }

    /// <summary>Idle lanes repeat the last group, so that they cannot divide by zero.</summary>
    private Range Filled(int group) => group == Count - 1 ? starts[group].. : this[group];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Pool(double[] weights, Span<double> row)
    {
        for (int group = 0; group < Count; group++)
        {
            row[Filled(group)].Fill(Reductions.Dot(weights.AsSpan(this[group]), row[this[group]]));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PoolBackward(double[] weights, Span<double> adjoints)
    {
        for (int group = 0; group < Count; group++)
        {
            Span<double> own = adjoints[this[group]];
            TensorPrimitives.Multiply(weights.AsSpan(this[group]), Reductions.Sum(own), own);
        }

        adjoints[starts[Count]..].Clear();
    }
}
