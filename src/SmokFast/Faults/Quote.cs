namespace SmokFast.Faults;

/// <summary>Puts users' own words into messages.</summary>
internal static class Quote
{
    private const int Longest = 120;

    /// <summary>The text in quotes, on one line, and cut short if it is long.</summary>
    public static string Of(string text) => $"'{OneLine(text)}'";

    public static string OneLine(string text)
    {
        string line = string.Join(' ', text.Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries));

        // Half of a surrogate pair cannot be encoded.
        return line.Length <= Longest
            ? line
            : $"{line[..(Longest - (char.IsLowSurrogate(line[Longest - 3]) ? 4 : 3))]}...";
    }

    public static string List(IEnumerable<string> items, int most = 8)
    {
        string[] all = [.. items];
        return string.Join(", ", all.Take(most).Select(Of))
            + (all.Length > most ? $" and {all.Length - most} more" : "");
    }

    /// <summary>" Did you mean 'x'?" if a known word is a slip of the finger away, else nothing.</summary>
    public static string Suggestion(string word, IEnumerable<string> known)
    {
        int allowed = word.Length <= 4 ? 1 : 2;
        string? nearest =
            word.Length > Longest
                ? null
                : known
                    .Where(candidate => Math.Abs(candidate.Length - word.Length) <= allowed)
                    .Select(candidate =>
                        (candidate, distance: EditDistance(word.ToUpperInvariant(), candidate.ToUpperInvariant()))
                    )
                    .Where(match => match.distance <= allowed && match.distance < word.Length)
                    .OrderBy(match => match.distance)
                    .Select(match => match.candidate)
                    .FirstOrDefault();
        return nearest is null ? "" : $" Did you mean {Of(nearest)}?";
    }

    /// <summary>Insertions, deletions, substitutions and swaps of neighbours.</summary>
    private static int EditDistance(string a, string b)
    {
        int[,] cost = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                cost[i, j] =
                    i == 0 || j == 0
                        ? i + j
                        : Math.Min(
                            Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1,
                            cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)
                        );
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
                }
            }
        }

        return cost[a.Length, b.Length];
    }
}
