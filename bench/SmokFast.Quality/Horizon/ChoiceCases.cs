using static SmokFast.Quality.Horizon.HorizonCase;

namespace SmokFast.Quality.Horizon;

/// <summary>Textbook problems with whole numbers, fees and yes/no decisions. Each optimum comes from a dynamic program or from trying all.</summary>
internal static class ChoiceCases
{
    private static readonly double[] Season = [8, 16, 26, 10, 20, 12];

    public static Case[] All =>
        [
            Lots("fee", "if(order > 0, 60, 0)", "order = { min = 0 }", "", order => order > 0 ? 60 : 0),
            Lots(
                "set-up",
                "45 * set_up",
                "order = { min = 0 }, set_up = { min = 0, max = 1, integer = true }",
                "\"order <= 70 * set_up\"",
                order =>
                    order switch
                    {
                        0 => 0,
                        <= 70 => 45,
                        _ => double.PositiveInfinity,
                    }
            ),
            Lots("packs", "0", "order = { min = 0, multiple_of = 6, min_if_positive = 24 }", "", order =>
                order == 0 || (order >= 24 && order % 6 == 0) ? 0 : double.PositiveInfinity
            ),
            WagnerWhitin(),
            SetUpTree(),
            Knapsack(),
            ArrivingItems(),
            Facilities(),
            Commitment(),
        ];

    private static HorizonCase Lots(
        string name,
        string orderCost,
        string decisions,
        string constraints,
        Func<int, double> exactCost
    )
    {
        string text = $$"""
            stages = {{Season.Length}}
            minimize = "{{orderCost}} + max(stock, 0) + 6 * max(-stock, 0)"
            constraints = [{{constraints}}]
            uncertain.demand = {}
            decisions = { {{decisions}} }
            states.stock = { equals = "lag(stock) + order - demand" }
            """;
        return new(name, text, Numbered("demand", Season.Length), 2000, (random, _) =>
            Array.ConvertAll(Season, random.Poisson)
        )
        {
            Reference = (_, test) => test.Average(new LotSizing(Season, exactCost, shortage: 6).CostOf),
        };
    }

    /// <summary>Twelve known demands, all to be met, with a fee for each order.</summary>
    private static HorizonCase WagnerWhitin()
    {
        const double Fee = 100;
        const string Text = """
            stages = 12
            minimize = "if(order > 0, 100, 0) + stock"
            uncertain.demand = { seen = "before" }
            decisions.order = { min = 0 }
            states.stock = { min = 0, equals = "lag(stock) + order - demand" }
            """;
        double[] demands = [69, 29, 36, 61, 61, 26, 34, 67, 45, 67, 79, 56];
        double CostFrom(int start) =>
            Enumerable
                .Range(start + 1, demands.Length - start)
                .Select(end => Fee + demands[start..end].Select((demand, wait) => demand * wait).Sum() + CostFrom(end))
                .DefaultIfEmpty(0)
                .Min();
        return new("known-demands", Text, Numbered("demand", 12), 1, (_, _) => demands)
        {
            TestPaths = 1,
            Reference = (_, _) => CostFrom(0),
        };
    }

    /// <summary>Production with a set-up and overtime, on a tree of 27 scenarios.</summary>
    private static HorizonCase SetUpTree()
    {
        const string Text = """
            stages = 3
            minimize = "40 * set_up + make + 9 * overtime + stock"
            constraints = ["make <= 20 * set_up"]
            uncertain.demand = { seen = "before" }
            decisions = { set_up = { min = 0, max = 1, integer = true }, make = { min = 0 }, overtime = { min = 0 } }
            states.stock = { min = 0, equals = "lag(stock) + make + overtime - demand" }
            """;
        int[] outcomes = [2, 6, 13];
        double Expected(int stage, int stock) =>
            stage == 3
                ? 0
                : outcomes.Average(demand =>
                    Enumerable
                        .Range(0, 21)
                        .Min(make => After(stage, stock + make - demand) + (make > 0 ? 40 + make : 0))
                );
        double After(int stage, int balance) =>
            Math.Max(balance, -9 * balance) + Expected(stage + 1, Math.Max(balance, 0));
        return new("tree-set-up", Text, Numbered("demand", 3), 27, (_, row) =>
            [outcomes[row / 9], outcomes[row / 3 % 3], outcomes[row % 3]]
        )
        {
            TestPaths = 27,
            Reference = (_, _) => Expected(0, 0),
        };
    }

    /// <summary>Ten items are chosen before their weights are seen, and excess weight is fined.</summary>
    private static HorizonCase Knapsack()
    {
        double[] values = [24, 13, 23, 15, 16, 31, 9, 19, 27, 11];
        double[] weights = [12, 7, 11, 8, 9, 17, 4, 10, 15, 6];
        string text = $$"""
            stages = 1
            maximize = "sum(value * take) - 6 * max(sum(weight * take) - 45, 0)"
            sets.item = 10
            parameters.value = { over = ["item"], values = [{{string.Join(", ", values)}}] }
            uncertain.weight = { over = ["item"] }
            decisions.take = { over = ["item"], min = 0, max = 1, integer = true }
            """;
        static double Total(double[] amounts, int subset) =>
            amounts.Where((_, item) => (subset >> item & 1) == 1).Sum();
        double Loss(double[][] paths, int subset) =>
            paths.Average(path => 6 * Math.Max(Total(path, subset) - 45, 0)) - Total(values, subset);
        return new("knapsack", text, Numbered("weight", 10), 500, (random, _) =>
            Array.ConvertAll(weights, usual => usual * random.Between(0.6, 1.4))
        )
        {
            TestPaths = 2000,
            ReferenceName = "best on the history",
            Reference = (training, test) =>
                Loss(test, Enumerable.Range(0, 1 << 10).MinBy(subset => Loss(training, subset))),
        };
    }

    /// <summary>Items arrive one by one, each to be taken or let go while there is room.</summary>
    private static HorizonCase ArrivingItems()
    {
        const int Stages = 6;
        const int Room = 8;
        const string Text = """
            stages = 6
            maximize = "value * take"
            uncertain = { value = { seen = "before" }, size = { seen = "before" } }
            decisions.take = { min = 0, max = 1, integer = true }
            states.room = { initial = 8, min = 0, equals = "lag(room) - size * take" }
            """;

        // Values are uniform on [0, 10], so an offer is worth (10 − price)² / 20 above the price of its room.
        double[,] worth = new double[Stages + 1, Room + 1];
        double PriceOf(int stage, int room, int size) =>
            size > room ? 10 : Math.Min(worth[stage + 1, room] - worth[stage + 1, room - size], 10);
        for (int stage = Stages - 1; stage >= 0; stage--)
        {
            for (int room = 0; room <= Room; room++)
            {
                worth[stage, room] =
                    worth[stage + 1, room]
                    + Enumerable.Range(1, 4).Average(size => Math.Pow(10 - PriceOf(stage, room, size), 2) / 20);
            }
        }

        double Gain(double[] path, int stage, int room)
        {
            if (stage == Stages)
            {
                return 0;
            }

            int size = (int)path[2 * stage + 1];
            return path[2 * stage] > PriceOf(stage, room, size)
                ? path[2 * stage] + Gain(path, stage + 1, room - size)
                : Gain(path, stage + 1, room);
        }

        string header = string.Join(',', Enumerable.Range(1, Stages).Select(stage => $"value_{stage},size_{stage}"));
        return new("arriving-items", Text, header, 2000, (random, _) =>
            Draws.Many(2 * Stages, at => at % 2 == 0 ? random.Between(0, 10) : random.Next(1, 5))
        )
        {
            Reference = (_, test) => -test.Average(path => Gain(path, 0, Room)),
        };
    }

    /// <summary>Open some of five sites along a road, and then serve six towns from them or pay a fine.</summary>
    private static HorizonCase Facilities()
    {
        const double Fine = 12;
        double[] rents = [70, 95, 60, 110, 75];
        double[][] freight = [.. rents.Select((_, site) => Draws.Many(6, town => 1 + Math.Abs(2.5 * site - 2 * town)))];
        string text = $$"""
            stages = 2
            minimize = [{ expr = "sum(rent * open)", stages = [1] }, { expr = "sum(freight * ship) + {{Fine}} * sum(unmet)", stages = [2] }]
            constraints = [{ expr = "sum(ship, site) + unmet >= demand", stages = [2] }, { expr = "sum(ship, town) <= 200 * lag(open)", stages = [2] }]
            sets = { site = 5, town = 6 }
            parameters.rent = { over = ["site"], values = [{{string.Join(", ", rents)}}] }
            parameters.freight = { over = ["site", "town"], values = [{{string.Join(
                ", ",
                freight.Select(row => $"[{string.Join(", ", row)}]")
            )}}] }
            uncertain.demand = { over = ["town"], stages = [2], seen = "before" }
            decisions.open = { over = ["site"], stages = [1], min = 0, max = 1, integer = true }
            decisions.ship = { over = ["site", "town"], stages = [2], min = 0 }
            decisions.unmet = { over = ["town"], stages = [2], min = 0 }
            """;
        double Cost(double[][] paths, int subset)
        {
            int[] open = [.. Enumerable.Range(0, 5).Where(site => (subset >> site & 1) == 1)];
            double[] prices = Draws.Many(6, town => open.Select(site => freight[site][town]).Append(Fine).Min());
            return open.Sum(site => rents[site])
                + paths.Average(path => path.Zip(prices, (demand, price) => demand * price).Sum());
        }

        return new("facilities", text, Numbered("demand", 6), 200, (random, _) =>
            Draws.Many(6, town => random.Between(0, 20 + 2 * town))
        )
        {
            TestPaths = 1000,
            Reference = (_, test) => Enumerable.Range(0, 1 << 5).Min(subset => Cost(test, subset)),
        };
    }

    /// <summary>Two plants with least outputs and start-up costs meet a load that is seen each hour, beside a dear purchase.</summary>
    private static HorizonCase Commitment()
    {
        const string Text = """
            stages = 4
            minimize = "sum(running * on + starting * max(on - lag(on), 0) + fuel * output) + 9 * buy"
            constraints = ["output <= most * on", "output >= least * on", "sum(output) + buy >= load"]
            sets.plant = 2
            parameters.running = { over = ["plant"], values = [60, 25] }
            parameters.starting = { over = ["plant"], values = [150, 40] }
            parameters.fuel = { over = ["plant"], values = [2, 4] }
            parameters.least = { over = ["plant"], values = [30, 10] }
            parameters.most = { over = ["plant"], values = [70, 40] }
            uncertain.load = { seen = "before" }
            decisions.on = { over = ["plant"], min = 0, max = 1, integer = true }
            decisions.output = { over = ["plant"], min = 0 }
            decisions.buy = { min = 0 }
            """;
        double[] lowest = [5, 20, 55, 10];
        const double Span = 60;

        // A commitment has a bit for each plant. The cheaper plant is loaded first.
        static double Hour(int before, int now, double load)
        {
            int big = now & 1;
            int small = now >> 1;
            double first = big * Math.Clamp(load - 10 * small, 30, 70);
            double second = small * Math.Clamp(load - first, 10, 40);
            int started = now & ~before;
            double fixedCosts = 60 * big + 25 * small + 150 * (started & 1) + 40 * (started >> 1);
            return fixedCosts + 2 * first + 4 * second + 9 * Math.Max(load - first - second, 0);
        }

        double[,] later = new double[lowest.Length + 1, 4];
        int Best(int stage, int before, double load) =>
            Enumerable.Range(0, 4).MinBy(now => Hour(before, now, load) + later[stage + 1, now]);
        for (int stage = lowest.Length - 1; stage >= 0; stage--)
        {
            for (int before = 0; before < 4; before++)
            {
                double Total(double load) =>
                    Hour(before, Best(stage, before, load), load) + later[stage + 1, Best(stage, before, load)];
                later[stage, before] = Draws
                    .Many(600, point => lowest[stage] + Span * (point + 0.5) / 600)
                    .Average(Total);
            }
        }

        double Cost(double[] loads, int stage, int before) =>
            stage == loads.Length
                ? 0
                : Hour(before, Best(stage, before, loads[stage]), loads[stage])
                    + Cost(loads, stage + 1, Best(stage, before, loads[stage]));
        return new("commitment", Text, Numbered("load", 4), 1000, (random, _) =>
            Array.ConvertAll(lowest, low => random.Between(low, low + Span))
        )
        {
            TestPaths = 2000,
            Reference = (_, test) => test.Average(loads => Cost(loads, 0, 0)),
        };
    }
}
