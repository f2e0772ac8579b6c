namespace SmokFast.Data.Times;

/// <summary>What a label's own text shows, before the rest of its column settles what it leaves open.</summary>
internal enum LabelForm : byte
{
    Unreadable,

    /// <summary>17, d_17, or perhaps a spreadsheet's serial date.</summary>
    Number,

    /// <summary>Year, month and day, in that order.</summary>
    Date,

    /// <summary>03/04/25: three numbers in an order that the column must settle.</summary>
    UnorderedDate,

    /// <summary>2024-05, 05.2024 or 202405: a year, and a week or a month of it.</summary>
    YearAndPart,
    Week,
    Month,
    Quarter,
}

/// <summary>One cell of a column of times, taken apart.</summary>
/// <param name="First">The year, or the first number of an unordered date.</param>
/// <param name="Second">The month, week or quarter, or the second number.</param>
/// <param name="Third">The day, or the third number.</param>
internal readonly record struct Label(LabelForm Form, short First = 0, short Second = 0, short Third = 0)
{
    /// <summary>The first mark between its parts; 0 if they are run together.</summary>
    public char Mark { get; init; }

    /// <summary>Whether the part of a year is written with one digit.</summary>
    public bool IsShort { get; init; }

    /// <summary>How many characters before the date are no part of it.</summary>
    public byte Words { get; init; }

    /// <summary>Minutes ahead of UTC, if it says so.</summary>
    public short? Offset { get; init; }

    /// <summary>Seconds since midnight, up to a whole day for 24:00; null if it has no time.</summary>
    public int? Seconds { get; init; }

    /// <summary>Its value if it is also a number, and otherwise NaN.</summary>
    public double Number { get; init; } = double.NaN;
}

/// <summary>The stretch of time that a label names, from the shortest.</summary>
internal enum LabelUnit : byte
{
    /// <summary>The label could not be read.</summary>
    None,
    Number,
    Time,
    Day,
    Week,
    Month,
    Quarter,
}

/// <summary>A label's meaning.</summary>
/// <param name="Local">The ticks of its start on the clock that it is written in, or a period's number.</param>
/// <param name="Offset">Minutes ahead of UTC, if it says so.</param>
internal readonly record struct Stamp(long Local, LabelUnit Unit, short? Offset = null)
{
    public bool IsReadable => Unit != LabelUnit.None;

    /// <summary>Its ticks on the universal clock, or the local ones if it has no offset.</summary>
    public long Instant => Local - Offset.GetValueOrDefault() * TimeSpan.TicksPerMinute;
}
