using System.Text;
using SmokFast.Language;

namespace SmokFast.Data.Deciding;

/// <summary>One policy for all paths, or a folder with one for each group.</summary>
internal sealed class PolicySet
{
    public const string FilePattern = "*.json";

    private readonly Dictionary<string, Policy>? byGroup;

    /// <summary>The policies of a folder that were trained on another problem than its latest.</summary>
    private HashSet<Policy> outdated = [];

    private PolicySet(Policy first, Dictionary<string, Policy>? byGroup) => (First, this.byGroup) = (first, byGroup);

    /// <summary>A policy whose columns and layout stand for all.</summary>
    public Policy First { get; }

    public bool IsSeparate => byGroup is not null;

    /// <summary>All of them, the first first.</summary>
    public IEnumerable<Policy> All => byGroup?.Values ?? (IEnumerable<Policy>)[First];

    public static PolicySet Of(Policy policy) => new(policy, null);

    /// <summary>Null unless the policy is one group's.</summary>
    public static string? GroupOf(Policy policy) => policy.DataSettings?.GetValueOrDefault(RememberedOptions.GroupKey);

    public static PolicySet Load(string path, LinearSolver? solver, Action<string>? warn = null) =>
        Directory.Exists(path)
            ? Load(path, Directory.GetFiles(path, FilePattern), solver, warn)
            : Of(Read(path, solver));

    /// <summary>Loads some of the files in a folder.</summary>
    public static PolicySet Load(string folder, string[] files, LinearSolver? solver, Action<string>? warn)
    {
        if (files.Length == 0)
        {
            throw new InputException(folder, "this folder holds no policy files.");
        }

        (string File, Policy Policy)[] loaded =
        [
            .. files.Order(StringComparer.Ordinal).Select(file => (file, Read(file, solver))),
        ];
        PolicySet policies = OfGroups(loaded);
        if (StalePolicies.Among(folder, loaded) is var (stale, warning))
        {
            policies.outdated = stale;
            warn?.Invoke(warning);
        }

        return policies;
    }

    /// <param name="loaded">At least one group's policy, each with the name of its file.</param>
    public static PolicySet OfGroups(IReadOnlyList<(string File, Policy Policy)> loaded)
    {
        Dictionary<string, Policy> policies = new(NameComparer.Instance);
        Problem first = loaded[0].Policy.Problem;
        foreach ((string file, Policy policy) in loaded)
        {
            string group = GroupOf(policy)
                ?? throw new InputException(
                    file,
                    "this policy is not one group's; a folder of policies comes from train --by ... --separate."
                );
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

        return new(loaded[0].Policy, policies);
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

    /// <summary>Why a group must get no next decision from these policies; null if it may.</summary>
    public string? WhyNot(string group) =>
        For(group) is not { } policy ? "it has no policy in the folder"
        : outdated.Contains(policy)
            ? "its policy was trained on another problem than the folder's latest; train it again, or keep it in a folder of its own"
        : null;

    public DataOptions Adapt(DataOptions options) => options.Following(First) with { Separate = IsSeparate };

    private static Policy Read(string file, LinearSolver? solver) =>
        solver is null ? Policy.Load(file) : Policy.Load(file).WithSolver(solver);
}
