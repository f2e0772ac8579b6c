namespace SmokFast.Quality.Horizon;

/// <summary>Items of very different sizes in one history.</summary>
internal static class PooledCases
{
    public static Case[] All => [OneLargeItem(), NamedShops(), KnownByLags(), Weeks()];

    /// <summary>One steady best-seller among small items, which together cost as much to get wrong.</summary>
    private static HorizonCase OneLargeItem()
    {
        double[] means = [5000, 12, 30, 7, 18, 3, 45, 9];
        double[] deviations = [25, 3, 6, 0, 4, 0.8, 8, 2];
        return new("pooled-items", Stock.Problem(1, "item", "item"), "item,demand", 800, (random, row) =>
            [row % 8, means[row % 8] + deviations[row % 8] * random.Normal()]
        )
        {
            Reference = Stock.OrderUpTo(1, (path, _) =>
                means[(int)path[0]] + Stock.SafetyFactor * deviations[(int)path[0]]
            ),
        };
    }

    /// <summary>Twenty shops known only by name, a hundredfold apart, whose demand rises by the same share with a covariate.</summary>
    private static HorizonCase NamedShops()
    {
        static double Mean(double[] path) => 5 * Math.Pow(100, path[1] / 19) * Math.Exp(0.3 * path[0]);
        return new(
            "pooled-shops",
            Stock.Problem(2, "x,shop", "shop"),
            $"x,shop,{Stock.Demands(2)}",
            1200,
            (random, row) =>
            {
                double[] known = [random.Normal(), row % 20];
                return [.. known, .. Draws.Many(2, _ => Mean(known) * (1 + 0.12 * random.Normal()))];
            }
        )
        {
            Reference = Stock.OrderUpTo(2, (path, _) => Mean(path) * (1 + 0.12 * Stock.SafetyFactor)),
        };
    }

    /// <summary>No names: an item's size shows only in its last four sales. One item in twenty is a thousand times the rest.</summary>
    private static HorizonCase KnownByLags()
    {
        string lags = HorizonCase.Numbered("sold", 4);
        return new("pooled-lags", Stock.Problem(1, lags), $"{lags},demand", 1200, (random, row) =>
        {
            double mean = (row % 20 == 0 ? 10_000 : 10) * Math.Exp(0.7 * random.Normal());
            return Draws.Many(5, _ => random.Poisson(mean));
        });
    }

    /// <summary>Four days of shops of many sizes, with a delivery a day later that is capped by the shop's level.</summary>
    private static HorizonCase Weeks()
    {
        const string Text = """
            stages = 4
            covariates = ["level", "trend", "weekend"]
            minimize = "max(stock, 0) + 4 * max(-stock, 0)"
            constraints = ["order <= 1.7 * level"]
            uncertain.demand = {}
            decisions.order = { min = 0, initial = "level" }
            states.stock = { equals = "lag(stock) + lag(order) - demand" }
            """;
        return new("pooled-weeks", Text, $"level,trend,weekend,{Stock.Demands(4)}", 2000, (random, _) =>
        {
            double level = 80 * Math.Exp(0.8 * random.Normal());
            double trend = 0.1 * random.Normal();
            double weekend = random.Between(0.7, 1.6);
            double busy = Math.Exp(trend + 0.1 * random.Normal());
            double Demand(int day) =>
                random.Poisson(level * busy * (day == 3 ? weekend : 1) * Math.Exp(0.15 * random.Normal()));
            return [level, level * Math.Exp(trend), level * weekend, .. Draws.Many(4, Demand)];
        });
    }
}
