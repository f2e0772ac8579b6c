using SmokFast.Policies;
using SmokFast.Reference;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Tests;

/// <summary>Where the play of a series starts and ends, and how its recorded stock and orders get in.</summary>
public class RecordTests
{
    /// <summary>An empty cell.</summary>
    private const double _ = double.NaN;

    /// <summary>Its rule below orders up to 20, counting the stock and the two orders on their way.</summary>
    private static readonly NaiveProblem Depot = new([new("demand")], [new("order")], "abs(stock)")
    {
        States = [new("stock") { Update = "lag(stock) + lag(order, 2) - demand", Initial = "7" }],
    };

    [Theory]
    [InlineData(new[] { 5, 5, 5.0 }, new double[0], 3)]
    [InlineData(new[] { 5, 5, _, _ }, new double[0], 2)]
    [InlineData(new[] { 5, _, 5, _ }, new double[0], 3)]
    [InlineData(new[] { 5, 5, _, _ }, new[] { _, _, 4, _ }, 3)]
    [InlineData(new[] { _, _ }, new double[0], 0)]
    public void A_shop_s_first_open_period_follows_its_last_sale_or_count(double[] demand, double[] stock, int open)
    {
        var series = new Series("", demand) { First = 10, RecordedStates = stock };
        Assert.Equal(10 + open, Play(Depot, series, new() { OnlyNext = true }).First);
        Assert.Equal(Math.Min(open + 1, demand.Length), Play(Depot, series, new()).Count);
    }

    [Theory]
    [InlineData(0, new[] { 5, 6, 7.0 }, new double[0], 2, false)]
    [InlineData(0, new[] { 5, 6, _ }, new double[0], 1, false)]
    [InlineData(0, new[] { 5, 6, 7.0 }, new[] { 1, 1, _ }, 2, false)]
    [InlineData(0, new[] { 5, 6, 7.0 }, new[] { 1, 1, 1.0 }, 3, true)]
    [InlineData(2, new[] { 5, 6, 7, 8, 9.0 }, new double[0], 2, false)]
    [InlineData(2, new[] { 5, 6, 7, 8, 9.0 }, new[] { 1, _, _, _, _ }, 1, false)]
    [InlineData(2, new[] { 5, 6, 7, 8, 9.0 }, new[] { 1, 1, 1, _, _ }, 3, true)]
    public void A_battery_s_is_the_one_whose_price_has_just_come_or_that_follows_its_last_reading(
        int ahead,
        double[] prices,
        double[] levels,
        int open,
        bool lacksPrices
    )
    {
        var battery = new NaiveProblem([new("price") { Ahead = ahead }], [new("charge")], "price * charge")
        {
            States = [new("level") { Update = "lag(level) + charge" }],
        };
        var series = new Series("", prices) { RecordedStates = levels };
        SeriesTrace next = Play(battery, series, new() { OnlyNext = true });
        Assert.Equal(open, next.First);
        Assert.Equal(lacksPrices, ahead == 0 ? next.LacksSeenValue : next.LacksValuesAhead);

        // Every row with a price can be decided, as nothing more is to be learned of it.
        Assert.Equal(prices.Count(double.IsFinite), Play(battery, series, new()).Count);
    }

    [Theory]
    [InlineData(new[] { _, _, _, _, _ }, new[] { _, _, _, _, _ }, 20 - 7)]
    [InlineData(new[] { _, _, _, 4, _ }, new[] { _, _, _, _, _ }, 20 - 4)]
    [InlineData(new[] { _, _, _, 4, _ }, new[] { 9, 9, 2, 3, _ }, 20 - 4 - 2 - 3)]
    [InlineData(new[] { _, _, _, _, _ }, new[] { 9, 9, 2, 3, _ }, 20 - 7 - 2 - 3)]
    [InlineData(new[] { _, 10, _, _, _ }, new[] { 1, 6, 2, 3, _ }, 20 - (10 + 1 - 5 + 6 - 5) - 2 - 3)]
    [InlineData(new[] { _, _, _, 4, _ }, new[] { _, _, _, _, 11 }, 11)]
    public void Records_before_the_start_of_play_set_the_opening_stock_and_orders(
        double[] stock,
        double[] orders,
        double first
    )
    {
        var series = new Series("", new double[] { 5, 5, 5, 5, 5 })
        {
            RecordedStates = stock,
            RecordedDecisions = orders,
        };
        Assert.Equal([first], Play(Depot, series, new() { From = 4 }).Decisions);
    }

    [Fact]
    public void A_state_that_follows_from_an_earlier_count_does_not_wait_for_a_count_of_its_own()
    {
        NaiveProblem bakery = Depot with
        {
            Cost = "abs(old)",
            States =
            [
                new("old") { Update = "lag(fresh) - demand", Initial = "1" },
                new("fresh") { Update = "order", Initial = "2" },
                new("wasted") { Update = "lag(old)" },
            ],
        };
        var series = new Series("", new double[] { 5, 5, 5 }) { RecordedStates = new[] { _, 8, _, _, _, _, _, _, _ } };
        Assert.Equal(8 - 5, Play(bakery, series, new() { From = 2 }).States[2]);
    }

    [Theory]
    [InlineData("lag(order, 2)", new[] { _, _, _, _ }, new[] { _, _, _, _ }, true, true)]
    [InlineData("lag(order, 2)", new[] { _, _, _, 4 }, new[] { _, _, _, 3 }, false, true)]
    [InlineData("lag(order, 2)", new[] { _, _, _, 4 }, new[] { _, _, 2, 3 }, false, false)]
    [InlineData("lag(order, 2)", new[] { _, _, 4, _ }, new[] { _, _, 2, 3 }, false, true)]
    [InlineData("order", new[] { _, _, _, 4 }, new[] { _, _, _, _ }, false, false)]
    [InlineData("order", new[] { _, 4, _, _ }, new[] { _, _, _, 3 }, false, true)]
    [InlineData("order", new[] { _, 4, _, _ }, new[] { _, _, 2, 3 }, false, false)]
    public void The_next_decision_says_whether_it_rests_on_the_rule_s_own_earlier_ones(
        string arrival,
        double[] stock,
        double[] orders,
        bool assumesStates,
        bool assumesDecisions
    )
    {
        NaiveProblem problem = Depot with { States = [new("stock") { Update = $"lag(stock) + {arrival} - demand" }] };
        var series = new Series("", new double[] { 5, 5, 5, 5 }) { RecordedStates = stock, RecordedDecisions = orders };
        SeriesTrace next = Play(problem, series, new() { OnlyNext = true });
        Assert.Equal((assumesStates, assumesDecisions), (next.AssumesStates, next.AssumesDecisions));
    }

    /// <summary>Plays the rule that asks for 20 less all that is carried.</summary>
    private static SeriesTrace Play(NaiveProblem naive, Series series, PlayOptions options)
    {
        Problem problem = naive.Build();
        RuleInput[] inputs =
        [
            .. problem.Model.Carries.Index().Select(carry => new RuleInput(InputKind.Carry, [carry.Index])),
        ];
        var rule = new KernelRule(
            [new(inputs, [], 0, [], [20, .. inputs.Select(input => -1.0)])],
            [0],
            [1],
            ExactLastStage: false
        );
        Policy policy = RandomRules.Policy(
            problem,
            rule,
            new SeriesView([new(5, 5, 4, RandomRules.BySlot)], [], [], [])
        );
        return RandomSeries.Play(policy, new(problem, Timeline.Numbered(), [series]), options)[0];
    }
}
