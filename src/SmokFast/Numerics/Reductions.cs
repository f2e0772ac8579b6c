using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>
/// Sums over vectors, in one order on every processor. TensorPrimitives adds in an order that depends on the width of the
/// registers, and the last bit of a sum can change a policy.
/// </summary>
internal static class Reductions
{
    private interface ITerm
    {
        static abstract Quad Of(Quad left, Quad right);
    }

    public static double Sum(ReadOnlySpan<double> values) => Total<Value>(values, values);

    public static double Average(ReadOnlySpan<double> values) => Sum(values) / values.Length;

    public static double SumOfMagnitudes(ReadOnlySpan<double> values) => Total<Magnitude>(values, values);

    public static double Dot(ReadOnlySpan<double> left, ReadOnlySpan<double> right) => Total<Product>(left, right);

    public static double SumOfSquares(ReadOnlySpan<double> values) => Dot(values, values);

    public static double Norm(ReadOnlySpan<double> values) => Math.Sqrt(SumOfSquares(values));

    public static double Distance(ReadOnlySpan<double> left, ReadOnlySpan<double> right) =>
        Math.Sqrt(Total<SquaredGap>(left, right));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Total<TTerm>(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
        where TTerm : struct, ITerm
    {
        Require(left.Length == right.Length);
        ReadOnlySpan<Quad> lefts = left.Quads();
        ReadOnlySpan<Quad> rights = right.Quads();

        // Two sums take turns, so that neither waits for the last addition.
        Quad sum = default;
        Quad other = default;
        for (int i = 0; i < lefts.Length; i++)
        {
            (sum, other) = (other, sum + TTerm.Of(lefts[i], rights[i]));
        }

        double total = Vector256.Sum(sum + other);
        for (int i = lefts.Length * Width; i < left.Length; i++)
        {
            total += TTerm.Of(Vector256.Create(left[i]), Vector256.Create(right[i])).ToScalar();
        }

        return total;
    }

    private readonly struct Value : ITerm
    {
        public static Quad Of(Quad left, Quad right) => left;
    }

    private readonly struct Magnitude : ITerm
    {
        public static Quad Of(Quad left, Quad right) => Vector256.Abs(left);
    }

    private readonly struct Product : ITerm
    {
        public static Quad Of(Quad left, Quad right) => left * right;
    }

    private readonly struct SquaredGap : ITerm
    {
        public static Quad Of(Quad left, Quad right) => (left - right) * (left - right);
    }
}
