using static SmokFast.Quality.Horizon.HorizonCase;

namespace SmokFast.Quality.Horizon;

/// <summary>Convex problems with histories of ordinary length.</summary>
internal static class ConvexCases
{
    public static Case WarmUp => Stock.WithNormalDemand("warm-up", 2, 1, 40, (x, _) => 50 + 20 * x[0], _ => 5);

    public static Case[] All =>
        [Capped(), Curved(), Threshold(), Promotion(), LongTail(), Menu(), Hours(), Depots(), Tree()];

    /// <summary>The paper's inventory problem: limits on two orders together bind when demand is high.</summary>
    private static HorizonCase Capped()
    {
        const string Text = """
            stages = 4
            covariates = ["x"]
            minimize = "2 * max(stock, 0) + max(-stock, 0)"
            constraints = ["order + lag(order) <= 200"]
            uncertain.demand = {}
            decisions.order = { min = 0, max = 150 }
            states.stock = { equals = "lag(stock) + order - demand" }
            """;
        return new("capped", Text, $"x,{Stock.Demands(4)}", 1500, (random, _) =>
        {
            double x = Math.Max(2 + 0.5 * random.Normal(), 0.1);
            return [x, .. Draws.Many(4, _ => 50 * x + random.Normal())];
        });
    }

    private static HorizonCase Curved() =>
        Stock.WithNormalDemand(
            "curved",
            stages: 2,
            covariates: 5,
            paths: 1500,
            (x, stage) => 120 + 25 * Math.Cos(5 * x[0] + stage) + 60 * x[1] * x[2],
            x => 5 + 6 * x[1]
        );

    /// <summary>Demand jumps at one threshold, and at two others together.</summary>
    private static HorizonCase Threshold() =>
        Stock.WithNormalDemand(
            "threshold",
            stages: 2,
            covariates: 5,
            paths: 1500,
            (x, _) => 100 + 20 * x[3] + (x[0] > 0.6 ? 50 : 0) + (x[1] > 0.3 && x[2] < 0.5 ? 35 : 0),
            _ => 6
        );

    /// <summary>A wave and a jump in the same covariate, on a shorter history.</summary>
    private static HorizonCase Promotion() =>
        Stock.WithNormalDemand(
            "threshold-wave",
            stages: 1,
            covariates: 3,
            paths: 600,
            (x, _) => 80 + 15 * Math.Sin(6 * x[0]) + (x[0] < 0.25 ? 40 : 0) + (x[1] > 0.8 ? 60 * x[2] : 0),
            _ => 5
        );

    /// <summary>Demand follows the logarithm of a covariate that spans five orders of magnitude.</summary>
    private static HorizonCase LongTail()
    {
        static double Mean(double visits) => 60 + 4 * Math.Log(visits);
        return new("long-tail", Stock.Problem(1, "visits,noise"), "visits,noise,demand", 1200, (random, _) =>
        {
            double visits = Math.Exp(5 + 2.5 * random.Normal());
            return [visits, random.Normal(), Mean(visits) + 3 * random.Normal()];
        }) { Reference = Stock.OrderUpTo(1, (path, _) => Mean(path[0]) + 3 * Stock.SafetyFactor) };
    }

    /// <summary>A kitchen's noisy days: five dishes that follow the weekday and the weather alike, among idle covariates.</summary>
    private static HorizonCase Menu()
    {
        const string Text = """
            stages = 1
            covariates = ["weekday", "month", "warmth", "wind", "clouds"]
            categories = ["weekday", "month"]
            minimize = "sum(max(prepare - demand, 0) + 3 * max(demand - prepare, 0))"
            sets.dish = 5
            uncertain.demand = { over = ["dish"] }
            decisions.prepare = { over = ["dish"], min = 0 }
            """;
        double[] byWeekday = [0.8, 0.85, 0.9, 1, 1.25, 1.6, 0.7];
        double[] byDish = [5, 9, 20, 25, 32];
        return new("menu", Text, $"weekday,month,warmth,wind,clouds,{Numbered("demand", 5)}", 500, (random, day) =>
        {
            double warmth = Math.Sin(2 * Math.PI * day / 360) + 0.4 * random.Normal();
            double guests = byWeekday[day % 7] * Math.Exp(0.2 * random.Normal() - 0.1 * warmth * warmth);
            double[] demands = Array.ConvertAll(byDish, usual => random.Poisson(usual * guests));
            return [day % 7, day / 30 % 12, warmth, random.Normal(), random.NextDouble(), .. demands];
        });
    }

    /// <summary>Two categories that interact: the day's shape is another at the weekend.</summary>
    private static HorizonCase Hours()
    {
        static double Mean(double hour, double day) => 100 + 50 * (day < 5 ? Math.Cos(0.8 * hour) : Math.Sin(hour / 4));
        return new("hours", Stock.Problem(1, "hour,day", "hour,day"), "hour,day,demand", 2500, (random, row) =>
            [row % 24, row / 24 % 7, Mean(row % 24, row / 24 % 7) + 12 * random.Normal()]
        )
        {
            Reference = Stock.OrderUpTo(1, (path, _) => Mean(path[0], path[1]) + 12 * Stock.SafetyFactor),
        };
    }

    /// <summary>Stock two depots, and then ship to four towns by a linear program.</summary>
    private static HorizonCase Depots()
    {
        const string Text = """
            stages = 2
            covariates = ["x_1", "x_2"]
            minimize = [
                { expr = "5 * sum(stock)", stages = [1] },
                { expr = "sum(freight * ship) + 40 * sum(max(sum(ship, town) - lag(stock), 0))", stages = [2] },
            ]
            constraints = [{ expr = "sum(ship, depot) >= demand", stages = [2] }]
            sets = { depot = 2, town = 4 }
            parameters.freight = { over = ["depot", "town"], values = [[1, 3, 8, 12], [12, 8, 3, 1]] }
            uncertain.demand = { over = ["town"], stages = [2], seen = "before" }
            decisions.stock = { over = ["depot"], stages = [1], min = 0 }
            decisions.ship = { over = ["depot", "town"], stages = [2], min = 0 }
            """;
        return new("depots", Text, $"x_1,x_2,{Numbered("demand", 4)}", 250, (random, _) =>
        {
            double[] x = [random.Normal(), random.Normal()];
            double Demand(int town) => Math.Max(10 + 4 * x[town / 2] + 6 * Math.Abs(x[town % 2]) * random.Normal(), 0);
            return [.. x, .. Draws.Many(4, Demand)];
        }) { TestPaths = 1500 };
    }

    /// <summary>A reservoir beside a thermal plant, on all 27 scenarios. Its deterministic equivalent costs 25,000 / 3.</summary>
    private static HorizonCase Tree()
    {
        const string Text = """
            stages = 3
            minimize = "50 * stage * thermal"
            constraints = ["hydro + thermal == 150", "0 <= volume <= 200"]
            uncertain.inflow = { seen = "before" }
            decisions = { hydro = { min = 0 }, thermal = { min = 0 }, spill = { min = 0 } }
            states.volume = { initial = 200, equals = "lag(volume) + inflow - hydro - spill" }
            """;
        return new("tree", Text, Numbered("inflow", 3), 27, (_, row) => [row / 9 * 50, row / 3 % 3 * 50, row % 3 * 50])
        {
            TestPaths = 27,
            Reference = (_, _) => 25_000 / 3.0,
        };
    }
}
