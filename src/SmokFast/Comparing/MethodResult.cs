namespace SmokFast.LinearPrograms;

/// <summary>How a method's turn ended.</summary>
public enum MethodStatus
{
    /// <summary>It was priced on every test path.</summary>
    Finished,

    /// <summary>It ran out of its time budget, or the comparison was cancelled.</summary>
    OutOfTime,

    /// <summary>It cannot be used on this problem.</summary>
    NotApplicable,

    /// <summary>Its time ran out while it decided, so it was priced on only some of the test paths.</summary>
    Partial,

    /// <summary>A solver gave up on one of its programs.</summary>
    Failed,
}

/// <summary>One line of a comparison.</summary>
public sealed class MethodResult
{
    internal MethodResult() { }

    /// <summary>The method's name.</summary>
    public string Method { get; internal init; } = "";

    /// <summary>How its turn ended.</summary>
    public MethodStatus Status { get; internal init; }

    /// <summary>The settings that it chose, or why it did not finish.</summary>
    public string Note { get; internal init; } = "";

    /// <summary>Whether it is a bound that no policy can beat, rather than a policy.</summary>
    public bool IsBound => Method == Comparing.PathMatch.Hindsight;

    /// <summary>Its result on the test paths, or on those that it reached; null if there are none.</summary>
    public Evaluation? Evaluation { get; internal init; }

    /// <summary>The test paths that it reached, if it did not reach all.</summary>
    internal int[]? Rows { get; init; }

    /// <summary>The trained policy; null for a method that solves afresh for each path, or did not finish.</summary>
    public Policy? Policy { get; internal init; }

    /// <summary>The mean, path by path, of its total less that of the best policy on the same paths. With a risk setting, totals are risk-adjusted.</summary>
    public double? Difference { get; internal set; }

    /// <summary>Half the width of that difference's 95% interval.</summary>
    public double? DifferenceMargin { get; internal set; }

    /// <summary>The mean, period by period, of how much better it did than the recorded decisions; null unless those were priced.</summary>
    public double? Saving { get; internal set; }

    /// <summary>Half the width of that saving's 95% interval.</summary>
    public double? SavingMargin { get; internal set; }

    /// <summary>How many numbers it must keep in order to decide.</summary>
    public long? Parameters { get; internal init; }

    /// <summary>The time to train, validation included.</summary>
    public TimeSpan TrainingTime { get; internal init; }

    /// <summary>The time to decide and price all test paths.</summary>
    public TimeSpan DecisionTime { get; internal init; }
}
