using SmokFast.Decisions;
using SmokFast.Numerics;

namespace SmokFast.Training.Solved;

/// <summary>A plane under an outlook's cost, and the point where it was made. A point is 1, the carried quantities, and the features.</summary>
internal sealed record Cut(int Outlook, double[] Plane, double[] Point);

/// <summary>All cuts of one outlook. Only those that are highest at some point visited so far are handed out.</summary>
internal sealed class CutBook
{
    private readonly List<double[]> planes = [];
    private readonly List<double[]> points = [];
    private readonly List<(int Plane, double Height)> highest = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(Cut cut)
    {
        for (int point = 0; point < points.Count; point++)
        {
            double height = Reductions.Dot(cut.Plane, points[point]);
            highest[point] = Beats(height, highest[point].Height) ? (planes.Count, height) : highest[point];
        }

        planes.Add(cut.Plane);
        (int Plane, double Height) best = (0, Reductions.Dot(planes[0], cut.Point));
        for (int plane = 1; plane < planes.Count; plane++)
        {
            double height = Reductions.Dot(planes[plane], cut.Point);
            best = Beats(height, best.Height) ? (plane, height) : best;
        }

        points.Add(cut.Point);
        highest.Add(best);
    }

    public double[][] Useful() =>
        [.. highest.Select(best => best.Plane).Distinct().Order().Select(plane => planes[plane])];

    public static void Fill(CutSet set, double[][] planes)
    {
        set.Clear();
        Array.ForEach(planes, plane => set.Add(plane));
    }

    /// <summary>By more than rounding, so that a cut found twice is kept once.</summary>
    private static bool Beats(double height, double other) => height > other + 1e-10 * Math.Abs(other);
}
