using SmokFast.Numerics;

namespace SmokFast.Fitting;

/// <summary>Adam's running means of some slopes and of their squares.</summary>
internal sealed class AdamMoments(int count)
{
    /// <summary>β₁, as Kingma and Ba have it.</summary>
    public const double Momentum = 0.9;

    /// <summary>β₂: shorter than theirs, as a descent has only some hundreds of steps.</summary>
    public const double Memory = 0.99;

    private readonly Quad[] means = new Quad[Simd.RoundUp(count) / Simd.Width];
    private readonly Quad[] meanSquares = new Quad[Simd.RoundUp(count) / Simd.Width];
    private readonly double[] directions = new double[Simd.RoundUp(count)];

    /// <summary>The weight that a running mean of squares has gathered after a step, by which it must be divided.</summary>
    public static double GatheredAfter(int step) => 1 - Math.Pow(Memory, step + 1);

    /// <summary>Takes in the slopes, and returns a direction of about unit size for each.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<double> Directions(double[] slopes, double gathered)
    {
        slopes.CopyTo(directions, 0);
        Span<Quad> values = directions.AsSpan().Quads();
        for (int i = 0; i < values.Length; i++)
        {
            Quad slope = values[i] & Vector256.IsFinite(values[i] * values[i]);
            means[i] = means[i] * Momentum + slope * (1 - Momentum);
            meanSquares[i] = meanSquares[i] * Memory + slope * slope * (1 - Memory);
            Quad direction = means[i] / Vector256.Sqrt(meanSquares[i] * (1 / gathered));
            values[i] = direction & Vector256.GreaterThan(meanSquares[i], Quad.Zero);
        }

        return directions.AsSpan(0, count);
    }
}
