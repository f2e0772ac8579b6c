using System.Globalization;

namespace SmokFast.Data;

/// <summary>Prepares text for the TOML parser. Comments and strings are passed over.</summary>
internal static class TomlText
{
    private const int Deepest = 64;

    /// <summary>Text that is copied from a web page or a chat has no-break spaces, which look like the ones that TOML allows.</summary>
    public static string WithPlainSpaces(string text)
    {
        char[] plain = text.ToCharArray();
        for (int at = 0; at < text.Length; at += TokenLength(text.AsSpan(at)))
        {
            plain[at] = char.GetUnicodeCategory(text[at]) == UnicodeCategory.SpaceSeparator ? ' ' : text[at];
        }

        return new(plain);
    }

    /// <summary>The parser recurses on brackets, and a stack overflow cannot be caught.</summary>
    public static void RequireShallow(ReadOnlySpan<char> text, string file)
    {
        int depth = 0;
        for (int at = 0; at < text.Length; at += TokenLength(text[at..]))
        {
            depth = text[at] switch
            {
                '[' or '{' => depth + 1,
                ']' or '}' => Math.Max(depth - 1, 0),
                _ => depth,
            };
            if (depth > Deepest)
            {
                throw new InputException(
                    $"{file}:{text[..at].Count('\n') + 1}",
                    $"brackets are nested more than {Deepest} deep."
                );
            }
        }
    }

    private static int TokenLength(ReadOnlySpan<char> text) =>
        text switch
        {
            ['#', ..] => text.IndexOf('\n') is >= 0 and int end ? end : text.Length,
            ['"', '"', '"', ..] or ['\'', '\'', '\'', ..] => StringLength(text, text[..3]),
            ['"' or '\'', ..] => StringLength(text, text[..1]),
            _ => 1,
        };

    /// <summary>A string that is never closed counts as its quote alone, so that it hides no bracket that the parser might see.</summary>
    private static int StringLength(ReadOnlySpan<char> text, ReadOnlySpan<char> quotes)
    {
        bool isOneLine = quotes.Length == 1;
        for (int at = quotes.Length; at < text.Length && !(isOneLine && text[at] == '\n'); at++)
        {
            if (text[at..].StartsWith(quotes))
            {
                // A string of several lines may end in quotes of its own, just before the three that close it.
                return isOneLine ? at + 1 : text.Length - text[at..].TrimStart(quotes[0]).Length;
            }

            at += text[at] == '\\' && quotes[0] == '"' ? 1 : 0;
        }

        return quotes.Length;
    }
}
