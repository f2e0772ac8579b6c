namespace SmokFast.Cli.Output;

/// <summary>Checks where a command will write, before it spends any time.</summary>
internal static class OutputPaths
{
    private const int MostLinks = 40;

    public static void Check(string? output, bool isFolder, params string?[] inputs)
    {
        if (output is null)
        {
            return;
        }

        string target =
            output.Length > 0 ? Resolve(output, 0) : throw new InputException("the output's name is empty.");
        StringComparison comparison = OperatingSystem.IsLinux()
            ? StringComparison.Ordinal
            : StringComparison.OrdinalIgnoreCase;
        foreach (
            string input in inputs
                .OfType<string>()
                .Select(input => input == Source.StandardInput ? "/dev/stdin" : input)
        )
        {
            string source = Resolve(input, 0);
            bool amongPolicies =
                target.EndsWith(".json", comparison) && source.Equals(Path.GetDirectoryName(target), comparison);
            if ((source.Equals(target, comparison) && !target.StartsWith("/dev/", comparison)) || amongPolicies)
            {
                throw new InputException(
                    output,
                    "this is also an input, and would be overwritten; name another output."
                );
            }
        }

        string? fault = isFolder
            ? File.Exists(target)
                ? "this is a file, but a folder is needed here"
                : null
            : Directory.Exists(target)
                ? "this is a folder; name a file"
                : !Directory.Exists(Path.GetDirectoryName(target))
                    ? "its folder does not exist"
                    : null;
        if (fault is not null)
        {
            throw new InputException(output, $"{fault}.");
        }
    }

    /// <summary>For files that people go on to edit by hand.</summary>
    public static void RequireNew(string? output, string otherwise = "")
    {
        if (File.Exists(output))
        {
            throw new InputException(output, $"this file exists; name another output{otherwise}.");
        }
    }

    /// <summary>The full path, with the links in every part of it followed.</summary>
    private static string Resolve(string path, int links)
    {
        string full = Path.TrimEndingDirectorySeparator(Path.GetFullPath(path));
        if (Path.GetDirectoryName(full) is not { } parent)
        {
            return full;
        }

        string folder = Resolve(parent, links),
            own = Path.Combine(folder, Path.GetFileName(full));
        return links < MostLinks && new FileInfo(own).LinkTarget is { } target
            ? Resolve(Path.Combine(folder, target), links + 1)
            : own;
    }
}
