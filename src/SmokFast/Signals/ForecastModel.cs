using System.Text.Json.Serialization;

namespace SmokFast.Signals;

// These records are stored in policy files: a member may be added with a default, never renamed or removed.

/// <summary>How a value's seasons and drivers bear on its level.</summary>
[JsonConverter(typeof(JsonStringEnumConverter<PatternForm>))]
internal enum PatternForm
{
    /// <summary>Each slot of the first season has a level of its own, and the drivers add to it.</summary>
    BySlot,

    Additive,
    Multiplicative,
}

/// <summary>
/// All that training settled about forecasting one uncertain value: a level, times or plus its seasons and the lift of its drivers,
/// and then what is left of the latest errors.
/// </summary>
/// <param name="Form">How the parts combine. Effects are factors in a multiplicative form, and else amounts.</param>
/// <param name="SeasonDecay">What a series' own experience of a slot still counts for one cycle later.</param>
/// <param name="LeastShareOfLifelong">However long nothing sells, the level stays above this share of the series' lifelong mean.</param>
/// <param name="Fence">Tells a mistake from a value.</param>
internal sealed record ForecastModel(PatternForm Form, double SeasonDecay, double LeastShareOfLifelong, Fence Fence)
{
    /// <summary>For each of the view's seasons, the effect of each slot over all series. Empty in the form by slot.</summary>
    public double[][] Profiles { get; set; } = [];

    /// <summary>For how many cycles of a series' own a profile counts.</summary>
    public double ProfileWeight { get; init; }

    /// <summary>The effect of each <see cref="PeriodDate.SlotOfMonth"/>, if there is any.</summary>
    public double[]? DaysOfMonth { get; init; }

    /// <summary>The effect of each <see cref="PeriodDate.SlotOfYear"/>, if there is any.</summary>
    public double[]? WeeksOfYear { get; init; }

    public Driver[] Drivers { get; set; } = [];

    /// <summary>How far a series' own response to a driver may differ from that of all: a variance, in that of one period's noise.</summary>
    public double OwnResponse { get; init; }

    /// <summary>The driver, if any, whose periods take no season: its position among the drivers.</summary>
    public int? Holiday { get; init; }

    /// <summary>The flags before which a series sells more or less, by its own past: their positions among the uncertain values.</summary>
    public int[] Eves { get; set; } = [];

    /// <summary>Whether sales that come at regular gaps are expected to go on so. See <see cref="RhythmMemory"/>.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool HasRhythm { get; init; }

    public Persistence? Persistence { get; init; }

    public Spread Spread { get; set; } = new(0, 1);

    /// <summary>In standard deviations: a larger error counts as this large.</summary>
    public double? Cap { get; init; }

    /// <summary>The sum of errors, in standard deviations, at which the level starts anew. See <see cref="ChangeDetector"/>.</summary>
    public double? Alarm { get; init; }

    /// <summary>Where there is no alarm, runs of zeros may stand in for it.</summary>
    public ZeroRuns? ZeroRuns { get; init; }

    /// <summary>Whether a censored zero counts as a value like any other, and not as unknown.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool EstimatesEmptyShelves { get; init; }
}

/// <summary>A value that is known earlier than the one that it helps to forecast, such as a price or a holiday.</summary>
/// <param name="Column">Its position among the uncertain values.</param>
/// <param name="Delay">1 if it acts in the period after its own, as sales dip after a promotion; else 0.</param>
/// <param name="Center">What is taken off it; null to take its logarithm beside its usual value in the series, as for a price.</param>
/// <param name="Scale">What it is then divided by.</param>
/// <param name="Low">The least that the result counts as.</param>
/// <param name="High">The most.</param>
/// <param name="Effect">Of a unit of that result, over all series: on the value, or on its logarithm.</param>
internal sealed record Driver(
    int Column,
    int Delay,
    [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] double? Center,
    double Scale,
    double Low,
    double High,
    double Effect
)
{
    /// <summary>A series keeps the square of their number.</summary>
    public const int Most = 12;

    /// <summary>
    /// Whether it is someone's forecast of the value, in any unit. It then counts by its logarithm beside the center, so that the value
    /// goes to zero with it, and where it is not known its own mean in that slot stands in.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool IsGuide { get; init; }

    public double Standardize(double value, double usual)
    {
        double shifted =
            Center is not { } center ? Math.Log(value / usual)
            : IsGuide ? Math.Log(Math.Max(value / center, Pattern.LeastFactor))
            : value - center;

        // A price of zero, or the first that a series shows, tells nothing.
        return double.IsFinite(shifted) ? Math.Clamp(shifted / Scale, Low, High) : 0;
    }
}

/// <summary>How the latest errors carry on: a weighted mean of them, times Gain · Fade^periods, corrects the forecast.</summary>
internal sealed record Persistence(double Smoothing, double Gain, double Fade);

/// <summary>The variance of a forecast's error at the size m, over all series: Linear · m + Quadratic · m².</summary>
internal sealed record Spread(double Linear, double Quadratic)
{
    /// <summary>Set if all series are equally noisy. It is to the variance what <see cref="ColumnView.CommonBand"/> is to the level.</summary>
    public double? CommonBand { get; init; }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double At(double size) => double.MaxNative(size * (Linear + size * Quadratic), 1e-200);
}

/// <summary>A value is wild, such as a barcode typed as a quantity, if it is above both its series' limit and the least.</summary>
/// <param name="Ratio">The limit, in the series' usual size when it is not zero.</param>
/// <param name="First">The limit for a series that has only been zero.</param>
/// <param name="Least">No smaller value is wild.</param>
internal sealed record Fence(double Ratio, double First, double Least);

/// <summary>Takes long runs of zeros in sales for the time before a launch, or after a delisting.</summary>
/// <param name="BeforeLaunch">So many zeros before the first sale are forgotten.</param>
/// <param name="Delisting">More than so many in a row end a series…</param>
/// <param name="Pauses">…if they also last so many times its longest earlier pause.</param>
internal sealed record ZeroRuns(int BeforeLaunch, int Delisting, int Pauses);
