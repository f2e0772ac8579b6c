namespace SmokFast.Fitting;

/// <summary>One stretch of descent.</summary>
/// <param name="Rate">The first step size, in scales of the decisions; it falls to zero.</param>
/// <param name="Strength">The strength of the shrinkage.</param>
internal sealed record Schedule(double Rate, double Strength = 0)
{
    public const double UsualPull = 0.02;

    public int Steps { get; init; }

    public int Batch { get; init; }

    /// <summary>The first pull of raw decisions towards their projections; it fades.</summary>
    public double Pull { get; init; } = UsualPull;

    /// <summary>
    /// How far downhill, in scales, the pull aims for a decision that a row holds at its bound. Aimed at the bound itself, it would keep
    /// the decision there on every path, even where the cost falls away from it.
    /// </summary>
    public double Lead { get; init; } = 3;

    public bool LearnsBandwidths { get; init; }

    public bool MovesAtoms { get; init; }

    /// <summary>
    /// Whether the features are new. The kernels' shrinkage then sets in slowly, or it would silence them before they had found their inputs.
    /// </summary>
    public bool IsFresh { get; init; }

    /// <summary>How much the raw decisions are shaken, in their scales.</summary>
    public double Blur { get; init; }

    /// <summary>The share of paths that are knocked off course at one stage.</summary>
    public double DetourShare { get; init; }
}
