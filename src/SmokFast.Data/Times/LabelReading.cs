namespace SmokFast.Data.Times;

/// <summary>What a column of plain numbers counts.</summary>
internal enum NumberMeaning
{
    /// <summary>Nothing: the column holds dates, and a number in it is a bad cell.</summary>
    None,
    Periods,

    /// <summary>Days since 30 December 1899, as spreadsheets store dates.</summary>
    SerialDates,
    UnixSeconds,
    UnixMilliseconds,
}

/// <summary>How a column settles all that one of its labels leaves open.</summary>
internal sealed record LabelReading
{
    /// <summary>Far enough from the calendar's ends for any step, and 9999-12-31 is a database's "never".</summary>
    private const int FirstYear = 1000,
        LastYear = 2999;

    public const int Thirteen = 13;

    private const double LargestNumber = 1e15;

    private static readonly long SerialEpoch = new DateTime(1899, 12, 30).Ticks;

    public DateOrder Order { get; init; }

    public NumberMeaning Numbers { get; init; }

    /// <summary>Whether the 05 of 2024-05 is a week, and not a month.</summary>
    public bool PartsAreWeeks { get; init; }

    /// <summary>Whether 2024.1 is 2024.10, as a spreadsheet took it for a number and dropped the zero.</summary>
    public bool PartsLoseZeros { get; init; }

    /// <summary>Whether a year has thirteen parts, which are then numbered on from year to year.</summary>
    public bool HasThirteenParts { get; init; }

    public WeekCount Weeks { get; init; } = WeekCount.Iso;

    /// <summary>The label's meaning, which is not readable if there is no such date.</summary>
    public Stamp Read(Label label)
    {
        if (HasThirteenParts)
        {
            bool isPart = label.Form == LabelForm.YearAndPart && PartOf(label) is >= 1 and <= Thirteen;
            return isPart ? new(Thirteen * label.First + PartOf(label) - 1, LabelUnit.Number) : default;
        }

        if (Numbers == NumberMeaning.Periods || label.Form == LabelForm.Number)
        {
            return ReadNumber(label.Number);
        }

        return label.Form switch
        {
            LabelForm.Date => Day(label.First, label.Second, label.Third, label),
            LabelForm.UnorderedDate => ReadIn(Order, label),
            LabelForm.YearAndPart when PartsAreWeeks => Week(label.First, PartOf(label)),
            LabelForm.YearAndPart => Months(label.First, PartOf(label), LabelUnit.Month),
            LabelForm.Week => Week(label.First, label.Second),
            LabelForm.Month => Months(label.First, label.Second, LabelUnit.Month),
            LabelForm.Quarter => Months(label.First, 3 * label.Second - 2, LabelUnit.Quarter),
            _ => default,
        };
    }

    public static Stamp ReadIn(DateOrder order, Label label) =>
        order switch
        {
            DateOrder.Dmy => Day(DateText.FullYear(label.Third), label.Second, label.First, label),
            DateOrder.Mdy => Day(DateText.FullYear(label.Third), label.First, label.Second, label),
            _ => Day(DateText.FullYear(label.First), label.Second, label.Third, label),
        };

    public int PartOf(Label label) =>
        PartsLoseZeros && label is { IsShort: true, Mark: '.' } ? 10 * label.Second : label.Second;

    private static Stamp Day(int year, int month, int day, Label label)
    {
        if (!IsYear(year) || month is < 1 or > 12 || day < 1 || day > DateTime.DaysInMonth(year, month))
        {
            return default;
        }

        long midnight = new DateTime(year, month, day).Ticks;
        return label.Seconds is { } seconds
            ? new(midnight + seconds * TimeSpan.TicksPerSecond, LabelUnit.Time, label.Offset)
            : new(midnight, LabelUnit.Day);
    }

    private static Stamp Months(int year, int month, LabelUnit unit) =>
        IsYear(year) && month is >= 1 and <= 12 ? new(new DateTime(year, month, 1).Ticks, unit) : default;

    private static bool IsYear(int year) => year is >= FirstYear and <= LastYear;

    private static Stamp SecondsAfter(long epoch, double seconds, short? offset)
    {
        double ticks = epoch + seconds * TimeSpan.TicksPerSecond;
        if (!(seconds > 0 && ticks < new DateTime(LastYear, 1, 1).Ticks))
        {
            return default;
        }

        long local = epoch + (long)Math.Round(seconds) * TimeSpan.TicksPerSecond;
        bool wholeDay = offset is null && local % TimeSpan.TicksPerDay == 0;
        return new(local, wholeDay ? LabelUnit.Day : LabelUnit.Time, offset);
    }

    private Stamp Week(int year, int week) =>
        IsYear(year) && week is >= 1 and <= WeekCount.MostWeeks
            ? new(Weeks.StartOf(year, week).Ticks, LabelUnit.Week)
            : default;

    private Stamp ReadNumber(double number) =>
        Numbers switch
        {
            NumberMeaning.Periods when double.IsInteger(number) && Math.Abs(number) < LargestNumber => new(
                (long)number,
                LabelUnit.Number
            ),
            NumberMeaning.SerialDates => SecondsAfter(SerialEpoch, number * TimeOfDayText.SecondsPerDay, null),
            NumberMeaning.UnixSeconds => SecondsAfter(DateTime.UnixEpoch.Ticks, number, 0),
            NumberMeaning.UnixMilliseconds => SecondsAfter(DateTime.UnixEpoch.Ticks, number / 1000, 0),
            _ => default,
        };
}
