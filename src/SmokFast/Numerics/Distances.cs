using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>Squared distances by direct differences, which keep the digits of near points.</summary>
internal static unsafe class Distances
{
    /// <summary>Points on the lane side are taken this many at a time.</summary>
    public const int Panel = 8;

    /// <summary>Points on the row side are taken this many at a time.</summary>
    public const int RowTile = 4;

    /// <summary>result[row, lane] (+)= ‖rows[row] − lanes[·, lane]‖², for lanes stored one column after another.</summary>
    public static void ToLanes(ReadOnlySpan<double> rows, int rowCount, int columns, ReadOnlySpan<double> lanes, int width, Span<double> result, bool accumulate)
    {
        Require((width == Width || width % Panel == 0) && rows.Length >= rowCount * columns
            && lanes.Length >= columns * width && result.Length >= rowCount * width);
        fixed (double* row = rows, lane = lanes, to = result)
        {
            for (int i = 0; i < rowCount; i += RowTile)
            {
                Tile(row + (nint)i * columns, Math.Min(RowTile, rowCount - i), columns, lane, width, Panel, width, to + (nint)i * width, width, accumulate);
            }
        }
    }

    /// <summary>
    /// result[row, lane] = 2^(factor · ‖rows[row] − lanes[·, lane]‖²), to the same bits as <see cref="ToLanes"/> and then
    /// <see cref="Exp"/>. With few columns the distances are too cheap to be worth a trip through memory.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void KernelToLanes(ReadOnlySpan<double> rows, int rowCount, int columns, ReadOnlySpan<double> lanes, int width, double factor, Span<double> result)
    {
        Require((width == Width || width % 16 == 0) && rows.Length >= rowCount * columns && lanes.Length >= columns * width && result.Length >= rowCount * width);
        if (width == Width || columns > 6)
        {
            ToLanes(rows, rowCount, columns, lanes, width, result, accumulate: false);
            Exp.Base2(result[..(rowCount * width)], factor, result);
            return;
        }

        fixed (double* firstRow = rows, firstLane = lanes, to = result)
        {
            double* row = firstRow, next = to;
            for (int i = 0; i < rowCount; i++, row += columns)
            {
                for (nint at = 0; at < width; at += 16, next += 16)
                {
                    Quad a = default, b = default, c = default, d = default;
                    double* column = firstLane + at;
                    for (nint k = 0; k < columns; k++, column += width)
                    {
                        Quad value = Vector256.Create(row[k]);
                        Add(ref a, ref b, Vector256.Load(column), Vector256.Load(column + 4), value);
                        Add(ref c, ref d, Vector256.Load(column + 8), Vector256.Load(column + 12), value);
                    }

                    Exp.Base2(a * factor, b * factor, c * factor, d * factor, next);
                }
            }
        }
    }

    /// <summary>
    /// Up to four rows against whole panels. A missing row or half panel repeats the one before it, and stores the
    /// same values to the same place, so there is no tail code.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Tile(double* rows, nint rowCount, nint columns, double* lanes, nint columnStride, nint panelStride, nint laneCount, double* result, nint resultStride, bool accumulate)
    {
        nint second = rowCount > 1 ? 1 : 0, third = rowCount > 2 ? 2 : second, fourth = rowCount - 1;
        nint half = laneCount > Width ? Width : 0;
        double* row1 = rows + second * columns, row2 = rows + third * columns, row3 = rows + fourth * columns;
        double* to1 = result + second * resultStride, to2 = result + third * resultStride, to3 = result + fourth * resultStride;
        for (nint at = 0; at < laneCount; at += Panel, lanes += panelStride)
        {
            Quad a0 = default, a1 = default, b0 = default, b1 = default, c0 = default, c1 = default, d0 = default, d1 = default;
            if (accumulate)
            {
                a0 = Vector256.Load(result + at);
                a1 = Vector256.Load(result + at + half);
                b0 = Vector256.Load(to1 + at);
                b1 = Vector256.Load(to1 + at + half);
                c0 = Vector256.Load(to2 + at);
                c1 = Vector256.Load(to2 + at + half);
                d0 = Vector256.Load(to3 + at);
                d1 = Vector256.Load(to3 + at + half);
            }

            double* column = lanes;
            for (nint k = 0; k < columns; k++, column += columnStride)
            {
                Quad low = Vector256.Load(column), high = Vector256.Load(column + half);
                Add(ref a0, ref a1, low, high, Vector256.Create(rows[k]));
                Add(ref b0, ref b1, low, high, Vector256.Create(row1[k]));
                Add(ref c0, ref c1, low, high, Vector256.Create(row2[k]));
                Add(ref d0, ref d1, low, high, Vector256.Create(row3[k]));
            }

            a0.Store(result + at);
            a1.Store(result + at + half);
            b0.Store(to1 + at);
            b1.Store(to1 + at + half);
            c0.Store(to2 + at);
            c1.Store(to2 + at + half);
            d0.Store(to3 + at);
            d1.Store(to3 + at + half);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add(ref Quad lowSum, ref Quad highSum, Quad low, Quad high, Quad value)
    {
        Quad lowGap = value - low, highGap = value - high;
        lowSum = MulAdd(lowGap, lowGap, lowSum);
        highSum = MulAdd(highGap, highGap, highSum);
    }
}
