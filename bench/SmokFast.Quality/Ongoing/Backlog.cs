namespace SmokFast.Quality.Ongoing;

/// <summary>An item whose unmet demand is owed. Holding a unit costs 1.</summary>
/// <param name="Means">The mean of the Poisson demand in each period of a season.</param>
/// <param name="Penalty">For each unit owed at the end of a period.</param>
internal sealed record Item(double[] Means, double Penalty)
{
    public int Lead { get; init; }

    public double Fee { get; init; }

    public int Pack { get; init; } = 1;

    /// <summary>The smallest order, in packs.</summary>
    public int FewestPacks { get; init; } = 1;
}

/// <summary>
/// The optimal rule for an item, by relative value iteration over whole seasons. As demand is owed, the state is just the place in the
/// season and the inventory position, and a position settles the expected cost of the period in which its order arrives.
/// </summary>
internal sealed class Backlog
{
    private const double Precision = 1e-6;

    private readonly Item item;
    private readonly Counts[] demands;
    private readonly int lowest;
    private readonly int positions;
    private readonly int[][] orders;

    public Backlog(Item item)
    {
        this.item = item;
        demands = Array.ConvertAll(item.Means, Counts.Poisson);
        Counts[] covered =
        [
            .. Enumerable
                .Range(0, demands.Length)
                .Select(slot =>
                    Counts.Poisson(
                        Enumerable.Range(slot, item.Lead + 1).Sum(later => item.Means[later % demands.Length])
                    )
                ),
        ];

        // Twice the economic order quantity, or the smallest order, is as far as the rule strays from the newsvendor's range.
        int batch = (int)(2 * Math.Sqrt(2 * item.Fee * item.Means.Max())) + item.Pack * item.FewestPacks;
        lowest = -batch - demands.Max(demand => demand.Chances.Length);
        positions = covered.Max(total => total.Chances.Length) + batch - lowest;
        orders = Array.ConvertAll(demands, _ => new int[positions]);
        Solve(Array.ConvertAll(covered, total => Draws.Many(positions, at => total.Cost(lowest + at, item.Penalty))));
    }

    public double[] Draw(Random random, int periods) =>
        Draws.Many(periods, period => demands[period % demands.Length].Draw(random));

    /// <summary>Each period's cost under the optimal rule, from an empty shop.</summary>
    public double[] OptimalCosts(double[] demand)
    {
        var coming = new Queue<int>(new int[item.Lead]);
        double[] costs = new double[demand.Length];
        int stock = 0;
        for (int period = 0; period < demand.Length; period++)
        {
            int order = orders[period % orders.Length][stock + coming.Sum() - lowest];
            coming.Enqueue(order);
            stock += coming.Dequeue() - (int)demand[period];
            costs[period] = (order > 0 ? item.Fee : 0) + Math.Max(stock, -item.Penalty * stock);
        }

        return costs;
    }

    private void Solve(double[][] costs)
    {
        double[] values = new double[positions];
        for (double spread = double.PositiveInfinity; spread > Precision; )
        {
            double[] earlier = values;
            for (int slot = demands.Length - 1; slot >= 0; slot--)
            {
                earlier = StepBack(slot, costs[slot], earlier);
            }

            double[] changes = [.. earlier.Zip(values, (now, before) => now - before)];
            spread = (changes.Max() - changes.Min()) / changes.Max();
            values = Array.ConvertAll(earlier, value => value - earlier[0]);
        }
    }

    private double[] StepBack(int slot, double[] costs, double[] later)
    {
        double[] chances = demands[slot].Chances;
        double[] afterOrder = [.. costs];
        for (int at = 0; at < positions; at++)
        {
            for (int demand = 0; demand < chances.Length; demand++)
            {
                afterOrder[at] += chances[demand] * later[Math.Max(at - demand, 0)];
            }
        }

        // From the top down: the best position that whole packs reach from each one.
        int[] bestFrom = new int[positions];
        double[] values = new double[positions];
        for (int at = positions - 1; at >= 0; at--)
        {
            bool gains = at + item.Pack < positions && afterOrder[bestFrom[at + item.Pack]] < afterOrder[at];
            bestFrom[at] = gains ? bestFrom[at + item.Pack] : at;
            int least = at + item.Pack * item.FewestPacks;
            bool buys = least < positions && item.Fee + afterOrder[bestFrom[least]] < afterOrder[at];
            orders[slot][at] = buys ? bestFrom[least] - at : 0;
            values[at] = buys ? item.Fee + afterOrder[bestFrom[least]] : afterOrder[at];
        }

        return values;
    }
}
