using System.Buffers;
using System.Globalization;
using System.Text.RegularExpressions;

namespace SmokFast.Data.Cells;

/// <summary>
/// A number format of Excel, as far as it changes what a cell means: a date, a time of day, or a code such as 00123.
/// Dates are given year first, however the sheet shows them, and no number is ever rounded.
/// </summary>
internal sealed partial class CellFormat
{
    private static readonly SearchValues<char> CodeSymbols = SearchValues.Create("0#-() ");

    public static readonly CellFormat General = new("General");
    public static readonly CellFormat Date = new("yyyy-mm-dd");

    /// <summary>Excel counts a 29 February 1900, day 60, which never was.</summary>
    private const int FalseLeapDay = 60;
    private const int DaysFrom1900To1904 = 1_462;
    private const int DaysTo9999 = 2_958_465;
    private const int MostDecimals = 15;

    private static readonly DateTime DayZero = new(1899, 12, 30);

    private readonly bool showsDate;
    private readonly bool showsTime;
    private readonly bool showsSeconds;
    private readonly bool isDuration;

    /// <summary>A pattern of digits and fixed text, which .NET spells as Excel does.</summary>
    private readonly string? codePattern;

    public CellFormat(string format)
    {
        string positive = FirstSection().Match(format).Value;
        string symbols = Decoration()
            .Replace(positive, "")
            .ToUpperInvariant()
            .Replace("GENERAL", "", StringComparison.Ordinal);
        isDuration = symbols.Contains('[', StringComparison.Ordinal);
        showsSeconds = symbols.Contains('S', StringComparison.Ordinal);
        showsTime = isDuration || showsSeconds || symbols.Contains('H', StringComparison.Ordinal);
        showsDate =
            symbols.AsSpan().ContainsAny('Y', 'D') || (!showsTime && symbols.Contains('M', StringComparison.Ordinal));
        bool isCode =
            symbols.Contains('0', StringComparison.Ordinal) && !symbols.AsSpan().ContainsAnyExcept(CodeSymbols);
        string pattern = Padding().Replace(positive, "${kept}");
        codePattern = isCode && (symbols.Count('0') > 1 || pattern.StartsWith('"')) ? pattern : null;
        Decimals = FixedDecimals().IsMatch(symbols) ? Math.Min(symbols.Length - "0.".Length, MostDecimals) : 0;
    }

    /// <summary>The digits that a format such as 0.00 shows after the point.</summary>
    public int Decimals { get; }

    /// <summary>The formats that a file names by number alone (ECMA-376, part 1, section 18.8.30). Those from 27 are East Asian.</summary>
    public static CellFormat BuiltIn(int id) =>
        id switch
        {
            2 => new("0.00"),
            18 or 20 or 32 => new("h:mm"),
            19 or 21 or 33 or 45 or 47 => new("h:mm:ss"),
            22 => new("yyyy-mm-dd h:mm"),
            46 => new("[h]:mm:ss"),
            (>= 14 and <= 17) or (>= 27 and <= 36) or (>= 50 and <= 58) => Date,
            _ => General,
        };

    /// <summary>The number that a sheet stores for a date.</summary>
    public static double DaysOf(DateTime time)
    {
        double days = (time - DayZero).TotalDays;
        return days <= FalseLeapDay ? Math.Max(days - 1, time.TimeOfDay.TotalDays) : days;
    }

    /// <summary>Null unless the number stands for a date or a time.</summary>
    public string? ShowTime(double days, bool countsFrom1904, out ColumnType type)
    {
        type = ColumnType.Text;
        if (!(showsDate || showsTime) || days is not (>= 0 and < DaysTo9999 - DaysFrom1900To1904))
        {
            return null;
        }

        // Filling a column by adding 1/24 drifts, to times such as 10:59:59.999 that the sheet shows as 11:00.
        var elapsed = TimeSpan.FromSeconds((long)Math.Round(days * TimeSpan.SecondsPerDay));
        if (isDuration || (!showsDate && elapsed.TotalDays <= 1))
        {
            string clock = string.Create(
                CultureInfo.InvariantCulture,
                $"{(long)elapsed.TotalHours:00}:{elapsed.Minutes:00}"
            );
            return showsSeconds || elapsed.Seconds > 0
                ? string.Create(CultureInfo.InvariantCulture, $"{clock}:{elapsed.Seconds:00}")
                : clock;
        }

        int missedLeapDay = days < FalseLeapDay ? 1 : 0;
        DateTime time = DayZero.AddDays(countsFrom1904 ? DaysFrom1900To1904 : missedLeapDay) + elapsed;
        type = showsTime || time != time.Date ? ColumnType.LocalTime : ColumnType.Date;
        return TimeText.Write(time, type, stackalloc char[TimeText.Longest]).ToString();
    }

    /// <summary>Null unless the format pads a whole number with zeros, or puts text before it.</summary>
    public string? ShowCode(double value) =>
        codePattern is not null && double.IsInteger(value) && value >= 0
            ? value.ToString(codePattern, CultureInfo.InvariantCulture)
            : null;

    /// <summary>Null unless the format has fixed decimals that show all of the value, as in 1.10.</summary>
    public string? ShowDecimals(double value) =>
        Decimals > 0 && Math.Round(value, Decimals) == value && Math.Abs(value) < int.MaxValue
            ? value.ToString($"F{Decimals}", CultureInfo.InvariantCulture)
            : null;

    [GeneratedRegex("""^(?:"[^"]*"|\\.|[^;])*""")]
    private static partial Regex FirstSection();

    /// <summary>Fixed text, spacing, and all in brackets but the [h] of a duration.</summary>
    [GeneratedRegex("""(?:"[^"]*"|[\\_*].|\[(?![hHmMsS]+\])[^\]]*\])""")]
    private static partial Regex Decoration();

    [GeneratedRegex("""(?<kept>"[^"]*"|\\.)|[_*].|\[[^\]]*\]""")]
    private static partial Regex Padding();

    [GeneratedRegex(@"^0\.0+$")]
    private static partial Regex FixedDecimals();
}
