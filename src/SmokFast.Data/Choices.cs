using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Data;

internal enum PathKind
{
    Sample,
    Scenarios,
}

internal enum PeriodKind
{
    Solved,
    Learned,
}

/// <summary>Reads the values of options, for the tool and the native library alike.</summary>
internal static class Choices
{
    /// <summary>An enumeration's members in lower case.</summary>
    public static string[] Names<T>()
        where T : struct, Enum => Array.ConvertAll(Enum.GetNames<T>(), member => member.ToLowerInvariant());

    public static T Parse<T>(string text, string option)
        where T : struct, Enum =>
        Names<T>().Contains(text, StringComparer.OrdinalIgnoreCase)
            ? Enum.Parse<T>(text, ignoreCase: true)
            : throw new InputException(
                $"{option} must be one of {Quote.List(Names<T>())}, not {Quote.Of(text)}.{Quote.Suggestion(text, Names<T>())}"
            );

    public static string[] List(string text) =>
        text.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Where a list that was split at its commas has a name, which may hold commas itself; −1 if nowhere.</summary>
    public static int Find(ReadOnlySpan<string> list, string name) =>
        list.IndexOf(name.Split(',', StringSplitOptions.TrimEntries), NameComparer.Instance);

    public static TimeSpan? Seconds(double? seconds, string option) =>
        seconds is null ? null
        : seconds is >= 0 and <= 1e9 ? TimeSpan.FromSeconds(seconds.Value)
        : throw new InputException($"{option} takes a number of seconds, from 0.");
}
