namespace SmokFast;

/// <summary>What a caller should know about one path's decisions. The default value means that all is well.</summary>
public readonly record struct DecisionStatus
{
    internal DecisionStatus(string? brokenConstraint, string? unusualColumn)
    {
        BrokenConstraint = brokenConstraint;
        UnusualColumn = unusualColumn;
    }

    /// <summary>Whether the decisions keep every hard constraint.</summary>
    public bool IsFeasible => BrokenConstraint is null;

    /// <summary>Where a stage had no feasible choice, the constraint that its least-violating decision breaks; otherwise null.</summary>
    public string? BrokenConstraint { get; }

    /// <summary>A column whose value lies far outside the training data, or is a category not seen there; otherwise null.</summary>
    public string? UnusualColumn { get; }
}
