using System.Runtime.InteropServices;
using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Element-wise work on one row of lanes. Rows are a few vectors long, where the set-up of a TensorPrimitives call costs
/// more than the work, so these are inlined into their callers.
/// </summary>
internal static class Lanes
{
    /// <summary>result = factor · source + offset.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Affine(ReadOnlySpan<Quad> source, double factor, double offset, Span<Quad> result)
    {
        source = source[..result.Length];
        Quad times = Vector256.Create(factor);
        Quad plus = Vector256.Create(offset);
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = MulAdd(source[i], times, plus);
        }
    }

    /// <summary>result = (source − center) · factor, within ±limit, and scaled = result · sharpness.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Standardize(
        ReadOnlySpan<Quad> source,
        double center,
        double factor,
        double limit,
        Span<Quad> result,
        double sharpness,
        Span<Quad> scaled
    )
    {
        source = source[..result.Length];
        scaled = scaled[..result.Length];
        Quad middle = Vector256.Create(center);
        Quad times = Vector256.Create(factor);
        Quad high = Vector256.Create(limit);
        Quad low = -high;
        Quad again = Vector256.Create(sharpness);
        for (int i = 0; i < result.Length; i++)
        {
            Quad value = Vector256.ClampNative((source[i] - middle) * times, low, high);
            scaled[i] = value * again;
            result[i] = value;
        }
    }

    /// <summary>result += factor · source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(ReadOnlySpan<Quad> source, double factor, Span<Quad> result)
    {
        source = source[..result.Length];
        Quad times = Vector256.Create(factor);
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = MulAdd(source[i], times, result[i]);
        }
    }

    /// <summary>result += left · right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddProduct(ReadOnlySpan<Quad> left, ReadOnlySpan<Quad> right, Span<Quad> result)
    {
        left = left[..result.Length];
        right = right[..result.Length];
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = MulAdd(left[i], right[i], result[i]);
        }
    }

    /// <summary>result −= left · right.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SubtractProduct(ReadOnlySpan<Quad> left, ReadOnlySpan<Quad> right, Span<Quad> result)
    {
        left = left[..result.Length];
        right = right[..result.Length];
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = MulSub(left[i], right[i], result[i]);
        }
    }

    /// <summary>result *= factors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Multiply(ReadOnlySpan<Quad> factors, Span<Quad> result)
    {
        factors = factors[..result.Length];
        for (int i = 0; i < result.Length; i++)
        {
            result[i] *= factors[i];
        }
    }

    /// <summary>result = source / divisors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Divide(ReadOnlySpan<Quad> source, ReadOnlySpan<Quad> divisors, Span<Quad> result)
    {
        source = source[..result.Length];
        divisors = divisors[..result.Length];
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = source[i] / divisors[i];
        }
    }

    /// <summary>result = dividend / divisors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Divide(double dividend, ReadOnlySpan<Quad> divisors, Span<Quad> result)
    {
        divisors = divisors[..result.Length];
        Quad above = Vector256.Create(dividend);
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = above / divisors[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<Quad> left, ReadOnlySpan<Quad> right)
    {
        right = right[..left.Length];
        Quad sum = default;
        for (int i = 0; i < left.Length; i++)
        {
            sum = MulAdd(left[i], right[i], sum);
        }

        return Vector256.Sum(sum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AllFinite(ReadOnlySpan<Quad> values)
    {
        // x − x is zero or NaN. Taking two at a time halves the chain that the loop waits on.
        Quad poison = values.Length % 2 == 0 ? default : values[0] - values[0];
        for (int i = values.Length - 1; i > 0; i -= 2)
        {
            poison |= (values[i] - values[i]) | (values[i - 1] - values[i - 1]);
        }

        return poison == Quad.Zero;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AllFinite(ReadOnlySpan<double> values)
    {
        double poison = 0;
        for (int i = values.Length & ~3; i < values.Length; i++)
        {
            poison += values[i] - values[i];
        }

        return poison == 0 && AllFinite(values.Quads());
    }

    public static bool SameBits(ReadOnlySpan<double> left, ReadOnlySpan<double> right) =>
        MemoryMarshal.AsBytes(left).SequenceEqual(MemoryMarshal.AsBytes(right));
}
