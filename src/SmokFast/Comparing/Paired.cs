using System.Diagnostics;
using System.Numerics.Tensors;
using SmokFast.Numerics;

namespace SmokFast.Comparing;

/// <summary>A mean difference between two plays of the same periods, and half the width of its 95% interval.</summary>
internal sealed record Paired(double Mean, double Margin)
{
    /// <summary>It is taken period by period, and as neighbouring periods are alike, only long stretches count as independent.</summary>
    public static Paired Difference(Evaluation one, Evaluation other)
    {
        Debug.Assert(one.Periods.SequenceEqual(other.Periods), "The data alone settles which periods are priced.");
        double[] differences = new double[one.Totals.Length];
        TensorPrimitives.Subtract(one.Totals.Span, other.Totals.Span, differences);
        return new(differences.Average(), BatchMeans.Margin(differences, one.Periods));
    }

    /// <summary>By how much one is better than its rival.</summary>
    public static Paired Saving(Evaluation one, Evaluation rival, Problem problem) =>
        problem.Maximizes ? Difference(one, rival) : Difference(rival, one);
}
