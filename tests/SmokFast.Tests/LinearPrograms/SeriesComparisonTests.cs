using SmokFast.Data;
using SmokFast.LinearPrograms;

namespace SmokFast.Tests;

public class SeriesComparisonTests
{
    private const string Owed = """
        minimize = "max(stock, 0) + 4 * max(-stock, 0)"
        uncertain.demand = {}
        decisions.order = { min = 0 }
        states.stock = { equals = "lag(stock) + lag(order, 2) - demand" }
        """;

    private const string Battery = """
        maximize = "price * (0.9 * sell - buy)"
        uncertain.price = { seen = "before" }
        decisions.buy = { min = 0, max = 1 }
        decisions.sell = { min = 0, max = 1 }
        states.level = { equals = "lag(level) + buy - sell", min = 0, max = 2 }
        """;

    private static readonly double[] Week = [4, 6, 5, 9, 20, 12, 0];
    private static readonly Timeline Days = Timeline.Every(new(2024, 1, 1), TimeSpan.FromDays(1));

    [Fact]
    public void On_a_demand_that_repeats_each_week_the_rolling_plan_meets_the_bound()
    {
        SeriesSet all = Set(Owed, Enumerable.Range(0, 84).Select(day => Week[day % 7]));
        all = new(all.Problem, Days, [new("", all.Series[0].Values) { RecordedStates = new double[84] }]);
        IReadOnlyList<MethodResult> results = Compare(all, 56, "rolling-lp", "order-up-to", "hindsight");

        // The shelf was counted empty, and nothing can arrive on the first two days, when 4 and then 10 are owed.
        Assert.Equal((16 + 40) / 28.0, results[2].Evaluation!.Mean, 1e-6);
        Check.Close(results[2].Evaluation!.Mean, results[0].Evaluation!.Mean, 0.03);
        Assert.Equal(
            results[1].Evaluation!.Mean - results[0].Evaluation!.Mean,
            results[1].Difference!.Value - results[0].Difference!.Value,
            1e-9
        );

        // The textbook rule knows the weekday too.
        Check.Close(results[2].Evaluation!.Mean, results[1].Evaluation!.Mean, 0.05);
    }

    [Fact]
    public void Ordering_up_to_finds_the_newsvendors_quantile()
    {
        var random = new Random(1);
        SeriesSet all = Set(
            Owed.Replace("lag(order, 2)", "order", StringComparison.Ordinal),
            Enumerable.Range(0, 4000).Select(_ => 50 + 100 * random.NextDouble())
        );

        // The best level is 130, which costs (80² + 4 · 20²) / 200 a period.
        Check.Close(40, Compare(all, 2000, "order-up-to")[0].Evaluation!.Mean, 0.04);
    }

    [Fact]
    public void With_a_fee_the_rolling_plan_orders_in_batches_and_the_bound_is_exact()
    {
        string text = Owed.Replace("lag(order, 2)", "order", StringComparison.Ordinal)
            .Replace("\"max(", "\"if(order > 0, 8, 0) + max(", StringComparison.Ordinal);
        IReadOnlyList<MethodResult> results = Compare(
            Set(text, Enumerable.Repeat(4.0, 26)),
            20,
            "rolling-lp",
            "order-up-to",
            "hindsight"
        );

        // An order every other day costs 8, and 4 for a night's stock. One every third costs 8 + 8 + 4.
        Assert.Equal(6, results[2].Evaluation!.Mean, 1e-6);
        Assert.InRange(results[0].Evaluation!.Mean, 6 - 1e-6, 7.4);
        Assert.InRange(results[1].Evaluation!.Mean, 6 - 1e-6, 7.4);
    }

    [Fact]
    public void A_long_test_with_a_fee_gets_a_bound_that_says_it_is_loose()
    {
        string text = Owed.Replace("\"max(", "\"if(order > 0, 8, 0) + max(", StringComparison.Ordinal);
        MethodResult bound = Compare(Set(text, Enumerable.Repeat(4.0, 2_020)), 20, "hindsight")[0];
        Check.Mentions(bound.Note, "a loose bound");
        Assert.InRange(bound.Evaluation!.Mean, 0, 6);
    }

    [Fact]
    public void The_bound_starts_from_the_recorded_state_and_skips_unknown_periods()
    {
        Problem problem = Parse(Battery);
        double[] prices = [10, 20, 10, 20, 10, 20, 30, 50, double.NaN, 5, 40];
        double[] levels = [.. prices.Select((_, at) => at == 5 ? 2 : double.NaN)];
        var all = new SeriesSet(problem, Timeline.Numbered(), [new("", prices) { RecordedStates = levels }]);
        Evaluation bound = Compare(all, 6, "hindsight")[0].Evaluation!;

        // It sells both units, refills for nothing in the period that is not priced, and sells that unit last.
        Assert.Equal([27, 45, 0, 36], bound.Totals.ToArray().Select(total => Math.Round(total, 6)));
    }

    [Fact]
    public void The_rolling_plan_reads_nothing_before_its_time()
    {
        var random = new Random(2);
        double[] prices = [.. Enumerable.Range(0, 90).Select(day => 5 * Week[day % 7] + 30 * random.NextDouble())];
        double[] Totals(double[] values) =>
            Compare(Set(Battery, values), 60, "rolling-lp")[0].Evaluation!.Totals.ToArray();
        Assert.Equal(
            Totals(prices)[..15],
            Totals([.. prices[..75], .. prices[75..].Select(price => 1000 - price)])[..15]
        );
    }

    [Fact]
    public void Methods_for_the_other_kind_of_problem_say_that_they_do_not_apply()
    {
        IReadOnlyList<MethodResult> results = Compare(
            Set(Battery, Enumerable.Repeat(4.0, 30)),
            20,
            "smok",
            "saa",
            "order-up-to"
        );
        Assert.All(results, result => Assert.Equal(MethodStatus.NotApplicable, result.Status));
        Check.Mentions(results[2].Note, "no decision supplies a stock");
        var paths = new PathSet(Sales.Windows(1), [1, 2, 3]);
        Check.Mentions(
            Comparison.Run(paths, paths, new() { Methods = ["rolling-lp"] })[0].Note,
            "for ongoing problems"
        );
    }

    private static Problem Parse(string text) => ProblemFile.Parse($"stages = \"ongoing\"\n{text}");

    private static SeriesSet Set(string text, IEnumerable<double> values) =>
        new(Parse(text), Days, [new("", values.ToArray())]);

    private static IReadOnlyList<MethodResult> Compare(SeriesSet all, int from, params string[] methods) =>
        SeriesComparison.Run(
            all.Until(from),
            all,
            from,
            new() { Methods = methods, TimeBudget = TimeSpan.FromHours(1) }
        );
}
