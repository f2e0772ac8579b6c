namespace SmokFast.Fitting;

/// <summary>The settings of one descent.</summary>
/// <param name="StepSize">The first step size, in scales of the decisions. It falls to zero.</param>
/// <param name="Strength">The strength of the <see cref="Shrinkage"/>.</param>
internal sealed record Schedule(double StepSize, double Strength = 0)
{
    /// <summary>Enough to bring back a decision that is always clipped, and too little to move one that is clipped now and then.</summary>
    public const double UsualProximal = 0.02;

    public int Steps { get; init; }

    public int Batch { get; init; }

    /// <summary>How hard raw decisions are drawn towards their projections at first. It fades with the step size.</summary>
    public double Proximal { get; init; } = UsualProximal;

    /// <summary>
    /// How far downhill, in scales, the proximal term aims for a decision that a row holds at its bound. Aimed at the bound itself, it
    /// would keep the decision there on every path, even where the cost falls away from it.
    /// </summary>
    public double AimPastBound { get; init; } = 3;

    public bool LearnsBandwidths { get; init; }

    public bool MovesAtoms { get; init; }

    /// <summary>
    /// Whether the rule has features that it has not been fitted on. The kernels' shrinkage then sets in slowly, or it would
    /// silence them before they had found their inputs.
    /// </summary>
    public bool HasNewFeatures { get; init; }

    /// <summary>The deviation of the noise that is added to every raw decision, in its scale. See <see cref="Exploration"/>.</summary>
    public double Smoothing { get; init; }

    /// <summary>The share of paths that are put off course at one stage.</summary>
    public double OffCourseShare { get; init; }

    /// <summary>How far each decision is then moved, in its own units; null for the usual share of its scale.</summary>
    public double[]? OffCourseSizes { get; init; }

    /// <summary>Whether lots are rounded and choices learned from paired rollouts. Otherwise the descent fits the relaxed problem.</summary>
    public bool PairsChoices { get; init; }

    /// <summary>Whether any decision is disturbed at random.</summary>
    public bool Explores => Smoothing > 0 || OffCourseShare > 0 || PairsChoices;
}
