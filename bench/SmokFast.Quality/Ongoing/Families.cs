namespace SmokFast.Quality.Ongoing;

/// <summary>A kind of problem. Each seed draws its sizes, costs and lead time as well as its data, so no setting can be tuned to it.</summary>
internal sealed record Family(string Name, Func<Random, OngoingCase> Draw) : Case(Name)
{
    public override Trial Prepare(int seed, string folder) =>
        (Draw(new(seed)) with { Name = Name }).Prepare(seed, folder);
}

/// <summary>Everyday kinds of problem, each against its optimum or against a <see cref="PlannerRule"/>.</summary>
internal static class Families
{
    private const string Planner = "planner";

    public static Case[] All =>
        [
            new Family("owed", random => Owed(random, RandomItem(random) with { Lead = random.Next(1, 15) })),
            new Family("dear", random =>
                Owed(random, RandomItem(random) with { Penalty = Math.Round(random.Across(50, 400)) })
            ),
            new Family("with-fee", random =>
                Owed(random, RandomItem(random) with { Fee = Math.Round(random.Across(20, 2000)) })
            ),
            new Family("in-packs", random =>
                Owed(random, RandomItem(random) with { Pack = random.Next(4, 40), FewestPacks = random.Next(1, 4) })
            ),
            new Family("wild", Wild),
            new Family("lost", random => Steady(random, random.Next(1, 12))) { ReferenceName = Planner },
            new Family("restart", Restart) { ReferenceName = Planner },
            new Family("shifting", Shifting) { ReferenceName = Planner },
            new Family("paydays", Paydays) { ReferenceName = Planner },
            new Family("promotions", Promotions) { ReferenceName = Planner },
            new Family("spares", Spares) { ReferenceName = Planner },
            new Family("stock-outs", StockOuts) { ReferenceName = Planner },
            new Family("together", Together),
        ];

    /// <summary>Uniform on a logarithmic scale.</summary>
    private static double Across(this Random random, double low, double high) =>
        low * Math.Pow(high / low, random.NextDouble());

    private static Item RandomItem(Random random) =>
        new([random.Across(1, 40)], Penalty: random.Next(3, 30)) { Lead = random.Next(1, 5) };

    private static OngoingCase Owed(Random random, Item item) =>
        OngoingCases.Owed("", item) with
        {
            TrainingPeriods = random.Next(150, 500),
            TestPeriods = 1500,
        };

    /// <summary>One sale in the history is a barcode.</summary>
    private static OngoingCase Wild(Random random)
    {
        OngoingCase clean = Owed(random, RandomItem(random));
        int day = random.Next(clean.TrainingPeriods);
        double value = Math.Round(random.Across(1e4, 1e13));
        return clean with
        {
            AsRecorded = (values, series) => series == 1 ? [.. values[..day], value, .. values[(day + 1)..]] : values,
        };
    }

    private static OngoingCase Shop(
        Random random,
        PlannerRule rule,
        int count,
        Func<Random, int, double[]> draw,
        string uncertain = "demand = {}"
    ) =>
        new("", () => rule.Text(uncertain), new(() => [.. Enumerable.Repeat(new Source([], draw), count)]))
        {
            Planner = rule,
            TrainingPeriods = random.Next(120, 400),
            TestPeriods = 300,
        };

    private static PlannerRule RandomRule(Random random) => new(random.Next(1, 4), random.Next(3, 20));

    private static OngoingCase Steady(Random random, int lead)
    {
        double mean = random.Across(2, 80);
        return Shop(random, RandomRule(random) with { Lead = lead, KnownMean = mean }, 40, (draws, periods) =>
            Draws.Many(periods, _ => draws.Poisson(mean))
        );
    }

    /// <summary>The first periods after the shelves ran empty with nothing on order.</summary>
    private static OngoingCase Restart(Random random)
    {
        int lead = random.Next(2, 9);
        return Steady(random, lead) with { Restarts = true, TestPeriods = 3 * lead + 4 };
    }

    /// <summary>After the history, a third of the items change their level for good.</summary>
    private static OngoingCase Shifting(Random random)
    {
        double mean = random.Across(5, 60);
        double[] Draw(Random draws, int periods)
        {
            int change = periods - draws.Next(100, 280);
            double factor = draws.Next(3) == 0 ? draws.Across(0.2, 4) : 1;
            return Draws.Many(periods, period => draws.Poisson(period < change ? mean : mean * factor));
        }

        return Shop(random, RandomRule(random) with { LongestSpan = 28 }, 30, Draw);
    }

    /// <summary>Items of all sizes sell more at the weekend, and on the first of the month.</summary>
    private static OngoingCase Paydays(Random random)
    {
        double weekend = random.Between(1.2, 2);
        double payday = random.Between(1.5, 4);
        double LiftOf(int period) =>
            (period % 7 >= 5 ? weekend : 1) * (OngoingCase.FirstDay.AddDays(period).Day == 1 ? payday : 1);
        double[] Draw(Random draws, int periods)
        {
            double mean = draws.Across(2, 100);
            return Draws.Many(periods, period => draws.Poisson(mean * LiftOf(period)));
        }

        return Shop(random, RandomRule(random) with { Lift = (period, _) => LiftOf(period) }, 30, Draw);
    }

    /// <summary>Price cuts that are known ahead multiply the sales.</summary>
    private static OngoingCase Promotions(Random random)
    {
        double elasticity = random.Between(1.5, 3.5);
        double share = random.Between(0.08, 0.3);
        double[] Draw(Random draws, int periods)
        {
            double mean = draws.Across(5, 200);
            double[] Row(double price) =>
                [price, draws.Poisson(mean * Math.Pow(price, -elasticity) * Math.Exp(0.2 * draws.Normal()))];
            return
            [
                .. Draws.Many(periods, _ => draws.NextDouble() < share ? draws.Between(0.6, 0.9) : 1).SelectMany(Row),
            ];
        }

        PlannerRule rule = RandomRule(random) with { Lift = (_, row) => Math.Pow(row[0], -elasticity), DemandAt = 1 };
        return Shop(random, rule, 30, Draw, $"demand = {{}}\nprice = {{ ahead = {rule.Lead} }}") with { Width = 2 };
    }

    /// <summary>Parts that are seldom wanted, each in lots of its own size.</summary>
    private static OngoingCase Spares(Random random)
    {
        static double[] Draw(Random draws, int periods)
        {
            double chance = draws.Across(0.01, 0.5);
            double lot = draws.Across(1, 20);
            return Draws.Many(periods, _ =>
                draws.NextDouble() < chance ? Math.Ceiling(lot * Math.Exp(0.6 * draws.Normal())) : 0
            );
        }

        return Shop(random, RandomRule(random), 200, Draw);
    }

    /// <summary>
    /// Items share a shelf that is too short, and orders come at once. The best levels for one day are then optimal, and giving each place
    /// to the item that gains most from it finds them.
    /// </summary>
    private static OngoingCase Together(Random random)
    {
        int count = random.Next(8, 40);
        double[] means = Draws.Many(count, _ => random.Across(3, 60));
        double[] margins = Draws.Many(count, _ => random.Next(3, 15));
        int room = (int)(random.Between(0.9, 1.15) * means.Sum());
        IEnumerable<(int Item, double Gain)> Places(int item)
        {
            double chance = Math.Exp(-means[item]);
            double enough = chance;
            for (int level = 1; margins[item] * (1 - enough) > enough; level++)
            {
                yield return (item, margins[item] * (1 - enough) - enough);
                chance *= means[item] / level;
                enough += chance;
            }
        }

        var levels = Enumerable
            .Range(0, count)
            .SelectMany(Places)
            .OrderByDescending(place => place.Gain)
            .Take(room)
            .ToLookup(place => place.Item);
        double CostOf(double demand, int item) =>
            Math.Max(levels[item].Count() - demand, margins[item] * (demand - levels[item].Count()));
        string text = $$"""
            stages = "ongoing"
            minimize = "sum(left + margin * max(demand - shelf, 0))"
            constraints = ["sum(shelf) <= {{room}}"]
            sets.item = {{count}}
            parameters.margin = { over = ["item"], values = [{{string.Join(", ", margins)}}] }
            uncertain.demand = { over = ["item"] }
            decisions.order = { over = ["item"], min = 0, integer = true }
            states.shelf = { over = ["item"], equals = "lag(left) + order" }
            states.left = { over = ["item"], equals = "max(shelf - demand, 0)" }
            """;
        var source = new Source(
            [],
            (draws, periods) => Draws.Many(periods * count, cell => draws.Poisson(means[cell % count])),
            demands => [.. demands.Chunk(count).Select(day => day.Select(CostOf).Sum())]
        );
        return new("", () => text, new(() => [source]))
        {
            Width = count,
            TrainingPeriods = random.Next(300, 600),
            TestPeriods = 1000,
        };
    }

    /// <summary>Some items were out of stock for weeks on end, and say so. The planner is told what was really wanted.</summary>
    private static OngoingCase StockOuts(Random random)
    {
        double mean = random.Across(2, 30);
        int length = random.Next(20, 70);
        double[] Draw(Random draws, int periods) =>
            [.. Draws.Many(periods, _ => draws.Poisson(mean)).SelectMany(demand => (double[])[demand, 0])];
        double[] Recorded(double[] values, int series)
        {
            bool IsOut(int period) => series % 2 == 0 && period >= 10 + series && period < 10 + series + length;
            return [.. values.Chunk(2).SelectMany((row, period) => IsOut(period) ? [0, 1] : row)];
        }

        return Shop(
            random,
            RandomRule(random) with
            {
                KnownMean = mean,
            },
            30,
            Draw,
            "demand = { censored = 'sold_out' }"
        ) with
        {
            Width = 2,
            AsRecorded = Recorded,
        };
    }
}
