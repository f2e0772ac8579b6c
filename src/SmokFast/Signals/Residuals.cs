using System.Diagnostics;
using SmokFast.Numerics;

namespace SmokFast.Signals;

/// <summary>
/// How a value spreads about its forecast, estimated from a history in which some values are only lower bounds. It says
/// how much more was wanted in a period that sold out. Stored in policy files.
/// </summary>
/// <param name="Quantiles">Of the standardized errors, at the middles of equal steps of probability.</param>
/// <param name="TailMean">The mean excess over a bound that lies beyond them.</param>
/// <param name="IsCount">Whether the values are whole numbers.</param>
internal sealed record Residuals(double[] Quantiles, double TailMean, bool IsCount)
{
    /// <summary>Fine enough to place the 99th percentile, which a costly shortage aims for.</summary>
    private const int QuantileCount = 512;

    /// <summary>Counts vary like Poisson's while they are small, and by about this share of their mean once they are large.</summary>
    private const double LargeCountVariation = 0.3;

    /// <summary>The tail's rate of decay is taken from this share of the fully seen values, the largest.</summary>
    private const double TailShare = 0.15;

    /// <summary>Kaplan and Meier's estimate, with an exponential tail beyond the largest value that was fully seen.</summary>
    /// <param name="observations">At least one.</param>
    /// <param name="isCount">Whether the values are whole numbers.</param>
    public static Residuals Fit(
        IEnumerable<(double Value, double Forecast, bool IsCensored)> observations,
        bool isCount
    )
    {
        // "At least 7" is "above 6.5" for a count; it is still at risk at 6, and no longer at 7.
        (double Error, bool IsCensored)[] sorted =
        [
            .. observations
                .Select(seen =>
                    (
                        (seen.Value - (seen.IsCensored && isCount ? 0.5 : 0) - seen.Forecast)
                            / Spread(seen.Forecast, isCount),
                        seen.IsCensored
                    )
                )
                .Order(),
        ];
        Debug.Assert(sorted.Length > 0, "There is nothing to estimate a spread from.");
        double tailMean = FitTail(sorted);
        double[] quantiles = new double[QuantileCount];
        double survival = 1;
        int next = 0;
        double SurvivalAt(int quantile) => 1 - (quantile + 0.5) / QuantileCount;
        for (int i = 0; i < sorted.Length; i++)
        {
            survival *= sorted[i].IsCensored ? 1 : 1 - 1.0 / (sorted.Length - i);
            while (next < QuantileCount && survival <= SurvivalAt(next))
            {
                quantiles[next++] = sorted[i].Error;
            }
        }

        for (; next < QuantileCount; next++)
        {
            quantiles[next] = sorted[^1].Error + tailMean * Math.Log(survival / SurvivalAt(next));
        }

        return new(quantiles, tailMean, isCount);
    }

    /// <summary>The mean of a value that was at least <paramref name="bound"/>.</summary>
    public double Expected(double bound, double forecast)
    {
        double spread = Spread(forecast, IsCount);
        ReadOnlySpan<double> above = Above(bound, forecast, spread);
        double mean = above.IsEmpty ? bound + spread * TailMean : forecast + spread * Reductions.Average(above);
        return Math.Max(mean, bound);
    }

    /// <summary>A value that was at least <paramref name="bound"/>, drawn by a number from 0 up to 1.</summary>
    public double Draw(double bound, double forecast, double uniform)
    {
        double spread = Spread(forecast, IsCount);
        ReadOnlySpan<double> above = Above(bound, forecast, spread);
        double value = above.IsEmpty
            ? bound - spread * TailMean * Math.Log(1 - uniform)
            : forecast + spread * above[(int)(uniform * above.Length)];
        return Math.Max(IsCount ? Math.Round(value) : value, bound);
    }

    private static double Spread(double forecast, bool isCount)
    {
        double size = Math.Max(Math.Abs(forecast), 1e-100);
        return isCount ? Math.Sqrt(size + Math.Pow(LargeCountVariation * size, 2)) : size;
    }

    /// <summary>The exponential's likeliest mean: all the excess over a threshold, for each value that ended there.</summary>
    private static double FitTail((double Error, bool IsCensored)[] sorted)
    {
        double[] seen = [.. sorted.Where(entry => !entry.IsCensored).Select(entry => entry.Error)];
        double threshold = seen.Length == 0 ? sorted[0].Error : seen[(int)((1 - TailShare) * (seen.Length - 1))];
        double excess = sorted.Sum(entry => Math.Max(entry.Error - threshold, 0));
        int ended = seen.Count(error => error > threshold);

        // With next to nothing seen up there, the data cannot tell: the excess is then taken to be one spread at most.
        return ended == 0 ? LargeCountVariation : Math.Min(excess / ended, 1);
    }

    private ReadOnlySpan<double> Above(double bound, double forecast, double spread)
    {
        double least = (bound - (IsCount ? 0.5 : 0) - forecast) / spread;
        int first = Array.BinarySearch(Quantiles, Math.BitDecrement(least));
        return Quantiles.AsSpan(first < 0 ? ~first : first);
    }
}
