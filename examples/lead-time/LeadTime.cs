namespace SmokFast.Examples;

/// <summary>Demand is normal around the forecast, so a base-stock rule is optimal: order up to the 80% quantile of two periods' demand.</summary>
internal sealed class LeadTime() : Example("lead-time", 2_000, 10_000, 0.01)
{
    private const double Spread = 8,
        NormalQuantile80 = 0.8416212335729143;

    protected override double[] Draw(Random random, int index)
    {
        double forecast = 60 + 80 * random.NextDouble();
        return [forecast, .. Enumerable.Range(0, 5).Select(_ => forecast + Spread * Normal(random))];
    }

    protected override double Optimum(double[][] test) =>
        test.Average(path =>
        {
            (double level, double stock, double arriving, double cost) = (
                2 * path[0] + NormalQuantile80 * Spread * Math.Sqrt(2),
                0,
                path[0],
                0
            );
            foreach (double demand in path[1..])
            {
                (stock, arriving) = (stock + arriving - demand, Math.Max(level - stock - arriving, 0));
                cost += Math.Max(stock, -4 * stock);
            }

            return cost;
        });
}
