namespace SmokFast;

/// <summary>Why training ended.</summary>
public enum StopReason
{
    /// <summary>Every candidate worth trying was tried.</summary>
    Finished,

    /// <summary>The time limit passed; the policy is the best until then.</summary>
    TimeLimit,

    /// <summary>Training was cancelled; the policy is the best until then.</summary>
    Cancelled,
}

/// <summary>One step of training's progress.</summary>
public sealed class TrainingProgress
{
    internal TrainingProgress(double fraction, string activity, double? best)
    {
        Fraction = fraction;
        Activity = activity;
        Best = best;
    }

    /// <summary>Roughly how much is done, from 0 to 1.</summary>
    public double Fraction { get; }

    /// <summary>What was just finished, in words.</summary>
    public string Activity { get; }

    /// <summary>The best validation objective so far.</summary>
    public double? Best { get; }
}

/// <summary>A trained policy and how it came about. Objectives are on held-out paths, without penalties, and risk-adjusted if the problem is.</summary>
public sealed class TrainingResult
{
    internal TrainingResult(Policy policy) => Policy = policy;

    /// <summary>The policy.</summary>
    public Policy Policy { get; internal set; }

    /// <summary>The chosen rule's objective; null if training stopped before any was validated.</summary>
    public double? ValidationObjective { get; internal init; }

    /// <summary>The objective of a rule that ignores the covariates.</summary>
    public double? BlindObjective { get; internal init; }

    /// <summary>For an ongoing problem, the objective of the tuned plan with nothing learned on top of it.</summary>
    public double? PlanObjective { get; internal init; }

    /// <summary>The objective of the best affine rule. Only <see cref="TrainingMethod.Auto"/> tries one.</summary>
    public double? AffineObjective { get; internal init; }

    /// <summary>The settings used, by name, for people to read.</summary>
    public IReadOnlyList<KeyValuePair<string, string>> Settings { get; internal init; } = [];

    /// <summary>The inputs that move the decisions, largest share first. Only <see cref="TrainingMethod.Auto"/> measures them.</summary>
    public IReadOnlyList<KeyValuePair<string, double>> InputShares { get; internal init; } = [];

    /// <summary>Each constraint on means: the rate reached on the history, and the price that it implies.</summary>
    public IReadOnlyList<TargetUse> Targets { get; internal set; } = [];

    /// <summary>What the user should know before relying on the policy.</summary>
    public IReadOnlyList<string> Warnings { get; internal set; } = [];

    /// <summary>Why training ended.</summary>
    public StopReason StopReason { get; internal init; }

    /// <summary>For each number of the rule's plan, a step by which it may be moved to meet a target; 0 for one that is to stay.</summary>
    internal double[] PlanSteps { get; init; } = [];
}
