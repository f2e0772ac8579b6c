using System.Numerics.Tensors;
using SmokFast.Numerics;

namespace SmokFast.Experiments;

/// <summary>
/// The inventory problem's least expected cost given x, by a dynamic program over the stock and the previous order on a grid.
/// Relaxed, it is the appendix's lower bound: only the limit on two successive orders remains.
/// </summary>
internal sealed class InventoryOptimum
{
    private const double HighestStock = 110;

    private readonly double[] covariates;
    private readonly double[][] costs;

    public InventoryOptimum(int stages, bool relaxed, double grid)
    {
        // The cost bends where mean demand crosses half the pair limit, at x = 2, so the grid of x is finer there.
        covariates =
        [
            0.1,
            1,
            1.5,
            1.8,
            .. Enumerable.Range(0, 16).Select(i => 1.9 + 0.02 * i),
            .. Enumerable.Range(0, 10).Select(i => 2.3 + 0.1 * i),
            3.5,
            4,
            5,
            6,
        ];
        costs = Team.Map(covariates.Length, Environment.ProcessorCount, i =>
            Solve(InventorySample.Alpha * covariates[i], stages, relaxed, grid)
        );
    }

    /// <summary>The least cost of one stage with unit noise: 3·φ(z) at the quantile z of one third.</summary>
    public static double NewsvendorCost => 3 * Density(0.4307272992954576);

    /// <summary>Over the truncated normal distribution of x.</summary>
    public double Expected(int stages)
    {
        double[] xs = [.. Enumerable.Range(0, 6000).Select(i => (i + 0.5) / 1000)],
            weights = Array.ConvertAll(xs, x =>
                Density((x - InventorySample.CovariateMean) / InventorySample.CovariateDeviation)
            );
        return xs.Zip(weights).Sum(pair => pair.Second * Given(pair.First, stages)) / weights.Sum();
    }

    /// <summary>Over the values of x in a test set, which cancels most of its luck.</summary>
    public double On(PathSet test) =>
        Enumerable.Range(0, test.Count).Average(row => Given(test[row][0], test.Problem.Stages));

    private static double Density(double z) => Math.Exp(-z * z / 2) / Math.Sqrt(2 * Math.PI);

    /// <summary>The optimum for 1, 2, … stages: the problem is the same in every stage, so one backward pass gives them all.</summary>
    private static double[] Solve(double demand, int stages, bool relaxed, double grid)
    {
        int Index(double amount) => (int)Math.Round(amount / grid);
        (int least, int most, int pair) = (
            Index(relaxed ? -20 : 0),
            Index(relaxed ? 220 : InventorySample.OrderLimit),
            Index(InventorySample.PairLimit)
        );
        (int zero, int reach, int mean) = (Index(relaxed ? 260 : 100), Index(5), Index(demand));
        int count = zero + Index(HighestStock) + 1;
        double[] noise = [.. Enumerable.Range(-reach, 2 * reach + 1).Select(k => Density(k * grid))];
        TensorPrimitives.Divide(noise, noise.Sum(), noise);

        // The stage's own cost is integrated finely, since the grid is coarse beside its kink.
        double[] own =
        [
            .. Enumerable
                .Range(-zero, count)
                .Select(k =>
                    Enumerable
                        .Range(-600, 1201)
                        .Sum(e => Math.Max(2 * (k * grid - e / 100.0), e / 100.0 - k * grid) * Density(e / 100.0) / 100)
                ),
        ];

        // values[c][s]: the cost to go from stock s when the order may be at most least + c.
        double[][] values = [.. Enumerable.Range(0, most - least + 1).Select(_ => new double[count])];
        double[] optima = new double[stages],
            padded = new double[count + 2 * reach],
            after = new double[count];
        for (int left = 1; left <= stages; left++)
        {
            // Past the grid's ends every further unit is owed, or held, in all the stages that are left.
            double Extend(double[] row, int s, int remaining) =>
                s < 0 ? row[0] - s * grid * remaining
                : s >= count ? row[^1] + 2 * (s - count + 1) * grid * remaining
                : row[s];
            double[][] next = new double[values.Length][];
            for (int order = least; order <= most; order++)
            {
                double[] future = values[Math.Clamp(pair - order, least, most) - least],
                    best = next[order - least] = new double[count];
                for (int s = 0; s < padded.Length; s++)
                {
                    padded[s] = Extend(future, s - reach, left - 1);
                }

                own.CopyTo(after, 0);
                for (int k = 0; k < noise.Length; k++)
                {
                    TensorPrimitives.MultiplyAdd(padded.AsSpan(k, count), noise[k], after, after);
                }

                for (int s = 0; s < count; s++)
                {
                    best[s] = Math.Min(
                        order == least ? double.PositiveInfinity : next[order - least - 1][s],
                        Extend(after, s + order - mean, left)
                    );
                }
            }

            values = next;
            optima[left - 1] = values[Math.Min(pair, most) - least][zero];
        }

        return optima;
    }

    private double Given(double x, int stages)
    {
        int above = Math.Clamp(
            Array.BinarySearch(covariates, x) is var found && found >= 0 ? found : ~found,
            1,
            covariates.Length - 1
        );
        double share = (x - covariates[above - 1]) / (covariates[above] - covariates[above - 1]);
        return (1 - share) * costs[above - 1][stages - 1] + share * costs[above][stages - 1];
    }
}
