using System.Text.Json.Serialization;
using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>A learned rule for each stage. A raw decision is (center + scale · output) · unit. Stored in policy files.</summary>
internal sealed record KernelRule(StageRule[] Stages, double[] Centers, double[] Scales, bool ExactLastStage)
    : Rule(Scales)
{
    /// <summary>For each decision, the signal that is its unit, or null for none. A unit is 1 at the typical size.</summary>
    public int?[]? Units { get; init; }

    /// <summary>
    /// For each decision, what a raw value below zero is multiplied by. Far below its bound a decision stays at rest while the
    /// projection moves the others: a full battery that is asked to charge then stops charging, and does not discharge as well.
    /// </summary>
    public double[]? Reluctances { get; init; }

    /// <summary>For a fixed horizon with paths of many sizes: what gives its signals.</summary>
    public PathLevel? Level { get; init; }

    [JsonIgnore]
    public int AtomCount => Stages.Max(stage => stage.AtomCount + stage.GroupedAtomCount);

    [JsonIgnore]
    public override Solving Solving => ExactLastStage ? Solving.LastStage : Solving.None;

    [JsonIgnore]
    public override long ParameterCount =>
        Stages.Sum(stage => (long)stage.Weights.Length + (stage.Groups?.Projections.Length ?? 0));

    [JsonIgnore]
    public override string Summary => FormattableString.Invariant($"{AtomCount} atoms");

    public override IEnumerable<int> ColumnsRead() =>
        Stages
            .SelectMany(stage => stage.Inputs)
            .Where(input => input.Kind is InputKind.Column or InputKind.Category)
            .SelectMany(input => input.Sources);

    public KernelRule Copy() => this with { Stages = Array.ConvertAll(Stages, stage => stage.Copy()) };

    public bool IsFinite() => Stages.All(stage => stage.IsFinite());
}
