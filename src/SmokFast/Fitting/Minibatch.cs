using SmokFast.Language;

namespace SmokFast.Fitting;

/// <summary>Draws batches from a sample, each path once in an epoch. The weights of a batch add up to about 1.</summary>
internal sealed class Minibatch
{
    private readonly Sample sample;
    private readonly Random random;
    private readonly int[] order;
    private readonly double meanWeight;
    private readonly int[] tailOrder;
    private readonly double[] tailKeys;
    private int next;

    public Minibatch(Sample sample, int size, Random random)
    {
        this.sample = sample;
        this.random = random;
        order = [.. Enumerable.Range(0, sample.Count)];
        meanWeight = sample.Weights.Average();
        Rows = new int[size];
        Weights = new double[size];
        Losses = new double[size];
        tailOrder = new int[size];
        tailKeys = new double[size];
    }

    public int[] Rows { get; }

    public double[] Weights { get; }

    /// <summary>For the caller to fill before <see cref="WeighTail"/>.</summary>
    public double[] Losses { get; }

    /// <summary>Draws new paths, each into so many neighbouring places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Draw(int copies = 1)
    {
        for (int at = 0; at < Rows.Length; at += copies)
        {
            // One step of a Fisher–Yates shuffle for each path, so that paths which are never drawn cost nothing.
            int pick = next + random.Next(order.Length - next);
            int path = order[pick];
            order[pick] = order[next];
            order[next] = path;
            next = next + 1 < order.Length ? next + 1 : 0;
            for (int copy = at; copy < at + copies; copy++)
            {
                Rows[copy] = sample.Rows[path];
                Weights[copy] = sample.Weights[path] / (meanWeight * Rows.Length);
            }
        }
    }

    /// <summary>Shifts weight to the paths with the largest losses, as a CVaR does.</summary>
    public void WeighTail(RiskSpec risk) => Score.WeighTail(Losses, Weights, risk, tailOrder, tailKeys);
}
