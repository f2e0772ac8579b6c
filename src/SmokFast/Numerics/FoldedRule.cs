using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>One input of a <see cref="FoldedRule"/>. Its gap is its value less the center, and at most the limit in size.</summary>
/// <param name="Row">Its row of lanes: among the values if it is 0 or more, and otherwise the derived row ~Row.</param>
/// <param name="Center">What is taken off its value.</param>
/// <param name="Limit">The largest gap.</param>
/// <param name="Slope">The gap's weight in the result.</param>
/// <param name="Sharpness">With the next, what makes the gap a coordinate of the Gaussians: sharpness · gap + offset.</param>
/// <param name="Offset">The coordinate at a gap of zero.</param>
internal readonly record struct FoldedInput(
    int Row,
    double Center,
    double Limit,
    double Slope,
    double Sharpness,
    double Offset
);

/// <summary>
/// constant + Σ slope · gap + Gaussians of the first inputs, on rows of lanes. It reads each input once and keeps no
/// features, so it serves a finished rule and cannot train one. Threads may share it.
/// </summary>
internal sealed unsafe class FoldedRule(double constant, FoldedInput[] inputs, int columns, GaussianSum? gaussians)
{
    private readonly int valueRows = inputs.Select(input => input.Row + 1).DefaultIfEmpty().Max();
    private readonly int derivedRows = inputs.Select(input => -input.Row).DefaultIfEmpty().Max();

    /// <param name="values">Rows of lanes.</param>
    /// <param name="derived">More such rows.</param>
    /// <param name="coordinates">Room for a row for each coordinate.</param>
    /// <param name="norms">Room for one row.</param>
    /// <param name="result">Receives one row.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Evaluate(
        ReadOnlySpan<double> values,
        ReadOnlySpan<double> derived,
        Span<double> coordinates,
        Span<double> norms,
        Span<double> result
    )
    {
        int width = result.Length;
        Require(IsBlockWidth(width) && columns <= inputs.Length);
        Require(values.Length >= valueRows * width && derived.Length >= derivedRows * width);
        Require(coordinates.Length >= columns * width && norms.Length >= width);
        fixed (
            double* value = values,
                other = derived,
                coordinate = coordinates,
                norm = norms,
                to = result
        )
        {
            var sweep = new InputSweep(constant, inputs, columns, value, other, width, coordinate, norm, to);
            Sweep.AtWidth(ref sweep, width);
        }

        gaussians?.AddTo(coordinates, norms, result);
    }

    /// <summary>The affine part, the coordinates, and their squared norms negated.</summary>
    private readonly struct InputSweep(
        double constant,
        FoldedInput[] inputs,
        nint columns,
        double* values,
        double* derived,
        nint width,
        double* coordinates,
        double* norms,
        double* result
    ) : ISweep
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
        public void Run<T>()
            where T : unmanaged, IPack<T>
        {
            double* end = coordinates + columns * width;
            for (nint at = 0; at < width; at += T.Count)
            {
                T sum = T.Of(constant);
                T norm = T.Of(0);
                double* to = coordinates + at;
                foreach (ref readonly FoldedInput input in inputs.AsSpan())
                {
                    double* row = input.Row >= 0 ? values + input.Row * width : derived + ~input.Row * width;
                    T gap = T.Load(row + at) - T.Of(input.Center);
                    gap = T.AtLeast(T.Of(-input.Limit), gap);
                    gap = T.AtMost(T.Of(input.Limit), gap);
                    T.AddProduct(ref sum, gap, T.Of(input.Slope));
                    if (to < end)
                    {
                        T coordinate = T.MulAdd(gap, T.Of(input.Sharpness), T.Of(input.Offset));
                        T.AddProduct(ref norm, coordinate, coordinate);
                        T.Store(coordinate, to);
                        to += width;
                    }
                }

                T.Store(sum, result + at);
                T.Store(T.Of(0) - norm, norms + at);
            }
        }
    }
}
