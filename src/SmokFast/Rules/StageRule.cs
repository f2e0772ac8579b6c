using System.Text.Json.Serialization;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Rules;

[JsonConverter(typeof(JsonStringEnumConverter<InputKind>))]
internal enum InputKind
{
    Column,
    Category,
    Decision,
    State,
}

/// <summary>asinh((value − Origin) / Knee): straight within a knee of the origin, and logarithmic beyond. Stored in policy files.</summary>
internal sealed record Compression(double Origin, double Knee)
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(ReadOnlySpan<double> values, Span<double> result)
    {
        for (int i = 0; i < result.Length; i++)
        {
            double knees = Math.Min(Math.Abs(values[i] - Origin) / Knee, 1e150);
            result[i] = Math.CopySign(Math.Log(knees + Math.Sqrt(knees * knees + 1)), values[i] - Origin);
        }
    }
}

/// <summary>
/// One input of a rule: the mean of some columns, decisions or states, or whether a column holds a category, and then
/// (value − Center) / Scale. Stored in policy files.
/// </summary>
internal sealed record RuleInput(InputKind Kind, int[] Sources, double Center = 0, double Scale = 1, int Category = 0)
{
    /// <summary>For a column: applied before centering.</summary>
    public Compression? Compression { get; init; }

    /// <summary>For a category: a value for each code, in place of the indicator. An unseen category gets zero.</summary>
    public double[]? Levels { get; init; }

    public Variable[] Pool(Model model) =>
        Kind switch
        {
            InputKind.Decision => model.Decisions,
            InputKind.State => model.States,
            _ => model.Columns,
        };
}

/// <summary>
/// One stage's raw decisions: Center + Scale · Weights · [1, inputs, kernels]. Kernel j is exp(−½ Σ_c ((z_c − atom_jc) /
/// bandwidth_c)²) over the first inputs, one for each bandwidth. If the rule extends the stage before, that stage's sum
/// is added in, so SMOK's nested kernels share one sweep. Stored in policy files; only training changes the arrays.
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

    [JsonIgnore]
    public int FeatureCount => 1 + Inputs.Length + AtomCount;

    public StageRule Copy() =>
        this with
        {
            Inputs = [.. Inputs],
            Bandwidths = [.. Bandwidths],
            Atoms = [.. Atoms],
            Weights = [.. Weights],
        };
}

/// <summary>The rules of all stages, and the center and scale of every decision. Stored in policy files.</summary>
internal sealed record Rule(StageRule[] Stages, double[] Centers, double[] Scales, bool ExactLastStage)
{
    [JsonIgnore]
    public int AtomCount => Stages.Max(stage => stage.AtomCount);

    [JsonIgnore]
    public long ParameterCount => Stages.Sum(stage => (long)stage.Weights.Length);

    public Rule Copy() => this with { Stages = Array.ConvertAll(Stages, stage => stage.Copy()) };

    public bool IsFinite() =>
        Stages.All(stage =>
            Lanes.AllFinite(stage.Weights) && Lanes.AllFinite(stage.Atoms) && Lanes.AllFinite(stage.Bandwidths)
        );
}
