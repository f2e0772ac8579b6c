using SmokFast.Data;

namespace SmokFast.Gate.Workloads;

/// <summary>A depot whose shops are decided together, and share what it holds.</summary>
internal static class Depot
{
    private const int Shops = 15;
    private const int Periods = 40;

    private static readonly string Text = $$"""
        stages = "ongoing"
        minimize = "0.1 * depot + sum(left + 9 * max(demand - shelf, 0))"
        sets.shop = {{Shops}}
        uncertain.demand = { over = ["shop"] }
        decisions = { buy = { min = 0 }, ship = { over = ["shop"], min = 0 } }
        states.depot = { equals = "lag(depot) + lag(buy, 2) - sum(ship)", min = 0 }
        states.shelf = { over = ["shop"], equals = "lag(left) + lag(ship)" }
        states.left = { over = ["shop"], equals = "max(shelf - demand, 0)" }
        """;

    public static Action Training()
    {
        SeriesSet history = History();
        return () => Trainer.TrainOnSeries(history, Inputs.OneThread);
    }

    /// <summary>All the decisions, and then the shops' demands.</summary>
    public static Action Period(string folder)
    {
        SeriesSet history = History();
        Controller controller = Inputs.Kept(folder, "depot", () => Trainer.TrainOnSeries(history)).Start();
        double[] decisions = new double[1 + Shops];
        int period = 0;
        return () =>
        {
            controller.Decide(period, [], decisions);
            controller.Observe(history.Series[0].Values.Span.Slice(period++ % Periods * Shops, Shops));
        };
    }

    private static SeriesSet History()
    {
        var random = new Random(1);
        double Demand(int cell) => (5 + cell % Shops) * (1 + 0.3 * random.Noise());
        double[] demands = [.. Enumerable.Range(0, Shops * Periods).Select(Demand)];
        return new(ProblemFile.Parse(Text), Timeline.Numbered(), [new("", demands)]);
    }
}
