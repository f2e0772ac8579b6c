using System.Numerics.Tensors;
using SmokFast.Numerics;

namespace SmokFast.Training.Solved;

/// <summary>Weighted k-means, seeded by k-means++.</summary>
/// <param name="Centers">None is without points.</param>
/// <param name="Nearest">Each point's center.</param>
internal sealed record Clusters(double[][] Centers, int[] Nearest)
{
    /// <summary>The clusters only have to be compact, and later passes hardly change that.</summary>
    private const int Passes = 8;

    /// <summary>At most so many clusters. Where no more points than that differ, each gets its own.</summary>
    public static Clusters Of(double[][] points, double[] weights, int most, Random random)
    {
        Clusters clusters = Assign(points, Seed(points, weights, most, random));
        for (int pass = 0; pass < Passes && clusters.Centers.Length == most; pass++)
        {
            double[][] means = [.. clusters.Members().Select(members => MeanOf(members, points, weights))];
            clusters = Assign(points, means);
        }

        return clusters;
    }

    /// <summary>A position, drawn in proportion to its weight.</summary>
    public static int Draw(ReadOnlySpan<double> weights, Random random)
    {
        double left = random.NextDouble() * Reductions.Sum(weights);
        int drawn = 0;
        for (int i = 0; i < weights.Length && left >= 0; i++)
        {
            drawn = weights[i] > 0 ? i : drawn;
            left -= weights[i];
        }

        return drawn;
    }

    /// <summary>The points of each cluster.</summary>
    public int[][] Members() =>
        [
            .. Enumerable
                .Range(0, Nearest.Length)
                .GroupBy(point => Nearest[point])
                .OrderBy(group => group.Key)
                .Select(group => group.ToArray()),
        ];

    private static double[][] Seed(double[][] points, double[] weights, int most, Random random)
    {
        List<double[]> centers = [points[Draw(weights, random)]];
        double[] chances = new double[points.Length];
        Array.Fill(chances, double.PositiveInfinity);
        while (centers.Count < most)
        {
            for (int i = 0; i < points.Length; i++)
            {
                chances[i] = Math.Min(chances[i], weights[i] * SquaredDistance(points[i], centers[^1]));
            }

            if (!(Reductions.Sum(chances) > 0))
            {
                break;
            }

            centers.Add(points[Draw(chances, random)]);
        }

        return [.. centers];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Clusters Assign(double[][] points, double[][] centers)
    {
        int[] nearest = new int[points.Length];
        for (int i = 0; i < points.Length; i++)
        {
            double least = double.PositiveInfinity;
            for (int center = 0; center < centers.Length; center++)
            {
                double distance = SquaredDistance(points[i], centers[center]);
                if (distance < least)
                {
                    least = distance;
                    nearest[i] = center;
                }
            }
        }

        int[] used = [.. nearest.Distinct().Order()];
        return new(
            Array.ConvertAll(used, center => centers[center]),
            Array.ConvertAll(nearest, center => Array.BinarySearch(used, center))
        );
    }

    private static double[] MeanOf(int[] members, double[][] points, double[] weights)
    {
        double[] mean = new double[points[0].Length];
        double total = members.Sum(member => weights[member]);
        foreach (int member in members)
        {
            TensorPrimitives.MultiplyAdd(points[member], weights[member] / total, mean, mean);
        }

        return mean;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double SquaredDistance(double[] a, double[] b)
    {
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += (a[i] - b[i]) * (a[i] - b[i]);
        }

        return sum;
    }
}
