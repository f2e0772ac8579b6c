using System.Globalization;

namespace SmokFast.Data.Cells;

/// <summary>The text of a date or a time that a file stores as such: 2025-04-03, or 2025-04-03 14:00:00, with any offset.</summary>
internal static class TimeText
{
    public static string WriteDate(DateTime day) =>
        DateOnly.FromDateTime(day).ToString("O", CultureInfo.InvariantCulture);

    /// <param name="time">A time in UTC if there is a clock, and otherwise a local one.</param>
    public static string Write(DateTime time, Clock? clock = null)
    {
        // Before the railways, offsets had seconds, which a label cannot show.
        var offset = TimeSpan.FromMinutes(
            clock is null ? 0 : (clock.ToLocal(time.Ticks) - time.Ticks) / TimeSpan.TicksPerMinute
        );
        string local = (time + offset).ToString("yyyy-MM-dd HH:mm:ss.FFFFFFF", CultureInfo.InvariantCulture);
        return clock is null ? local
            : clock.Zone == "UTC" ? $"{local}Z"
            : local + WriteOffset(offset);
    }

    public static string WriteOffset(TimeSpan offset) => $"{(offset < TimeSpan.Zero ? '-' : '+')}{offset:hh\\:mm}";

    /// <summary>The time in UTC or else on its own clock; null if the text does not start as <see cref="Write"/> would have it.</summary>
    public static DateTime? Read(ReadOnlySpan<char> text, bool isUtc)
    {
        if (
            text is not [_, _, _, _, '-', _, _, '-', _, _, ..]
            || !DateTimeOffset.TryParse(
                text,
                CultureInfo.InvariantCulture,
                DateTimeStyles.AssumeUniversal,
                out DateTimeOffset time
            )
        )
        {
            return null;
        }

        return isUtc ? time.UtcDateTime : time.DateTime;
    }
}
