using System.Numerics.Tensors;
using SmokFast.Numerics;

namespace SmokFast.Fitting;

/// <summary>Forward selection of regressors for several targets at once, by sweeping their matrix of covariances.</summary>
internal sealed class StepwiseRegression
{
    /// <summary>A regressor with less than this share of its variance left is a combination of those already in.</summary>
    private const double LeastShareLeft = 1e-8;

    private readonly double[] covariances;
    private readonly double[] floors;
    private readonly int regressors;
    private readonly int size;
    private readonly int rows;

    /// <summary>Each regressor that is in, with its covariances as they stood when it came in.</summary>
    private readonly List<(int Regressor, double[] Covariances)> pivots = [];

    /// <param name="table">The regressors and then the targets, each a row of <paramref name="width"/>. It is centered in place.</param>
    /// <param name="regressors">The number of regressors.</param>
    /// <param name="targets">The number of targets.</param>
    /// <param name="rows">The observations in each row; the rest of it is zero.</param>
    /// <param name="width">A multiple of four.</param>
    /// <param name="weights">Each observation's; all alike by default.</param>
    public StepwiseRegression(
        double[] table,
        int regressors,
        int targets,
        int rows,
        int width,
        double[]? weights = null
    )
    {
        this.regressors = regressors;
        this.rows = rows;
        size = regressors + targets;
        weights ??= [.. Enumerable.Repeat(1.0, rows)];
        double[] roots = Array.ConvertAll(weights, Math.Sqrt);
        Means = new double[size];
        for (int variable = 0; rows > 0 && variable < size; variable++)
        {
            Span<double> values = table.AsSpan(variable * width, rows);
            Means[variable] = Weighted.Mean(values, weights);
            TensorPrimitives.AddMultiply(values, -Means[variable], roots, values);
        }

        covariances = new double[size * size];
        LaneProducts.Correlate(table, size, table, size, width, covariances, size);

        // A constant keeps the rounding of its mean.
        double total = Reductions.Sum(weights);
        floors =
        [
            .. Means.Select(
                (mean, variable) => Math.Max(LeastShareLeft * Variance(variable), 1e-20 * total * mean * mean)
            ),
        ];
    }

    public double[] Means { get; }

    /// <summary>The regressors that are in, in the order in which they came.</summary>
    public int[] Included => [.. pivots.Select(pivot => pivot.Regressor)];

    /// <summary>The observations less the numbers that would be fitted with one more regressor.</summary>
    public int Freedom => rows - 2 - pivots.Count;

    /// <summary>Whether a variable has nothing left that those already in do not explain.</summary>
    public bool IsSpent(int variable) => Variance(variable) <= floors[variable];

    /// <summary>
    /// The regressor that explains most of any target, with the ratio of that to what it leaves, times the target's share; −1 if none
    /// is left. Times the <see cref="Freedom"/>, that is its F statistic.
    /// </summary>
    public (int Regressor, double Ratio) Best(double[] shares)
    {
        (int Regressor, double Ratio) best = (-1, 0);
        foreach (int regressor in Enumerable.Range(0, regressors).Where(regressor => !IsSpent(regressor)))
        {
            foreach (int target in Enumerable.Range(regressors, shares.Length).Where(target => !IsSpent(target)))
            {
                double explained = Math.Pow(covariances[regressor * size + target], 2) / Variance(regressor);
                double ratio =
                    shares[target - regressors] * explained / Math.Max(Variance(target) - explained, floors[target]);
                best = ratio > best.Ratio ? (regressor, ratio) : best;
            }
        }

        return best;
    }

    /// <summary>The least-squares slopes of a target in the <see cref="Included"/>.</summary>
    public double[] Slopes(int target)
    {
        double[] slopes = new double[pivots.Count];
        for (int step = pivots.Count - 1; step >= 0; step--)
        {
            (int regressor, double[] row) = pivots[step];
            double later = Enumerable
                .Range(step + 1, pivots.Count - step - 1)
                .Sum(other => row[pivots[other].Regressor] * slopes[other]);
            slopes[step] = (row[regressors + target] - later) / row[regressor];
        }

        return slopes;
    }

    /// <summary>Takes what a regressor explains out of all the variables.</summary>
    public void Include(int regressor)
    {
        if (IsSpent(regressor))
        {
            return;
        }

        double[] pivot = covariances[(regressor * size)..((regressor + 1) * size)];
        for (int variable = 0; variable < size; variable++)
        {
            Span<double> row = covariances.AsSpan(variable * size, size);
            TensorPrimitives.MultiplyAdd(pivot, -pivot[variable] / pivot[regressor], row, row);
        }

        pivots.Add((regressor, pivot));
    }

    private double Variance(int variable) => covariances[variable * size + variable];
}
