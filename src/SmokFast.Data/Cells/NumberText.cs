using System.Buffers;
using System.Globalization;
using System.Runtime.CompilerServices;
using csFastFloat;

namespace SmokFast.Data.Cells;

/// <summary>Reads one number under one convention. Thousands marks must stand where they belong, so 12,5 is never 125.</summary>
internal static class NumberText
{
    /// <summary>Room for any double, long or decimal.</summary>
    public const int LongestWritten = 32;

    private const int Longest = 400;
    private const string Currencies = "$€£¥₹";
    private const string Spacers = " '’\u00A0\u202F\u2009";

    /// <summary>So many digits, and the power of ten that divides them, are exact in a double, so their quotient is rounded correctly.</summary>
    private const int ExactDigits = 15;

    private static readonly SearchValues<char> Plain = SearchValues.Create("0123456789.-+eE");

    /// <summary>Spreadsheets save true and false in their own language.</summary>
    private static readonly Dictionary<string, double>.AlternateLookup<ReadOnlySpan<char>> Truths = new Dictionary<
        string,
        double
    >(StringComparer.OrdinalIgnoreCase)
    {
        ["true"] = 1,
        ["false"] = 0,
        ["wahr"] = 1,
        ["falsch"] = 0,
        ["vrai"] = 1,
        ["faux"] = 0,
        ["verdadero"] = 1,
        ["verdadeiro"] = 1,
        ["vero"] = 1,
        ["falso"] = 0,
        ["waar"] = 1,
        ["onwaar"] = 0,
    }.GetAlternateLookup<ReadOnlySpan<char>>();

    private static ReadOnlySpan<double> PowersOfTen =>
        [1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

    /// <summary>The value, or NaN if the text is no finite number with this decimal mark. True is 1 and False is 0.</summary>
    public static double Parse(ReadOnlySpan<char> text, DecimalMark mark) =>
        TryParseShort(text, mark == DecimalMark.Point ? '.' : ',', out double value) ? value : ParseAny(text, mark);

    /// <summary>As <see cref="Batch.ReadNumbers"/> gives a cell. The decimal mark is null while it is not yet known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double ParseOrDoubt(ReadOnlySpan<char> text, DecimalMark? mark)
    {
        if (text.IsEmpty)
        {
            return double.NaN;
        }

        char point = mark switch
        {
            null => '0',
            DecimalMark.Point => '.',
            _ => ',',
        };
        if (TryParseShort(text, point, out double value))
        {
            return value;
        }

        value = mark is null && text.ContainsAny('.', ',') ? double.NaN : ParseAny(text, mark ?? DecimalMark.Point);
        return double.IsNaN(value) ? Batch.Unsettled : value;
    }

    /// <summary>Whether the text is a number under either convention.</summary>
    public static bool IsNumber(ReadOnlySpan<char> text) =>
        !double.IsNaN(Parse(text, DecimalMark.Point)) || !double.IsNaN(Parse(text, DecimalMark.Comma));

    /// <summary>The one decimal mark under which the text is a number; null if it is one under both or neither.</summary>
    public static DecimalMark? MarkShownBy(ReadOnlySpan<char> text)
    {
        bool fitsPoint = !double.IsNaN(Parse(text, DecimalMark.Point));
        bool fitsComma = !double.IsNaN(Parse(text, DecimalMark.Comma));
        if (fitsPoint == fitsComma)
        {
            return null;
        }

        return fitsPoint ? DecimalMark.Point : DecimalMark.Comma;
    }

    /// <summary>The shortest text that reads back as the value, in a buffer of <see cref="LongestWritten"/>.</summary>
    public static Span<char> Write(double value, Span<char> buffer)
    {
        int length;
        if (double.IsInteger(value) && Math.Abs(value) < PowersOfTen[ExactDigits])
        {
            ((long)value).TryFormat(buffer, out length, default, CultureInfo.InvariantCulture);
        }
        else
        {
            value.TryFormat(buffer, out length, default, CultureInfo.InvariantCulture);
        }

        return buffer[..length];
    }

    /// <summary>Nearly every cell is a few digits, perhaps with a minus and a fraction.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool TryParseShort(ReadOnlySpan<char> text, char point, out double value)
    {
        value = 0;
        bool negative = text is ['-', ..];
        text = negative ? text[1..] : text;
        if (text.Length is 0 or > ExactDigits)
        {
            return false;
        }

        long digits = 0;
        int decimals = 0;
        for (int at = 0; at < text.Length; at++)
        {
            if (char.IsAsciiDigit(text[at]))
            {
                digits = 10 * digits + (text[at] - '0');
            }
            else if (text[at] == point && decimals == 0 && at + 1 < text.Length)
            {
                decimals = text.Length - at - 1;
            }
            else
            {
                return false;
            }
        }

        value = decimals == 0 ? digits : digits / PowersOfTen[decimals];
        value = negative ? -value : value;
        return true;
    }

    private static double ParseAny(ReadOnlySpan<char> text, DecimalMark mark)
    {
        if (text.Length <= Longest && text.ContainsAnyInRange('０', '９'))
        {
            return Parse(Array.ConvertAll(text.ToArray(), Language.Accents.Narrow), mark);
        }

        if (text is [>= 'A' and <= 'z', ..])
        {
            return Truths.TryGetValue(text, out double truth) ? truth : double.NaN;
        }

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

        char point = mark == DecimalMark.Point ? '.' : ',';
        char thousands = mark == DecimalMark.Point ? ',' : '.';
        int wholeLength = text.IndexOfAny(point, 'e', 'E') is >= 0 and int end ? end : text.Length;
        ReadOnlySpan<char> rest = text[wholeLength..];
        Span<char> clean = stackalloc char[text.Length];
        if (!TryUngroup(text[..wholeLength], thousands, clean, out int length) || rest.Contains(thousands))
        {
            return double.NaN;
        }

        rest.Replace(clean[length..], point, '.');
        double size = Convert(clean[..(length + rest.Length)]);
        return negative ? -size : size;
    }

    /// <summary>Copies the digits of a whole part, if its marks stand between groups of three.</summary>
    private static bool TryUngroup(ReadOnlySpan<char> whole, char thousands, Span<char> digits, out int length)
    {
        length = 0;
        int run = 0;
        bool grouped = false;
        foreach (char character in whole)
        {
            if (char.IsAsciiDigit(character))
            {
                digits[length++] = character;
                run++;
                continue;
            }

            bool isMark = character == thousands || Spacers.Contains(character, StringComparison.Ordinal);

            // Two digits between commas is the Indian grouping, 12,34,567.
            bool endsGroup = grouped ? run == 3 || (run == 2 && character == ',') : run is >= 1 and <= 3;
            if (!isMark || !endsGroup || whole[0] == '0')
            {
                return false;
            }

            run = 0;
            grouped = true;
        }

        return !grouped || run == 3;
    }

    /// <summary>The library stops at the first character that does not fit, and is several times as fast as .NET on 17 digits.</summary>
    private static double Convert(ReadOnlySpan<char> text)
    {
        bool isNumber =
            FastDoubleParser.TryParseDouble(text, out int length, out double value) && length == text.Length;
        return isNumber && double.IsFinite(value) ? value : double.NaN;
    }

    /// <summary>Takes off a currency, and a sign in any of its usual places: −5, (5) or 5-.</summary>
    private static ReadOnlySpan<char> Unsigned(ReadOnlySpan<char> text, out bool negative)
    {
        text = text.Trim(Currencies).Trim();
        negative = text is ['-' or '−' or '–', ..] or ['(', .., ')'] or [not '+', .., '-'];
        text = text switch
        {
            ['(', .., ')'] => text[1..^1],
            ['-' or '−' or '–' or '+', ..] => text[1..],
            [.., '-'] => text[..^1],
            _ => text,
        };
        return text.Trim(Currencies).Trim();
    }
}
