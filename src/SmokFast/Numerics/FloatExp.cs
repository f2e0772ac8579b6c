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

    /// <summary>The compiler would load a constant anew for each use, and loads would then set the pace. What it reads here stays in registers.</summary>
    private static readonly float[] Constants = [Smallest, Rounder, 1, C1, C2, C3, C4];

    /// <summary>In place, on the first lanes of an even number of rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Base2<T>(float* rows, nint rowCount, nint lanes)
        where T : unmanaged, IFloats<T>
    {
        var power = new PowerOfTwo<T>(Constants);
        for (float* row = rows, end = rows + rowCount * Width; row < end; row += 2 * Width)
        {
            for (float* at = row; at < row + lanes; at += 2 * T.Count)
            {
                power.InPlace(at);
                power.InPlace(at + T.Count);
                power.InPlace(at + Width);
                power.InPlace(at + Width + T.Count);
            }
        }
    }

    [method: MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly struct PowerOfTwo<T>(float[] constants)
        where T : unmanaged, IFloats<T>
    {
        private readonly T smallest = T.Of(constants[0]);
        private readonly T rounder = T.Of(constants[1]);
        private readonly T c0 = T.Of(constants[2]);
        private readonly T c1 = T.Of(constants[3]);
        private readonly T c2 = T.Of(constants[4]);
        private readonly T c3 = T.Of(constants[5]);
        private readonly T c4 = T.Of(constants[6]);

        /// <summary>Splits t into a whole n and a rest r, and adds n to the exponent of 2^r.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void InPlace(float* values)
        {
            T t = T.Max(smallest, T.Load(values));
            T shifted = t + rounder;
            T r = t - (shifted - rounder);
            T polynomial = T.MulAdd(T.MulAdd(T.MulAdd(T.MulAdd(c4, r, c3), r, c2), r, c1), r, c0);
            T.Store(T.AddToExponent(polynomial, shifted), values);
        }
    }
}
