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
    public static void Combine(
        ReadOnlySpan<double> coefficients,
        int rowStride,
        int termStride,
        ReadOnlySpan<double> terms,
        int termCount,
        int width,
        Span<double> result,
        int rowCount
    )
    {
        Require(
            IsBlockWidth(width)
                && terms.Length >= termCount * width
                && result.Length >= rowCount * width
                && (
                    rowCount == 0
                    || termCount == 0
                    || coefficients.Length > (rowCount - 1) * rowStride + (termCount - 1) * termStride
                )
        );
        fixed (
            double* coefficient = coefficients,
                term = terms,
                to = result
        )
        {
            if (Eight.IsFast && width % (4 * Eight.Count) == 0)
            {
                Combine<Eight>(coefficient, rowStride, termStride, term, termCount, width, to, rowCount);
            }
            else
            {
                Combine<Four>(coefficient, rowStride, termStride, term, termCount, width, to, rowCount);
            }
        }
    }

    /// <summary>result[i·resultStride + k] += Σ_lanes left[i] · right[k].</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Correlate(
        ReadOnlySpan<double> left,
        int leftCount,
        ReadOnlySpan<double> right,
        int rightCount,
        int width,
        Span<double> result,
        int resultStride
    )
    {
        Require(
            width % Width == 0
                && left.Length >= leftCount * width
                && right.Length >= rightCount * width
                && (leftCount == 0 || result.Length >= (leftCount - 1) * resultStride + rightCount)
        );
        fixed (
            double* leftRows = left,
                rightRows = right,
                to = result
        )
        {
            for (nint k = 0; k < rightCount; k += 4)
            {
                nint kept = Math.Min(4, rightCount - k);
                double* r0 = rightRows + k * width;
                double* r1 = kept > 1 ? r0 + width : r0;
                double* r2 = kept > 2 ? r1 + width : r1;
                double* r3 = kept > 3 ? r2 + width : r2;
                nint i = 0;
                for (; i + 2 <= leftCount; i += 2)
                {
                    double* first = leftRows + i * width;
                    double* second = first + width;
                    Four a0 = default;
                    Four a1 = default;
                    Four a2 = default;
                    Four a3 = default;
                    Four b0 = default;
                    Four b1 = default;
                    Four b2 = default;
                    Four b3 = default;
                    for (nint at = 0; at < width; at += Width)
                    {
                        Four x = Four.Load(first + at);
                        Four y = Four.Load(second + at);
                        AddTo(ref a0, ref b0, x, y, Four.Load(r0 + at));
                        AddTo(ref a1, ref b1, x, y, Four.Load(r1 + at));
                        AddTo(ref a2, ref b2, x, y, Four.Load(r2 + at));
                        AddTo(ref a3, ref b3, x, y, Four.Load(r3 + at));
                    }

                    AddLanes(to + i * resultStride + k, Four.SumEach(a0, a1, a2, a3), kept);
                    AddLanes(to + (i + 1) * resultStride + k, Four.SumEach(b0, b1, b2, b3), kept);
                }

                if (i < leftCount)
                {
                    double* last = leftRows + i * width;
                    Four a0 = default;
                    Four a1 = default;
                    Four a2 = default;
                    Four a3 = default;
                    for (nint at = 0; at < width; at += Width)
                    {
                        Four x = Four.Load(last + at);
                        AddTo(ref a0, ref a1, Four.Load(r0 + at), Four.Load(r1 + at), x);
                        AddTo(ref a2, ref a3, Four.Load(r2 + at), Four.Load(r3 + at), x);
                    }

                    AddLanes(to + i * resultStride + k, Four.SumEach(a0, a1, a2, a3), kept);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Combine<T>(
        double* coefficients,
        nint rowStride,
        nint termStride,
        double* terms,
        nint termCount,
        nint width,
        double* result,
        nint rowCount
    )
        where T : unmanaged, IPack<T>
    {
        nint i = 0;
        for (; i + 3 <= rowCount; i += 4)
        {
            FourRows<T>(
                coefficients + i * rowStride,
                rowStride,
                termStride,
                terms,
                termCount,
                width,
                result + i * width,
                i + 4 <= rowCount ? 3 : 2
            );
        }

        for (; i < rowCount; i++)
        {
            OneRow<T>(coefficients + i * rowStride, termStride, terms, termCount, width, result + i * width);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void FourRows<T>(
        double* coefficients,
        nint rowStride,
        nint termStride,
        double* terms,
        nint termCount,
        nint width,
        double* result,
        nint lastRow
    )
        where T : unmanaged, IPack<T>
    {
        nint half = width > T.Count ? T.Count : 0;
        nint third = 2 * rowStride;
        nint fourth = lastRow * rowStride;
        for (nint at = 0; at < width; at += 2 * T.Count)
        {
            T a0 = default;
            T a1 = default;
            T b0 = default;
            T b1 = default;
            T c0 = default;
            T c1 = default;
            T d0 = default;
            T d1 = default;
            double* term = terms + at;
            double* coefficient = coefficients;
            for (nint k = termCount; k > 0; k--, term += width, coefficient += termStride)
            {
                T low = T.Load(term);
                T high = T.Load(term + half);
                AddTo(ref a0, ref a1, low, high, T.Of(*coefficient));
                AddTo(ref b0, ref b1, low, high, T.Of(coefficient[rowStride]));
                AddTo(ref c0, ref c1, low, high, T.Of(coefficient[third]));
                AddTo(ref d0, ref d1, low, high, T.Of(coefficient[fourth]));
            }

            double* to = result + at;
            T.Store(a0, to);
            T.Store(a1, to + half);
            T.Store(b0, to + width);
            T.Store(b1, to + width + half);
            T.Store(c0, to + 2 * width);
            T.Store(c1, to + 2 * width + half);
            T.Store(d0, to + lastRow * width);
            T.Store(d1, to + lastRow * width + half);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void OneRow<T>(
        double* coefficients,
        nint termStride,
        double* terms,
        nint termCount,
        nint width,
        double* result
    )
        where T : unmanaged, IPack<T>
    {
        nint step = width > T.Count ? T.Count : 0;
        nint at = 0;
        for (; at + 8 * T.Count <= width; at += 8 * T.Count)
        {
            T a = default;
            T b = default;
            T c = default;
            T d = default;
            T e = default;
            T f = default;
            T g = default;
            T h = default;
            double* term = terms + at;
            double* coefficient = coefficients;
            double* to = result + at;
            for (nint k = termCount; k > 0; k--, term += width, coefficient += termStride)
            {
                T factor = T.Of(*coefficient);
                AddTo(ref a, ref b, T.Load(term), T.Load(term + T.Count), factor);
                AddTo(ref c, ref d, T.Load(term + 2 * T.Count), T.Load(term + 3 * T.Count), factor);
                AddTo(ref e, ref f, T.Load(term + 4 * T.Count), T.Load(term + 5 * T.Count), factor);
                AddTo(ref g, ref h, T.Load(term + 6 * T.Count), T.Load(term + 7 * T.Count), factor);
            }

            T.Store(a, to);
            T.Store(b, to + T.Count);
            T.Store(c, to + 2 * T.Count);
            T.Store(d, to + 3 * T.Count);
            T.Store(e, to + 4 * T.Count);
            T.Store(f, to + 5 * T.Count);
            T.Store(g, to + 6 * T.Count);
            T.Store(h, to + 7 * T.Count);
        }

        for (; at < width; at += 4 * T.Count)
        {
            T a = default;
            T b = default;
            T c = default;
            T d = default;
            double* term = terms + at;
            double* coefficient = coefficients;
            for (nint k = termCount; k > 0; k--, term += width, coefficient += termStride)
            {
                T factor = T.Of(*coefficient);
                AddTo(ref a, ref b, T.Load(term), T.Load(term + step), factor);
                AddTo(ref c, ref d, T.Load(term + 2 * step), T.Load(term + 3 * step), factor);
            }

            T.Store(a, result + at);
            T.Store(b, result + at + step);
            T.Store(c, result + at + 2 * step);
            T.Store(d, result + at + 3 * step);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddTo<T>(ref T firstSum, ref T secondSum, T first, T second, T factor)
        where T : unmanaged, IPack<T>
    {
        firstSum = T.MulAdd(first, factor, firstSum);
        secondSum = T.MulAdd(second, factor, secondSum);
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
