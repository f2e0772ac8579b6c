using SmokFast.Numerics;

namespace SmokFast.Simulation;

/// <summary>
/// What is known of an exact last stage's cost on each training path. That cost is convex in the links to earlier decisions,
/// so every solve gives a plane under it (a Benders cut), and most visits to a path need only the highest plane.
/// </summary>
internal sealed class CutPool
{
    private const int MostCuts = 64;

    /// <summary>For each row, its cuts one after another, each an intercept and then a slope for each link. Never changed in place.</summary>
    private readonly double[]?[] cuts;
    private readonly List<(int Row, double[] Cut)> fresh = [];

    public CutPool(int rows) => cuts = new double[rows][];

    private CutPool(CutPool source) => cuts = [.. source.cuts];

    /// <summary>Gives each pool what the others have found, in a fixed order.</summary>
    public static void Share(IReadOnlyList<CutPool> pools)
    {
        foreach (CutPool finder in pools)
        {
            foreach (CutPool other in pools.Where(pool => pool != finder))
            {
                finder.fresh.ForEach(found => other.Insert(found.Row, found.Cut));
            }

            finder.fresh.Clear();
        }
    }

    public CutPool Copy() => new(this);

    /// <summary>The highest cut at the links, and its slopes; −∞ if the row has none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Estimate(int row, ReadOnlySpan<double> links, Span<double> slopes)
    {
        ReadOnlySpan<double> known = cuts[row];
        (double best, int bestAt) = (double.NegativeInfinity, -1);
        for (int at = 0; at < known.Length; at += 1 + links.Length)
        {
            double value = known[at];
            ReadOnlySpan<double> plane = known.Slice(at + 1, links.Length);
            for (int k = 0; k < plane.Length; k++)
            {
                value += plane[k] * links[k];
            }

            if (value > best)
            {
                (best, bestAt) = (value, at);
            }
        }

        known.Slice(bestAt + 1, bestAt < 0 ? 0 : links.Length).CopyTo(slopes);
        return best;
    }

    public void Add(int row, double value, ReadOnlySpan<double> links, ReadOnlySpan<double> slopes)
    {
        double[] cut = [value - (links.IsEmpty ? 0 : Reductions.Dot(links, slopes)), .. slopes];
        if (Insert(row, cut))
        {
            fresh.Add((row, cut));
        }
    }

    private bool Insert(int row, double[] cut)
    {
        double[] known = cuts[row] ?? [];
        for (int at = 0; at < known.Length; at += cut.Length)
        {
            bool same = true;
            for (int k = 0; same && k < cut.Length; k++)
            {
                same = Math.Abs(known[at + k] - cut[k]) <= 1e-7 * Math.Abs(cut[k]);
            }

            if (same)
            {
                return false;
            }
        }

        cuts[row] = [.. known.AsSpan(known.Length >= MostCuts * cut.Length ? cut.Length : 0), .. cut];
        return true;
    }
}
