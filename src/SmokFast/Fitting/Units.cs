using SmokFast.Periods;

namespace SmokFast.Fitting;

/// <summary>The sizes that make training independent of the user's units.</summary>
/// <param name="Centers">A typical value of each decision.</param>
/// <param name="Scales">How much each decision varies.</param>
/// <param name="Slopes">How much the cost changes when each decision moves by its scale.</param>
/// <param name="ScaleOf">How far a state or a constraint moves when one decision moves by its scale.</param>
internal sealed record Units(double[] Centers, double[] Scales, double[] Slopes, Func<Node, double> ScaleOf)
{
    public double LargestSlope { get; } = Slopes.Max();

    public double TypicalSlope { get; } =
        System.Numerics.Tensors.TensorPrimitives.Norm(Slopes) / Math.Sqrt(Slopes.Length);
}
