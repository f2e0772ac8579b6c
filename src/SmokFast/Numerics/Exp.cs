using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// 2^t for t ≤ 0, within 4 ulp. Results below 2^−1021.5 are flushed to zero, so distant points cost the same as near
/// ones and never produce a subnormal. NaN stays NaN.
/// </summary>
internal static unsafe class Exp
{
    public const double Log2E = 1.4426950408889634;

    // Adding 1.5 · 2^52 rounds to a whole number and leaves that number in the low bits.
    private const double Rounder = 6755399441055744.0;
    private const double Smallest = -1022;

    // Twice 2^r on [−½, ½], interpolated at the 11 Chebyshev nodes: relative error 3e-16, and exact at 0.
    private const double C0 = 2;
    private const double C1 = 2 * 0.69314718055995;
    private const double C2 = 2 * 0.24022650695910097;
    private const double C3 = 2 * 0.05550410866444772;
    private const double C4 = 2 * 0.009618129107606888;
    private const double C5 = 2 * 0.0013333558230164974;
    private const double C6 = 2 * 0.0001540353044173605;
    private const double C7 = 2 * 1.5252657260200837e-05;
    private const double C8 = 2 * 1.321544258792169e-06;
    private const double C9 = 2 * 1.0208690299958306e-07;
    private const double C10 = 2 * 7.072585949269223e-09;

    /// <summary>destination = 2^(factor · source). The two may be the same span.</summary>
    public static void Base2(ReadOnlySpan<double> source, double factor, Span<double> destination)
    {
        Require(destination.Length >= source.Length);
        fixed (
            double* from = source,
                to = destination
        )
        {
            Base2(from, factor, to, source.Length);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Base2(double* source, double factor, double* destination, nint count)
    {
        nint i = Eight.IsFast
            ? WholePacks<Eight>(source, factor, destination, count)
            : WholePacks<Four>(source, factor, destination, count);
        if (Eight.IsFast && i + Width <= count)
        {
            Four.Store(Base2(Four.Load(source + i) * Four.Of(factor)), destination + i);
            i += Width;
        }

        for (; i < count; i++)
        {
            destination[i] = Unsafe.BitCast<Four, Quad>(Base2(Four.Of(source[i] * factor))).ToScalar();
        }
    }

    /// <summary>One polynomial is a chain of dependent multiply-adds; four at once keep both FMA units busy.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Base2<T>(T first, T second, T third, T fourth, double* destination)
        where T : unmanaged, IPack<T>
    {
        T a = Reduce(first, out T powerA);
        T b = Reduce(second, out T powerB);
        T c = Reduce(third, out T powerC);
        T d = Reduce(fourth, out T powerD);
        T p = T.Of(C10);
        T q = p;
        T r = p;
        T s = p;
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C9));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C8));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C7));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C6));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C5));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C4));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C3));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C2));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C1));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, T.Of(C0));
        T.Store(p * powerA, destination);
        T.Store(q * powerB, destination + T.Count);
        T.Store(r * powerC, destination + 2 * T.Count);
        T.Store(s * powerD, destination + 3 * T.Count);
    }

    /// <summary>Returns how many values it did.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static nint WholePacks<T>(double* source, double factor, double* destination, nint count)
        where T : unmanaged, IPack<T>
    {
        T scale = T.Of(factor);
        nint i = 0;
        for (; i + 4 * T.Count <= count; i += 4 * T.Count)
        {
            double* from = source + i;
            Base2(
                T.Load(from) * scale,
                T.Load(from + T.Count) * scale,
                T.Load(from + 2 * T.Count) * scale,
                T.Load(from + 3 * T.Count) * scale,
                destination + i
            );
        }

        for (; i + T.Count <= count; i += T.Count)
        {
            T.Store(Base2(T.Load(source + i) * scale), destination + i);
        }

        return i;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Base2<T>(T t)
        where T : unmanaged, IPack<T>
    {
        T r = Reduce(t, out T power);
        T p = T.MulAdd(T.Of(C10), r, T.Of(C9));
        p = T.MulAdd(T.MulAdd(T.MulAdd(p, r, T.Of(C8)), r, T.Of(C7)), r, T.Of(C6));
        p = T.MulAdd(T.MulAdd(T.MulAdd(p, r, T.Of(C5)), r, T.Of(C4)), r, T.Of(C3));
        p = T.MulAdd(T.MulAdd(T.MulAdd(p, r, T.Of(C2)), r, T.Of(C1)), r, T.Of(C0));
        return p * power;
    }

    /// <summary>Splits t into n + r and returns r; <paramref name="power"/> is 2^(n − 1).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Reduce<T>(T t, out T power)
        where T : unmanaged, IPack<T>
    {
        // At the clamp the power's bits are all zero, which is the flush.
        t = T.AtLeast(T.Of(Smallest), t);
        T shifted = t + T.Of(Rounder - Smallest);
        power = T.LowBitsAsExponent(shifted);
        return t - (shifted - T.Of(Rounder - Smallest));
    }

    /// <summary>One step of four polynomials, at a, b, c and d.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Horner<T>(ref T p, ref T q, ref T r, ref T s, T a, T b, T c, T d, T coefficient)
        where T : unmanaged, IPack<T>
    {
        p = T.MulAdd(p, a, coefficient);
        q = T.MulAdd(q, b, coefficient);
        r = T.MulAdd(r, c, coefficient);
        s = T.MulAdd(s, d, coefficient);
    }
}
