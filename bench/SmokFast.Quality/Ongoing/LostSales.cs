namespace SmokFast.Quality.Ongoing;

/// <summary>
/// Lost sales with Poisson demand and a holding cost of 1, solved by relative value iteration. A state is the shelf after
/// today's delivery and the orders still on their way, which are the digits of one number with the soonest first.
/// </summary>
internal sealed class LostSales
{
    /// <summary>The long-run cost lies between the least and the largest change of a value in one sweep.</summary>
    private const double Precision = 1e-5;

    /// <summary>Room beyond the newsvendor's quantities, which the optimal order and position do not exceed.</summary>
    private const int Margin = 2;

    private readonly int lead;
    private readonly double penalty;
    private readonly int orderSizes;
    private readonly int pipelines;
    private readonly int highestPosition;
    private readonly int[] orders;

    public LostSales(double mean, int lead, double penalty)
    {
        this.lead = lead;
        this.penalty = penalty;
        Demand = Counts.Poisson(mean);
        double fractile = penalty / (penalty + 1);
        orderSizes = Demand.Quantile(fractile) + Margin + 1;
        highestPosition = Counts.Poisson((lead + 1) * mean).Quantile(fractile) + Margin;
        pipelines = (int)Math.Pow(orderSizes, lead - 1);
        orders = new int[(highestPosition + 1) * pipelines];
        Cost = Solve();
    }

    public Counts Demand { get; }

    /// <summary>The least long-run cost for a period.</summary>
    public double Cost { get; }

    public string Text =>
        FormattableString.Invariant(
            $$"""
            stages = "ongoing"
            minimize = "left + {{penalty}} * lost"
            uncertain.demand = {}
            decisions.order = { min = 0, integer = true }
            states.shelf = { equals = "lag(left) + lag(order, {{lead}})" }
            states.left = { equals = "max(shelf - demand, 0)" }
            states.lost = { equals = "max(demand - shelf, 0)" }
            """
        );

    /// <summary>Each period's cost under the optimal rule, from an empty shop.</summary>
    public double[] OptimalCosts(double[] demands) =>
        Play(demands, (shelf, coming) => orders[coming.Aggregate(shelf, (state, order) => state * orderSizes + order)]);

    /// <summary>Each period's cost when the shelf and the open orders are always brought up to a level.</summary>
    public double[] BaseStockCosts(double[] demands, int level) =>
        Play(demands, (shelf, coming) => level - shelf - coming.Sum());

    /// <summary>The cost is convex in the level, so the search walks down from the highest until it rises.</summary>
    public int BestBaseStock(double[] demands)
    {
        int level = highestPosition;
        while (level > 0 && BaseStockCosts(demands, level - 1).Sum() < BaseStockCosts(demands, level).Sum())
        {
            level--;
        }

        return level;
    }

    private double[] Play(double[] demands, Func<int, Queue<int>, int> order)
    {
        var coming = new Queue<int>(new int[lead]);
        double[] costs = new double[demands.Length];
        int left = 0;
        for (int period = 0; period < demands.Length; period++)
        {
            int shelf = left + coming.Dequeue();
            coming.Enqueue(order(shelf, coming));
            left = Math.Max(shelf - (int)demands[period], 0);
            costs[period] = left + penalty * Math.Max(demands[period] - shelf, 0);
        }

        return costs;
    }

    private double Solve()
    {
        double[] shelfCosts = Draws.Many(highestPosition + 1, shelf => Demand.Cost(shelf, penalty));
        int[] states = [.. Enumerable.Range(0, orders.Length).Where(state => PositionOf(state) <= highestPosition)];
        double[] values = new double[orders.Length];
        while (true)
        {
            double[] changes = Array.ConvertAll(states, state =>
                shelfCosts[state / pipelines] + Improve(state, values) - values[state]
            );
            if (changes.Max() - changes.Min() < Precision)
            {
                return (changes.Max() + changes.Min()) / 2;
            }

            foreach ((int state, double change) in states.Zip(changes))
            {
                values[state] += change - changes[0];
            }
        }
    }

    private int PositionOf(int state)
    {
        int position = state / pipelines;
        for (int digits = state % pipelines; digits > 0; digits /= orderSizes)
        {
            position += digits % orderSizes;
        }

        return position;
    }

    /// <summary>Chooses a state's best order, and returns the expected value of where it leads.</summary>
    private double Improve(int state, double[] values)
    {
        (int shelf, int coming) = Math.DivRem(state, pipelines);
        int most = Math.Min(orderSizes - 1, highestPosition - PositionOf(state));
        double best = double.PositiveInfinity;
        for (int order = 0; order <= most; order++)
        {
            // With the new order as its last digit, the pipeline's first digit spills over onto the shelf.
            int soldOut = coming * orderSizes + order;
            double expected = values[soldOut];
            for (int demand = 0; demand < Math.Min(shelf, Demand.Chances.Length); demand++)
            {
                expected += Demand.Chances[demand] * (values[soldOut + (shelf - demand) * pipelines] - values[soldOut]);
            }

            if (expected < best)
            {
                best = expected;
                orders[state] = order;
            }
        }

        return best;
    }
}
