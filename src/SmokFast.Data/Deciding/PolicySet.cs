using System.Text;
using SmokFast.Language;

namespace SmokFast.Data.Deciding;

/// <summary>One policy for all paths, or a folder with one for each group.</summary>
internal sealed class PolicySet
{
    public const string FilePattern = "*.json";

    private const string GroupKey = "group";

    private readonly Dictionary<string, Policy>? byGroup;

    private PolicySet(Policy first, Dictionary<string, Policy>? byGroup) => (First, this.byGroup) = (first, byGroup);

    /// <summary>A policy whose columns and layout stand for all.</summary>
    public Policy First { get; }

    public bool IsSeparate => byGroup is not null;

    public static PolicySet Load(string path, LinearSolver? solver, Action<string>? warn = null)
    {
        Policy Read(string file) => solver is null ? Policy.Load(file) : Policy.Load(file).WithSolver(solver);
        if (!Directory.Exists(path))
        {
            return new(Read(path), null);
        }

        Dictionary<string, Policy> policies = new(NameComparer.Instance);
        List<(string File, Policy Policy)> loaded = [];
        foreach (string file in Directory.GetFiles(path, FilePattern).Order(StringComparer.Ordinal))
        {
            Policy policy = Read(file);
            loaded.Add((file, policy));
            string group = policy.DataSettings?.GetValueOrDefault(GroupKey)
                ?? throw new InputException(
                    file,
                    "this policy is not one group's; a folder of policies comes from train --by ... --separate."
                );
            Problem first = (policies.Values.FirstOrDefault() ?? policy).Problem;
            if (
                !policies.TryAdd(group, policy)
                || !policy.Problem.Columns.SequenceEqual(first.Columns)
                || !policy.Problem.Decisions.SequenceEqual(first.Decisions)
                || !policy
                    .Problem.Model.Columns.Select(column => column.Categories is null)
                    .SequenceEqual(first.Model.Columns.Select(column => column.Categories is null))
            )
            {
                throw new InputException(
                    file,
                    $"this policy has the same group as another in its folder, or other columns than {Path.GetFileName(loaded[0].File)}; one of them may be stale, left from an earlier training."
                );
            }
        }

        if (StalePolicies.Among(path, loaded) is { } warning)
        {
            warn?.Invoke(warning);
        }

        return policies.Count > 0
            ? new(policies.Values.First(), policies)
            : throw new InputException(path, "this folder holds no policy files.");
    }

    /// <summary>A name that is safe on any file system, and that no other group has.</summary>
    public static string FileNameOf(string group)
    {
        const int Longest = 120;
        string name = string.Concat(
            group
                .ToLowerInvariant()
                .Select(c =>
                    char.IsAsciiLetterOrDigit(c) || c == '-' ? c.ToString()
                    : c == '\n' ? "_"
                    : $"%{(int)c:x2}."
                )
        );
        uint hash = Encoding.UTF8.GetBytes(name).Aggregate(0u, System.Numerics.BitOperations.Crc32C);
        return name.Length <= Longest ? $"policy-{name}.json" : $"policy-{name[..Longest]}~{hash:x8}.json";
    }

    /// <summary>Null if the folder has no policy for the group.</summary>
    public Policy? For(string group) => byGroup is null ? First : byGroup.GetValueOrDefault(group);

    public DataOptions Adapt(DataOptions options) => options.Following(First) with { Separate = IsSeparate };
}
