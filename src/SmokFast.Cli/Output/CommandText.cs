namespace SmokFast.Cli.Output;

/// <summary>Commands for the user to paste into a shell.</summary>
internal static class CommandText
{
    public static string Train(string problemPath, string dataPath, DataOptions options)
    {
        string?[] words =
        [
            "smokfast train",
            FileName(problemPath),
            FileName(dataPath),
            Columns("--path", options.PathColumn),
            Columns("--series", options.SeriesColumn),
            Columns("--by", options.By.Count == 0 ? null : string.Join(',', options.By)),
            Setting("--every", options.Every),
            Setting("--combine", options.Combine),
            Setting("--absent", options.Absent?.ToString()),
            options.SkipClosedDays ? "--skip-closed-days" : null,
            options.Calendar ? "--calendar" : null,
            options.DropBadRows ? "--drop-bad-rows" : null,
            Columns("--sheet", options.Sheet),
            Setting("--encoding", options.Encoding),
            Setting("--decimal", options.DecimalMark?.ToString()),
            Setting("--dates", options.DateOrder?.ToString()),
            "-o policy.json",
        ];
        return string.Join(' ', words.OfType<string>());
    }

    private static string FileName(string path) => Word(path is ['-', _, ..] ? $"./{path}" : path);

    /// <summary>A name that starts with a dash would be taken for the next option.</summary>
    private static string? Columns(string option, string? names) =>
        names is null ? null : $"{option}{(names.StartsWith('-') ? '=' : ' ')}{Quoted(names)}";

    private static string? Setting(string option, string? value) =>
        value is null ? null : $"{option} {Word(value.ToLowerInvariant())}";

    private static string Word(string text) =>
        text.All(character => char.IsAsciiLetterOrDigit(character) || character is '_' or '-' or '.' or '/')
            ? text
            : Quoted(text);

    /// <summary>Double quotes suit every shell, but do not stop an expansion.</summary>
    private static string Quoted(string text)
    {
        if (text.Any(char.IsControl))
        {
            // The terminal would spell a line break in a heading out, so the shell is asked to make it.
            IEnumerable<string> parts = text.Select(character =>
                character is '\\' or '\'' or < ' ' or '\u007F' ? $"\\x{(int)character:X2}" : $"{character}"
            );
            return $"$'{string.Concat(parts)}'";
        }

        bool expands =
            text.AsSpan().ContainsAny("$`!\"")
            || (text.Contains('\\', StringComparison.Ordinal) && !OperatingSystem.IsWindows());
        return expands ? $"'{text.Replace("'", @"'\''", StringComparison.Ordinal)}'" : $"\"{text}\"";
    }
}
