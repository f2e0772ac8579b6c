namespace SmokFast.Data.Times;

/// <summary>The words that people write in dates.</summary>
internal static class DateWords
{
    /// <summary>Two letters would not tell March from May.</summary>
    private const int ShortestAbbreviation = 3;

    /// <summary>English, German, French, Spanish, Italian, Dutch and Portuguese.</summary>
    private static readonly string[][] Months =
    [
        ["january", "januar", "jänner", "janvier", "enero", "gennaio", "januari", "janeiro"],
        ["february", "februar", "février", "fevrier", "febrero", "febbraio", "februari", "fevereiro"],
        ["march", "märz", "mrz", "mars", "marzo", "maart", "mrt", "março"],
        ["april", "avril", "abril", "aprile"],
        ["may", "mai", "mayo", "maggio", "mei", "maio"],
        ["june", "juni", "juin", "junio", "giugno", "junho"],
        ["july", "juli", "juillet", "julio", "luglio", "julho"],
        ["august", "août", "aout", "agosto", "augustus"],
        ["september", "septembre", "septiembre", "settembre", "setembro"],
        ["october", "oktober", "octobre", "octubre", "ottobre", "outubro"],
        ["november", "novembre", "noviembre", "novembro"],
        ["december", "dezember", "décembre", "decembre", "diciembre", "dicembre", "dezembro"],
    ];

    private static readonly string[] Weekdays = Enum.GetNames<DayOfWeek>();
    private static readonly string[] Weeks = ["w", "wk", "week", "cw", "kw", "woche", "sem", "semaine", "semana"];
    private static readonly string[] Quarters = ["q", "qtr", "quarter", "quartal"];
    private static readonly string[] MonthMarks = ["m", "month"];
    private static readonly string[] PeriodMarks = ["p", "period"];
    private static readonly string[] Fillers = ["st", "nd", "rd", "th", "of", "de", "at", "fy", "年", "月", "日"];

    /// <summary>Minutes ahead of UTC. Abbreviations that several zones share, such as IST, are left out.</summary>
    private static readonly Dictionary<string, short> Zones = new(StringComparer.OrdinalIgnoreCase)
    {
        ["Z"] = 0,
        ["UTC"] = 0,
        ["GMT"] = 0,
        ["WET"] = 0,
        ["WEST"] = 60,
        ["BST"] = 60,
        ["CET"] = 60,
        ["MEZ"] = 60,
        ["CEST"] = 120,
        ["MESZ"] = 120,
        ["EET"] = 120,
        ["EEST"] = 180,
        ["EDT"] = -240,
        ["EST"] = -300,
        ["CDT"] = -300,
        ["CST"] = -360,
        ["MDT"] = -360,
        ["MST"] = -420,
        ["PDT"] = -420,
        ["PST"] = -480,
    };

    /// <summary>The month that a word names or abbreviates, from 1; 0 if none or several.</summary>
    public static int Month(ReadOnlySpan<char> word)
    {
        int found = 0;
        for (int month = 1; month <= Months.Length; month++)
        {
            if (Abbreviates(word, Months[month - 1]))
            {
                found = found == 0 ? month : -1;
            }
        }

        return Math.Max(found, 0);
    }

    public static bool IsWeek(ReadOnlySpan<char> word) => IsAmong(word, Weeks);

    public static bool IsQuarter(ReadOnlySpan<char> word) => IsAmong(word, Quarters);

    public static bool IsMonthMark(ReadOnlySpan<char> word) => IsAmong(word, MonthMarks);

    public static bool IsPeriodMark(ReadOnlySpan<char> word) => IsAmong(word, PeriodMarks);

    /// <summary>Whether a date means the same without the word.</summary>
    public static bool IsFiller(ReadOnlySpan<char> word) => IsAmong(word, Fillers) || Abbreviates(word, Weekdays);

    public static bool TryZone(ReadOnlySpan<char> word, out short minutes) =>
        Zones.GetAlternateLookup<ReadOnlySpan<char>>().TryGetValue(word, out minutes);

    private static bool Abbreviates(ReadOnlySpan<char> word, string[] names)
    {
        foreach (string name in names)
        {
            if (
                word.Length >= ShortestAbbreviation
                && name.AsSpan().StartsWith(word, StringComparison.OrdinalIgnoreCase)
            )
            {
                return true;
            }
        }

        return false;
    }

    private static bool IsAmong(ReadOnlySpan<char> word, string[] words) =>
        words.Contains(word.ToString(), StringComparer.OrdinalIgnoreCase);
}
