using System.Globalization;
using SmokFast.Faults;

namespace SmokFast.Data.Cells;

/// <summary>
/// One column of a <see cref="MemoryTable"/>. Numbers are doubles. All else is in 64-bit codes: a whole number, 0 or 1, the
/// microseconds since 1970, or the position of a text.
/// </summary>
internal sealed class MemoryColumn
{
    /// <summary>The code of an empty cell. Among numbers it is NaN.</summary>
    public const long Missing = long.MinValue;

    /// <summary>Room for any number, or a time with its offset.</summary>
    public const int LongestValue = 48;

    private const long MicrosecondsPerDay = TimeSpan.MicrosecondsPerDay;

    /// <summary>A day inside the calendar's ends, so that any zone's offset can be added.</summary>
    private static readonly long EarliestTime = CodeOf(DateTime.MinValue) + MicrosecondsPerDay;
    private static readonly long LatestTime = CodeOf(DateTime.MaxValue) - MicrosecondsPerDay;

    private readonly Clock? clock;
    private readonly bool holdsDates;

    public MemoryColumn(string name, double[] numbers)
    {
        Name = name;
        Type = ColumnType.Number;
        Numbers = numbers;
    }

    /// <param name="name">The heading.</param>
    /// <param name="type">Any but <see cref="ColumnType.Number"/>.</param>
    /// <param name="codes">The cells.</param>
    /// <param name="texts">For text, what the codes stand for.</param>
    /// <param name="zone">For times in UTC, the zone whose clock they are seen on.</param>
    /// <exception cref="InputException">A code stands for nothing.</exception>
    public MemoryColumn(string name, ColumnType type, long[] codes, string[]? texts = null, string? zone = null)
    {
        Name = name;
        Type = type;
        Codes = codes;
        Texts = texts ?? [];
        clock = zone is null ? null : Clock.Of(zone);
        CheckCodes();
        holdsDates = type == ColumnType.Date || (type == ColumnType.LocalTime && AreSeveralMidnights(codes));
    }

    public string Name { get; }

    public ColumnType Type { get; }

    public double[] Numbers { get; } = [];

    public long[] Codes { get; } = [];

    public string[] Texts { get; } = [];

    public string? Zone => clock?.Zone;

    /// <summary>Whether its texts are categories even where they look like numbers.</summary>
    public bool HoldsCategories { get; init; }

    /// <summary>If it was carried through from another table, its position there.</summary>
    public int? Origin { get; init; }

    public int Length => Type == ColumnType.Number ? Numbers.Length : Codes.Length;

    public static long CodeOf(DateTime time) =>
        Ticks.Floor(time.Ticks - DateTime.UnixEpoch.Ticks, TimeSpan.TicksPerMicrosecond);

    /// <summary>Null if the code is outside the calendar.</summary>
    public static DateTime? TimeOf(long code) =>
        code >= EarliestTime && code <= LatestTime
            ? new(DateTime.UnixEpoch.Ticks + code * TimeSpan.TicksPerMicrosecond)
            : null;

    /// <summary>A cell's text, perhaps in the buffer, and its number or NaN.</summary>
    public ReadOnlySpan<char> Spell(int row, Span<char> buffer, out double number)
    {
        if (Type == ColumnType.Number)
        {
            number = Numbers[row];
            return double.IsNaN(number) ? [] : NumberText.Write(number, buffer);
        }

        number = double.NaN;
        long code = Codes[row];
        switch (Type)
        {
            case var _ when code == Missing:
                return [];
            case ColumnType.Text:
                return Texts[code];
            case ColumnType.Boolean:
                return code == 1 ? bool.TrueString : bool.FalseString;
            case ColumnType.Integer:
                number = code;
                code.TryFormat(buffer, out int length, default, CultureInfo.InvariantCulture);
                return buffer[..length];
            default:
                return SpellTime(TimeOf(code)!.Value, buffer);
        }
    }

    /// <summary>A single midnight may as well be one hour of an hourly series.</summary>
    private static bool AreSeveralMidnights(long[] codes) =>
        Array.TrueForAll(codes, code => code == Missing || code % MicrosecondsPerDay == 0)
        && codes.Where(code => code != Missing).Distinct().Skip(1).Any();

    private Span<char> SpellTime(DateTime time, Span<char> buffer)
    {
        if (clock is null)
        {
            return TimeText.Write(time, holdsDates ? ColumnType.Date : Type, buffer);
        }

        // Before the railways, offsets had seconds, which a label cannot show.
        int minutes = (int)((clock.ToLocal(time.Ticks) - time.Ticks) / TimeSpan.TicksPerMinute);
        int length = TimeText.Write(time.AddMinutes(minutes), ColumnType.LocalTime, buffer).Length;
        char sign = minutes < 0 ? '-' : '+';
        (int hours, int rest) = Math.DivRem(Math.Abs(minutes), 60);
        buffer[length..].TryWrite(CultureInfo.InvariantCulture, $"{sign}{hours:00}:{rest:00}", out int added);
        return buffer[..(length + added)];
    }

    private void CheckCodes()
    {
        (long least, long most, string meaning) = Type switch
        {
            ColumnType.Integer => (long.MinValue, long.MaxValue, "a whole number"),
            ColumnType.Boolean => (0, 1, "0 or 1"),
            ColumnType.Text => (0, Texts.Length - 1, $"the position of one of its {Texts.Length} text(s)"),
            _ => (EarliestTime, LatestTime, "a time in microseconds since 1970"),
        };
        if (Array.FindIndex(Codes, code => code != Missing && (code < least || code > most)) is >= 0 and int row)
        {
            throw new InputException($"column {Quote.Of(Name)}, row {row}: {Codes[row]} is not {meaning}.");
        }
    }
}
