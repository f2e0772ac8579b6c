using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>A kind of rule, with the first step size that suits it and the nominal number of steps in a fit.</summary>
internal sealed record RuleKind(string Name, double StepSize, int Length)
{
    public static RuleKind Constant { get; } = new("constant", 0.1, 20);

    /// <summary>Affine in all but the covariates.</summary>
    public static RuleKind Blind { get; } = new("blind", 0.15, 60);

    public static RuleKind Affine { get; } = new("affine", 0.1, 45);

    /// <summary>Affine, and fitted as if every choice could be made in part.</summary>
    public static RuleKind Relaxed { get; } = Affine with { Name = "rounded" };

    public static RuleKind Kernel { get; } = new("kernel", 0.05, 250);

    public static RuleKind Warm { get; } = Kernel with { Name = "warm start's" };
}

/// <summary>One way of fitting a rule, and how it did.</summary>
/// <param name="Kind">The kind of rule.</param>
/// <param name="Schedule">Its last descent; null if it was only judged.</param>
/// <param name="Rules">The rule of each fold, from which the next candidate starts.</param>
/// <param name="Rule">The one of them to use.</param>
/// <param name="Score">The folds' result on the paths that they held out.</param>
internal sealed record Candidate(RuleKind Kind, Schedule? Schedule, KernelRule[] Rules, KernelRule Rule, Score Score);
