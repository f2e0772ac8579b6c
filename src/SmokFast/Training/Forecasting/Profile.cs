namespace SmokFast.Training.Forecasting;

/// <summary>
/// Estimates the effect of each slot of a cycle. Series share their surprises, and so do the periods of one visit to a slot, so only
/// the visits count as independent. Effects that chance explains are shrunk away.
/// </summary>
internal static class Profile
{
    /// <summary>In standard errors: a slot this far out stands on its own, as the first of the month may.</summary>
    private const double Spike = 4;

    /// <summary>In standard errors of the F statistic: what the other slots must show together.</summary>
    private const double LeastEvidence = 3.5;

    /// <summary>For each slot, its surprise for each unit of weight; null if none is clear.</summary>
    /// <param name="slots">The number of slots.</param>
    /// <param name="periods">For each period in turn: its slot, the sum of its series' surprises, and that of their weights.</param>
    public static double[]? Estimate(int slots, IEnumerable<(int Slot, double Surprise, double Weight)> periods)
    {
        List<(int Slot, double Surprise, double Weight)> visits = [];
        foreach ((int slot, double surprise, double weight) in periods.Where(period => period.Weight > 0))
        {
            if (visits.Count == 0 || visits[^1].Slot != slot)
            {
                visits.Add((slot, 0, 0));
            }

            visits[^1] = (slot, visits[^1].Surprise + surprise, visits[^1].Weight + weight);
        }

        double[] sums = new double[slots];
        double[] weights = new double[slots];
        foreach ((int slot, double surprise, double weight) in visits)
        {
            sums[slot] += surprise;
            weights[slot] += weight;
        }

        int[] seen = [.. Enumerable.Range(0, slots).Where(slot => weights[slot] > 0)];
        int freedom = visits.Count - seen.Length;
        if (seen.Length < 2 || freedom < 0.7 * seen.Length)
        {
            return null;
        }

        double[] means = [.. sums.Zip(weights, (sum, weight) => weight > 0 ? sum / weight : 0)];
        double noise =
            visits.Sum(visit => visit.Weight * Math.Pow(visit.Surprise / visit.Weight - means[visit.Slot], 2))
            / freedom;
        return Shrunk(means, weights, seen, noise, freedom);
    }

    private static double[]? Shrunk(double[] means, double[] weights, int[] seen, double noise, int freedom)
    {
        // The median is the usual slot, which a spike does not move.
        double usual = ColumnTraits.Median(seen.Select(slot => means[slot]));
        double Evidence(int slot) => Math.Pow(means[slot] - usual, 2) * weights[slot] / Math.Max(noise, 1e-300);
        double spike = Spike * Spike * (1 + 2 * Spike * Spike / freedom);
        int[] plain = Array.FindAll(seen, slot => Evidence(slot) <= spike);
        double ratio = plain.Select(Evidence).DefaultIfEmpty().Average();
        bool isClear =
            ratio > 1 + LeastEvidence * Math.Sqrt(2.0 / plain.Length + 2.0 / freedom) || 2 * plain.Length < seen.Length;
        if (!isClear && plain.Length == seen.Length)
        {
            return null;
        }

        // James and Stein's share, for a spike alone and for the others together.
        double ShareOf(int slot) =>
            Evidence(slot) > spike ? 1 - 1 / Evidence(slot)
            : isClear ? Math.Max(1 - 1 / ratio, 0)
            : 0;
        return [.. means.Select((mean, slot) => usual + (weights[slot] > 0 ? ShareOf(slot) * (mean - usual) : 0))];
    }
}
