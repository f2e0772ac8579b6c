namespace SmokFast.Quality.Ongoing;

/// <summary>Ongoing inventory problems whose optimal rules are known.</summary>
internal static class OngoingCases
{
    private const int AlikeSeries = 40;

    private static readonly double[] Week = [0.7, 0.8, 0.9, 1.0, 1.3, 1.7, 0.6];

    public static Case[] All =>
        [
            Drifting(),
            Lost(),
            Owed("ongoing-fee", new([6], Penalty: 12) { Lead = 1, Fee = 40 }),
            Owed(
                "ongoing-packs",
                new([7], Penalty: 6)
                {
                    Lead = 2,
                    Pack = 8,
                    FewestPacks = 2,
                }
            ),
            Pooled(),
        ];

    /// <summary>
    /// Demand is autoregressive, and an order takes one period. The optimum orders up to a quantile of two periods' demand, given
    /// the last. The mean is fifteen times the noise, so that this practically never asks for a negative order.
    /// </summary>
    private static OngoingCase Drifting()
    {
        const double Mean = 60;
        const double Memory = 0.8;
        const double Noise = 4;
        const double NormalQuantile95 = 1.6448536269514722;
        static double[] Draw(Random random, int periods)
        {
            double excess = 0;
            return Draws.Many(periods, _ => Mean + (excess = Memory * excess + Noise * random.Normal()));
        }

        static double[] OptimalCosts(double[] demands)
        {
            double safety = NormalQuantile95 * Noise * double.Hypot(1, 1 + Memory);
            double[] costs = new double[demands.Length];
            double stock = 0;
            double order = 0;
            for (int period = 0; period < demands.Length; period++)
            {
                double excess = period == 0 ? 0 : demands[period - 1] - Mean;
                stock += order;
                order = Math.Max(2 * Mean + (Memory + Memory * Memory) * excess + safety - stock, 0);
                stock -= demands[period];
                costs[period] = Math.Max(stock, -19 * stock);
            }

            return costs;
        }

        const string Text = """
            stages = "ongoing"
            minimize = "max(stock, 0) + 19 * max(-stock, 0)"
            uncertain.demand = {}
            decisions.order = { min = 0 }
            states.stock = { equals = "lag(stock) + lag(order) - demand" }
            """;
        return new("ongoing-drift", () => Text, Alike(() => new([], Draw, OptimalCosts)));
    }

    private static OngoingCase Lost()
    {
        var shop = new Lazy<LostSales>(() => new(mean: 8, lead: 3, penalty: 14));
        return new("ongoing-lost", () => shop.Value.Text, Alike(() => SourceOf(shop.Value)));
    }

    public static Source SourceOf(LostSales shop) =>
        new([], (random, periods) => Draws.Many(periods, _ => shop.Demand.Draw(random)), shop.OptimalCosts);

    public static OngoingCase Owed(string name, Item item)
    {
        string fee = item.Fee > 0 ? $"if(order > 0, {item.Fee}, 0) + " : "";
        string least = item.FewestPacks > 1 ? $", min_if_positive = {item.Pack * item.FewestPacks}" : "";
        string text = $$"""
            stages = "ongoing"
            minimize = "{{fee}}max(stock, 0) + {{item.Penalty}} * max(-stock, 0)"
            uncertain.demand = {}
            decisions.order = { min = 0, multiple_of = {{item.Pack}}{{least}} }
            states.stock = { equals = "lag(stock) + lag(order, {{item.Lead}}) - demand" }
            """;
        return new(name, () => text, Alike(() => SourceOf(item, [])));
    }

    /// <summary>Items that sell from one to two hundred a day, each with its own lead time and pack. The optimum knows each one's mean.</summary>
    private static OngoingCase Pooled()
    {
        const int Items = 36;
        const string Text = """
            stages = "ongoing"
            covariates = ["lead", "pack"]
            minimize = "max(stock, 0) + 9 * max(-stock, 0)"
            uncertain.demand = {}
            decisions.order = { min = 0, multiple_of = "pack" }
            states.stock = { equals = "lag(stock) + lag(order, lead) - demand" }
            """;
        int[] packs = [1, 4, 6, 12];
        Source Make(int index)
        {
            double size = Math.Pow(200, index / (Items - 1.0));
            var item = new Item(Array.ConvertAll(Week, share => size * share), Penalty: 9)
            {
                Lead = 1 + index % 3,
                Pack = packs[index % packs.Length],
            };
            return SourceOf(item, [item.Lead, item.Pack]);
        }

        return new("ongoing-pooled", () => Text, new(() => [.. Enumerable.Range(0, Items).Select(Make)]))
        {
            TrainingPeriods = 730,
        };
    }

    private static Source SourceOf(Item item, double[] covariates)
    {
        var optimum = new Backlog(item);
        return new(covariates, optimum.Draw, optimum.OptimalCosts);
    }

    private static Lazy<Source[]> Alike(Func<Source> source) =>
        new(() => [.. Enumerable.Repeat(source(), AlikeSeries)]);
}
