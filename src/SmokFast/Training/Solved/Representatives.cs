using SmokFast.Numerics;

namespace SmokFast.Training.Solved;

/// <summary>
/// Lets a few weighted rows stand for many, since each costs a linear program in every cut. One is drawn from each cluster
/// of like rows, which keeps the tails, and the weights are then tilted until the means and spreads are those of all rows.
/// </summary>
internal static class Representatives
{
    /// <summary>With fewer rows than this for each moment, matching the moments would rest on a handful of them.</summary>
    private const int RowsPerMoment = 6;

    private const int Sweeps = 40;

    /// <param name="coordinates">What tells the rows apart: each coordinate's value in every row.</param>
    /// <param name="weights">Each row's weight.</param>
    /// <param name="most">How many to keep. If no more rows differ, nothing is lost.</param>
    /// <param name="random">Draws the rows.</param>
    /// <returns>Rows, like ones next to each other, with weights that add up to 1.</returns>
    public static (int Row, double Weight)[] Choose(double[][] coordinates, double[] weights, int most, Random random)
    {
        double[][] standard = [.. coordinates.Select(values => Standardize(values, weights)).OfType<double[]>()];
        double[][] points = [.. weights.Select((_, row) => Array.ConvertAll(standard, values => values[row]))];
        int[][] clusters = Clusters.Of(points, weights, most, random).Members();
        int[] rows = Array.ConvertAll(clusters, members =>
            members[Clusters.Draw(Array.ConvertAll(members, row => weights[row]), random)]
        );
        double[] shares = Array.ConvertAll(clusters, members => members.Sum(row => weights[row]));

        List<double[]> moments = [];
        if (standard.Length * RowsPerMoment <= rows.Length)
        {
            moments.AddRange(standard.Select(values => Array.ConvertAll(rows, row => values[row])));
        }

        if (2 * standard.Length * RowsPerMoment <= rows.Length)
        {
            moments.AddRange(standard.Select(values => Array.ConvertAll(rows, row => values[row] * values[row] - 1)));
        }

        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            moments.ForEach(moment => Tilt(shares, moment));
        }

        double total = shares.Sum();
        return [.. Tour(Array.ConvertAll(rows, row => points[row])).Select(stop => (rows[stop], shares[stop] / total))];
    }

    /// <summary>From each point on to the nearest that is left, as a warm solver needs fewer pivots between like rows.</summary>
    private static IEnumerable<int> Tour(double[][] points)
    {
        List<int> left = [.. Enumerable.Range(0, points.Length)];
        for (
            int stop = left.MinBy(point => points[point].Sum());
            ;
            stop = left.MinBy(point => Clusters.SquaredDistance(points[point], points[stop]))
        )
        {
            yield return stop;
            left.Remove(stop);
            if (left.Count == 0)
            {
                yield break;
            }
        }
    }

    /// <summary>Null for a constant.</summary>
    private static double[]? Standardize(double[] values, double[] weights)
    {
        double mean = Weighted.Mean(values, weights);
        double deviation = Weighted.Deviation(values, weights);
        return deviation > 1e-12 * Math.Abs(mean)
            ? Array.ConvertAll(values, value => (value - mean) / deviation)
            : null;
    }

    /// <summary>A Newton step of exponential tilting towards a mean of zero, short enough that no weight leaps.</summary>
    private static void Tilt(double[] shares, double[] moment)
    {
        const double LargestLeap = 0.2;
        double spread = Weighted.Mean(Array.ConvertAll(moment, value => value * value), shares);
        if (spread > 1e-12)
        {
            double limit = LargestLeap / moment.Max(Math.Abs);
            double step = Math.Clamp(-Weighted.Mean(moment, shares) / spread, -limit, limit);
            for (int i = 0; i < shares.Length; i++)
            {
                shares[i] *= Math.Exp(step * moment[i]);
            }
        }
    }
}
