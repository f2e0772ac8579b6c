using System.Reflection;
using System.Text.RegularExpressions;
using ArchUnitNET.Domain;
using ArchUnitNET.Loader;

namespace SmokFast.Tests;

/// <summary>The engine's folders depend one way.</summary>
public partial class ArchitectureTests
{
    /// <summary>Each may use only those before it.</summary>
    private static readonly string[] Folders =
    [
        "Faults",
        "Numerics",
        "Solvers",
        "Language",
        "Periods",
        "Problems",
        "Decisions",
        "Rules",
        "Signals",
        "Simulation",
        "Storage",
        "Policies",
        "Fitting",
        "Paper",
        "Training",
        "Comparing",
    ];

    private static readonly Declaration[] Declarations = ReadDeclarations();

    [Fact]
    public void A_folder_uses_only_those_before_it()
    {
        Dictionary<string, int> ranks = Declarations
            .DistinctBy(declaration => declaration.FullName)
            .ToDictionary(
                declaration => declaration.FullName,
                declaration => Array.IndexOf(Folders, declaration.Folder)
            );

        // Nested, generic and generated types go with the type that holds them.
        int RankOf(IType type) => ranks.GetValueOrDefault(type.FullName.Split('+', '/', '`', '<', '[', '&')[0], -1);
        Architecture engine = new ArchLoader().LoadAssembly(typeof(Policy).Assembly).Build();
        (IType User, IType Used)[] uses =
        [
            .. engine
                .Types.Where(type => RankOf(type) >= 0)
                .SelectMany(type => type.Dependencies.Select(dependency => (type, dependency.Target))),
        ];
        Assert.Contains(uses, use => use is { User.Name: nameof(Policy), Used.Name: nameof(Problem) });
        AssertNone(uses.Where(use => RankOf(use.Used) > RankOf(use.User)).Select(use => $"{use.User} uses {use.Used}"));
    }

    [Fact]
    public void A_type_is_in_the_namespace_of_its_folder_unless_it_lies_beside_a_public_one()
    {
        HashSet<string?> exported = [.. typeof(Policy).Assembly.GetExportedTypes().Select(type => type.FullName)];
        bool IsPlaced(IGrouping<string, Declaration> file) =>
            Folders.Contains(file.First().Folder)
            && file.Any(type => exported.Contains(type.FullName) || type.FullName.Split('.')[1] == type.Folder);
        AssertNone(Declarations.GroupBy(type => type.File).Where(file => !IsPlaced(file)).Select(file => file.Key));
    }

    private static void AssertNone(IEnumerable<string> faults) =>
        Assert.True(!faults.Any(), string.Join('\n', faults.Distinct()));

    /// <summary>Public types all have the namespace SmokFast, so only the sources tell which folder a type is in.</summary>
    private static Declaration[] ReadDeclarations()
    {
        string root = typeof(ArchitectureTests)
            .Assembly.GetCustomAttributes<AssemblyMetadataAttribute>()
            .Single(attribute => attribute.Key == "EngineSources")
            .Value!;
        IEnumerable<Declaration> In(string file)
        {
            string folder = file.Split(Path.DirectorySeparatorChar)[0];
            string text = folder is "bin" or "obj" ? "" : File.ReadAllText(Path.Combine(root, file));
            string space = NamespaceLine().Match(text).Groups["name"].Value;
            return TypeLine()
                .Matches(text)
                .Select(type => new Declaration($"{space}.{type.Groups["name"]}", folder, file));
        }

        return
        [
            .. Directory
                .EnumerateFiles(root, "*.cs", SearchOption.AllDirectories)
                .SelectMany(file => In(Path.GetRelativePath(root, file))),
        ];
    }

    [GeneratedRegex(@"^namespace (?<name>[\w.]+);", RegexOptions.Multiline)]
    private static partial Regex NamespaceLine();

    [GeneratedRegex(
        @"^(public|internal) [a-z ]*(class|struct|record|interface|enum|delegate \S+) (?<name>[A-Z]\w*)",
        RegexOptions.Multiline
    )]
    private static partial Regex TypeLine();

    private sealed record Declaration(string FullName, string Folder, string File);
}
