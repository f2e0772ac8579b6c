using System.Numerics.Tensors;
using SmokFast.Numerics;

namespace SmokFast.Training.Ongoing;

/// <summary>Forward selection of regressors for several targets at once, by sweeping their matrix of covariances.</summary>
internal sealed class StepwiseRegression
{
    /// <summary>A regressor with less than this share of its variance left is a combination of those already in.</summary>
    private const double LeastShareLeft = 1e-8;

    private readonly double[] covariances;
    private readonly double[] floors;
    private readonly int regressors;
    private readonly int size;
    private int freedom;

    /// <param name="table">The regressors and then the targets, each a row of <paramref name="width"/>. It is centered in place.</param>
    /// <param name="regressors">The number of regressors.</param>
    /// <param name="targets">The number of targets.</param>
    /// <param name="rows">The observations in each row; the rest of it is zero.</param>
    /// <param name="width">A multiple of four.</param>
    public StepwiseRegression(double[] table, int regressors, int targets, int rows, int width)
    {
        this.regressors = regressors;
        size = regressors + targets;
        freedom = rows - 1;
        for (int variable = 0; rows > 0 && variable < size; variable++)
        {
            Span<double> values = table.AsSpan(variable * width, rows);
            TensorPrimitives.Subtract(values, Statistics.MeanAndDeviation(values).Mean, values);
        }

        covariances = new double[size * size];
        LaneProducts.Correlate(table, size, table, size, width, covariances, size);
        floors =
        [
            .. Enumerable
                .Range(0, size)
                .Select(variable => Math.Max(LeastShareLeft * Variance(variable), 1e-20 * rows)),
        ];
    }

    /// <summary>Whether a variable has nothing left that those already in do not explain.</summary>
    public bool IsSpent(int variable) => Variance(variable) <= floors[variable];

    /// <summary>The regressor with the largest F statistic on any target, each weighed by its share; −1 if none is left.</summary>
    public (int Regressor, double Evidence) Best(double[] shares)
    {
        (int Regressor, double Evidence) best = (-1, 0);
        foreach (
            int regressor in Enumerable.Range(0, freedom > 1 ? regressors : 0).Where(regressor => !IsSpent(regressor))
        )
        {
            foreach (int target in Enumerable.Range(regressors, shares.Length).Where(target => !IsSpent(target)))
            {
                double explained = Math.Pow(covariances[regressor * size + target], 2) / Variance(regressor);
                double evidence =
                    shares[target - regressors]
                    * (freedom - 1)
                    * explained
                    / Math.Max(Variance(target) - explained, floors[target]);
                best = evidence > best.Evidence ? (regressor, evidence) : best;
            }
        }

        return best;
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

        freedom--;
    }

    private double Variance(int variable) => covariances[variable * size + variable];
}
