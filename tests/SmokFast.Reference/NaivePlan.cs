namespace SmokFast.Reference;

/// <summary>The untuned plan of one shop with a steady demand, written out by hand. Holding a unit costs 1.</summary>
public sealed record NaivePlan(double Mean, double Variance, int Lead, double Shortage, bool IsOwed)
{
    /// <summary>Each period's order, from an empty shop.</summary>
    public double[] Orders(double[] demands)
    {
        var coming = new Queue<double>(new double[Lead]);
        List<double> orders = [];
        double stock = 0;
        foreach (double demand in demands)
        {
            double atArrival = coming.Aggregate(stock, (left, arrival) => Kept(left + arrival - Mean));
            orders.Add(Math.Max(Mean + SafetyStock() - atArrival, 0));
            coming.Enqueue(orders[^1]);
            stock = Kept(stock + coming.Dequeue() - demand);
        }

        return [.. orders];
    }

    private double Kept(double stock) => IsOwed ? stock : Math.Max(stock, 0);

    /// <summary>Wilson and Hilferty's quantile of a gamma law, at the chance that the costs ask for, less its mean.</summary>
    private double SafetyStock()
    {
        double load = (Lead + 1) * Mean;
        double shape = load * load / ((Lead + 1) * Variance);
        double normalQuantile = Math.Log(Shortage) / 1.7;
        return load * (Math.Pow(1 - 1 / (9 * shape) + normalQuantile / (3 * Math.Sqrt(shape)), 3) - 1);
    }
}
