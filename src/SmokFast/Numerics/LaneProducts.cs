using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Small matrix products on rows of lanes. A row has <c>width</c> lanes: 4, or a multiple of 16. Each lane's sum runs
/// in the same order at every width, so a path gets the same bits alone as in a batch.
/// </summary>
internal static unsafe class LaneProducts
{
    /// <summary>result[i] = Σ_k coefficients[i·rowStride + k·termStride] · terms[k].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Combine(ReadOnlySpan<double> coefficients, int rowStride, int termStride, ReadOnlySpan<double> terms, int termCount, int width, Span<double> result, int rowCount)
    {
        Require((width == Width || width % 16 == 0) && terms.Length >= termCount * width && result.Length >= rowCount * width
            && (rowCount == 0 || termCount == 0 || coefficients.Length > (rowCount - 1) * rowStride + (termCount - 1) * termStride));
        fixed (double* coefficient = coefficients, term = terms, to = result)
        {
            nint i = 0;
            for (; i + 3 <= rowCount; i += 4)
            {
                FourRows(coefficient + i * rowStride, rowStride, termStride, term, termCount, width, to + i * width, i + 4 <= rowCount ? 3 : 2);
            }

            for (; i < rowCount; i++)
            {
                OneRow(coefficient + i * rowStride, termStride, term, termCount, width, to + i * width);
            }
        }
    }

    /// <summary>result[i·resultStride + k] += Σ_lanes left[i] · right[k].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Correlate(ReadOnlySpan<double> left, int leftCount, ReadOnlySpan<double> right, int rightCount, int width, Span<double> result, int resultStride)
    {
        Require(width % Width == 0 && left.Length >= leftCount * width && right.Length >= rightCount * width
            && (leftCount == 0 || result.Length >= (leftCount - 1) * resultStride + rightCount));
        fixed (double* leftRows = left, rightRows = right, to = result)
        {
            for (nint k = 0; k < rightCount; k += 4)
            {
                nint kept = Math.Min(4, rightCount - k);
                double* r0 = rightRows + k * width, r1 = kept > 1 ? r0 + width : r0, r2 = kept > 2 ? r1 + width : r1, r3 = kept > 3 ? r2 + width : r2;
                nint i = 0;
                for (; i + 2 <= leftCount; i += 2)
                {
                    double* first = leftRows + i * width, second = first + width;
                    Quad a0 = default, a1 = default, a2 = default, a3 = default, b0 = default, b1 = default, b2 = default, b3 = default;
                    for (nint at = 0; at < width; at += Width)
                    {
                        Quad x = Vector256.Load(first + at), y = Vector256.Load(second + at);
                        AddTo(ref a0, ref b0, x, y, Vector256.Load(r0 + at));
                        AddTo(ref a1, ref b1, x, y, Vector256.Load(r1 + at));
                        AddTo(ref a2, ref b2, x, y, Vector256.Load(r2 + at));
                        AddTo(ref a3, ref b3, x, y, Vector256.Load(r3 + at));
                    }

                    AddLanes(to + i * resultStride + k, SumEach(a0, a1, a2, a3), kept);
                    AddLanes(to + (i + 1) * resultStride + k, SumEach(b0, b1, b2, b3), kept);
                }

                if (i < leftCount)
                {
                    double* last = leftRows + i * width;
                    Quad a0 = default, a1 = default, a2 = default, a3 = default;
                    for (nint at = 0; at < width; at += Width)
                    {
                        Quad x = Vector256.Load(last + at);
                        AddTo(ref a0, ref a1, Vector256.Load(r0 + at), Vector256.Load(r1 + at), x);
                        AddTo(ref a2, ref a3, Vector256.Load(r2 + at), Vector256.Load(r3 + at), x);
                    }

                    AddLanes(to + i * resultStride + k, SumEach(a0, a1, a2, a3), kept);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FourRows(double* coefficients, nint rowStride, nint termStride, double* terms, nint termCount, nint width, double* result, nint lastRow)
    {
        nint half = width > Width ? Width : 0, third = 2 * rowStride, fourth = lastRow * rowStride;
        for (nint at = 0; at < width; at += 2 * Width)
        {
            Quad a0 = default, a1 = default, b0 = default, b1 = default, c0 = default, c1 = default, d0 = default, d1 = default;
            double* term = terms + at, coefficient = coefficients;
            for (nint k = termCount; k > 0; k--, term += width, coefficient += termStride)
            {
                Quad low = Vector256.Load(term), high = Vector256.Load(term + half);
                AddTo(ref a0, ref a1, low, high, Vector256.Create(*coefficient));
                AddTo(ref b0, ref b1, low, high, Vector256.Create(coefficient[rowStride]));
                AddTo(ref c0, ref c1, low, high, Vector256.Create(coefficient[third]));
                AddTo(ref d0, ref d1, low, high, Vector256.Create(coefficient[fourth]));
            }

            double* to = result + at;
            a0.Store(to);
            a1.Store(to + half);
            b0.Store(to + width);
            b1.Store(to + width + half);
            c0.Store(to + 2 * width);
            c1.Store(to + 2 * width + half);
            d0.Store(to + lastRow * width);
            d1.Store(to + lastRow * width + half);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void OneRow(double* coefficients, nint termStride, double* terms, nint termCount, nint width, double* result)
    {
        nint step = width > Width ? Width : 0, at = 0;
        for (; at + 8 * Width <= width; at += 8 * Width)
        {
            Quad a = default, b = default, c = default, d = default, e = default, f = default, g = default, h = default;
            double* term = terms + at, coefficient = coefficients, to = result + at;
            for (nint k = termCount; k > 0; k--, term += width, coefficient += termStride)
            {
                Quad factor = Vector256.Create(*coefficient);
                AddTo(ref a, ref b, Vector256.Load(term), Vector256.Load(term + 4), factor);
                AddTo(ref c, ref d, Vector256.Load(term + 8), Vector256.Load(term + 12), factor);
                AddTo(ref e, ref f, Vector256.Load(term + 16), Vector256.Load(term + 20), factor);
                AddTo(ref g, ref h, Vector256.Load(term + 24), Vector256.Load(term + 28), factor);
            }

            a.Store(to);
            b.Store(to + 4);
            c.Store(to + 8);
            d.Store(to + 12);
            e.Store(to + 16);
            f.Store(to + 20);
            g.Store(to + 24);
            h.Store(to + 28);
        }

        for (; at < width; at += 4 * Width)
        {
            Quad a = default, b = default, c = default, d = default;
            double* term = terms + at, coefficient = coefficients;
            for (nint k = termCount; k > 0; k--, term += width, coefficient += termStride)
            {
                Quad factor = Vector256.Create(*coefficient);
                AddTo(ref a, ref b, Vector256.Load(term), Vector256.Load(term + step), factor);
                AddTo(ref c, ref d, Vector256.Load(term + 2 * step), Vector256.Load(term + 3 * step), factor);
            }

            a.Store(result + at);
            b.Store(result + at + step);
            c.Store(result + at + 2 * step);
            d.Store(result + at + 3 * step);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddTo(ref Quad firstSum, ref Quad secondSum, Quad first, Quad second, Quad factor)
    {
        firstSum = MulAdd(first, factor, firstSum);
        secondSum = MulAdd(second, factor, secondSum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddLanes(double* to, Quad sums, nint count)
    {
        if (count == Width)
        {
            (Vector256.Load(to) + sums).Store(to);
            return;
        }

        to[0] += sums[0];
        if (count > 1)
        {
            to[1] += sums[1];
        }

        if (count > 2)
        {
            to[2] += sums[2];
        }
    }
}
