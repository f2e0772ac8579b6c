namespace SmokFast;

/// <summary>The periods that series run on, counted from 0. It is immutable.</summary>
public sealed class Timeline
{
    private static readonly TimeSpan MeanMonth = TimeSpan.FromDays(365.2425 / 12);

    private readonly Func<int, DateTime>? startOf;
    private readonly long firstNumber;

    /// <param name="localStartOf">When each period starts by the local clock, also past the end of the data.</param>
    /// <param name="usualStep">How long a period usually is.</param>
    internal Timeline(Func<int, DateTime> localStartOf, TimeSpan usualStep)
    {
        ArgumentOutOfRangeException.ThrowIfLessThanOrEqual(usualStep, TimeSpan.Zero);
        startOf = localStartOf;
        Step = usualStep;
    }

    private Timeline(long firstNumber) => this.firstNumber = firstNumber;

    /// <summary>Null if periods are only numbered.</summary>
    internal TimeSpan? Step { get; }

    /// <summary>Periods of equal length, such as hours, days or weeks.</summary>
    /// <param name="start">When period 0 starts, by the local clock.</param>
    /// <param name="step">The length of a period.</param>
    public static Timeline Every(DateTime start, TimeSpan step) =>
        new(period => start.AddTicks(step.Ticks * period), step);

    /// <summary>Calendar months, or several at a time.</summary>
    /// <param name="start">When period 0 starts.</param>
    /// <param name="months">The months in a period.</param>
    public static Timeline Monthly(DateTime start, int months = 1) =>
        new(period => start.AddMonths(period * months), months * MeanMonth);

    /// <summary>Periods that have a number and no date.</summary>
    /// <param name="first">The number of period 0.</param>
    public static Timeline Numbered(long first = 1) => new(first);

    internal PeriodTime TimeOf(int period) =>
        startOf is null ? new(firstNumber + period, null) : new(period, startOf(period));
}

/// <summary>When a period is: its start by the local clock, or else just its number.</summary>
internal readonly record struct PeriodTime(long Number, DateTime? Start)
{
    /// <summary>Writes the hour, the weekday (Monday is 1), the month and its day; zeros if there is no date.</summary>
    public void WriteCalendar(Span<double> parts)
    {
        parts.Clear();
        if (Start is { } start)
        {
            parts[0] = start.Hour;
            parts[1] = start.DayOfWeek == DayOfWeek.Sunday ? 7 : (int)start.DayOfWeek;
            parts[2] = start.Month;
            parts[3] = start.Day;
        }
    }

    public override string ToString() =>
        Start switch
        {
            null => FormattableString.Invariant($"period {Number}"),
            { TimeOfDay.Ticks: 0 } day => FormattableString.Invariant($"{day:yyyy-MM-dd}"),
            { } time => FormattableString.Invariant($"{time:yyyy-MM-dd HH:mm}"),
        };
}
