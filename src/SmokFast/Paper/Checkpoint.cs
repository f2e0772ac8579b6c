using System.Text.Json.Serialization;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;
using SmokFast.Storage;

namespace SmokFast.Paper;

/// <summary>A streaming learner's whole state. The factors are stored, as building them afresh would change their last bits.</summary>
internal sealed record Checkpoint(
    PolicyContent Policy,
    SmokSettings Settings,
    double CostScale,
    double[] GapScales,
    double[] Lowest,
    double[] Highest,
    long Steps,
    double Threshold,
    int RemovalsSinceRebuild,
    double[][] Factors
)
{
    public const string Format = "smokfast-checkpoint";
    public const int Version = PolicyFile.Version;

    public static (Checkpoint Saved, Policy Policy) Read(string path)
    {
        Checkpoint saved = SealedFile.Read(
            File.ReadAllBytes(path),
            path,
            Format,
            Version,
            CheckpointJson.Default.Checkpoint,
            content => Migrations.UpgradePolicy(content["policy"])
        );
        Policy policy = PolicyFile.Restore(saved.Policy, path);
        Model model = policy.Problem.Model;
        SmokSettings settings = saved.Settings;
        new TrainingOptions
        {
            Method = TrainingMethod.Smok,
            StepSize = settings.StepSize,
            Regularization = settings.Regularization,
            Penalty = settings.Penalty,
            Bandwidth = settings.Bandwidth,
            MaxAtoms = settings.MostAtoms,
        }.Validate();
        bool fits =
            policy is { Method: TrainingMethod.Smok, Rule: KernelRule }
            && settings.Prunes
            && saved.CostScale > 0
            && saved.Steps >= 0
            && policy.AtomCount <= settings.MostAtoms
            && saved.GapScales.Length == model.Unrolled.Constraints.Length
            && saved.Lowest.Length == model.Columns.Length
            && saved.Highest.Length == model.Columns.Length;
        return fits ? (saved, policy) : throw new InputException(path, "the checkpoint's parts do not fit together.");
    }

    public void Write(string path) =>
        AtomicFile.Write(path, stream =>
            SealedFile.Write(stream, Format, Version, this, CheckpointJson.Default.Checkpoint)
        );
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    AllowOutOfOrderMetadataProperties = true,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true,
    UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
    GenerationMode = JsonSourceGenerationMode.Metadata
)]
[JsonSerializable(typeof(Checkpoint))]
internal sealed partial class CheckpointJson : JsonSerializerContext;
