namespace SmokFast.Fitting;

/// <summary>Rows of the history, each with the number of times that it occurs.</summary>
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
            if (positions.TryAdd(row, rows.Count))
            {
                rows.Add(row);
                weights.Add(1);
            }
            else
            {
                weights[positions[row]]++;
            }
        }

        return new([.. rows], [.. weights]);
    }

    public Sample Pick(ReadOnlySpan<int> positions)
    {
        var picked = new Sample(new int[positions.Length], new double[positions.Length]);
        for (int i = 0; i < positions.Length; i++)
        {
            (picked.Rows[i], picked.Weights[i]) = (Rows[positions[i]], Weights[positions[i]]);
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
            (long from, long to) = ((long)Count * i / most, (long)Count * (i + 1) / most);
            positions[i] = (int)(from + (long)(i * 0.6180339887498949 % 1 * (to - from)));
        }

        return Pick(positions);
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
