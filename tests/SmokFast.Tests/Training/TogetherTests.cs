using SmokFast.Policies;
using static SmokFast.Tests.Shops;

namespace SmokFast.Tests;

/// <summary>Training on members that share something, against optima and planners' rules.</summary>
public class TogetherTests
{
    private const double Allowance = 900;

    /// <summary>Each item's demand is uniform up to twice its mean, and nothing keeps.</summary>
    private static readonly double[] Means = [.. Enumerable.Range(1, 20).Select(item => 5.0 * item)];

    private static readonly Lazy<Policy> Newsstand = new(() => Trainer.TrainOnSeries(Papers(Means, 400)).Policy);

    [Fact]
    public void What_is_scarce_goes_where_it_is_worth_most_and_has_its_price()
    {
        // At the price λ an item's best order is 2 · mean · (margin − λ) / (margin + 1).
        double Total(double price) =>
            Means.Select((mean, item) => 2 * mean * (MarginOf(item) - price) / (MarginOf(item) + 1)).Sum();
        double price = (Total(0) - Allowance) / (Total(0) - Total(1));
        double CostOf(double mean, int item)
        {
            double share = (MarginOf(item) - price) / (MarginOf(item) + 1);
            return mean * (share * share + MarginOf(item) * (1 - share) * (1 - share));
        }

        SeriesSet test = Papers(Means, 3000);
        Check.Close(Means.Select(CostOf).Sum(), Newsstand.Value.EvaluateSeries(test, from: 400).Mean, 0.015);
        SeriesTrace[] next = RandomSeries.Play(
            Newsstand.Value,
            test,
            new()
            {
                From = test.End,
                OnlyNext = true,
                ShadowPriceCount = 1,
            }
        );
        Check.Close(Allowance, next[..^1].Sum(item => item.Decisions[0]), 1e-9);
        Check.Close(price, next[^1].ShadowPrices[0], 0.15);
    }

    [Fact]
    public void Members_that_training_never_saw_get_their_share()
    {
        SeriesSet others = Papers([300, 600, 900], 200);
        double[] orders = Next(Newsstand.Value, others)[..^1];
        Check.Close(Allowance, orders.Sum(), 1e-9);

        // By the formula above, at a price of 3.145.
        Assert.All(orders.Zip([103, 489, 308]), order => Assert.InRange(order.First - order.Second, -60, 60));
    }

    [Fact]
    public void An_allowance_that_training_always_used_up_is_left_over_once_most_members_have_gone()
    {
        double[] orders = Next(Newsstand.Value, Papers([100, 100, 100], 200))[..^1];
        Check.Close(160 + 171 + 160, orders.Sum(), 0.2);
    }

    [Fact]
    public void A_listed_set_gets_one_rule_that_is_stored_and_served_by_its_own_columns()
    {
        Problem problem = Ongoing(
            """
            minimize = "0.03 * depot + sum(0.1 * left + max(demand - shelf, 0))"
            sets.shop = 6
            parameters.lead = { over = ["shop"], values = [1, 2, 3, 1, 2, 3] }
            uncertain.demand = { over = ["shop"] }
            decisions = { buy = { min = 0 }, ship = { over = ["shop"], min = 0, integer = true } }
            states.depot = { equals = "lag(depot) + lag(buy, 3) - sum(ship)", min = 0 }
            states.shelf = { over = ["shop"], equals = "lag(left) + lag(ship, lead)" }
            states.left = { over = ["shop"], equals = "max(shelf - demand, 0)" }
            """
        );
        double[][] rows = DrawRows(1, 300, (random, _, _) =>
            [.. Enumerable.Range(1, 6).Select(shop => Count(random, 10 * shop))]
        );
        using var file = new MemoryStream();
        Train(problem, rows).Policy.Save(file);
        file.Position = 0;
        Policy policy = Policy.Load(file);
        Assert.Equal(2, policy.Learned().Scales.Length);

        SeriesTrace trace = Play(policy, rows)[0];
        Controller controller = policy.Start();
        double[] decisions = new double[7];
        for (int day = 0; day < 50; day++)
        {
            controller.Decide(FirstDay.AddDays(day), [], decisions);
            controller.Observe(rows[0].AsSpan(6 * day, 6));
            Assert.Equal(trace.Decisions[(7 * day)..(7 * day + 7)], decisions);
            Assert.Equal(trace.States[(13 * day)..(13 * day + 13)], controller.States.ToArray());
        }

        // Six shops that each had their goods at once would pay 0.18 for each deviation of their days' demand, and 0.36 for four days'.
        double deviations = Enumerable.Range(1, 6).Sum(shop => Math.Sqrt(10 * shop));
        Assert.InRange(trace.Objective[30..].Average(), 0.18 * deviations, 0.36 * deviations);
    }

    [Theory]
    [InlineData("if(sum(order) > 0, 300, 0)", "", "")]
    [InlineData(
        "0",
        "'sum(order) >= 600 * go', 'sum(order) <= 5000 * go'",
        "decisions.go = { min = 0, max = 1, integer = true }"
    )]
    [InlineData("300 * trucks", "'sum(order) <= 600 * trucks'", "decisions.trucks = { min = 0, integer = true }")]
    public void A_shared_choice_brings_all_items_together_every_few_days(string cost, string limits, string choice)
    {
        Problem problem = Ongoing(
            $$"""
            minimize = "{{cost}} + sum(0.2 * max(stock, 0) + 2 * max(-stock, 0))"
            constraints = [{{limits}}]
            sets.item = 5
            uncertain.demand = { over = ["item"] }
            decisions.order = { over = ["item"], min = 0 }
            {{choice}}
            states.stock = { over = ["item"], equals = "lag(stock) + lag(order) - demand" }
            """
        );
        double[][] rows = DrawRows(1, 600, (random, _, _) =>
            [.. Enumerable.Range(1, 5).Select(item => Count(random, 8 * item))]
        );
        SeriesTrace trace = Play(Train(problem, rows).Policy, rows)[0];
        double[] deliveries =
        [
            .. trace
                .Decisions.Chunk(problem.Decisions.Count)
                .Skip(30)
                .Select(row => row[..5].Sum())
                .Where(total => total > 0),
        ];

        // At 120 a day the economic order is 600. A planner would top up every fifth day, which a truck or a smallest order often forbids.
        double periodic =
            (cost == "0" ? 0 : 60)
            + Enumerable.Range(0, 5).Sum(item => CostOfToppingUp([.. rows[0].Chunk(5).Select(day => day[item])], 5));
        Assert.InRange(deliveries.Average(), 540, 700);
        Assert.InRange(trace.Objective[30..].Average(), 0, (limits == "" ? 1.015 : 1.05) * periodic);
    }

    /// <summary>At the level that is best in hindsight.</summary>
    private static double CostOfToppingUp(double[] demands, int cycle)
    {
        // An order arrives before the next day's demand, and replaces all demand up to the day before it was placed.
        double[] drawn =
        [
            .. Enumerable
                .Range(30, demands.Length - 30)
                .Select(day => demands[(day - day % cycle - 1)..(day + 1)].Sum()),
        ];
        return drawn.Min(level =>
            drawn.Average(used => 0.2 * Math.Max(level - used, 0) + 2 * Math.Max(used - level, 0))
        );
    }

    private static double MarginOf(int item) => item % 2 == 0 ? 4 : 6;

    private static SeriesSet Papers(double[] means, int days)
    {
        Problem problem = ProblemBuilder
            .Ongoing()
            .Members("item", facts: "margin")
            .Uncertain("demand", over: ["item"])
            .Decision("order", over: ["item"], min: "0")
            .Minimize("sum(max(order - demand, 0) + margin * max(demand - order, 0))")
            .Constraint($"sum(order) <= {Allowance}")
            .Build();
        double[][] demands = Draw(means.Length, days, (random, item, _) => random.Between(0, 2 * means[item]));
        return new(
            problem,
            Timeline.Numbered(),
            demands.Select((own, item) => new Series($"item {item}", own) { Covariates = new[] { MarginOf(item) } })
        );
    }
}
