using System.Globalization;

namespace SmokFast.Data.Times;

/// <summary>Reads a time of day with its offset: 9:30, 09:30:15.250+02:00, 9:30 pm, 24:00, 13h, 02:00 (CEST).</summary>
internal static class TimeOfDayText
{
    public const int SecondsPerDay = 24 * 60 * 60;

    /// <summary>The time is rounded to the second, as a spreadsheet's 11:00 is often 10:59:59.999.</summary>
    public static bool TryRead(ReadOnlySpan<char> text, out int seconds, out short? offset)
    {
        seconds = 0;
        offset = null;
        int hour = TakeDigits(ref text);
        int minute = Take(ref text, ":") ? TakeDigits(ref text) : 0;
        int second = Take(ref text, ":") ? TakeDigits(ref text) : 0;
        if (hour < 0 || minute is < 0 or > 59 || second is < 0 or > 59)
        {
            return false;
        }

        if (text is ['.' or ',', >= '0' and <= '9', ..])
        {
            second += text[1] >= '5' ? 1 : 0;
            text = text[1..].TrimStart("0123456789");
        }

        text = text.TrimStart();
        bool morning = Take(ref text, "am") || Take(ref text, "a.m.");
        bool afternoon = !morning && (Take(ref text, "pm") || Take(ref text, "p.m."));
        if (morning || afternoon)
        {
            if (hour > 12)
            {
                return false;
            }

            hour = hour % 12 + (afternoon ? 12 : 0);
        }

        _ = Take(ref text, "uhr") || Take(ref text, "h");
        seconds = (hour * 60 + minute) * 60 + second;
        return seconds <= SecondsPerDay && TryOffset(text.Trim(" ()"), out offset);
    }

    private static bool TryOffset(ReadOnlySpan<char> text, out short? offset)
    {
        offset = null;
        if (text.IsEmpty)
        {
            return true;
        }

        if (DateWords.TryZone(text, out short named))
        {
            offset = named;
            return true;
        }

        _ = Take(ref text, "UTC") || Take(ref text, "GMT");
        int sign = text.StartsWith('-') ? -1 : 1;
        if (!Take(ref text, "+") && !Take(ref text, "-"))
        {
            return false;
        }

        int hours = TakeDigits(ref text);
        int minutes = Take(ref text, ":") || !text.IsEmpty ? TakeDigits(ref text) : 0;
        offset = (short)(sign * (60 * hours + minutes));

        // Up to 24 hours, as 23:00-24:00 is an interval that only its column can tell from an offset.
        return text.IsEmpty && hours is >= 0 and <= 24 && minutes is >= 0 and <= 59;
    }

    /// <summary>One or two digits; −1 if there are none.</summary>
    private static int TakeDigits(ref ReadOnlySpan<char> text)
    {
        int length = 0;
        while (length < Math.Min(text.Length, 2) && char.IsAsciiDigit(text[length]))
        {
            length++;
        }

        int value = length == 0 ? -1 : int.Parse(text[..length], CultureInfo.InvariantCulture);
        text = text[length..];
        return value;
    }

    private static bool Take(ref ReadOnlySpan<char> text, string start)
    {
        bool found = text.StartsWith(start, StringComparison.OrdinalIgnoreCase);
        text = found ? text[start.Length..] : text;
        return found;
    }
}
