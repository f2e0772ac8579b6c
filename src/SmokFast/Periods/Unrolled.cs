namespace SmokFast.Periods;

/// <summary>A problem as scalars. Columns are in the order in which they are revealed, and decisions in that of their stages.</summary>
internal sealed record Unrolled(
    NodeGraph Graph,
    Variable[] Columns,
    Variable[] Decisions,
    Variable[] States,
    Node Cost,
    Constraint[] Constraints
);

/// <summary>One column, decision or state at one stage (from 0; −1 for a covariate). A series is the same one over all stages.</summary>
internal sealed record Variable(
    string Name,
    string SeriesName,
    string Quantity,
    int Stage,
    int Series,
    Node Node,
    string[]? Categories
);

/// <summary>Gap ≤ 0, or Gap = 0. The label is the constraint as written; the name adds the members and the stage.</summary>
internal sealed record Constraint(string Label, string Name, Term Source, Node Gap, bool IsEquality)
{
    /// <summary>Set if this is a decision's own min or max, known in time to be kept.</summary>
    public Bound? Bound { get; init; }

    /// <summary>Not written by the user, but needed for a later stage to have a feasible choice.</summary>
    public bool IsImplied { get; init; }
}

internal enum BoundKind
{
    Lower,
    Upper,
}

internal sealed record Bound(int Decision, BoundKind Kind, Node Limit);
