namespace SmokFast.Examples;

/// <summary>
/// With lost sales no order-up-to rule is optimal: it matters how much is on the shelf, and how much comes tomorrow.
/// Value iteration over those two numbers finds the rule that is.
/// </summary>
internal sealed class LostSales() : ShopExample("lost-sales", meanDemand: 5, tolerance: 0.005)
{
    private const double Penalty = 9;
    private const int FirstOrders = 5;

    // The optimal rule stays well below both.
    private const int LargestShelf = 40;
    private const int LargestOrder = 14;

    /// <summary>The shop forgets where it started within a few days, so a far end this many days away plays no part.</summary>
    private const int Sweeps = 100;

    protected override double Optimum(double[][] test)
    {
        int[,] orders = BestOrders();
        return test.Average(demands =>
        {
            int shelf = FirstOrders;
            int coming = FirstOrders;
            double cost = 0;
            foreach (double demand in demands)
            {
                int order = orders[shelf, coming];
                cost += Cost(shelf, (int)demand);
                shelf = Math.Max(shelf - (int)demand, 0) + coming;
                coming = order;
            }

            return cost / demands.Length;
        });
    }

    private static double Cost(int shelf, int demand) => Math.Max(shelf - demand, Penalty * (demand - shelf));

    private int[,] BestOrders()
    {
        int[,] orders = new int[LargestShelf + 1, LargestOrder + 1];
        double[,] values = new double[LargestShelf + 1, LargestOrder + 1];
        for (int sweep = 0; sweep < Sweeps; sweep++)
        {
            double[,] later = (double[,])values.Clone();
            for (int shelf = 0; shelf <= LargestShelf; shelf++)
            {
                for (int coming = 0; coming <= LargestOrder; coming++)
                {
                    double[] costs =
                    [
                        .. Enumerable.Range(0, LargestOrder + 1).Select(order => Expected(later, shelf, coming, order)),
                    ];
                    values[shelf, coming] = costs.Min();
                    orders[shelf, coming] = Array.IndexOf(costs, values[shelf, coming]);
                }
            }
        }

        return orders;
    }

    private double Expected(double[,] later, int shelf, int coming, int order)
    {
        double cost = 0;
        for (int demand = 0; demand < Chances.Length; demand++)
        {
            int tomorrow = Math.Min(Math.Max(shelf - demand, 0) + coming, LargestShelf);
            cost += Chances[demand] * (Cost(shelf, demand) + later[tomorrow, order]);
        }

        return cost;
    }
}
