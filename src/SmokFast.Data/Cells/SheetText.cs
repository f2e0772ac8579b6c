using System.Globalization;
using System.Text.RegularExpressions;

namespace SmokFast.Data.Cells;

/// <summary>A workbook spells the characters that XML cannot hold as _x001B_, and so must spell the _ of any text that looks like that.</summary>
internal static partial class SheetText
{
    public static string Escape(string text) =>
        Unspeakable().Replace(text, match => $"_x{(int)match.ValueSpan[0]:X4}_");

    public static string Unescape(string text) =>
        text.Contains("_x", StringComparison.Ordinal) ? Escaped().Replace(text, CharacterOf) : text;

    private static string CharacterOf(Match match) =>
        $"{(char)int.Parse(match.ValueSpan[2..^1], NumberStyles.HexNumber, CultureInfo.InvariantCulture)}";

    [GeneratedRegex(@"[\x00-\x08\x0B-\x1F\uFFFE\uFFFF]|_(?=x[0-9A-Fa-f]{4}_)")]
    private static partial Regex Unspeakable();

    [GeneratedRegex("_x[0-9A-Fa-f]{4}_")]
    private static partial Regex Escaped();
}
