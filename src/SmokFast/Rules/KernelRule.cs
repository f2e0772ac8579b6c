using System.Text.Json.Serialization;
using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>A learned rule for each stage. A raw decision is plan + (center + scale · output) · unit. Stored in policy files.</summary>
internal sealed record KernelRule(StageRule[] Stages, double[] Centers, double[] Scales, bool ExactLastStage)
    : Rule(Scales)
{
    /// <summary>For each decision, the signal that is its unit, or null for none. A unit is 1 at the typical size.</summary>
    public int?[]? Units { get; init; }

    /// <summary>
    /// For each decision, what a raw value below zero is multiplied by, as in a leaky rectifier. Far below its bound a decision stays at rest while the
    /// projection moves the others: a full battery that is asked to charge then stops charging, and does not discharge as well.
    /// </summary>
    public double[]? NegativeSlopes { get; init; }

    /// <summary>For an ongoing problem: what its outputs are corrections to.</summary>
    public Plan? Plan { get; init; }

    /// <summary>Where members share limits: one for each.</summary>
    public PriceCurve[]? PriceCurves { get; init; }

    /// <summary>For a fixed horizon with paths of many sizes: what gives its signals.</summary>
    public PathLevel? Level { get; init; }

    [JsonIgnore]
    public int AtomCount => Stages.Max(stage => stage.AtomCount + stage.GroupedAtomCount);

    [JsonIgnore]
    public override Solving Solving => ExactLastStage ? Solving.LastStage : Solving.None;

    [JsonIgnore]
    public override long ParameterCount =>
        Stages.Sum(stage => (long)stage.Weights.Length + (stage.Groups?.Projections.Length ?? 0))
        + (Plan?.Numbers.Length ?? 0);

    [JsonIgnore]
    public override string Summary =>
        Plan is null ? FormattableString.Invariant($"{AtomCount} atoms")
        : AtomCount > 0 ? FormattableString.Invariant($"{Plan.Name} plan, corrected by {AtomCount} atoms")
        : Stages[0].Weights.ContainsAnyExcept(0) ? $"{Plan.Name} plan, with an affine correction"
        : $"{Plan.Name} plan";

    public override IEnumerable<int> ColumnsRead() =>
        Stages
            .SelectMany(stage => stage.Inputs)
            .Where(input => input.Kind is InputKind.Column or InputKind.Category)
            .SelectMany(input => input.Sources);

    public override Tape TapeIn(Model model, TapeUse use) => Plan?.In(model).TapeFor(use) ?? base.TapeIn(model, use);

    /// <summary>The nodes that one of its inputs reads; none for a signal.</summary>
    public Node[] NodesOf(RuleInput input, Model model) =>
        input.Kind == InputKind.Plan ? [Plan!.In(model).Readable[input.Sources[0]]] : input.NodesIn(model);

    public KernelRule Copy() => this with { Stages = Array.ConvertAll(Stages, stage => stage.Copy()) };

    public bool IsFinite() => Stages.All(stage => stage.IsFinite());
}
