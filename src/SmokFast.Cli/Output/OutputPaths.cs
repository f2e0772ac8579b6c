using SmokFast.Storage;

namespace SmokFast.Cli.Output;

/// <summary>Checks where a command will write, before it spends any time.</summary>
internal static class OutputPaths
{
    private const string StandardOutput = "-";

    private static readonly StringComparison Comparison = OperatingSystem.IsLinux()
        ? StringComparison.Ordinal
        : StringComparison.OrdinalIgnoreCase;

    public static bool IsStandardOutput(string? output) =>
        output is null or StandardOutput
        || (output.Length > 0 && UnixFile.DescriptorOf(output) == UnixFile.StandardOutput);

    /// <summary>Whether the output may be a terminal, on which users' text must be made plain.</summary>
    public static bool IsScreen(string? output)
    {
        if (IsStandardOutput(output))
        {
            return !Console.IsOutputRedirected;
        }

        string target = UnixFile.Resolve(output!);
        return target.StartsWith("/dev/tty", Comparison) || target.StartsWith("/dev/pts/", Comparison);
    }

    public static void Check(string? output, bool isFolder, params string?[] inputs)
    {
        if (IsStandardOutput(output))
        {
            Require(output is null || !isFolder, output, "a folder is needed here, and not standard output");
            return;
        }

        Require(output!.Length > 0, null, "the output's name is empty");
        string target = UnixFile.Resolve(output);
        Require(
            UnixFile.IsSpecial(output) || !inputs.OfType<string>().Any(input => WouldSpoil(input, target)),
            output,
            "this is also an input, and would be overwritten; name another output"
        );
        if (isFolder)
        {
            string existing = NearestExisting(target);
            Require(Directory.Exists(existing), output, "this is a file, but a folder is needed here");
            AtomicFile.RequireWritableFolder(existing, output);
        }
        else
        {
            Require(
                !Directory.Exists(target) && !Path.EndsInDirectorySeparator(output),
                output,
                "this is a folder; name a file"
            );
            AtomicFile.RequireWritable(output);
        }
    }

    /// <summary>A report comes beside the results, so standard output is taken.</summary>
    public static void CheckReport(string? report, params string?[] inputs)
    {
        Require(report != StandardOutput, "--report", "the results go to standard output, so name a file for the page");
        Check(report, isFolder: false, inputs);
    }

    /// <summary>A second output, if there is one, must not land on the first.</summary>
    public static void RequireApart(string? first, string? second, string option)
    {
        static string? Target(string? output) => IsStandardOutput(output) ? null : UnixFile.Resolve(output!);
        bool isSame =
            string.Equals(Target(first), Target(second), Comparison)
            && (IsStandardOutput(second) || !UnixFile.IsSpecial(second!));
        Require(second is null || !isSame, option, "the decisions go there already; name another file");
    }

    /// <summary>For files that people go on to edit by hand.</summary>
    public static void RequireNew(string? output, string otherwise = "") =>
        Require(!HoldsFile(output), output, $"this file exists; name another output{otherwise}");

    /// <summary>Whether writing there would replace something.</summary>
    public static bool HoldsFile(string? output) =>
        !IsStandardOutput(output) && File.Exists(output) && !UnixFile.IsSpecial(output);

    private static void Require(bool holds, string? place, string otherwise)
    {
        if (!holds)
        {
            throw new InputException(place, $"{otherwise}.");
        }
    }

    private static bool WouldSpoil(string input, string target)
    {
        string source = UnixFile.Resolve(input == Source.StandardInput ? "/dev/stdin" : input);
        bool isAmongPolicies =
            target.EndsWith(".json", Comparison) && source.Equals(Path.GetDirectoryName(target), Comparison);
        return isAmongPolicies || source.Equals(target, Comparison);
    }

    private static string NearestExisting(string path) =>
        Path.Exists(path) || Path.GetDirectoryName(path) is not { } parent ? path : NearestExisting(parent);
}
