using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>Squared distances by direct differences, which keep the digits of near points.</summary>
internal static unsafe class Distances
{
    /// <summary>Points on the row side are taken this many at a time.</summary>
    public const int RowTile = 4;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Between(ReadOnlySpan<double> point, ReadOnlySpan<double> atom)
    {
        ReadOnlySpan<Quad> wide = point.Quads();
        ReadOnlySpan<Quad> atomWide = atom.Quads();
        Quad sums = default;
        for (int k = 0; k < wide.Length; k++)
        {
            Quad gap = wide[k] - atomWide[k];
            sums = MulAdd(gap, gap, sums);
        }

        double sum = Vector256.Sum(sums);
        for (int k = wide.Length * Width; k < point.Length; k++)
        {
            sum += (point[k] - atom[k]) * (point[k] - atom[k]);
        }

        return sum;
    }

    /// <summary>result[row, lane] (+)= ‖rows[row] − lanes[·, lane]‖², for lanes stored one column after another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void ToLanes(
        ReadOnlySpan<double> rows,
        int rowCount,
        int columns,
        ReadOnlySpan<double> lanes,
        int width,
        Span<double> result,
        bool accumulate
    )
    {
        Require(
            IsBlockWidth(width)
                && rows.Length >= rowCount * columns
                && lanes.Length >= columns * width
                && result.Length >= rowCount * width
        );
        fixed (
            double* row = rows,
                lane = lanes,
                to = result
        )
        {
            for (nint i = 0; i < rowCount; i += RowTile)
            {
                if (Eight.IsFast && width > Width)
                {
                    Tile<Eight>(
                        row + i * columns,
                        Math.Min(RowTile, rowCount - i),
                        columns,
                        lane,
                        width,
                        2 * Eight.Count,
                        width,
                        to + i * width,
                        width,
                        accumulate
                    );
                }
                else
                {
                    Tile<Four>(
                        row + i * columns,
                        Math.Min(RowTile, rowCount - i),
                        columns,
                        lane,
                        width,
                        2 * Four.Count,
                        width,
                        to + i * width,
                        width,
                        accumulate
                    );
                }
            }
        }
    }

    /// <summary>
    /// result[row, lane] = 2^(factor · ‖rows[row] − lanes[·, lane]‖²), to the same bits as <see cref="ToLanes"/> and then
    /// <see cref="Exp"/>. With few columns the distances are too cheap to be worth a trip through memory.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void KernelToLanes(
        ReadOnlySpan<double> rows,
        int rowCount,
        int columns,
        ReadOnlySpan<double> lanes,
        int width,
        double factor,
        Span<double> result
    )
    {
        Require(
            IsBlockWidth(width)
                && rows.Length >= rowCount * columns
                && lanes.Length >= columns * width
                && result.Length >= rowCount * width
        );
        if (width == Width || columns > 6)
        {
            ToLanes(rows, rowCount, columns, lanes, width, result, accumulate: false);
            Exp.Base2(result[..(rowCount * width)], factor, result);
            return;
        }

        fixed (
            double* row = rows,
                lane = lanes,
                to = result
        )
        {
            if (Eight.IsFast && width % (4 * Eight.Count) == 0)
            {
                Fused<Eight>(row, rowCount, columns, lane, width, factor, to);
            }
            else
            {
                Fused<Four>(row, rowCount, columns, lane, width, factor, to);
            }
        }
    }

    /// <summary>
    /// Up to four rows against whole panels of two packs. A missing row or half panel repeats the one before it, and stores
    /// the same values to the same place, so there is no tail code.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Tile<T>(
        double* rows,
        nint rowCount,
        nint columns,
        double* lanes,
        nint columnStride,
        nint panelStride,
        nint laneCount,
        double* result,
        nint resultStride,
        bool accumulate
    )
        where T : unmanaged, IPack<T>
    {
        nint second = rowCount > 1 ? 1 : 0;
        nint third = rowCount > 2 ? 2 : second;
        nint fourth = rowCount - 1;
        nint half = laneCount > T.Count ? T.Count : 0;
        double* row1 = rows + second * columns;
        double* row2 = rows + third * columns;
        double* row3 = rows + fourth * columns;
        double* to1 = result + second * resultStride;
        double* to2 = result + third * resultStride;
        double* to3 = result + fourth * resultStride;
        for (nint at = 0; at < laneCount; at += 2 * T.Count, lanes += panelStride)
        {
            T a0 = default;
            T a1 = default;
            T b0 = default;
            T b1 = default;
            T c0 = default;
            T c1 = default;
            T d0 = default;
            T d1 = default;
            if (accumulate)
            {
                a0 = T.Load(result + at);
                a1 = T.Load(result + at + half);
                b0 = T.Load(to1 + at);
                b1 = T.Load(to1 + at + half);
                c0 = T.Load(to2 + at);
                c1 = T.Load(to2 + at + half);
                d0 = T.Load(to3 + at);
                d1 = T.Load(to3 + at + half);
            }

            double* column = lanes;
            for (nint k = 0; k < columns; k++, column += columnStride)
            {
                T low = T.Load(column);
                T high = T.Load(column + half);
                Add(ref a0, ref a1, low, high, T.Of(rows[k]));
                Add(ref b0, ref b1, low, high, T.Of(row1[k]));
                Add(ref c0, ref c1, low, high, T.Of(row2[k]));
                Add(ref d0, ref d1, low, high, T.Of(row3[k]));
            }

            T.Store(a0, result + at);
            T.Store(a1, result + at + half);
            T.Store(b0, to1 + at);
            T.Store(b1, to1 + at + half);
            T.Store(c0, to2 + at);
            T.Store(c1, to2 + at + half);
            T.Store(d0, to3 + at);
            T.Store(d1, to3 + at + half);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Fused<T>(
        double* row,
        nint rowCount,
        nint columns,
        double* lanes,
        nint width,
        double factor,
        double* result
    )
        where T : unmanaged, IPack<T>
    {
        T scale = T.Of(factor);
        for (nint i = 0; i < rowCount; i++, row += columns)
        {
            for (nint at = 0; at < width; at += 4 * T.Count, result += 4 * T.Count)
            {
                T a = default;
                T b = default;
                T c = default;
                T d = default;
                double* column = lanes + at;
                for (nint k = 0; k < columns; k++, column += width)
                {
                    T value = T.Of(row[k]);
                    Add(ref a, ref b, T.Load(column), T.Load(column + T.Count), value);
                    Add(ref c, ref d, T.Load(column + 2 * T.Count), T.Load(column + 3 * T.Count), value);
                }

                Exp.Base2(a * scale, b * scale, c * scale, d * scale, result);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add<T>(ref T lowSum, ref T highSum, T low, T high, T value)
        where T : unmanaged, IPack<T>
    {
        T lowGap = value - low;
        T highGap = value - high;
        lowSum = T.MulAdd(lowGap, lowGap, lowSum);
        highSum = T.MulAdd(highGap, highGap, highSum);
    }
}
