namespace SmokFast.Reference;

/// <summary>An uncertain value, a decision or a state, with the expressions that a problem file gives it.</summary>
public sealed record NaiveQuantity(string Name)
{
    public string Initial { get; init; } = "0";

    /// <summary>For an uncertain value: 0 if it is seen just before the decision, and null if after it.</summary>
    public int? Ahead { get; init; }

    public string? Min { get; init; }

    public string? Max { get; init; }

    public string? MultipleOf { get; init; }

    public string? MinIfPositive { get; init; }

    /// <summary>For a state: what it equals.</summary>
    public string? Update { get; init; }
}

/// <summary>A problem without sets, the same in every period.</summary>
public sealed record NaiveProblem(NaiveQuantity[] Uncertain, NaiveQuantity[] Decisions, string Cost)
{
    public string[] Covariates { get; init; } = [];

    public NaiveQuantity[] States { get; init; } = [];

    public (string Left, string Sign, string Right)[] Constraints { get; init; } = [];
}
