using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>What a method found. Figures are costs, in the sense of minimizing; see <see cref="TrainingResult"/>.</summary>
internal sealed record Outcome(
    Rule Rule,
    double? Validation,
    double? Blind,
    double? Affine,
    KeyValuePair<string, string>[] Settings,
    KeyValuePair<string, double>[] InputShares
)
{
    /// <summary>The method's own view of which paths are wild, if it has one.</summary>
    public Outliers? Outliers { get; init; }

    /// <summary>Whether a solver proved that no policy does better on these paths.</summary>
    public bool IsOptimal { get; init; }

    /// <summary>Each input's share of all their effects, the largest first; none if nothing moves the rule.</summary>
    public static KeyValuePair<string, double>[] SharesOf(Dictionary<string, double> effects) =>
        effects.Values.Sum() is > 0 and < double.PositiveInfinity and double total
            ?
            [
                .. effects
                    .OrderByDescending(pair => pair.Value)
                    .Select(pair => KeyValuePair.Create(pair.Key, pair.Value / total)),
            ]
            : [];
}
