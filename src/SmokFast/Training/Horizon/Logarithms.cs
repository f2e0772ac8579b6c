using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>
/// A second view of a column with a long tail or a few outliers, which would squeeze all other values into a fraction of one
/// bandwidth. The rule gets both views, and shrinkage chooses.
/// </summary>
internal static class Logarithms
{
    /// <summary>The middle 80% of a normal distribution spans this many deviations.</summary>
    private const double DeviationsInMiddle = 2.563;

    /// <summary>Tails are heavy if the deviation is this many times what the middle suggests.</summary>
    private const double HeavyTails = 1.5;

    /// <summary>A column is lopsided if its middle reaches this many times further on one side of the median.</summary>
    private const double Lopsided = 2.5;

    /// <summary>An even column stays straight for this many deviations, so that only its outliers are drawn in.</summary>
    private const double StraightDeviations = 4;

    /// <summary>The compressed view of a column with these values; none if its tails are not heavy.</summary>
    public static RuleInput[] ViewOf(int column, double[] values)
    {
        double[] sorted = [.. values];
        Array.Sort(sorted);
        double median = sorted[sorted.Length / 2];
        double below = median - sorted[sorted.Length / 10];
        double above = sorted[^(1 + sorted.Length / 10)] - median;
        double spread = (below + above) / DeviationsInMiddle;
        bool varies = spread > Math.Max(1e-12 * Math.Abs(median), 1e-100);
        if (!varies || Statistics.MeanAndDeviation(sorted).Deviation <= HeavyTails * spread)
        {
            return [];
        }

        bool isLopsided = Math.Max(below, above) > Lopsided * Math.Min(below, above);
        Compression compression = isLopsided
            ? Symmetrizing(median, below, above)
            : new(median, StraightDeviations * spread);
        compression.Apply(sorted, sorted);
        return Inputs.Standardized(new(InputKind.Column, [column]) { Compression = compression }, sorted);
    }

    /// <summary>The logarithm under which the middle reaches equally far on both sides of the median.</summary>
    private static Compression Symmetrizing(double median, double below, double above)
    {
        double near = Math.Min(below, above);
        double far = Math.Max(below, above);
        double toOrigin = near * far / (far - near);

        // The knee lies halfway from the origin to the middle's near end, unless so many values are equal that they meet.
        double knee = near > 1e-6 * far ? (toOrigin - near) / 2 : far / 10;
        return new(above > below ? median - toOrigin : median + toOrigin, knee);
    }
}
