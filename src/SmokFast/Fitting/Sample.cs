using System.Numerics;
using SmokFast.Numerics;

namespace SmokFast.Fitting;

/// <summary>Rows of the history, each with the number of times that it occurs, or the weight that it was given.</summary>
internal sealed record Sample(int[] Rows, double[] Weights)
{
    public int Count => Rows.Length;

    /// <summary>Equal paths become one row, so that a copy of a training path can never pose as a held-out one.</summary>
    public static Sample Distinct(PathSet paths)
    {
        Dictionary<int, int> positions = new(paths.Count, new SamePrefix(paths, paths.Width));
        List<int> rows = [];
        List<double> weights = [];
        for (int row = 0; row < paths.Count; row++)
        {
            double weight = paths.RowWeights?[row] ?? 1;
            if (weight == 0)
            {
                continue;
            }

            if (positions.TryAdd(row, rows.Count))
            {
                rows.Add(row);
                weights.Add(0);
            }

            weights[positions[row]] += weight;
        }

        return new([.. rows], [.. weights]);
    }

    /// <summary>
    /// Tells copies of a path from repeats that happen by themselves, as when an item sells 7 on many days. Such repeats stay
    /// separate rows, or one split would hold out the whole item. A path is a copy if it repeats although a rule can see a
    /// fraction in it, and so is whatever multiplies the count of every path.
    /// </summary>
    public static Sample WithoutCopies(PathSet paths)
    {
        Sample distinct = Distinct(paths);
        if (paths.RowWeights is not null)
        {
            return distinct;
        }

        int visible = paths.Problem.Model.KnownColumns[paths.Problem.Model.LastStage];
        int common = (int)
            distinct.Weights.Aggregate(BigInteger.Zero, (divisor, count) =>
                BigInteger.GreatestCommonDivisor(divisor, (int)count)
            );
        if (distinct.Weights.All(count => count == common))
        {
            return distinct;
        }

        var left = new Dictionary<int, double>(
            distinct.Rows.Zip(distinct.Weights, KeyValuePair.Create),
            new SamePrefix(paths, paths.Width)
        );
        List<int> rows = [];
        List<double> weights = [];
        for (int row = 0; row < paths.Count; row++)
        {
            double weight = left[row] > 0 && AreWhole(paths[row][..visible]) ? common : left[row];
            if (weight > 0)
            {
                left[row] -= weight;
                rows.Add(row);
                weights.Add(weight);
            }
        }

        return new([.. rows], [.. weights]);
    }

    public Sample Pick(ReadOnlySpan<int> positions)
    {
        var picked = new Sample(new int[positions.Length], new double[positions.Length]);
        for (int i = 0; i < positions.Length; i++)
        {
            picked.Rows[i] = Rows[positions[i]];
            picked.Weights[i] = Weights[positions[i]];
        }

        return picked;
    }

    /// <summary>
    /// At most so many rows from all over the sample, in order. The spacing is uneven, so that it cannot fall in step with a cycle in the data.
    /// </summary>
    public Sample Spread(int most)
    {
        if (Count <= most)
        {
            return this;
        }

        int[] positions = new int[most];
        for (int i = 0; i < most; i++)
        {
            long from = (long)Count * i / most;
            long to = (long)Count * (i + 1) / most;
            positions[i] = (int)(from + (long)(GoldenSequence.At(i) * (to - from)));
        }

        return Pick(positions);
    }

    private static bool AreWhole(ReadOnlySpan<double> values)
    {
        foreach (double value in values)
        {
            if (!double.IsInteger(value))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Compares rows by their first columns.</summary>
    internal sealed class SamePrefix(PathSet paths, int columns) : IEqualityComparer<int>
    {
        public bool Equals(int x, int y) => paths[x][..columns].SequenceEqual(paths[y][..columns]);

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public int GetHashCode(int row)
        {
            ulong hash = 0;
            foreach (double value in paths[row][..columns])
            {
                hash = (hash ^ (hash >> 29) ^ BitConverter.DoubleToUInt64Bits(value + 0.0)) * 0x9E3779B97F4A7C15;
            }

            return (int)(hash >> 32);
        }
    }
}
