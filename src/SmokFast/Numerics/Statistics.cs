using System.Numerics.Tensors;

namespace SmokFast.Numerics;

internal static class Statistics
{
    private static readonly double[] FirstStudentQuantiles = [12.706, 4.303, 3.182, 2.776];

    /// <summary>The mean, and half the width of its 95% interval by Student's t.</summary>
    public static (double Mean, double Margin) MeanAndMargin(ReadOnlySpan<double> values)
    {
        (double mean, double deviation) = MeanAndDeviation(values);
        int freedom = values.Length - 1;
        if (freedom == 0)
        {
            return (mean, double.PositiveInfinity);
        }

        // Past four degrees of freedom, the Cornish–Fisher series is good to three digits.
        double quantile =
            freedom <= 4
                ? FirstStudentQuantiles[freedom - 1]
                : 1.959964 + (2.372272 + (2.822499 + (2.555849 + 1.589534 / freedom) / freedom) / freedom) / freedom;
        return (mean, quantile * deviation / Math.Sqrt(freedom));
    }

    /// <summary>The mean and the population's standard deviation. A constant column gives exactly its value and zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (double Mean, double Deviation) MeanAndDeviation(ReadOnlySpan<double> values)
    {
        double shift = 0;
        double squares = 0;
        foreach (double value in values)
        {
            shift += value - values[0];
        }

        double mean = values[0] + shift / values.Length;
        foreach (double value in values)
        {
            squares += (value - mean) * (value - mean);
        }

        return (mean, Math.Sqrt(squares / values.Length));
    }

    public static double Quantile(ReadOnlySpan<double> sorted, double share)
    {
        double position = share * (sorted.Length - 1);
        int below = (int)position;
        return sorted[below] + (position - below) * (sorted[Math.Min(below + 1, sorted.Length - 1)] - sorted[below]);
    }

    /// <summary>The mean of the largest 1 − level share of the values, counting the one on the boundary in part.</summary>
    public static double UpperTailMean(ReadOnlySpan<double> values, double level)
    {
        double[] descending = new double[values.Length];
        TensorPrimitives.Negate(values, descending);
        Array.Sort(descending);
        double mass = (1 - level) * values.Length;
        double sum = 0;
        for (int i = 0; i < mass; i++)
        {
            sum -= descending[i] * Math.Min(1, mass - i);
        }

        return sum / mass;
    }
}
