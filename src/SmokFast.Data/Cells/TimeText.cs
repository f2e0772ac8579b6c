using System.Globalization;

namespace SmokFast.Data.Cells;

/// <summary>The text of a date or a time that a file stores as such: 2025-04-03, or 2025-04-03 14:00:00, with a Z if it is in UTC.</summary>
internal static class TimeText
{
    public const int Longest = 28;

    private const int DateLength = 10;
    private const int SecondsLength = 19;

    public static Span<char> Write(DateTime time, ColumnType type, Span<char> buffer)
    {
        // The round-trip format is many times faster than a custom one.
        DateTime
            .SpecifyKind(time, DateTimeKind.Unspecified)
            .TryFormat(buffer, out int length, "O", CultureInfo.InvariantCulture);
        if (type == ColumnType.Date)
        {
            return buffer[..DateLength];
        }

        buffer[DateLength] = ' ';
        length = time.Ticks % TimeSpan.TicksPerSecond == 0 ? SecondsLength : buffer[..length].TrimEnd('0').Length;
        if (type == ColumnType.UtcTime)
        {
            buffer[length++] = 'Z';
        }

        return buffer[..length];
    }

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

        // Marked as UTC either way, so that no library shifts it by this machine's zone.
        return DateTime.SpecifyKind(isUtc ? time.UtcDateTime : time.DateTime, DateTimeKind.Utc);
    }
}
