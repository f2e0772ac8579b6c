namespace SmokFast.Examples;

/// <summary>With a fee, the optimal rule waits until the stock is at or below a point, and then orders up to a level. All such pairs are tried.</summary>
internal sealed class OrderFee() : ShopExample("order-fee", meanDemand: 6, tolerance: 0.01)
{
    private const double Fee = 30;
    private const double Penalty = 9;

    // The best pair lies well inside these.
    private const int HighestPoint = 10;
    private const int HighestLevel = 35;

    protected override double Optimum(double[][] test) =>
        Enumerable
            .Range(0, HighestPoint + 1)
            .SelectMany(
                point => Enumerable.Range(point + 1, HighestLevel - point),
                (point, level) => test.Average(demands => MeanCost(demands, point, level))
            )
            .Min();

    private static double MeanCost(double[] demands, int point, int level)
    {
        double stock = 0;
        double cost = 0;
        foreach (double demand in demands)
        {
            if (stock <= point)
            {
                cost += Fee;
                stock = level;
            }

            stock -= demand;
            cost += Math.Max(stock, -Penalty * stock);
        }

        return cost / demands.Length;
    }
}
