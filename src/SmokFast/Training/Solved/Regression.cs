using System.Numerics.Tensors;
using SmokFast.Numerics;

namespace SmokFast.Training.Solved;

/// <summary>Intercept + Σ weight · input, over a few chosen inputs.</summary>
internal sealed record Regression(double Intercept, int[] Inputs, double[] Weights)
{
    /// <summary>Each input adds a dimension to the value that is learned.</summary>
    private const int MostInputs = 8;

    /// <summary>Keeps a short history from being fitted by as many inputs as it has rows.</summary>
    private const int RowsPerInput = 5;

    /// <summary>What is left of a spread below this share is rounding.</summary>
    private const double Exhausted = 1e-12;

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
        double[] roots = Array.ConvertAll(weights, Math.Sqrt);
        double[][] unexplained = Array.ConvertAll(candidates, values => Centered(values, weights, roots));
        double[] spreads = Array.ConvertAll(unexplained, values => Reductions.SumOfSquares(values));
        double[] residual = Centered(target, weights, roots);
        double floor = Exhausted * Reductions.SumOfSquares(residual);
        double leastShare =
            1 - Math.Exp(-(Math.Log(target.Length) + 2 * Math.Log(candidates.Length + 1)) / target.Length);

        // Gram–Schmidt: each step takes the chosen input's direction out of the target and of all candidates.
        List<(int Input, double Weight, double[] Shares)> steps = [];
        while (steps.Count < Math.Min(MostInputs, fitsAll ? target.Length - 1 : target.Length / RowsPerInput))
        {
            (int best, double gain) = MostTelling(unexplained, spreads, residual);
            double left = Reductions.SumOfSquares(residual);
            if (left <= floor || !(gain > (fitsAll ? Exhausted : leastShare) * left))
            {
                break;
            }

            double[] direction = [.. unexplained[best]];
            steps.Add(
                (best, Remove(direction, residual), Array.ConvertAll(unexplained, other => Remove(direction, other)))
            );
        }

        int[] inputs = [.. steps.Select(step => step.Input)];
        double[] slopes = new double[steps.Count];
        double intercept = Mean(target, weights);
        for (int i = steps.Count - 1; i >= 0; i--)
        {
            slopes[i] = steps[i].Weight;
            for (int later = i + 1; later < steps.Count; later++)
            {
                slopes[i] -= steps[i].Shares[inputs[later]] * slopes[later];
            }

            intercept -= slopes[i] * Mean(candidates[inputs[i]], weights);
        }

        return new(intercept, inputs, slopes);
    }

    public static double Mean(double[] values, double[] weights) =>
        Reductions.Dot(values, weights) / Reductions.Sum(weights);

    public static double Deviation(double[] values, double[] weights) =>
        Reductions.Norm(Centered(values, weights, Array.ConvertAll(weights, Math.Sqrt)))
        / Math.Sqrt(Reductions.Sum(weights));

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

    private static double[] Centered(double[] values, double[] weights, double[] roots)
    {
        // Taking the first value off beforehand makes a constant exactly zero.
        double[] result = new double[values.Length];
        TensorPrimitives.Subtract(values, values[0], result);
        TensorPrimitives.Subtract(result, Mean(result, weights), result);
        TensorPrimitives.Multiply(result, roots, result);
        return result;
    }

    private static (int Input, double Gain) MostTelling(double[][] unexplained, double[] spreads, double[] residual)
    {
        (int Input, double Gain) best = (-1, 0);
        for (int input = 0; input < unexplained.Length; input++)
        {
            double spread = Reductions.SumOfSquares(unexplained[input]);
            double gain =
                spread > Exhausted * spreads[input]
                    ? Math.Pow(Reductions.Dot(unexplained[input], residual), 2) / spread
                    : 0;
            best = gain > best.Gain ? (input, gain) : best;
        }

        return best;
    }

    /// <summary>Takes a direction out of some values, and returns how much of it they held.</summary>
    private static double Remove(double[] direction, double[] values)
    {
        double share = Reductions.Dot(direction, values) / Reductions.SumOfSquares(direction);
        TensorPrimitives.MultiplyAdd(direction, -share, values, values);
        return share;
    }
}
