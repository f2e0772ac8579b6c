using static SmokFast.Quality.Horizon.HorizonCase;

namespace SmokFast.Quality.Horizon;

/// <summary>A shop's shelf: lost sales, sales that hide demand, and lead times that differ between paths.</summary>
internal static class ShelfCases
{
    public static Case[] All => [LostSales(), SoldOut(), OwnLeadTimes()];

    /// <summary>Whole orders arrive a period later, and a customer who finds the shelf empty leaves.</summary>
    private static HorizonCase LostSales()
    {
        const int Stages = 5;
        const int MostStock = 30;
        const string Text = """
            stages = 5
            minimize = "left + 9 * (demand - shelf + left)"
            uncertain.demand = {}
            decisions.order = { min = 0, integer = true, initial = 5, stages = [1, 2, 3, 4] }
            states.shelf = { equals = "lag(left) + lag(order)" }
            states.left = { equals = "max(shelf - demand, 0)" }
            """;
        static double Cost(int shelf, int demand) => Math.Max(shelf - demand, 9 * (demand - shelf));
        static int Next(int shelf, int demand, int order) => Math.Min(Math.Max(shelf - demand, 0) + order, MostStock);
        double[] chances = LotSizing.PoissonChances(5);
        double[,] later = new double[Stages + 1, MostStock + 1];
        int[,] orders = new int[Stages, MostStock + 1];
        for (int stage = Stages - 1; stage >= 0; stage--)
        {
            for (int shelf = 0; shelf <= MostStock; shelf++)
            {
                double Total(int order) =>
                    chances
                        .Select(
                            (chance, demand) =>
                                chance * (Cost(shelf, demand) + later[stage + 1, Next(shelf, demand, order)])
                        )
                        .Sum();
                orders[stage, shelf] = Enumerable.Range(0, MostStock).MinBy(Total);
                later[stage, shelf] = Total(orders[stage, shelf]);
            }
        }

        double CostFrom(double[] path, int stage, int shelf) =>
            stage == Stages
                ? 0
                : Cost(shelf, (int)path[stage])
                    + CostFrom(path, stage + 1, Next(shelf, (int)path[stage], orders[stage, shelf]));
        return new("lost-sales", Text, Numbered("demand", Stages), 2000, (random, _) =>
            Draws.Many(Stages, _ => random.Poisson(5))
        )
        {
            Reference = (_, test) => test.Average(path => CostFrom(path, 0, 5)),
        };
    }

    /// <summary>The history shows sales, and the shelf was empty on two days in five. The test shows demand.</summary>
    private static HorizonCase SoldOut()
    {
        string text = Stock
            .Problem(1, "x")
            .Replace("demand = {}", "demand = { censored = \"sold_out\" }", StringComparison.Ordinal);
        static double Mean(double x) => 40 + 30 * x;
        static double[] Day(Random random, double spare)
        {
            double x = random.NextDouble();
            double demand = Mean(x) + 8 * random.Normal();
            double shelf = Mean(x) + spare + 5 * random.Normal();
            return [x, demand > shelf ? 1 : 0, Math.Min(demand, shelf)];
        }

        return new("sold-out", text, "x,sold_out,demand", 1500, (random, _) => Day(random, spare: 2))
        {
            DrawTest = (random, _) => Day(random, spare: 1000),
            Reference = Stock.OrderUpTo(1, (path, _) => Mean(path[0]) + 8 * Stock.SafetyFactor),
        };
    }

    /// <summary>Each path has a lead time of 0 to 2. It is optimal to bring the stock and the open orders up to a level for that lead time.</summary>
    private static HorizonCase OwnLeadTimes()
    {
        const int Stages = 6;
        const double Mean = 20;
        const double Deviation = 4;
        const string Text = """
            stages = 6
            covariates = ["lead"]
            minimize = "max(stock, 0) + 3 * max(-stock, 0)"
            uncertain.demand = {}
            decisions.order = { min = 0, initial = 20 }
            states.stock = { equals = "lag(stock) + lag(order, lead) - demand" }
            """;
        static double Cost(double[] path)
        {
            int lead = (int)path[0];
            double level = Mean * (lead + 1) + Stock.SafetyFactor * Deviation * Math.Sqrt(lead + 1);
            var open = new Queue<double>(Enumerable.Repeat(Mean, lead));
            double stock = 0;
            double cost = 0;
            foreach (double demand in path[1..])
            {
                open.Enqueue(Math.Max(level - stock - open.Sum(), 0));
                stock += open.Dequeue() - demand;
                cost += Stock.Cost(stock);
            }

            return cost;
        }

        return new("own-lead-times", Text, $"lead,{Numbered("demand", Stages)}", 2000, (random, row) =>
            [row % 3, .. Draws.Many(Stages, _ => Mean + Deviation * random.Normal())]
        )
        {
            Reference = (_, test) => test.Average(Cost),
        };
    }
}
