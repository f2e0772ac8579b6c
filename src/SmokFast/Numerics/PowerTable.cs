using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace SmokFast.Numerics;

/// <summary>
/// A table that gives factor · 2^(m/8) for any whole m, without touching memory at random: the lowest three bits of m
/// pick one of eight entries from a register, and the rest are added to its exponent. The result must be a normal double.
/// </summary>
internal static unsafe class PowerTable
{
    /// <summary>In doubles: the eight entries, and the same again as eight low words and eight high ones, for AVX2.</summary>
    public const int Length = 2 * Entries;

    /// <summary>Adding 1.5 · 2^49 rounds to a multiple m/8, and leaves m in the low bits.</summary>
    public const double Rounder = 844424930131968.0;

    private const int Entries = 8;

    /// <summary>Moves m/8 to the exponent's place. The three bits that fall below it are taken off each entry beforehand.</summary>
    private const int Shift = 49;

    /// <summary>Writes the table whose factor is <paramref name="weight"/> · 2^<paramref name="exponent"/>, for an exponent ≤ 0.</summary>
    public static void Fill(double weight, double exponent, Span<double> table)
    {
        Span<double> entries = table[..Entries];
        for (int k = 0; k < Entries; k++)
        {
            entries[k] = exponent + (double)k / Entries - 1;
        }

        Exp.Base2(entries, 1, entries);
        Span<int> words = MemoryMarshal.Cast<double, int>(table[Entries..Length]);
        for (int k = 0; k < Entries; k++)
        {
            long bits = BitConverter.DoubleToInt64Bits(2 * weight * entries[k]) - ((long)k << Shift);
            entries[k] = BitConverter.Int64BitsToDouble(bits);
            words[k] = (int)bits;
            words[Entries + k] = (int)(bits >> 32);
        }
    }

    /// <summary>The powers for exponents to which <see cref="Rounder"/> has been added.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector512<double> LookUp(double* table, Vector512<double> rounded)
    {
        Vector512<long> m = rounded.AsInt64();
        return (Avx512F.PermuteVar8x64(Vector512.Load((long*)table), m) + (m << Shift)).AsDouble();
    }

    /// <summary>The same for two vectors of four. AVX2 permutes eight words but not eight doubles, so the two share the work.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void LookUp(double* table, Quad first, Quad second, out Quad firstPowers, out Quad secondPowers)
    {
        if (!Avx2.IsSupported)
        {
            firstPowers = LookUpEach((long*)table, first.AsInt64());
            secondPowers = LookUpEach((long*)table, second.AsInt64());
            return;
        }

        const byte EvenWords = 0b10_00_10_00;
        int* words = (int*)(table + Entries);
        Vector256<int> m = Avx.Shuffle(first.AsSingle(), second.AsSingle(), EvenWords).AsInt32();
        Vector256<int> low = Avx2.PermuteVar8x32(Vector256.Load(words), m);
        Vector256<int> high = Avx2.PermuteVar8x32(Vector256.Load(words + Entries), m) + (m << (Shift - 32));
        firstPowers = Avx2.UnpackLow(low, high).AsDouble();
        secondPowers = Avx2.UnpackHigh(low, high).AsDouble();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad LookUpEach(long* table, Vector256<long> m)
    {
        Vector256<long> k = m & Vector256.Create(Entries - 1L);
        return (Vector256.Create(table[k[0]], table[k[1]], table[k[2]], table[k[3]]) + (m << Shift)).AsDouble();
    }
}
