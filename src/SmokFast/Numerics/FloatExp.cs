using static SmokFast.Numerics.FloatRows;

namespace SmokFast.Numerics;

/// <summary>2^t in single precision, for t that is not much above 0, with a relative error under 4e-6. It stops falling at 2^−60.</summary>
internal static unsafe class FloatExp
{
    /// <summary>Products of such a small value are still far from subnormal, which is slow.</summary>
    private const float Smallest = -60;

    /// <summary>Adding 1.5 · 2^23 rounds to a whole number, and leaves that number in the low bits.</summary>
    private const float Rounder = 12582912;

    // The minimax polynomial of 2^r on [−½, ½] that is exact at 0. An exponent from products is no more precise than this.
    private const float C1 = 0.693124193f;
    private const float C2 = 0.240240986f;
    private const float C3 = 0.0559064259f;
    private const float C4 = 0.00958285364f;

    /// <summary>In place, on the first lanes of an even number of rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Base2<T>(float* rows, nint rowCount, nint lanes)
        where T : unmanaged, IFloats<T>
    {
        for (float* row = rows, end = rows + rowCount * Width; row < end; row += 2 * Width)
        {
            for (float* at = row; at < row + lanes; at += 2 * T.Count)
            {
                T a = Reduce(T.Load(at), out T powerA);
                T b = Reduce(T.Load(at + T.Count), out T powerB);
                T c = Reduce(T.Load(at + Width), out T powerC);
                T d = Reduce(T.Load(at + Width + T.Count), out T powerD);
                T.Store(T.AddToExponent(Polynomial(a), powerA), at);
                T.Store(T.AddToExponent(Polynomial(b), powerB), at + T.Count);
                T.Store(T.AddToExponent(Polynomial(c), powerC), at + Width);
                T.Store(T.AddToExponent(Polynomial(d), powerD), at + Width + T.Count);
            }
        }
    }

    /// <summary>Splits t into n + r and returns r. The low bits of <paramref name="power"/> are n.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Reduce<T>(T t, out T power)
        where T : unmanaged, IFloats<T>
    {
        t = T.Max(t, T.Of(Smallest));
        power = t + T.Of(Rounder);
        return t - (power - T.Of(Rounder));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Polynomial<T>(T r)
        where T : unmanaged, IFloats<T>
    {
        T sum = T.MulAdd(T.Of(C4), r, T.Of(C3));
        sum = T.MulAdd(sum, r, T.Of(C2));
        sum = T.MulAdd(sum, r, T.Of(C1));
        return T.MulAdd(sum, r, T.Of(1));
    }
}
