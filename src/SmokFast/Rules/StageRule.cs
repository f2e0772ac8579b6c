using System.Text.Json.Serialization;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>
/// Groups of Gaussians, each group on its own linear projection of the inputs: kernel j of group g is
/// exp(−½ ‖P_g z − atom_j‖²). Stored in policy files; only training changes the arrays.
/// </summary>
/// <param name="Dimensions">The rows of each group's projection.</param>
/// <param name="AtomCounts">The atoms in each group.</param>
/// <param name="Projections">One group's rows after another, each with an entry for every input.</param>
/// <param name="Atoms">One group's atoms after another.</param>
internal sealed record KernelGroups(int Dimensions, int[] AtomCounts, double[] Projections, double[] Atoms)
{
    [JsonIgnore]
    public int AtomCount => Dimensions == 0 ? 0 : Atoms.Length / Dimensions;

    /// <summary>The rows of all projections together.</summary>
    [JsonIgnore]
    public int Directions => Dimensions * AtomCounts.Length;

    public KernelGroups Copy() => this with { Projections = [.. Projections], Atoms = [.. Atoms] };
}

/// <summary>
/// One stage's outputs: Weights · [1, inputs, kernels, grouped kernels]. The first outputs are its decisions, in their
/// scales; any others are its switches. Kernel j is exp(−½ Σ_c ((z_c − atom_jc) / bandwidth_c)²) over the first inputs,
/// one for each bandwidth. If the rule extends the stage before, that stage's sum is added in, so SMOK's nested kernels
/// share one sweep. Stored in policy files; only training changes the arrays.
/// </summary>
internal sealed record StageRule(
    RuleInput[] Inputs,
    double[] Bandwidths,
    int AtomCount,
    double[] Atoms,
    double[] Weights,
    bool ExtendsPrevious = false
)
{
    /// <summary>Inputs this many scales from their center count as no further, so that any finite input gives a finite decision.</summary>
    public const double InputLimit = 1e6;

    public static StageRule None { get; } = new([], [], 0, [], []);

    public KernelGroups? Groups { get; init; }

    [JsonIgnore]
    public int GroupedAtomCount => Groups?.AtomCount ?? 0;

    [JsonIgnore]
    public int FeatureCount => 1 + Inputs.Length + AtomCount + GroupedAtomCount;

    [JsonIgnore]
    public int OutputCount => Weights.Length / FeatureCount;

    public StageRule Copy() =>
        this with
        {
            Inputs = [.. Inputs],
            Bandwidths = [.. Bandwidths],
            Atoms = [.. Atoms],
            Weights = [.. Weights],
            Groups = Groups?.Copy(),
        };

    public bool IsFinite() =>
        Lanes.AllFinite(Weights)
        && Lanes.AllFinite(Atoms)
        && Lanes.AllFinite(Bandwidths)
        && (Groups is null || (Lanes.AllFinite(Groups.Projections) && Lanes.AllFinite(Groups.Atoms)));
}

/// <summary>The rules of all stages. A raw decision is (center + scale · output) · unit. Stored in policy files.</summary>
internal sealed record Rule(StageRule[] Stages, double[] Centers, double[] Scales, bool ExactLastStage)
{
    /// <summary>The number of signals that its inputs and units count among.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int SignalCount { get; init; }

    /// <summary>For each decision, the signal that is its unit, or null for none. A unit is 1 at the typical size.</summary>
    public int?[]? Units { get; init; }

    /// <summary>
    /// For each decision, what a raw value below zero is multiplied by. Far below its bound a decision stays at rest while the
    /// projection moves the others: a full battery that is asked to charge then stops charging, and does not discharge as well.
    /// </summary>
    public double[]? Reluctances { get; init; }

    /// <summary>If every period is solved: what each leaves to the future is worth, or null where it leaves nothing. The stages are then empty.</summary>
    public FutureValue?[]? Futures { get; init; }

    [JsonIgnore]
    public Solving Solving =>
        Futures is not null ? Solving.EveryPeriod
        : ExactLastStage ? Solving.LastStage
        : Solving.None;

    /// <summary>For a fixed horizon with paths of many sizes: what gives its signals.</summary>
    public PathLevel? Level { get; init; }

    [JsonIgnore]
    public int AtomCount => Stages.Max(stage => stage.AtomCount + stage.GroupedAtomCount);

    [JsonIgnore]
    public long ParameterCount =>
        Stages.Sum(stage => (long)stage.Weights.Length + (stage.Groups?.Projections.Length ?? 0))
        + (Futures?.Sum(future => (long?)future?.CutCount * future?.CutLength) ?? 0);

    public Rule Copy() => this with { Stages = Array.ConvertAll(Stages, stage => stage.Copy()) };

    public bool IsFinite() => Stages.All(stage => stage.IsFinite());
}
