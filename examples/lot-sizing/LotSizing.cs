namespace SmokFast.Examples;

/// <summary>Each week's demand is a whole number within five of its mean. A dynamic program over the stock gives the optimal policy.</summary>
internal sealed class LotSizing() : Example("lot-sizing", 1_000, 2_000, 0.01)
{
    private const int Spread = 5;
    private const int Capacity = 60;

    private static readonly int[] Means = [12, 20, 8, 25];

    private readonly Dictionary<(int Week, int Stock), (int Make, double Cost)> best = [];

    protected override double[] Draw(Random random, int index) =>
        Array.ConvertAll(Means, mean => (double)random.Next(mean - Spread, mean + Spread + 1));

    protected override double Optimum(double[][] test) =>
        test.Average(path =>
        {
            int stock = 0;
            double cost = 0;
            foreach ((int week, double demand) in path.Index())
            {
                int make = Best(week, stock).Make;
                stock += make - (int)demand;
                cost += WeekCost(make, stock);
            }

            return cost;
        });

    private static double WeekCost(int make, int stock) => (make > 0 ? 50 : 0) + Math.Max(stock, -5 * stock);

    /// <summary>What to make in a week that opens with some stock, and the expected cost from there on.</summary>
    private (int Make, double Cost) Best(int week, int stock)
    {
        if (week == Means.Length)
        {
            return (0, 0);
        }

        if (!best.TryGetValue((week, stock), out (int Make, double Cost) found))
        {
            double Expected(int make) =>
                Enumerable
                    .Range(Means[week] - Spread, 2 * Spread + 1)
                    .Average(demand =>
                        WeekCost(make, stock + make - demand) + Best(week + 1, stock + make - demand).Cost
                    );
            found = Enumerable
                .Range(0, Capacity + 1)
                .Select(make => (make, Cost: Expected(make)))
                .MinBy(choice => choice.Cost);
            best[(week, stock)] = found;
        }

        return found;
    }
}
