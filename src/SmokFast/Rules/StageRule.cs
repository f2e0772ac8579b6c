using System.Text.Json.Serialization;
using SmokFast.Numerics;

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

    /// <summary>Set where a plan can be relied on in any state.</summary>
    public Fade? Fade { get; init; }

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
