using System.Numerics;

namespace SmokFast.Numerics;

internal static class Extremes
{
    /// <summary>Whether no value is larger in size than the limit, or NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AllWithin(ReadOnlySpan<double> values, double limit)
    {
        Quad within = Quad.AllBitsSet;
        foreach (Quad four in values.Quads())
        {
            within &= Vector256.LessThanOrEqual(Vector256.Abs(four), Vector256.Create(limit));
        }

        foreach (double value in values[(values.Length & -Simd.Width)..])
        {
            within &= Vector256.LessThanOrEqual(Vector256.Create(Math.Abs(value)), Vector256.Create(limit));
        }

        return within.ExtractMostSignificantBits() == 0b1111;
    }

    /// <summary>The largest magnitude among whole vectors of values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double LargestMagnitude(ReadOnlySpan<double> values)
    {
        Quad largest = Quad.Zero;
        foreach (Quad four in values.Quads())
        {
            largest = Vector256.MaxNative(largest, Vector256.Abs(four));
        }

        return double.MaxNative(double.MaxNative(largest[0], largest[1]), double.MaxNative(largest[2], largest[3]));
    }

    /// <summary>
    /// The position of the first of the least values, or −1 if there is none but NaN. It is inlined, as its callers
    /// search a few dozen vectors millions of times.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int IndexOfLeast(ReadOnlySpan<Quad> values, out double least)
    {
        // Two running minima halve the chain that the loop waits on.
        Quad even = Vector256.Create(double.PositiveInfinity);
        Quad odd = values.Length % 2 == 0 ? even : values[0];
        for (int i = values.Length - 1; i > 0; i -= 2)
        {
            even = Vector256.MinNative(values[i], even);
            odd = Vector256.MinNative(values[i - 1], odd);
        }

        Quad both = Vector256.MinNative(even, odd);
        least = double.MinNative(double.MinNative(both[0], both[1]), double.MinNative(both[2], both[3]));
        Quad wanted = Vector256.Create(least);
        for (int i = 0; i < values.Length; i++)
        {
            uint found = Vector256.Equals(values[i], wanted).ExtractMostSignificantBits();
            if (found != 0)
            {
                return i * Simd.Width + BitOperations.TrailingZeroCount(found);
            }
        }

        return -1;
    }
}
