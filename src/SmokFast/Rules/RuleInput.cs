using System.Text.Json.Serialization;
using SmokFast.Periods;

namespace SmokFast.Rules;

[JsonConverter(typeof(JsonStringEnumConverter<InputKind>))]
internal enum InputKind
{
    Column,
    Category,
    Decision,
    State,

    /// <summary>What the previous period of an ongoing problem left behind.</summary>
    Carry,

    /// <summary>A figure worked out from data beside the problem, such as a series' recent mean.</summary>
    Signal,

    /// <summary>What the plan asks for.</summary>
    Plan,
}

/// <summary>asinh((value − Origin) / Knee): straight within a knee of the origin, and logarithmic beyond. Stored in policy files.</summary>
internal sealed record Compression(double Origin, double Knee)
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(ReadOnlySpan<double> values, Span<double> result)
    {
        for (int i = 0; i < result.Length; i++)
        {
            double knees = Math.Min(Math.Abs(values[i] - Origin) / Knee, 1e150);
            result[i] = Math.CopySign(Math.Log(knees + Math.Sqrt(knees * knees + 1)), values[i] - Origin);
        }
    }
}

/// <summary>One side of a threshold: above it, or at or below it. Stored in policy files.</summary>
internal sealed record Threshold(double Value, bool IsAbove)
{
    public bool Holds(double value) => value > Value == IsAbove;
}

/// <summary>
/// One input of a rule: the mean of some values, or whether a column holds a category, and then (value − Center) / Scale.
/// Stored in policy files.
/// </summary>
internal sealed record RuleInput(InputKind Kind, int[] Sources, double Center = 0, double Scale = 1, int Category = 0)
{
    /// <summary>For a column: applied before centering.</summary>
    public Compression? Compression { get; init; }

    /// <summary>For a category: a value for each code, in place of the indicator. An unseen category gets zero.</summary>
    public double[]? Levels { get; init; }

    /// <summary>For columns, one for each: the value is 1 where all of them hold, and otherwise 0.</summary>
    public Threshold[]? Thresholds { get; init; }

    /// <summary>The signal that the value is divided by before centering, so that one rule serves shops of any size.</summary>
    public int? Unit { get; init; }

    /// <summary>Whether earlier decisions move it, so that the gradient must flow back through it.</summary>
    [JsonIgnore]
    public bool IsFeedback => Kind is InputKind.Decision or InputKind.State or InputKind.Carry or InputKind.Plan;

    /// <summary>Whether it is one value of the problem, as that stands.</summary>
    [JsonIgnore]
    public bool IsPlain =>
        Kind is not (InputKind.Signal or InputKind.Category)
        && Sources.Length == 1
        && this is { Compression: null, Levels: null, Thresholds: null, Unit: null };

    /// <summary>Its value on a path, if it is a plain column or a category.</summary>
    public double On(ReadOnlySpan<double> path) =>
        (
            (
                Kind == InputKind.Column ? path[Sources[0]]
                : path[Sources[0]] == Category ? 1
                : 0
            ) - Center
        ) / Scale;

    /// <summary>What the sources of a column, a category, a decision or a state count among.</summary>
    public Variable[] Pool(Model model) =>
        Kind switch
        {
            InputKind.Decision => model.Decisions,
            InputKind.State => model.States,
            _ => model.Columns,
        };

    /// <summary>The nodes that it reads; none for a signal.</summary>
    public Node[] NodesIn(Model model) =>
        Kind switch
        {
            InputKind.Signal => [],
            InputKind.Carry => Array.ConvertAll(Sources, source => model.Carries[source].Node),
            _ => Array.ConvertAll(Sources, source => Pool(model)[source].Node),
        };
}
