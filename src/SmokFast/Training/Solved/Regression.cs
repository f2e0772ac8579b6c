using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Numerics;

namespace SmokFast.Training.Solved;

/// <summary>Intercept + Σ weight · input, over a few chosen inputs.</summary>
internal sealed record Regression(double Intercept, int[] Inputs, double[] Weights)
{
    /// <summary>Each input adds a dimension to the value that is learned.</summary>
    private const int MostInputs = 8;

    /// <summary>Keeps a short history from being fitted by as many inputs as it has rows.</summary>
    private const int RowsPerInput = 5;

    /// <summary>An input that explains less than this is rounding.</summary>
    private const double LeastRatio = 1e-12;

    /// <summary>
    /// Weighted least squares that takes inputs one by one, while the best of them explains more than the best of so many
    /// would by chance (the extended Bayesian information criterion).
    /// </summary>
    /// <param name="candidates">Each candidate input's value in every row.</param>
    /// <param name="target">What to predict.</param>
    /// <param name="weights">Each row's weight.</param>
    /// <param name="fitsAll">Whether the rows are all that can happen, so that every input that helps at all is taken.</param>
    public static Regression Stepwise(double[][] candidates, double[] target, double[] weights, bool fitsAll = false)
    {
        int rows = target.Length;
        int width = Simd.RoundUp(rows);
        double[] table = new double[(candidates.Length + 1) * width];
        foreach ((int index, double[] values) in candidates.Append(target).Index())
        {
            values.CopyTo(table, index * width);
        }

        var regression = new StepwiseRegression(table, candidates.Length, 1, rows, width, weights);
        double leastRatio = fitsAll
            ? LeastRatio
            : double.ExpM1((Math.Log(rows) + 2 * Math.Log(candidates.Length + 1)) / rows);
        int most = Math.Min(MostInputs, fitsAll ? rows - 1 : rows / RowsPerInput);
        while (
            regression.Included.Length < most && regression.Best([1]) is (int next, double ratio) && ratio > leastRatio
        )
        {
            regression.Include(next);
        }

        double[] slopes = regression.Slopes(0);
        double explained = regression.Included.Zip(slopes, (input, slope) => slope * regression.Means[input]).Sum();
        return new(regression.Means[^1] - explained, regression.Included, slopes);
    }

    public double At(ReadOnlySpan<double> inputs)
    {
        double value = Intercept;
        for (int i = 0; i < Inputs.Length; i++)
        {
            value += Weights[i] * inputs[Inputs[i]];
        }

        return value;
    }

    /// <summary>Its value in every row.</summary>
    public double[] Predict(double[][] candidates, int rows)
    {
        double[] values = new double[rows];
        Array.Fill(values, Intercept);
        for (int i = 0; i < Inputs.Length; i++)
        {
            TensorPrimitives.MultiplyAdd(candidates[Inputs[i]], Weights[i], values, values);
        }

        return values;
    }
}
