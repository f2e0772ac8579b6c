namespace SmokFast.Reference;

/// <summary>The paper's inventory loss for one market and one supplier, with its subgradient written out by hand. A path is x, and then the demands.</summary>
public static class NaiveInventory
{
    public static double Cost(double[] path, double[] orders) =>
        orders.Select((_, t) => Stock(path, orders, t)).Sum(stock => 2 * Math.Max(stock, 0) + Math.Max(-stock, 0));

    public static double[] Subgradient(double[] path, double[] orders, double penalty)
    {
        double PairExcess(int t) => t >= orders.Length ? 0 : Math.Max(orders[t] + (t > 0 ? orders[t - 1] : 0) - 200, 0);
        return
        [
            .. orders.Select(
                (order, t) =>
                    Enumerable.Range(t, orders.Length - t).Sum(later => Stock(path, orders, later) > 0 ? 2.0 : -1.0)
                    + 2 * penalty * (Math.Min(order, 0) + Math.Max(order - 150, 0) + PairExcess(t) + PairExcess(t + 1))
            ),
        ];
    }

    private static double Stock(double[] path, double[] orders, int stage) =>
        orders[..(stage + 1)].Sum() - path[1..(stage + 2)].Sum();
}
