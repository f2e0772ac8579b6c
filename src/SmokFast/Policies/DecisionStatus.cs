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

    /// <summary>What a <see cref="Controller"/> has found, in this period or in what it was told since the last.</summary>
    public Alerts Alerts { get; internal init; }

    /// <summary>False if the decisions rest on a value or a count that cannot be believed, and must not be acted on.</summary>
    public bool IsSound => (Alerts & Alerts.Withheld) == 0;

    /// <summary>This and a later one, of which the first names come first.</summary>
    internal DecisionStatus With(DecisionStatus other) =>
        new(BrokenConstraint ?? other.BrokenConstraint, UnusualColumn ?? other.UnusualColumn)
        {
            Alerts = Alerts | other.Alerts,
        };
}
