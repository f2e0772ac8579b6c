using System.Text.Json.Serialization;

namespace SmokFast.Signals;

// These records are stored in policy files: a member may be added with a default, never renamed or removed.

/// <summary>How an ongoing rule looks at a series: what it keeps of the past, and which figures it works out from that.</summary>
/// <param name="Columns">One for each uncertain value of a period.</param>
/// <param name="Seasons">The cycles that the values follow, the one that explains most first.</param>
/// <param name="Signals">The figures that the rule reads. A series' own past is all that they depend on.</param>
/// <param name="Units">The sizes that quantities are measured in. Among the rule's signals they follow the others.</param>
/// <param name="StepDays">The length of a period; null if periods are only numbered.</param>
internal sealed record SeriesView(
    ColumnView[] Columns,
    Season[] Seasons,
    Signal[] Signals,
    Unit[] Units,
    double? StepDays = null
)
{
    /// <summary>The figures that the plan reads.</summary>
    public Prospect[] Outlook { get; set; } = [];

    /// <summary>The slots of a week, if there are periods only in some of them, as in a shop that is closed on Sundays.</summary>
    public Season? Opening { get; init; }

    /// <summary>When the clocks go forward, in order: the start of each hour that they skip. A deadline in that night comes sooner.</summary>
    public DateTime[]? SkippedHours { get; init; }

    [JsonIgnore]
    public int SignalCount => Signals.Length + Units.Length;

    /// <summary>The signals that are pooled units.</summary>
    public IEnumerable<int> PooledSignals() =>
        Enumerable.Range(Signals.Length, Units.Length).Where(signal => Units[signal - Signals.Length].IsPooled);

    /// <summary>A series' size beside a typical one, from its units before any is pooled.</summary>
    public double SizeOf(ReadOnlySpan<double> signals, int stride = 1)
    {
        double sum = 0;
        int count = 0;
        for (int unit = 0; unit < Units.Length; unit++)
        {
            sum += Units[unit].IsPooled ? 0 : signals[(Signals.Length + unit) * stride];
            count += Units[unit].IsPooled ? 0 : 1;
        }

        return count == 0 ? 1 : sum / count;
    }

    /// <summary>The period after another. It needs no timeline, so that a controller and a file foresee the same dates.</summary>
    public PeriodTime After(PeriodTime time)
    {
        const double DaysInMonth = 365.2425 / 12;
        const long LastTicks = 9_900 * 365 * TimeSpan.TicksPerDay;
        if (time.Start is not { } start || StepDays is not { } days || start.Ticks >= LastTicks)
        {
            return time with { Number = time.Number + 1 };
        }

        if (days > 28 && days % 7 != 0)
        {
            return new(time.Number + 1, start.AddMonths((int)Math.Round(days / DaysInMonth)));
        }

        int steps = Opening?.StepsToNext(Opening.SlotOf(time)) ?? 1;
        DateTime next = start.AddSeconds(Math.Round(steps * days * TimeSpan.SecondsPerDay));
        bool isSkipped = SkippedHours is not null && SkippedHours.AsSpan().BinarySearch(next) >= 0;
        return new(time.Number + 1, isSkipped ? next.AddHours(1) : next);
    }
}

/// <summary>What training found out about one uncertain value, over all series.</summary>
/// <param name="TypicalLevel">The mean magnitude in a middling series. One with no past starts from it.</param>
/// <param name="TypicalMean">Its mean there.</param>
/// <param name="HalfLife">In periods, of the exponentially weighted mean that is a series' level.</param>
/// <param name="Forecast">How it is forecast from that level.</param>
internal sealed record ColumnView(double TypicalLevel, double TypicalMean, double HalfLife, ForecastModel Forecast)
{
    /// <summary>
    /// Set if all series share one steady level. A series then keeps that level until its own mean strays further than
    /// this, divided by the root of its number of periods: the furthest that chance took any series in training.
    /// </summary>
    public double? CommonBand { get; init; }

    /// <summary>Whether it is only ever 0 or 1. Such a value has no level.</summary>
    public bool IsFlag { get; init; }

    /// <summary>Whether it is an amount that is seen after the decision, as demand is.</summary>
    public bool IsSales { get; init; }

    public bool IsCount { get; init; }

    /// <summary>Whether its zero is arbitrary, as a temperature's is. Its level is then fixed, at how much it varies.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsInterval { get; init; }

    /// <summary>What its size is measured from.</summary>
    [JsonIgnore]
    public double Origin => IsInterval ? TypicalMean : 0;

    /// <summary>For a censored value: how it spreads about its forecast.</summary>
    public Residuals? Residuals { get; init; }
}

[JsonConverter(typeof(JsonStringEnumConverter<SeasonKind>))]
internal enum SeasonKind
{
    Day,
    Week,
    Year,

    /// <summary>A cycle in the periods' numbers, where they have no dates.</summary>
    Count,
}

/// <summary>A cycle of slots, such as the hours of a day. Each slot names the next, so that closed days are skipped.</summary>
internal sealed record Season(SeasonKind Kind, int[] Next)
{
    /// <summary>The periods in one cycle, which closed days make fewer than its slots.</summary>
    public int CountOpenSlots() => Next.Distinct().Count();

    public int StepsToNext(int slot) => (Next[slot] - slot + Next.Length - 1) % Next.Length + 1;

    public int SlotOf(PeriodTime time)
    {
        const int DaysInWeek = 7;
        const int MonthsInYear = 12;
        DateTime start = time.Start.GetValueOrDefault();
        return (int)(
            Kind switch
            {
                SeasonKind.Day => start.TimeOfDay.Ticks * Next.Length / TimeSpan.TicksPerDay,
                SeasonKind.Week => start.Ticks
                    % (DaysInWeek * TimeSpan.TicksPerDay)
                    * Next.Length
                    / (DaysInWeek * TimeSpan.TicksPerDay),
                SeasonKind.Year => (start.Month - 1) * Next.Length / MonthsInYear,
                _ => (time.Number % Next.Length + Next.Length) % Next.Length,
            }
        );
    }
}

[JsonConverter(typeof(JsonStringEnumConverter<SignalKind>))]
internal enum SignalKind
{
    /// <summary>The logarithm of the level, as packs and fees do not scale with it.</summary>
    Level,

    /// <summary>The typical level over this one, to the power <c>From</c> / 2: how a fixed amount, or a count's noise, looks beside it.</summary>
    Smallness,

    /// <summary>The forecasts added up over this period and the series' own lead time, which is covariate <c>From</c>.</summary>
    Cover,

    /// <summary>The value <c>From</c> + 1 periods ago.</summary>
    Recent,

    /// <summary>The exponentially weighted mean with half-life number <c>From</c>.</summary>
    Mean,

    /// <summary>The same for the errors of the forecast.</summary>
    Surprise,

    /// <summary>The same for their magnitudes.</summary>
    Deviation,

    /// <summary>The same for whether the value was zero.</summary>
    ZeroShare,

    /// <summary>The logarithm of one more than the zeros in a row up to now.</summary>
    ZeroRun,

    /// <summary>What is known of the periods <c>From</c> to <c>To</c> from now.</summary>
    Known,

    /// <summary>The seasonal mean of those periods.</summary>
    SeasonMean,

    /// <summary>The median of the last few values in each of those periods' slots.</summary>
    SeasonMedian,

    /// <summary>The weeks <c>From</c> to <c>To</c> from now, a year ago, beside the weeks before them.</summary>
    YearAgo,

    /// <summary>What <c>Flag</c> should add in the period <c>From</c> from now, going by this series' own past.</summary>
    Lift,

    /// <summary>Whether part <c>From</c> of the date (hour, weekday, month, day) is <c>To</c>.</summary>
    CalendarIs,

    /// <summary>Harmonic <c>To</c> of cycle <c>From</c> (day, month, year): a cosine, or a sine if negative.</summary>
    Harmonic,

    /// <summary>The value <c>From</c> + 1 periods ago, in its own units.</summary>
    Past,

    /// <summary>Part <c>From</c> of the date: its hour, weekday, month or day.</summary>
    Calendar,

    /// <summary>The period's slot in a season.</summary>
    Slot,
}

[JsonConverter(typeof(JsonStringEnumConverter<Summary>))]
internal enum Summary
{
    Mean,
    Highest,
    Lowest,
}

/// <summary>One figure that the rule reads. Quantities are divided by their column's level.</summary>
internal sealed record Signal(
    SignalKind Kind,
    int Column = 0,
    int From = 0,
    int To = 0,
    Summary Summary = Summary.Mean,
    int Season = 0,
    int Flag = 0
)
{
    /// <summary>In levels. A past value beyond this is a freak, and counts as no larger.</summary>
    public const double LargestPastValue = 12;

    /// <summary>Whether the present period's figure is taken off; from that figure itself, the value seen. Prices of neighbouring hours differ little, and that little is what counts.</summary>
    public bool IsRelative { get; set; }

    /// <summary>The least that it counts as.</summary>
    public double Low { get; set; } = -LargestPastValue;

    /// <summary>The most that it counts as.</summary>
    public double High { get; set; } = LargestPastValue;

    /// <summary>For a figure that is right however far out it lies, such as an order that has already come in.</summary>
    public Signal Unlimited() => this with { Low = -Faults.Limits.Magnitude, High = Faults.Limits.Magnitude };
}

/// <summary>A weighted sum of levels and of covariates' magnitudes, which is 1 for a typical series.</summary>
/// <param name="Columns">Positions among the problem's columns.</param>
/// <param name="Weights">One for each.</param>
internal sealed record Unit(int[] Columns, double[] Weights)
{
    /// <summary>Whether it is added up over a group's members, for a quantity of the whole.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsPooled { get; init; }
}

[JsonConverter(typeof(JsonStringEnumConverter<ProspectKind>))]
internal enum ProspectKind
{
    /// <summary>Uncertain value number <c>Index</c>, as it is known or else forecast.</summary>
    Forecast,

    /// <summary>The variance of that forecast's error, as if it were made one period before.</summary>
    Variance,

    /// <summary>Part <c>Index</c> of the date.</summary>
    Calendar,

    /// <summary>Unit number <c>Index</c>, as it is now.</summary>
    Unit,
}

/// <summary>One figure that a plan reads, in the problem's own units: its mean over the periods <c>From</c> to <c>To</c> from now.</summary>
internal sealed record Prospect(ProspectKind Kind, int Index, int From = 0, int To = 0);
