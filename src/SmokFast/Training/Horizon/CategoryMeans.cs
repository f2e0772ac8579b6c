using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>
/// A second view of a category with many values: how high the uncertain values run in each. A kernel can then tell busy hours
/// from quiet ones along one input, where it would have to find two dozen indicators one by one.
/// </summary>
internal static class CategoryMeans
{
    /// <summary>With fewer values, the indicators all fit into a kernel.</summary>
    private const int LeastCategories = 5;

    /// <summary>A mean is over held-out paths too. With this many paths to a category, one path's own part in it is small.</summary>
    private const int LeastPathsPerCategory = 12;

    /// <summary>A category that explains less of the variance than this is served by its indicators.</summary>
    private const double LeastExplained = 0.5;

    /// <summary>The view of a category column, if it is worth having.</summary>
    public static RuleInput[] ViewOf(int column, PathSet history, int[] rows, PathSizes? sizes)
    {
        int categories = history.Problem.Model.Columns[column].Categories!.Length;
        if (categories < LeastCategories || rows.Length < LeastPathsPerCategory * categories)
        {
            return [];
        }

        double[] heights = Heights(history, rows, sizes);
        int[] codes = Array.ConvertAll(rows, row => (int)history[row][column]);
        double[] means = new double[categories];
        foreach (
            IGrouping<int, double> category in codes
                .Zip(heights)
                .GroupBy(path => path.First, path => path.Second)
                .Where(group => group.Key >= 0)
        )
        {
            // One more path, at the overall mean of zero, keeps a rare category near it.
            means[category.Key] = category.Sum() / (category.Count() + 1);
        }

        double[] byPath = Array.ConvertAll(codes, code => code >= 0 ? means[code] : 0);
        bool explainsMuch = Reductions.SumOfSquares(byPath) > LeastExplained * Reductions.SumOfSquares(heights);
        return explainsMuch ? Inputs.Standardized(new(InputKind.Category, [column]) { Levels = means }, byPath) : [];
    }

    /// <summary>The sum of each row's standardized uncertain values.</summary>
    private static double[] Heights(PathSet history, int[] rows, PathSizes? sizes)
    {
        double[] heights = new double[rows.Length];
        foreach (
            Variable column in history.Problem.Model.Columns.Where(column => column.Stage >= 0 && !column.IsOptional)
        )
        {
            int index = column.Node.Index;
            double[] values = Array.ConvertAll(rows, row => sizes?.InUnits(history[row], index) ?? history[row][index]);
            (double mean, double deviation) = Statistics.MeanAndDeviation(values);
            TensorPrimitives.Subtract(values, mean, values);
            TensorPrimitives.MultiplyAdd(values, deviation > 0 ? 1 / deviation : 0, heights, heights);
        }

        return heights;
    }
}
