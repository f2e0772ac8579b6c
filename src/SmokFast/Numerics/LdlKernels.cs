using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Sweeps over a factor A = L·D·Lᵀ, four columns at a time. L is unit lower triangular and stored by columns. Sizes are
/// multiples of four: rows past the matrix's own are those of the identity.
/// </summary>
internal static unsafe class LdlKernels
{
    /// <summary>Shorter columns gain nothing from AVX-512.</summary>
    private const int LeastRowsForEight = 48;

    /// <summary>vector = L⁻¹ · vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void SolveLower(double* lower, nint stride, nint size, double* vector)
    {
        for (nint j = 0; j < size; j += 4)
        {
            double* c0 = lower + j * stride;
            double* c1 = c0 + stride;
            double* c2 = c1 + stride;
            double p0 = vector[j];
            double p1 = vector[j + 1] - p0 * c0[j + 1];
            double p2 = vector[j + 2] - p0 * c0[j + 2] - p1 * c1[j + 2];
            double p3 = vector[j + 3] - p0 * c0[j + 3] - p1 * c1[j + 3] - p2 * c2[j + 3];
            (vector[j + 1], vector[j + 2], vector[j + 3]) = (p1, p2, p3);
            Quad q0 = Vector256.Create(p0);
            Quad q1 = Vector256.Create(p1);
            Quad q2 = Vector256.Create(p2);
            Quad q3 = Vector256.Create(p3);
            nint i = j + 4;
            if (Eight.IsFast && size - i >= LeastRowsForEight)
            {
                i = Eliminate<Four>(c0, stride, vector, i, (i + 4) & ~7, q0, q1, q2, q3);
                i = Eliminate<Eight>(c0, stride, vector, i, size & ~7, q0, q1, q2, q3);
            }

            Eliminate<Four>(c0, stride, vector, i, size, q0, q1, q2, q3);
        }
    }

    /// <summary>vector = L⁻ᵀ · vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void SolveUpper(double* lower, nint stride, nint size, double* vector)
    {
        for (nint j = size - 4; j >= 0; j -= 4)
        {
            double* c0 = lower + j * stride;
            double* c1 = c0 + stride;
            double* c2 = c1 + stride;
            double* c3 = c2 + stride;
            Quad s0 = default;
            Quad s1 = default;
            Quad s2 = default;
            Quad s3 = default;
            for (nint i = size - 4; i > j; i -= 4)
            {
                Quad x = Vector256.Load(vector + i);
                s0 = MulAdd(x, Vector256.Load(c0 + i), s0);
                s1 = MulAdd(x, Vector256.Load(c1 + i), s1);
                s2 = MulAdd(x, Vector256.Load(c2 + i), s2);
                s3 = MulAdd(x, Vector256.Load(c3 + i), s3);
            }

            Quad rest = Vector256.Load(vector + j) - SumEach(s0, s1, s2, s3);
            double x3 = rest[3];
            double x2 = rest[2] - c2[j + 3] * x3;
            double x1 = rest[1] - c1[j + 3] * x3 - c1[j + 2] * x2;
            Vector256.Create(rest[0] - c0[j + 3] * x3 - c0[j + 2] * x2 - c0[j + 1] * x1, x1, x2, x3).Store(vector + j);
        }
    }

    /// <summary>
    /// A += vector·vectorᵀ / <paramref name="level"/>, where the vector is zero before <paramref name="first"/>; it is overwritten.
    /// A negative level is a downdate, which the caller must have found to keep A definite.
    /// </summary>
    /// <remarks>
    /// The recurrence of Gill, Golub, Murray and Saunders: no square root, and no division on the path from one block to
    /// the next. An update mixes the old vector into a column and a downdate the new one, the stable form of each.
    /// </remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void RankOne(
        double* lower,
        nint stride,
        nint size,
        double* pivots,
        double* vector,
        nint first,
        double level
    )
    {
        for (nint j = first; j < size; j += 4)
        {
            double* c0 = lower + j * stride;
            double* c1 = c0 + stride;
            double* c2 = c1 + stride;
            Quad w0 = Vector256.Load(vector + j);
            Quad l0 = Vector256.Load(c0 + j);
            Quad l1 = Vector256.Load(c1 + j);
            Quad l2 = Vector256.Load(c2 + j);

            // The unit diagonal zeroes lane k of the vector at column k, which keeps the upper triangle zero.
            Quad p0 = Vector256.Create(w0[0]);
            Quad w1 = MulSub(p0, l0, w0);
            Quad p1 = Vector256.Shuffle(w1, Vector256.Create(1L));
            Quad w2 = MulSub(p1, l1, w1);
            Quad p2 = Vector256.Shuffle(w2, Vector256.Create(2L));
            Quad w3 = MulSub(p2, l2, w2);
            Quad p3 = Vector256.Shuffle(w3, Vector256.Create(3L));

            Quad p = Vector256.Create(p0[0], p1[0], p2[0], p3[0]);
            Quad pivot = Vector256.Load(pivots + j);
            Quad ratio = p / pivot;
            Quad gain = p * ratio;
            double t1 = level + gain[0];
            double t2 = t1 + gain[1];
            double t3 = t2 + gain[2];
            double t4 = t3 + gain[3];
            Quad before = Vector256.Create(level, t1, t2, t3);
            Quad after = Vector256.Create(t1, t2, t3, t4);
            Quad mix = ratio / after;
            (pivot * (after / before)).Store(pivots + j);
            Quad m0 = Vector256.Shuffle(mix, Vector256.Create(0L));
            Quad m1 = Vector256.Shuffle(mix, Vector256.Create(1L));
            Quad m2 = Vector256.Shuffle(mix, Vector256.Create(2L));
            Quad m3 = Vector256.Shuffle(mix, Vector256.Create(3L));
            level = t4;

            nint i = j + 4;
            if (level < 0)
            {
                MulAdd(m0, w1, l0).Store(c0 + j);
                MulAdd(m1, w2, l1).Store(c1 + j);
                MulAdd(m2, w3, l2).Store(c2 + j);
                if (Eight.IsFast && size - i >= LeastRowsForEight)
                {
                    i = Downdate<Four>(c0, stride, vector, i, (i + 4) & ~7, p0, p1, p2, p3, m0, m1, m2, m3);
                    i = Downdate<Eight>(c0, stride, vector, i, size & ~7, p0, p1, p2, p3, m0, m1, m2, m3);
                }

                Downdate<Four>(c0, stride, vector, i, size, p0, p1, p2, p3, m0, m1, m2, m3);
                continue;
            }

            Quad keep = before / after;
            Quad k0 = Vector256.Shuffle(keep, Vector256.Create(0L));
            Quad k1 = Vector256.Shuffle(keep, Vector256.Create(1L));
            Quad k2 = Vector256.Shuffle(keep, Vector256.Create(2L));
            Quad k3 = Vector256.Shuffle(keep, Vector256.Create(3L));
            MulAdd(m0, w0, k0 * l0).Store(c0 + j);
            MulAdd(m1, w1, k1 * l1).Store(c1 + j);
            MulAdd(m2, w2, k2 * l2).Store(c2 + j);
            c0[j] = c1[j + 1] = c2[j + 2] = 1;
            if (Eight.IsFast && size - i >= LeastRowsForEight)
            {
                i = Update<Four>(c0, stride, vector, i, (i + 4) & ~7, p0, p1, p2, p3, m0, m1, m2, m3, k0, k1, k2, k3);
                i = Update<Eight>(c0, stride, vector, i, size & ~7, p0, p1, p2, p3, m0, m1, m2, m3, k0, k1, k2, k3);
            }

            Update<Four>(c0, stride, vector, i, size, p0, p1, p2, p3, m0, m1, m2, m3, k0, k1, k2, k3);
        }
    }

    /// <summary>Closes the gap that row and column <paramref name="index"/> leave, and makes the last row the identity's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void CloseGap(double* lower, nint stride, nint count, nint index)
    {
        // Every column ends in at least four zeros, so whole vectors can be moved and the last row clears itself.
        for (nint j = 0; j < count - 1; j++)
        {
            double* to = lower + j * stride;
            double* from = (j < index ? to : to + stride) + 1;
            for (nint i = j < index ? index : j & ~3; i < count; i += 4)
            {
                Vector256.Load(from + i).Store(to + i);
            }
        }
    }

    // These three sweep rows i to end of four columns, and return where they stopped.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Eliminate<T>(
        double* c0,
        nint stride,
        double* vector,
        nint i,
        nint end,
        Quad p0,
        Quad p1,
        Quad p2,
        Quad p3
    )
        where T : unmanaged, IPack<T>
    {
        T q0 = T.Widen(p0);
        T q1 = T.Widen(p1);
        T q2 = T.Widen(p2);
        T q3 = T.Widen(p3);
        for (double* c1 = c0 + stride, c2 = c1 + stride, c3 = c2 + stride; i < end; i += T.Count)
        {
            T w = T.MulSub(q1, T.Load(c1 + i), T.MulSub(q0, T.Load(c0 + i), T.Load(vector + i)));
            T.Store(T.MulSub(q3, T.Load(c3 + i), T.MulSub(q2, T.Load(c2 + i), w)), vector + i);
        }

        return i;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Update<T>(
        double* c0,
        nint stride,
        double* vector,
        nint i,
        nint end,
        Quad p0,
        Quad p1,
        Quad p2,
        Quad p3,
        Quad m0,
        Quad m1,
        Quad m2,
        Quad m3,
        Quad k0,
        Quad k1,
        Quad k2,
        Quad k3
    )
        where T : unmanaged, IPack<T>
    {
        T q0 = T.Widen(p0);
        T q1 = T.Widen(p1);
        T q2 = T.Widen(p2);
        T q3 = T.Widen(p3);
        T n0 = T.Widen(m0);
        T n1 = T.Widen(m1);
        T n2 = T.Widen(m2);
        T n3 = T.Widen(m3);
        T h0 = T.Widen(k0);
        T h1 = T.Widen(k1);
        T h2 = T.Widen(k2);
        T h3 = T.Widen(k3);
        for (double* c1 = c0 + stride, c2 = c1 + stride, c3 = c2 + stride; i < end; i += T.Count)
        {
            T w = UpdateColumn(c1 + i, UpdateColumn(c0 + i, T.Load(vector + i), q0, n0, h0), q1, n1, h1);
            T.Store(UpdateColumn(c3 + i, UpdateColumn(c2 + i, w, q2, n2, h2), q3, n3, h3), vector + i);
        }

        return i;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Downdate<T>(
        double* c0,
        nint stride,
        double* vector,
        nint i,
        nint end,
        Quad p0,
        Quad p1,
        Quad p2,
        Quad p3,
        Quad m0,
        Quad m1,
        Quad m2,
        Quad m3
    )
        where T : unmanaged, IPack<T>
    {
        T q0 = T.Widen(p0);
        T q1 = T.Widen(p1);
        T q2 = T.Widen(p2);
        T q3 = T.Widen(p3);
        T n0 = T.Widen(m0);
        T n1 = T.Widen(m1);
        T n2 = T.Widen(m2);
        T n3 = T.Widen(m3);
        for (double* c1 = c0 + stride, c2 = c1 + stride, c3 = c2 + stride; i < end; i += T.Count)
        {
            T w = DowndateColumn(c1 + i, DowndateColumn(c0 + i, T.Load(vector + i), q0, n0), q1, n1);
            T.Store(DowndateColumn(c3 + i, DowndateColumn(c2 + i, w, q2, n2), q3, n3), vector + i);
        }

        return i;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T UpdateColumn<T>(double* column, T w, T p, T mix, T keep)
        where T : unmanaged, IPack<T>
    {
        T old = T.Load(column);
        T.Store(T.MulAdd(mix, w, keep * old), column);
        return T.MulSub(p, old, w);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T DowndateColumn<T>(double* column, T w, T p, T mix)
        where T : unmanaged, IPack<T>
    {
        T old = T.Load(column);
        w = T.MulSub(p, old, w);
        T.Store(T.MulAdd(mix, w, old), column);
        return w;
    }
}
