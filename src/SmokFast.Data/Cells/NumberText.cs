using System.Buffers;
using System.Globalization;

namespace SmokFast.Data;

/// <summary>Reads one number under one convention. Thousands marks must stand where they belong, so 12,5 is never 125.</summary>
internal static class NumberText
{
    private const int Longest = 400;
    private const string Currencies = "$€£¥₹",
        Spacers = " '’\u00A0\u202F\u2009";

    private static readonly SearchValues<char> Plain = SearchValues.Create("0123456789.-+eE");

    /// <summary>The value, or NaN if the text is no finite number with this decimal mark.</summary>
    public static double Parse(ReadOnlySpan<char> text, DecimalMark mark)
    {
        if (
            mark == DecimalMark.Point
            && !text.ContainsAnyExcept(Plain)
            && Convert(text) is var plain
            && !double.IsNaN(plain)
        )
        {
            return plain;
        }

        text = Unsigned(text, out bool negative);
        if (text.IsEmpty || text.Length > Longest)
        {
            return double.NaN;
        }

        (char point, char thousands) = mark == DecimalMark.Point ? ('.', ',') : (',', '.');
        Span<char> clean = stackalloc char[text.Length];
        int length = 0,
            wholeEnd = text.IndexOfAny(point, 'e', 'E') is >= 0 and int end ? end : text.Length,
            run = 0,
            groups = 0;
        for (int at = 0; at < wholeEnd; at++)
        {
            if (char.IsAsciiDigit(text[at]))
            {
                (clean[length++], run) = (text[at], run + 1);
                continue;
            }

            // Two digits between marks is the Indian grouping, 12,34,567.
            if (
                !(text[at] == thousands || Spacers.Contains(text[at], StringComparison.Ordinal))
                || text[0] == '0'
                || run is 0 or > 3
                || (groups > 0 && run != 3 && !(run == 2 && text[at] == ','))
            )
            {
                return double.NaN;
            }

            (run, groups) = (0, groups + 1);
        }

        if ((groups > 0 && run != 3) || text[wholeEnd..].Contains(thousands))
        {
            return double.NaN;
        }

        text[wholeEnd..].Replace(clean[length..], point, '.');
        return (negative ? -1 : 1) * Convert(clean[..(length + text.Length - wholeEnd)]);
    }

    /// <summary>Whether the text is a number under either convention.</summary>
    public static bool IsNumber(ReadOnlySpan<char> text) =>
        !double.IsNaN(Parse(text, DecimalMark.Point)) || !double.IsNaN(Parse(text, DecimalMark.Comma));

    private static double Convert(ReadOnlySpan<char> text) =>
        double.TryParse(
            text,
            NumberStyles.AllowLeadingSign | NumberStyles.AllowDecimalPoint | NumberStyles.AllowExponent,
            CultureInfo.InvariantCulture,
            out double value
        ) && double.IsFinite(value)
            ? value
            : double.NaN;

    /// <summary>Takes off a currency, and a sign in any of its usual places: −5, (5) or 5-.</summary>
    private static ReadOnlySpan<char> Unsigned(ReadOnlySpan<char> text, out bool negative)
    {
        text = text.Trim(Currencies).Trim();
        negative = text is ['-' or '−' or '–', ..] or ['(', .., ')'] or [.., '-'];
        text =
            text is ['(', .., ')'] ? text[1..^1]
            : text is ['-' or '−' or '–' or '+', ..] ? text[1..]
            : negative ? text[..^1]
            : text;
        return text.Trim(Currencies).Trim();
    }
}
