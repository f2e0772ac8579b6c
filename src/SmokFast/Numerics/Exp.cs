using System.Runtime.Intrinsics.X86;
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
    private const double C0 = 2, C1 = 2 * 0.69314718055995, C2 = 2 * 0.24022650695910097, C3 = 2 * 0.05550410866444772, C4 = 2 * 0.009618129107606888,
        C5 = 2 * 0.0013333558230164974, C6 = 2 * 0.0001540353044173605, C7 = 2 * 1.5252657260200837e-05, C8 = 2 * 1.321544258792169e-06,
        C9 = 2 * 1.0208690299958306e-07, C10 = 2 * 7.072585949269223e-09;

    /// <summary>destination = 2^(factor · source). The two may be the same span.</summary>
    public static void Base2(ReadOnlySpan<double> source, double factor, Span<double> destination)
    {
        Require(destination.Length >= source.Length);
        fixed (double* from = source, to = destination)
        {
            Base2(from, factor, to, source.Length);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Base2(double* source, double factor, double* destination, nint count)
    {
        Quad scale = Vector256.Create(factor);
        nint i = 0;
        for (; i + 16 <= count; i += 16)
        {
            Base2(Vector256.Load(source + i) * scale, Vector256.Load(source + i + 4) * scale, Vector256.Load(source + i + 8) * scale, Vector256.Load(source + i + 12) * scale, destination + i);
        }

        for (; i + 4 <= count; i += 4)
        {
            Base2(Vector256.Load(source + i) * scale).Store(destination + i);
        }

        for (; i < count; i++)
        {
            destination[i] = Base2(Vector256.Create(source[i]) * scale).ToScalar();
        }
    }

    /// <summary>One polynomial is a chain of dependent multiply-adds; four at once keep both FMA units busy.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Base2(Quad first, Quad second, Quad third, Quad fourth, double* destination)
    {
        Quad a = Reduce(first, out Quad powerA), b = Reduce(second, out Quad powerB), c = Reduce(third, out Quad powerC), d = Reduce(fourth, out Quad powerD);
        Quad p = Vector256.Create(C10), q = p, r = p, s = p;
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C9));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C8));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C7));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C6));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C5));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C4));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C3));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C2));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C1));
        Horner(ref p, ref q, ref r, ref s, a, b, c, d, Vector256.Create(C0));
        (p * powerA).Store(destination);
        (q * powerB).Store(destination + 4);
        (r * powerC).Store(destination + 8);
        (s * powerD).Store(destination + 12);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad Base2(Quad t)
    {
        Quad r = Reduce(t, out Quad power);
        Quad p = MulAdd(Vector256.Create(C10), r, Vector256.Create(C9));
        p = MulAdd(MulAdd(MulAdd(p, r, Vector256.Create(C8)), r, Vector256.Create(C7)), r, Vector256.Create(C6));
        p = MulAdd(MulAdd(MulAdd(p, r, Vector256.Create(C5)), r, Vector256.Create(C4)), r, Vector256.Create(C3));
        p = MulAdd(MulAdd(MulAdd(p, r, Vector256.Create(C2)), r, Vector256.Create(C1)), r, Vector256.Create(C0));
        return p * power;
    }

    /// <summary>Splits t into n + r and returns r; <paramref name="power"/> is 2^(n − 1).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad Reduce(Quad t, out Quad power)
    {
        // At the clamp the power's bits are all zero, which is the flush. x86's max keeps its second operand's NaN.
        t = Avx.IsSupported ? Avx.Max(Vector256.Create(Smallest), t) : Vector256.Max(Vector256.Create(Smallest), t);
        Quad shifted = t + Vector256.Create(Rounder - Smallest);
        power = (shifted.AsInt64() << 52).AsDouble();
        return t - (shifted - Vector256.Create(Rounder - Smallest));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Horner(ref Quad p, ref Quad q, ref Quad r, ref Quad s, Quad a, Quad b, Quad c, Quad d, Quad coefficient)
    {
        p = MulAdd(p, a, coefficient);
        q = MulAdd(q, b, coefficient);
        r = MulAdd(r, c, coefficient);
        s = MulAdd(s, d, coefficient);
    }
}
