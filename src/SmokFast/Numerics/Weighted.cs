namespace SmokFast.Numerics;

/// <summary>The figures of <see cref="Statistics"/> for values that each have a weight.</summary>
internal static class Weighted
{
    public static double Mean(ReadOnlySpan<double> values, ReadOnlySpan<double> weights) =>
        Reductions.Dot(values, weights) / Reductions.Sum(weights);

    public static double Deviation(double[] values, double[] weights)
    {
        // Taking the first value off beforehand makes a constant's exactly zero.
        double[] shifted = Array.ConvertAll(values, value => value - values[0]);
        double mean = Mean(shifted, weights);
        return Math.Sqrt(Mean(Array.ConvertAll(shifted, value => (value - mean) * (value - mean)), weights));
    }

    /// <summary>The mean, and half the width of its 95% interval if the weighted values are an independent sample.</summary>
    public static (double Mean, double Margin) MeanAndMargin(double[] values, double[] weights)
    {
        double total = Reductions.Sum(weights);
        double mean = Mean(values, weights);

        // The error of a weighted mean is that of the plain mean of each value's pull on it.
        double[] pulls = [.. values.Zip(weights, (value, weight) => (value - mean) * weight * values.Length / total)];
        return (mean, Statistics.MeanAndMargin(pulls).Margin);
    }

    /// <summary>The least value that has at least a share of the weight at or below it.</summary>
    public static double Quantile(double[] values, double[] weights, double share)
    {
        (double Value, double Weight)[] sorted = [.. values.Zip(weights).Where(entry => entry.Second > 0).Order()];
        double left = share * Reductions.Sum(weights) * (1 - 1e-12);
        foreach ((double value, double weight) in sorted)
        {
            left -= weight;
            if (left <= 0)
            {
                return value;
            }
        }

        return sorted[^1].Value;
    }

    /// <summary>The mean of the largest values that hold 1 − level of the weight, counting the one on the boundary in part.</summary>
    public static double UpperTailMean(double[] values, double[] weights, double level)
    {
        double mass = (1 - level) * Reductions.Sum(weights);
        double left = mass;
        double sum = 0;
        foreach ((double value, double weight) in values.Zip(weights).OrderDescending())
        {
            sum += value * Math.Clamp(left, 0, weight);
            left -= weight;
        }

        return sum / mass;
    }
}
