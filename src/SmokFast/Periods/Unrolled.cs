namespace SmokFast.Periods;

/// <summary>
/// A problem as scalars: all stages of a fixed horizon, or the one period that an ongoing problem repeats. Columns are
/// in the order in which they are revealed, and decisions in that of their stages.
/// </summary>
internal sealed record Unrolled(
    NodeGraph Graph,
    Variable[] Columns,
    Variable[] Decisions,
    Variable[] States,
    Node Cost,
    Constraint[] Constraints
)
{
    /// <summary>The cost as the user wrote it, and as it is reported: without the prices of the targets.</summary>
    public required Node OwnCost { get; init; }

    public required Target[] Targets { get; init; }

    /// <summary>The objective's terms as written, each added up over the stages and in the problem's own sense.</summary>
    public required (string Text, Node Total)[] CostTerms { get; init; }

    public required Lot[] Lots { get; init; }

    public required Censoring[] Censorings { get; init; }

    /// <summary>The covariates that serve as lead times.</summary>
    public required int[] LeadColumns { get; init; }

    /// <summary>The uncertain values that say how long an order took. No rule may read them.</summary>
    public required int[] ArrivalColumns { get; init; }

    /// <summary>What one period of an ongoing problem hands to the next.</summary>
    public required Carry[] Carries { get; init; }

    /// <summary>The first term that reads the period's date.</summary>
    public required Term? CalendarUse { get; init; }

    /// <summary>The first sum that ranges over no set.</summary>
    public required Term? IdleSum { get; init; }
}

/// <summary>One column, decision or state at one stage (from 0; −1 for a covariate). A series is the same one over all stages.</summary>
internal sealed record Variable(
    string Name,
    string SeriesName,
    string Quantity,
    int Stage,
    int Series,
    Node Node,
    string[]? Categories
)
{
    /// <summary>A column that only a <c>censored</c> expression names. Where a file lacks it, nothing is censored.</summary>
    public bool IsOptional { get; init; }

    /// <summary>How many periods early its value is known at most, in an ongoing problem.</summary>
    public int Ahead { get; init; }

    /// <summary>Set if that depends on the date.</summary>
    public Notice? Notice { get; init; }
}

/// <summary>Gap ≤ 0, or Gap = 0. The label is the constraint as written; the name adds the members and the stage.</summary>
internal sealed record Constraint(string Label, string Name, Term Source, Node Gap, bool IsEquality)
{
    /// <summary>Set if this is a decision's own min or max, known in time to be kept.</summary>
    public Bound? Bound { get; init; }

    /// <summary>Set if the user gave it a name.</summary>
    public PriceTag? Tag { get; init; }

    /// <summary>Not written by the user, but needed for a later stage to have a feasible choice.</summary>
    public bool IsImplied { get; init; }
}

/// <summary>The heading of a shadow price, with its stage and without, as for a <see cref="Variable"/>.</summary>
internal sealed record PriceTag(string Name, string SeriesName, int Stage);

internal enum BoundKind
{
    Lower,
    Upper,
}

internal sealed record Bound(int Decision, BoundKind Kind, Node Limit);

/// <summary>A decision that must be a multiple of a step, or at least some size if it is positive, or both.</summary>
/// <param name="Decision">Its position.</param>
/// <param name="Step">The pack size, or 1 for whole numbers.</param>
/// <param name="Least">The smallest positive value.</param>
/// <param name="IsInteger">Whether the step itself must be whole.</param>
/// <param name="Rule">What a row is flagged with when no such value is feasible.</param>
internal sealed record Lot(int Decision, Node? Step, Node? Least, bool IsInteger, Constraint Rule)
{
    public IEnumerable<Node> Sizes => ((Node?[])[Step, Least]).OfType<Node>();
}

/// <summary>Where the flag is not zero, the column shows only the least that its value can have been.</summary>
internal sealed record Censoring(int Column, Node Flag);

/// <summary>One value that a period takes over from the one before.</summary>
/// <param name="Name">How a planner would say it, such as "lag(order, 2)".</param>
/// <param name="Node">Its value in this period.</param>
/// <param name="Initial">Its value in the first period played.</param>
/// <param name="Next">Its value in the next period.</param>
/// <param name="Origin">The value of this period that it is a lag of.</param>
/// <param name="Lag">How many periods ago that was, at most.</param>
internal sealed record Carry(string Name, Node Node, Node Initial, Node Next, Node Origin, int Lag)
{
    /// <summary>If it holds what is due in <see cref="Lag"/> − 1 periods: the covariate that is the lead time.</summary>
    public int? LeadColumn { get; init; }

    /// <summary>If it holds what has been open for <see cref="Lag"/> periods: the uncertain value that says how long each takes.</summary>
    public int? ArrivalColumn { get; init; }
}

/// <summary>The given values of an ongoing problem: these four, and then its carries.</summary>
internal static class CalendarNames
{
    public static readonly string[] All = ["hour", "weekday", "month", "day"];
}
