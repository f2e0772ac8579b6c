using System.Globalization;
using Apache.Arrow.Types;
using ExcelNumberFormat;

namespace SmokFast.Data.Cells;

/// <summary>
/// A number format of Excel, as far as it changes what a cell means: a date, a time of day, or a code such as 00123.
/// Dates are given year first, however the sheet shows them, and no number is ever rounded.
/// </summary>
internal sealed class CellFormat
{
    public static readonly CellFormat General = new("General");
    public static readonly CellFormat Date = new("yyyy-mm-dd");

    /// <summary>Excel counts a 29 February 1900, day 60, which never was.</summary>
    private const int FalseLeapDay = 60;

    private const int DaysFrom1900To1904 = 1_462;
    private const int DaysTo9999 = 2_958_465;

    private readonly NumberFormat format;
    private readonly bool showsDate;
    private readonly bool showsTime;
    private readonly bool showsSeconds;

    public CellFormat(string code)
    {
        const double Morning = 45_000.25;
        format = new(code);
        bool Shows(double days) =>
            (format.IsDateTimeFormat || format.IsTimeSpanFormat) && Show(Morning) != Show(Morning + days);
        showsDate = format.IsDateTimeFormat && Shows(400);
        showsTime = Shows(0.33);
        showsSeconds = Shows(1.0 / TimeSpan.SecondsPerDay);
    }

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

    /// <summary>The number that a sheet of the 1900 calendar stores for a time. A time of day alone may come on the first day of either.</summary>
    public double DaysOf(DateTime time)
    {
        double days = time.ToOADate();
        return !showsDate && days - DaysFrom1900To1904 is >= 0 and <= 1 ? days - DaysFrom1900To1904
            : days <= FalseLeapDay ? Math.Max(days - 1, time.TimeOfDay.TotalDays)
            : days;
    }

    /// <summary>What a stored number stands for. Its number is NaN if that is a date or a time.</summary>
    public SheetCell Read(double value, bool countsFrom1904 = false)
    {
        if ((showsDate || showsTime) && value is >= 0 and < DaysTo9999 - DaysFrom1900To1904)
        {
            return ReadTime(value, countsFrom1904);
        }

        string digits = NumberText.Write(value, stackalloc char[NumberText.LongestWritten]).ToString();
        string shown = this == General || value < 0 ? digits : Show(value).Trim();
        bool isWhole = !shown.AsSpan().ContainsAny('.', ',');
        if (
            isWhole
            && shown != digits
            && double.IsInteger(value)
            && shown is [.., >= '0' and <= '9']
            && (shown[0] == '0' || !NumberText.IsNumber(shown))
        )
        {
            return new(shown, StringType.Default, value);
        }

        // The zero of 1.10 may tell one code from another.
        string text =
            double.TryParse(shown, NumberStyles.AllowDecimalPoint, CultureInfo.InvariantCulture, out double plain)
            && plain == value
                ? shown
                : digits;
        return new(text, text.AsSpan().ContainsAny('.', 'E') ? DoubleType.Default : Int64Type.Default, value);
    }

    private string Show(double value) => format.Format(value, CultureInfo.InvariantCulture);

    private SheetCell ReadTime(double days, bool countsFrom1904)
    {
        // Filling a column by adding 1/24 drifts, to times such as 10:59:59.999 that the sheet shows as 11:00.
        var elapsed = TimeSpan.FromSeconds((long)Math.Round(days * TimeSpan.SecondsPerDay));
        if (format.IsTimeSpanFormat || (!showsDate && elapsed.TotalDays <= 1))
        {
            string seconds = showsSeconds || elapsed.Seconds > 0 ? $":{elapsed.Seconds:00}" : "";
            return new($"{(long)elapsed.TotalHours:00}:{elapsed.Minutes:00}{seconds}");
        }

        int missedLeapDay = days < FalseLeapDay ? 1 : 0;
        DateTime time = DateTime.FromOADate(countsFrom1904 ? DaysFrom1900To1904 : missedLeapDay) + elapsed;
        return showsTime || time != time.Date
            ? new(TimeText.Write(time), ColumnTypes.LocalTime)
            : new(TimeText.WriteDate(time), Date32Type.Default);
    }
}
