using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Paper;

/// <summary>The penalties on decisions that leave their constant bounds. Both sides of one decision are a single clamp.</summary>
internal sealed class BoundPenalties
{
    private readonly Quad[] lower;
    private readonly Quad[] upper;
    private readonly Quad[] twiceWeights;

    /// <param name="bounds">Constraints that this <see cref="Covers"/>.</param>
    /// <param name="decisionCount">The problem's decisions.</param>
    /// <param name="weightOf">ψ_q for a constraint's gap.</param>
    public BoundPenalties(IEnumerable<Constraint> bounds, int decisionCount, Func<Node, double> weightOf)
    {
        Quad[] Filled(double value) =>
            [.. Enumerable.Repeat(Vector256.Create(value), Simd.RoundUp(decisionCount) / Simd.Width)];
        lower = Filled(double.NegativeInfinity);
        upper = Filled(double.PositiveInfinity);
        twiceWeights = Filled(0);
        foreach (Constraint constraint in bounds)
        {
            Bound bound = constraint.Bound!;
            Span<Quad> side = bound.Kind == BoundKind.Lower ? lower : upper;
            side.Doubles()[bound.Decision] = bound.Limit.Constant;
            twiceWeights.AsSpan().Doubles()[bound.Decision] = 2 * weightOf(constraint.Gap);
        }
    }

    public static bool Covers(Constraint constraint) => constraint.Bound is { Limit.Op: Op.Constant };

    /// <summary>Both spans must reach to the end of the last decision's vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddSlopes(ReadOnlySpan<Quad> decisions, Span<Quad> adjoints)
    {
        ReadOnlySpan<Quad> weights = twiceWeights;
        ReadOnlySpan<Quad> lows = lower.AsSpan(0, weights.Length);
        ReadOnlySpan<Quad> highs = upper.AsSpan(0, weights.Length);
        decisions = decisions[..weights.Length];
        adjoints = adjoints[..weights.Length];
        for (int i = 0; i < weights.Length; i++)
        {
            Quad excess = decisions[i] - Vector256.ClampNative(decisions[i], lows[i], highs[i]);
            adjoints[i] = Simd.MulAdd(excess, weights[i], adjoints[i]);
        }
    }
}
