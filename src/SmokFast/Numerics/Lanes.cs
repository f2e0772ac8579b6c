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
        Quad times = Vector256.Create(factor), plus = Vector256.Create(offset);
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = MulAdd(source[i], times, plus);
        }
    }

    /// <summary>result += factor · source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(ReadOnlySpan<Quad> source, double factor, Span<Quad> result)
    {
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
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = MulAdd(left[i], right[i], result[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<Quad> left, ReadOnlySpan<Quad> right)
    {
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
        Quad poison = default;
        foreach (Quad value in values)
        {
            poison |= value - value;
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
}
