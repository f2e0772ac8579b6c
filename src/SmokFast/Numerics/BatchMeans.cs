namespace SmokFast.Numerics;

/// <summary>
/// The uncertainty of a mean over periods. Neighbouring periods are alike, and so are series on the same date, so all the
/// values in a stretch of time are taken together, and only the stretches count as independent.
/// </summary>
internal static class BatchMeans
{
    /// <summary>More stretches than this would hardly narrow Student's t, and each would be shorter and less independent.</summary>
    private const int MostBatches = 30;

    /// <summary>Half the width of the mean's 95% interval; infinite if the values span too little time to tell.</summary>
    /// <param name="values">The values.</param>
    /// <param name="periods">The period of each.</param>
    public static double Margin(ReadOnlySpan<double> values, ReadOnlySpan<int> periods)
    {
        int first = System.Numerics.Tensors.TensorPrimitives.Min(periods);
        int span = System.Numerics.Tensors.TensorPrimitives.Max(periods) - first + 1;
        int batches = Math.Min((int)Math.Sqrt(span), MostBatches);
        double mean = Statistics.MeanAndDeviation(values).Mean;
        double[] excesses = new double[batches];
        int[] counts = new int[batches];
        for (int i = 0; i < values.Length; i++)
        {
            int batch = (int)((long)(periods[i] - first) * batches / span);
            excesses[batch] += values[i] - mean;
            counts[batch]++;
        }

        double[] filled = [.. excesses.Where((_, batch) => counts[batch] > 0)];
        return Statistics.MeanAndMargin(filled).Margin * filled.Length / values.Length;
    }
}
