using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>A second view of a column that kernels cannot use well as it stands. The rule gets both, and shrinkage chooses.</summary>
internal sealed class DerivedInputs(PathSet history, Sample sample)
{
    /// <summary>Tails are heavy if the deviation is this many times what the middle 80% of the values suggest.</summary>
    private const double HeavyTails = 1.5,
        DeviationsInMiddle = 2.563,
        Lopsided = 2.5;

    /// <summary>A level is a mean over held-out paths too; with this many to a category, one path's own part in it is small.</summary>
    private const int LeastPathsForLevel = 12,
        LeastCategories = 5;

    /// <summary>Categories that explain less of the variance than this shift the values but hardly scale them, and indicators do that.</summary>
    private const double LeastShareForLevel = 0.5;

    private readonly int[] rows = sample.Spread(20_000).Rows;
    private readonly Dictionary<int, RuleInput[]> byColumn = [];

    public RuleInput[] Of(int column)
    {
        if (!byColumn.TryGetValue(column, out RuleInput[]? inputs))
        {
            byColumn[column] = inputs = history.Problem.Model.Columns[column].Categories is { } names
                ? Levels(column, names.Length)
                : Compressed(column);
        }

        return inputs;
    }

    private static RuleInput[] Standardized(RuleInput input, double[] values) =>
        Statistics.MeanAndDeviation(values) is (double mean, > 1e-9 and var deviation)
            ? [input with { Center = mean, Scale = deviation }]
            : [];

    private double[] Values(int column) => Array.ConvertAll(rows, row => history[row][column]);

    /// <summary>A few outliers, or a long tail, would squeeze all other values into a fraction of one bandwidth.</summary>
    private RuleInput[] Compressed(int column)
    {
        double[] values = Values(column);
        Array.Sort(values);
        double median = values[values.Length / 2],
            below = median - values[values.Length / 10],
            above = values[^(1 + values.Length / 10)] - median;
        double spread = (below + above) / DeviationsInMiddle,
            near = Math.Min(below, above),
            far = Math.Max(below, above);
        if (
            !(
                spread > Math.Max(1e-12 * Math.Abs(median), 1e-100)
                && Statistics.MeanAndDeviation(values).Deviation > HeavyTails * spread
            )
        )
        {
            return [];
        }

        // A lopsided column gets the logarithm that makes those three quantiles symmetric; any other keeps its middle straight.
        double reach = near * far / (far - near);
        Compression compression =
            far <= Lopsided * near
                ? new(median, 4 * spread)
                : new(median + (above > below ? -reach : reach), near > 1e-6 * far ? (reach - near) / 2 : far / 10);
        compression.Apply(values, values);
        return Standardized(new(InputKind.Column, [column]) { Compression = compression }, values);
    }

    /// <summary>How large the uncertain values run in each category: one input on which a kernel can tell large shops from small.</summary>
    private RuleInput[] Levels(int column, int categories)
    {
        Model model = history.Problem.Model;
        if (categories < LeastCategories || rows.Length < LeastPathsForLevel * categories)
        {
            return [];
        }

        double[] sizes = new double[rows.Length],
            levels = new double[categories],
            counts = new double[categories],
            codes = Values(column);
        for (int uncertain = model.Spec.Covariates.Length; uncertain < model.Columns.Length; uncertain++)
        {
            double[] values = Values(uncertain);
            (double mean, double deviation) = Statistics.MeanAndDeviation(values);
            TensorPrimitives.Subtract(values, mean, values);
            TensorPrimitives.MultiplyAdd(
                values,
                deviation > Math.Max(1e-14 * Math.Abs(mean), 1e-150) ? 1 / deviation : 0,
                sizes,
                sizes
            );
        }

        foreach ((double code, double size) in codes.Zip(sizes).Where(pair => pair.First >= 0))
        {
            levels[(int)code] += size;
            counts[(int)code]++;
        }

        levels = [.. levels.Zip(counts, (total, count) => total / (count + 1))];
        double[] byPath = Array.ConvertAll(codes, code => code >= 0 ? levels[(int)code] : 0);
        return TensorPrimitives.SumOfSquares(byPath) > LeastShareForLevel * TensorPrimitives.SumOfSquares(sizes)
            ? Standardized(new(InputKind.Category, [column]) { Levels = levels }, byPath)
            : [];
    }
}
