using System.Text.Json;
using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Policies;

namespace SmokFast.Data;

/// <summary>Names the policies that an earlier training left in a folder, and that would go on deciding for their groups.</summary>
internal static class StalePolicies
{
    private const string Remedy = "delete them or train those groups again, unless that is meant";

    /// <summary>The warning after a training, or null.</summary>
    public static string? LeftIn(string folder, IEnumerable<string> groupsWritten)
    {
        string[] left =
        [
            .. Directory
                .GetFiles(folder, PolicySet.FilePattern)
                .Select(file => Path.GetFileName(file))
                .Except(groupsWritten.Select(PolicySet.FileNameOf))
                .Order(StringComparer.Ordinal),
        ];
        return left.Length == 0
            ? null
            : $"{folder}: {left.Length} stale policy file(s) are not from this training, and will still be used: {Quote.List(left)}; {Remedy}.";
    }

    /// <summary>Those of a folder that were trained on another problem than its latest, and the warning of them; or null.</summary>
    public static (HashSet<Policy> Stale, string Warning)? Among(
        string folder,
        IReadOnlyList<(string File, Policy Policy)> policies
    )
    {
        var problems = policies.GroupBy(entry => TextOf(entry.Policy.Problem), entry => entry.File).ToList();
        if (problems.Count < 2)
        {
            return null;
        }

        var latest = problems.MaxBy(files => (files.Max(File.GetLastWriteTimeUtc), files.Count()))!;
        string[] stale =
        [
            .. problems
                .Where(files => files != latest)
                .SelectMany(files => files)
                .Select(file => Path.GetFileName(file)),
        ];
        return (
            [.. policies.Where(entry => !latest.Contains(entry.File)).Select(entry => entry.Policy)],
            $"{folder}: {stale.Length} policy file(s) may be stale, as they were trained on another problem than the latest, "
                + $"{Quote.Of(Path.GetFileName(latest.First()))}: {Quote.List(stale)}; {Remedy}."
        );
    }

    /// <summary>The problem as its author wrote it, without the categories that the data added.</summary>
    private static string TextOf(Problem problem)
    {
        ProblemSpec spec = problem.Model.Spec;
        CovariateSpec[] covariates = Array.ConvertAll(spec.Covariates, covariate =>
            covariate with
            {
                Categories = null,
            }
        );
        return JsonSerializer.Serialize(spec with { Covariates = covariates }, PolicyJson.Default.ProblemSpec);
    }
}
