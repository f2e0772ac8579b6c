using System.Text.Json.Serialization;
using SmokFast.Language;
using SmokFast.Policies.Guards;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Storage;
using static SmokFast.Storage.RuleChecks;

namespace SmokFast.Policies;

/// <summary>The content of a policy file. The names of its columns and decisions tie the rule's indices to the problem.</summary>
internal sealed record PolicyContent(
    string Method,
    ProblemSpec Problem,
    string[] Columns,
    string[] Decisions,
    UsualRange[] UsualRanges,
    Rule Rule,
    Dictionary<string, string>? Data = null,
    SeriesView? View = null,
    string? SharedOver = null,
    TrainingRecord? TrainedOn = null
);

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    AllowOutOfOrderMetadataProperties = true,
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

    public const int Version = 3;

    public static void Write(Policy policy, Stream stream) =>
        SealedFile.Write(stream, Format, Version, ContentOf(policy), PolicyJson.Default.PolicyContent);

    public static Policy Read(byte[] bytes, string place)
    {
        PolicyContent content = SealedFile.Read(
            bytes,
            place,
            Format,
            Version,
            PolicyJson.Default.PolicyContent,
            Migrations.UpgradePolicy
        );
        return Restore(content, place);
    }

    public static PolicyContent ContentOf(Policy policy) =>
        new(
            policy.Method.ToString().ToLowerInvariant(),
            policy.Problem.Model.Spec,
            [.. policy.Problem.Columns],
            [.. policy.Problem.Decisions],
            policy.Ranges,
            policy.Rule,
            policy.DataSettings?.ToDictionary(),
            policy.View,
            policy.Listed?.Set.Name,
            policy.Record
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
            ListedMembers? listed = content.SharedOver is { } set ? ListedMembers.Of(problem.Model, set) : null;
            Require(listed?.Set.Name == content.SharedOver, "its rule cannot be shared over that set");
            RuleChecks.Run(content.Rule, (listed?.Problem ?? problem).Model);
            ViewChecks.Run(content.View, content.Rule, (listed?.Problem ?? problem).Model);
            Require(
                content.TrainedOn?.Expected is not { } expected
                    || (
                        expected.LargestOrders.Length == (listed?.Problem ?? problem).Decisions.Count
                        && expected.Periods > 0
                    ),
                "its record of training does not fit its problem"
            );
            return new(problem, content.Rule, content.UsualRanges, method, null)
            {
                DataSettings = content.Data,
                View = content.View,
                Listed = listed,
                Record = content.TrainedOn,
            };
        }
        catch (InputException fault)
        {
            throw new InputException(place, $"its content is not valid: {fault.Message}", fault);
        }
    }

    /// <summary>The serializer enforces non-null members, but not non-null elements.</summary>
    private static bool HasNoNulls(PolicyContent content)
    {
        static bool Whole<T>(T[]? items, Func<T, bool>? inner = null) =>
            items?.All(item => item is not null && (inner?.Invoke(item) ?? true)) ?? true;
        ProblemSpec spec = content.Problem;
        PlanCorrection? correction = (content.Rule as LookaheadRule)?.Correction;
        KernelRule? learned = content.Rule as KernelRule ?? correction?.Rule;
        return Whole(spec.Covariates, covariate => Whole(covariate.Categories))
            && Whole(spec.Sets, set => Whole(set.Members))
            && Whole(spec.Parameters, parameter => Whole(parameter.Over))
            && Whole([.. spec.Uncertain, .. spec.Decisions, .. spec.States], quantity => Whole(quantity.Over))
            && Whole([.. spec.Objective, .. spec.Constraints])
            && Whole(spec.Prices)
            && Whole(content.UsualRanges)
            && Whole(learned?.Stages, stage => Whole(stage.Inputs, input => Whole(input.Thresholds)))
            && Whole(correction?.Levers)
            && Whole(learned?.Level?.Categories)
            && Whole(content.Data?.Values.ToArray());
    }
}
