using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Paper;

/// <summary>Turns one path into the point that SMOK's kernels see: its columns and categories, standardized.</summary>
internal sealed class PathScaler(RuleInput[] inputs)
{
    private readonly Selection columns = new(Array.ConvertAll(inputs, input => input.Sources[0]));
    private readonly FourInputs[] settings = [.. inputs.Chunk(Simd.Width).Select(FourInputs.Of)];
    private readonly double[] point = new double[Simd.RoundUp(inputs.Length)];
    private readonly int count = inputs.Length;

    /// <summary>The result is valid until the next call.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<double> PointOf(ReadOnlySpan<double> path)
    {
        columns.Apply(path, point);
        ReadOnlySpan<FourInputs> all = settings;
        Span<Quad> z = point.AsSpan().Quads()[..all.Length];
        Quad limit = Vector256.Create(StageRule.InputLimit);
        for (int i = 0; i < all.Length; i++)
        {
            ref readonly FourInputs four = ref all[i];
            Quad value = four.HasCategories ? four.WithIndicators(z[i]) : z[i];
            z[i] = Vector256.ClampNative((value - four.Centers) * four.Factors, -limit, limit);
        }

        return point.AsSpan(0, count);
    }

    /// <summary>A category is the code that an input tests for, or −1 for an input that is a column's own value.</summary>
    private readonly record struct FourInputs(Quad Centers, Quad Factors, Quad Categories, bool HasCategories)
    {
        public static FourInputs Of(RuleInput[] four) =>
            new(
                Simd.QuadOf(four, input => input.Center),
                Simd.QuadOf(four, input => 1 / input.Scale),
                Simd.QuadOf(four, input => input.Kind == InputKind.Category ? input.Category : -1),
                four.Any(input => input.Kind == InputKind.Category)
            );

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Quad WithIndicators(Quad values)
        {
            Quad indicators = Vector256.Equals(values, Categories) & Quad.One;
            return Vector256.ConditionalSelect(Vector256.LessThan(Categories, Quad.Zero), values, indicators);
        }
    }
}
