namespace SmokFast.Cli.Output;

/// <summary>Commands for the user to paste into a shell.</summary>
internal static class CommandText
{
    public static string Train(string problemPath, string dataPath, DataOptions options)
    {
        IEnumerable<string> flags = ReadingOption
            .Usual.Concat(ReadingOption.Learning)
            .SelectMany(option => Flags(option, option.Get(options)));
        return string.Join(
            ' ',
            ["smokfast train", FileName(problemPath), FileName(dataPath), .. flags, "-o policy.json"]
        );
    }

    private static string FileName(string path) => Word(path is ['-', _, ..] ? $"./{path}" : path);

    private static IEnumerable<string> Flags(ReadingOption option, IReadOnlyList<string> values)
    {
        // A name that starts with a dash would be taken for the next option.
        bool takesNames =
            option != ReadingOption.Encoding && option.ValueName?.Contains('|', StringComparison.Ordinal) == false;
        string Flag(string value) =>
            $"--{option.Name}{(value.StartsWith('-') ? '=' : ' ')}{(takesNames ? Quoted(value) : Word(value))}";
        return option.Form switch
        {
            OptionForm.Flag => values.Select(_ => $"--{option.Name}"),
            OptionForm.List => values.Take(1).Select(_ => Flag(string.Join(',', values))),
            _ => values.Select(Flag),
        };
    }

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
