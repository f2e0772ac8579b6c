using System.Text.Json.Serialization;
using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Storage;

namespace SmokFast.Policies;

/// <summary>The content of a policy file. The names of its columns and decisions tie the rule's indices to the problem.</summary>
internal sealed record PolicyContent(
    string Method,
    ProblemSpec Problem,
    string[] Columns,
    string[] Decisions,
    UsualRange[] UsualRanges,
    Rule Rule,
    Dictionary<string, string>? Data = null
);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true,
    UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow,
    GenerationMode = JsonSourceGenerationMode.Metadata
)]
[JsonSerializable(typeof(PolicyContent))]
internal sealed partial class PolicyJson : JsonSerializerContext;

/// <summary>Stores policies, and trusts nothing in a file that it reads.</summary>
internal static class PolicyFile
{
    public const string Format = "smokfast-policy";
    public const int Version = 1;

    public static void Write(Policy policy, Stream stream) =>
        SealedFile.Write(stream, Format, Version, ContentOf(policy), PolicyJson.Default.PolicyContent);

    public static Policy Read(byte[] bytes, string place) =>
        Restore(SealedFile.Read(bytes, place, Format, Version, PolicyJson.Default.PolicyContent), place);

    public static PolicyContent ContentOf(Policy policy) =>
        new(
            policy.Method.ToString().ToLowerInvariant(),
            policy.Problem.Model.Spec,
            [.. policy.Problem.Columns],
            [.. policy.Problem.Decisions],
            policy.Ranges,
            policy.Rule,
            policy.DataSettings?.ToDictionary()
        );

    public static Policy Restore(PolicyContent content, string place)
    {
        try
        {
            Require(HasNoNulls(content), "a list holds null");
            Require(
                Enum.TryParse(content.Method, ignoreCase: true, out TrainingMethod method) && Enum.IsDefined(method),
                "its method is unknown"
            );
            var problem = new Problem(content.Problem);
            Require(
                problem.Columns.SequenceEqual(content.Columns) && problem.Decisions.SequenceEqual(content.Decisions),
                "its columns are not its problem's"
            );
            Require(
                content.UsualRanges.All(range => (uint)range.Column < (uint)content.Columns.Length),
                "a range has no column"
            );
            Check(content.Rule, problem.Model);
            return new(problem, content.Rule, content.UsualRanges, method, null) { DataSettings = content.Data };
        }
        catch (InputException fault)
        {
            throw new InputException(place, $"its content is not valid: {fault.Message}", fault);
        }
    }

    public static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw new InputException($"{otherwise}.");
        }
    }

    private static void Check(Rule rule, Model model)
    {
        Require(
            rule.Stages.Length == model.Stages
                && rule.Centers.Length == model.Decisions.Length
                && rule.Scales.Length == model.Decisions.Length,
            "the rule does not fit the problem"
        );
        Require(
            rule.IsFinite() && Lanes.AllFinite(rule.Centers) && rule.Scales.All(IsScale),
            "the rule holds a number out of range"
        );
        Require(!rule.ExactLastStage || model.LastStageProgram is not null, "its last stage is not a linear program");
        foreach ((int stage, StageRule part) in rule.Stages.Index())
        {
            int outputs = rule.ExactLastStage && stage == model.LastStage ? 0 : model.DecisionsAt(stage);
            Require(
                part.AtomCount is >= 0 and <= Limits.UnprunedAtoms
                    && part.Bandwidths.Length <= part.Inputs.Length
                    && part.Bandwidths.All(IsScale)
                    && part.Atoms.Length == (long)part.AtomCount * part.Bandwidths.Length
                    && part.Weights.Length == (long)outputs * part.FeatureCount
                    && (!part.ExtendsPrevious || (stage > 0 && rule.Stages[stage - 1].AtomCount == part.AtomCount)),
                $"the sizes in stage {stage + 1} do not agree"
            );
            foreach (RuleInput input in part.Inputs)
            {
                Variable[] pool = input.Pool(model);
                Require(
                    Enum.IsDefined(input.Kind)
                        && input.Sources.Length > 0
                        && double.IsFinite(input.Center)
                        && IsScale(input.Scale)
                        && input.Sources.All(source =>
                            (uint)source < (uint)pool.Length && pool[source].Node.Phase <= stage
                        ),
                    $"stage {stage + 1} reads a value that it cannot know"
                );
                Require(
                    (
                        input.Compression is not { } bend
                        || (
                            input is { Kind: InputKind.Column, Sources: [_] }
                            && double.IsFinite(bend.Origin)
                            && IsScale(bend.Knee)
                        )
                    )
                        && (
                            input.Levels is not { } levels
                            || (input is { Kind: InputKind.Category, Sources: [_] } && Lanes.AllFinite(levels))
                        ),
                    $"stage {stage + 1} transforms an input in a way that does not suit it"
                );
            }
        }
    }

    private static bool IsScale(double value) => value is >= 1e-300 and <= 1e300;

    /// <summary>The serializer enforces non-null members, but not non-null elements.</summary>
    private static bool HasNoNulls(PolicyContent content)
    {
        static bool Whole<T>(T[]? items, Func<T, bool>? inner = null) =>
            items?.All(item => item is not null && (inner?.Invoke(item) ?? true)) ?? true;
        ProblemSpec spec = content.Problem;
        return Whole(spec.Covariates, covariate => Whole(covariate.Categories))
            && Whole(spec.Sets, set => Whole(set.Members))
            && Whole(spec.Parameters, parameter => Whole(parameter.Over))
            && Whole([.. spec.Uncertain, .. spec.Decisions, .. spec.States], quantity => Whole(quantity.Over))
            && Whole([.. spec.Objective, .. spec.Constraints])
            && Whole(content.UsualRanges)
            && Whole(content.Rule.Stages, stage => Whole(stage.Inputs))
            && Whole(content.Data?.Values.ToArray());
    }
}
