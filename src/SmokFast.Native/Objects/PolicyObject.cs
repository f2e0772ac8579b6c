using System.Text;
using SmokFast.Policies;

namespace SmokFast.Native.Objects;

/// <summary>One policy, or one for each group.</summary>
/// <param name="policies">The policies.</param>
/// <param name="training">How each was trained, if that was in this process.</param>
internal sealed class PolicyObject(PolicySet policies, GroupResult[]? training = null) : HandleTarget(Name)
{
    private const string Name = "policy";

    public PolicySet Policies => policies;

    public static PolicyObject Of(ulong handle) => Handles.Get<PolicyObject>(handle, Name);

    /// <param name="path">A file or a folder.</param>
    /// <param name="groups">A table of key columns, if only those groups' files are to be read from a folder.</param>
    public static PolicyObject Load(string path, TableObject? groups) =>
        new(
            groups is null || !Directory.Exists(path)
                ? PolicySet.Load(path, OwnSimplex.Shared, Call.Messages.Warn)
                : PolicySet.Load(path, FilesOf(path, groups), OwnSimplex.Shared, Call.Messages.Warn)
        );

    /// <summary>Reads one policy's file, or a JSON list of the files of groups.</summary>
    public static PolicyObject Parse(string text)
    {
        const string Place = "the policy";
        static Policy Read(string file) =>
            PolicyFile.Read(Encoding.UTF8.GetBytes(file), Place).WithSolver(OwnSimplex.Shared);
        if (!text.StartsWith('['))
        {
            return new(PolicySet.Of(Read(text)));
        }

        try
        {
            (string, Policy)[] all =
            [
                .. JsonElement.Parse(text).EnumerateArray().Select(file => (Place, Read(file.GetRawText()))),
            ];
            return all.Length > 0
                ? new(PolicySet.OfGroups(all))
                : throw new InputException(Place, "the list is empty.");
        }
        catch (JsonException fault)
        {
            throw new InputException(Place, "this is not a whole list of policies.", fault);
        }
    }

    /// <param name="use">What needs one policy.</param>
    public Policy Only(string use) =>
        policies.IsSeparate
            ? throw new InputException($"{use} needs one policy, and this is one for each group.")
            : policies.First;

    public override string ToText()
    {
        IEnumerable<string> files = policies.All.Select(policy => Call.Written(policy.Save));
        return policies.IsSeparate ? $"[{string.Join(',', files)}]" : files.Single();
    }

    public override void Save(string path)
    {
        if (policies.IsSeparate ? File.Exists(path) : Directory.Exists(path))
        {
            string cause = policies.IsSeparate
                ? "this is a file, and separate policies need a folder."
                : "this is a folder, not a file.";
            throw new InputException(path, cause);
        }

        if (!policies.IsSeparate)
        {
            policies.First.Save(path);
            return;
        }

        Directory.CreateDirectory(path);
        foreach (Policy policy in policies.All)
        {
            policy.Save(Path.Combine(path, PolicySet.FileNameOf(PolicySet.GroupOf(policy)!)));
        }

        if (StalePolicies.LeftIn(path, policies.All.Select(policy => PolicySet.GroupOf(policy)!)) is { } stale)
        {
            Call.Messages.Warn(stale);
        }
    }

    public override void Describe(Utf8JsonWriter json)
    {
        Policy first = policies.First;
        DataOptions layout = policies.Adapt(new());
        ProblemObject.Describe(json, first.Problem);
        json.WriteBoolean("dated", first.View?.StepDays is not null);
        json.WriteString("trained_on", first.TrainedOn);
        json.WriteBoolean("separate", policies.IsSeparate);
        json.WriteStartObject("options");
        json.WriteString("path", layout.PathColumn);
        json.WriteString("series", layout.SeriesColumn);
        JsonParts.Texts(json, "by", layout.By);
        json.WriteString("every", layout.Every);
        json.WriteString("time_zone", layout.TimeZone);
        json.WriteEndObject();
        JsonParts.Objects(json, "training", training ?? [], group => Describe(json, group));
    }

    /// <summary>With no file for any of the groups, another's stands in to say how the data is laid out.</summary>
    private static string[] FilesOf(string folder, TableObject groups)
    {
        IEnumerable<Row> keys = Row.In(groups.Content.Batches(null));
        HashSet<string> files =
        [
            .. keys.Select(row => Path.Combine(folder, PolicySet.FileNameOf(string.Join('\n', row.ToArray())))),
        ];
        files.RemoveWhere(file => !File.Exists(file));
        return
        [
            .. files.Count > 0
                ? files
                : Directory.EnumerateFiles(folder, PolicySet.FilePattern).Order(StringComparer.Ordinal).Take(1),
        ];
    }

    private void Describe(Utf8JsonWriter json, GroupResult group)
    {
        TrainingResult? result = group.Result;
        json.WriteString("group", policies.IsSeparate ? History.Label(group.Group) : null);
        json.WriteString("file", policies.IsSeparate && result is not null ? PolicySet.FileNameOf(group.Group) : null);
        JsonParts.Number(json, "validation", result?.ValidationObjective);
        JsonParts.Number(json, "plan", result?.PlanObjective);
        JsonParts.Number(json, "affine", result?.AffineObjective);
        JsonParts.Number(json, "blind", result?.BlindObjective);
        JsonParts.Number(json, "atoms", result?.Policy.AtomCount);
        json.WriteString(
            "stopped",
            result is null ? null : JsonNamingPolicy.SnakeCaseLower.ConvertName(result.StopReason.ToString())
        );
        json.WriteString("error", group.Fault);
        EvaluationJson.Targets(json, result?.Targets ?? []);
        json.WriteStartObject("settings");
        foreach ((string name, string value) in result?.Settings ?? [])
        {
            json.WriteString(name, value);
        }

        json.WriteEndObject();
        json.WriteStartObject("inputs");
        foreach ((string name, double share) in result?.InputShares ?? [])
        {
            JsonParts.Number(json, name, share);
        }

        json.WriteEndObject();
    }
}
