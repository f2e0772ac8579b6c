namespace SmokFast.Quality.Horizon;

/// <summary>The optimal orders for independent Poisson demands that are owed if unmet, by a dynamic program over the stock.</summary>
internal sealed class LotSizing
{
    /// <summary>The stock is followed this far on both sides of zero, which no good policy comes near.</summary>
    private const int Reach = 200;

    private readonly Func<int, double> orderCost;
    private readonly double shortage;

    /// <summary>By stage, and by stock plus the reach.</summary>
    private readonly int[][] orders;

    /// <param name="means">Each stage's mean demand.</param>
    /// <param name="orderCost">Infinite for a size that is not allowed.</param>
    /// <param name="shortage">For a unit owed; a unit held costs 1.</param>
    public LotSizing(double[] means, Func<int, double> orderCost, double shortage)
    {
        this.orderCost = orderCost;
        this.shortage = shortage;
        orders = new int[means.Length][];
        double[] later = new double[2 * Reach + 1];
        int[] positions = [.. Enumerable.Range(0, later.Length)];
        for (int stage = means.Length - 1; stage >= 0; stage--)
        {
            double[] chances = PoissonChances(means[stage]);
            double Expected(int position) =>
                chances
                    .Select(
                        (chance, demand) =>
                            chance * (StockCost(position - Reach - demand) + later[Math.Max(position - demand, 0)])
                    )
                    .Sum();
            double[] afterOrder = Array.ConvertAll(positions, Expected);
            double Total(int position, int order) => orderCost(order) + afterOrder[position + order];
            orders[stage] = Array.ConvertAll(positions, position =>
                Enumerable.Range(0, later.Length - position).MinBy(order => Total(position, order))
            );
            later = Array.ConvertAll(positions, position => Total(position, orders[stage][position]));
        }
    }

    public static double[] PoissonChances(double mean)
    {
        double[] chances = new double[(int)(mean + 8 * Math.Sqrt(mean)) + 5];
        chances[0] = Math.Exp(-mean);
        for (int count = 1; count < chances.Length; count++)
        {
            chances[count] = chances[count - 1] * mean / count;
        }

        return chances;
    }

    /// <summary>The cost of the optimal policy on one path of demands.</summary>
    public double CostOf(double[] demands)
    {
        int stock = 0;
        double cost = 0;
        foreach ((int stage, double demand) in demands.Index())
        {
            int order = orders[stage][stock + Reach];
            stock += order - (int)demand;
            cost += orderCost(order) + StockCost(stock);
        }

        return cost;
    }

    private double StockCost(int stock) => Math.Max(stock, -shortage * stock);
}
