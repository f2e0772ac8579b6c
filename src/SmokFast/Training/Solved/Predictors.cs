using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>What a forecast may choose its inputs from.</summary>
internal static class Predictors
{
    /// <summary>How many of a column's own latest values.</summary>
    public const int OwnLags = 3;

    /// <summary>Of the other columns' latest values; more would only raise the bar that each must clear.</summary>
    public const int MostOthers = 48;

    private const int MostCategories = 48;

    /// <summary>With hinges at these quantiles, a covariate's effect can bend.</summary>
    private static readonly double[] Knots = [0.2, 0.4, 0.6, 0.8];

    /// <summary>Covariates never change, so any function of them keeps the later cost convex.</summary>
    public static Feature[] FromCovariates(Model model, DataRows rows) =>
        [
            .. Enumerable
                .Range(0, model.Spec.Covariates.Length)
                .SelectMany(column =>
                    model.Columns[column].Categories is null ? Numeric(rows, column) : Categorical(rows, column)
                ),
        ];

    private static IEnumerable<Feature> Numeric(DataRows rows, int column)
    {
        double[] sorted = [.. rows.Values(new(column)).Order()];
        IEnumerable<double> knots = Knots.Select(share => sorted[(int)(share * sorted.Length)]).Distinct();
        return
        [
            new(column),
            .. knots
                .Where(knot => knot > sorted[0] && knot < sorted[^1])
                .Select(knot => new Feature(column, Knot: knot)),
        ];
    }

    private static IEnumerable<Feature> Categorical(DataRows rows, int column) =>
        rows.Values(new(column))
            .CountBy(code => (int)code)
            .Where(category => category.Key >= 0)
            .OrderByDescending(category => category.Value)
            .Take(MostCategories)
            .Select(category => new Feature(column, category.Key));
}
