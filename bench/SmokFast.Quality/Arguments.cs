using System.Globalization;

namespace SmokFast.Quality;

/// <summary>The command line, which bench/quality describes.</summary>
internal sealed class Arguments
{
    private readonly List<string> prefixes = [];

    public Arguments(string[] words)
    {
        var rest = new Queue<string>(words);
        while (rest.TryDequeue(out string? word))
        {
            string Value() =>
                rest.TryDequeue(out string? value) ? value : throw new FormatException($"{word} needs a value.");
            switch (word)
            {
                case "--seeds":
                    Seeds = ParseSeeds(Value());
                    break;
                case "--without":
                    Without = Value().Split(',');
                    break;
                case "--check":
                    Checks = true;
                    break;
                case "--record":
                    Records = true;
                    break;
                case "--write":
                    WriteTo = Value();
                    break;
                case "--release-results":
                    ReleaseResults = Value();
                    break;
                case ['-', ..]:
                    throw new FormatException($"there is no option {word}.");
                default:
                    prefixes.Add(word);
                    break;
            }
        }
    }

    public int[] Seeds { get; } = [1, 2, 3];

    public string[] Without { get; } = [];

    public bool Checks { get; }

    /// <summary>Whether this is the release, and only fills in its missing results.</summary>
    public bool Records { get; }

    public string? WriteTo { get; }

    /// <summary>The folder in which the release's results are kept.</summary>
    public string? ReleaseResults { get; }

    public Case[] ChosenCases()
    {
        bool IsAsked(string name) => prefixes.Exists(prefix => name.StartsWith(prefix, StringComparison.Ordinal));
        return
        [
            .. Catalog
                .Groups()
                .SelectMany(group =>
                    group.Cases.Where(one => prefixes.Count == 0 || IsAsked(group.Group) || IsAsked(one.Name))
                ),
        ];
    }

    public IEnumerable<int> SeedsOf(Case one) =>
        Seeds.SelectMany(seed => Enumerable.Range(0, one.Histories).Select(history => seed + 1000 * history));

    private static int[] ParseSeeds(string text)
    {
        int[] ends = Array.ConvertAll(text.Split('-'), end => int.Parse(end, CultureInfo.InvariantCulture));
        int first = ends.Length == 1 ? 1 : ends[0];
        return first >= 0 && ends[^1] >= first
            ? [.. Enumerable.Range(first, ends[^1] - first + 1)]
            : throw new FormatException("--seeds needs a count, or a range such as 4-6.");
    }
}
