using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>The sizes that make training independent of the user's units.</summary>
/// <param name="Centers">A typical value of each decision.</param>
/// <param name="Scales">How much each decision varies.</param>
/// <param name="Slopes">How much the cost changes when each decision moves by its scale.</param>
/// <param name="ScaleOf">How far a state or a constraint moves when one decision moves by its scale.</param>
internal sealed record Units(double[] Centers, double[] Scales, double[] Slopes, Func<Node, double> ScaleOf)
{
    /// <summary>Null unless paths differ much in size. The other figures are then those of a path of level 1.</summary>
    public PathLevel? Level { get; init; }

    /// <summary>With a level: its signal for each decision that grows with it, and null for the others.</summary>
    public int?[]? DecisionUnits { get; init; }

    /// <summary>Whether some lot is large beside its decision's scale, so that rounding a good amount gives no good lot.</summary>
    public bool HasCoarseLots { get; init; }

    public int SignalCount => Level is null ? 0 : PathLevel.SignalCount;

    public double LargestSlope => Slopes.Max();

    public double TypicalSlope => Reductions.Norm(Slopes) / Math.Sqrt(Slopes.Length);

    /// <summary>The same cost, measured in other scales of the decisions.</summary>
    public Units InScales(double[] scales) =>
        this with
        {
            Scales = scales,
            Slopes = [.. Slopes.Select((slope, j) => slope * scales[j] / Scales[j])],
        };
}
