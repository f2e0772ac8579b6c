using SmokFast.Data;
using SmokFast.LinearPrograms;

namespace SmokFast.Tests;

/// <summary>The hindsight bound where the problem is not convex, against a search of every plan.</summary>
public class PlanTests
{
    private const int Stages = 4;
    private const int LargestOrder = 9;

    /// <summary>The objective, the order's keys and the stock; then a stage's cost, its next stock and the allowed orders, in C#.</summary>
    private static readonly Dictionary<string, Shop> Shops = new()
    {
        ["fee"] = new(
            "if(order > 0, 6, 0) + abs(stock) + 2 * max(-stock, 0)",
            "integer = true",
            "lag(stock) + order - demand",
            (stock, order, demand) =>
                (order > 0 ? 6 : 0) + Math.Max(stock + order - demand, 3 * (demand - stock - order)),
            (stock, order, demand) => stock + order - demand,
            _ => true
        ),
        ["packs"] = new(
            "abs(stock)",
            "multiple_of = 2, min_if_positive = 3",
            "lag(stock) + order - demand",
            (stock, order, demand) => Math.Abs(stock + order - demand),
            (stock, order, demand) => stock + order - demand,
            order => order % 2 == 0 && order != 2
        ),
        ["price break"] = new(
            "if(order >= 6, 1, 3) * order + stock + 4 * max(demand - lag(stock) - order, 0)",
            "integer = true, max = 9",
            "max(lag(stock) + order - demand, 0)",
            (stock, order, demand) =>
                (order >= 6 ? 1 : 3) * order + Math.Max(stock + order - demand, 4 * (demand - stock - order)),
            (stock, order, demand) => Math.Max(stock + order - demand, 0),
            _ => true
        ),

        // The relaxation would sell a unit and keep it too.
        ["spoilage"] = new(
            "3 * order + 8 * max(demand - lag(stock) - order, 0)",
            "multiple_of = 3",
            "max(order - max(demand - lag(stock), 0), 0)",
            (stock, order, demand) => 3 * order + 8 * Math.Max(demand - stock - order, 0),
            (stock, order, demand) => Math.Max(order - Math.Max(demand - stock, 0), 0),
            order => order % 3 == 0
        ),
        ["exact match"] = new(
            "if(order == demand, 0, 2) + if(stock < 0, 5, 1) * 1 + order",
            "integer = true, max = 9",
            "lag(stock) + order - demand",
            (stock, order, demand) => (order == demand ? 0 : 2) + (stock + order - demand < 0 ? 5 : 1) + order,
            (stock, order, demand) => stock + order - demand,
            _ => true
        ),
    };

    [Theory]
    [InlineData("fee")]
    [InlineData("packs")]
    [InlineData("price break")]
    [InlineData("spoilage")]
    public void The_bound_is_the_best_of_all_plans(string name)
    {
        (double[] best, MethodResult bound) = Bound(Shops[name]);
        Assert.Equal("a bound, not a policy: it sees the future", bound.Note);
        Assert.All(best.Zip(bound.Evaluation!.Totals.ToArray()), pair => Assert.Equal(pair.First, pair.Second, 1e-5));
    }

    [Fact]
    public void A_test_of_equality_never_lifts_the_bound_above_the_best_plan()
    {
        (double[] best, MethodResult bound) = Bound(Shops["exact match"]);
        Assert.All(best.Zip(bound.Evaluation!.Totals.ToArray()), pair =>
            Assert.InRange(pair.Second, Stages, pair.First + 1e-5)
        );
    }

    /// <summary>Each order serves the demands up to the next, and the first may come late.</summary>
    [SeededProperty(MaxTest = 24)]
    public void A_small_order_pays_its_fee_whatever_its_max(Seed seed, byte power, bool isOngoing)
    {
        double[] demands = Array.ConvertAll(seed.Random().Vector(Stages), value => 0.05 + 0.04 * value);
        double Best(int from) =>
            from == Stages
                ? 0
                : Enumerable
                    .Range(from + 1, Stages - from)
                    .Min(end => 0.1 + demands[from..end].Select((demand, wait) => demand * wait).Sum() + Best(end));
        Problem problem = ProblemFile.Parse(
            $$"""
            stages = {{(isOngoing ? "'ongoing'" : Stages)}}
            minimize = "max(stock, 0) + 90 * max(-stock, 0) + if(order > 0, 0.1, 0)"
            uncertain.demand = {}
            decisions.order = { min = 0{{(power % 13 == 0 ? "" : $", max = 1e{power % 13}")}} }
            states.stock = { equals = "lag(stock) + order - demand" }
            """
        );
        var options = new ComparisonOptions { Methods = ["hindsight"], TimeBudget = TimeSpan.FromHours(1) };
        SeriesSet? series = isOngoing
            ? new(
                problem,
                Timeline.Numbered(),
                [new("", (double[])[.. demands, .. demands]) { RecordedStates = new double[2 * Stages] }]
            )
            : null;
        MethodResult bound = series is null
            ? Comparison.Run(new(problem, demands), new(problem, demands), options)[0]
            : SeriesComparison.Run(series.Until(Stages), series, Stages, options)[0];
        Check.Close(Best(0), bound.Evaluation!.Totals.ToArray().Sum(), 1e-6);
    }

    [Fact]
    public void Methods_that_need_convexity_say_that_they_do_not_apply()
    {
        var paths = new PathSet(Shops["fee"].Problem, Demands(20));
        string[] methods = ["smok", "mok", "adr", "saa", "sro", "saa-knn", "sro-knn"];
        Assert.All(Comparison.Run(paths, paths, new() { Methods = methods }), result =>
        {
            Assert.Equal(MethodStatus.NotApplicable, result.Status);
            Check.Mentions(result.Note, "not convex");
        });
    }

    [Fact]
    public void A_product_of_two_amounts_has_no_bound()
    {
        var paths = new PathSet((Shops["fee"] with { Objective = "order * stock + abs(stock)" }).Problem, Demands(3));
        MethodResult result = Comparison.Run(paths, paths, new() { Methods = ["hindsight"] })[0];
        Assert.Equal("not applicable: 'order * stock' is not piecewise linear", result.Note);
    }

    [Fact]
    public void A_price_that_turns_negative_only_in_the_test_still_gets_the_true_bound()
    {
        Problem problem = new ProblemBuilder(1)
            .Uncertain("price")
            .Decision("x", min: "-1", max: "2")
            .Minimize("price * abs(x)")
            .Build();
        MethodResult result = Comparison.Run(
            new(problem, [1, 2, 3]),
            new(problem, [4, -3]),
            new() { Methods = ["hindsight"] }
        )[0];
        Assert.Equal([0, -6], result.Evaluation!.Totals.ToArray().Select(total => Math.Round(total, 6)));
    }

    [Fact]
    public void The_bound_allows_for_censored_values_as_the_policies_do()
    {
        Problem problem = ProblemFile.Parse(
            """
            stages = 1
            maximize = "3 * min(order, demand) - order"
            uncertain.demand = { censored = "sold_out" }
            decisions.order = { min = 0 }
            """
        );
        double[][] days = [.. Enumerable.Range(0, 60).Select(day => day % 3 == 0 ? (double[])[5, 1] : [day % 20, 0])];
        var paths = new PathSet(problem, [.. days.SelectMany(day => day)]);
        double[] best = Comparison.Run(paths, paths, new() { Methods = ["hindsight"] })[0].Evaluation!.Totals.ToArray();
        Assert.Equal(2, best[1], 1e-6);
        Assert.InRange(best.Where((_, day) => day % 3 == 0).Average(), 2 * 7, 2 * 20);
    }

    private static double[] Demands(int paths)
    {
        var random = new Random(3);
        return [.. Enumerable.Range(0, paths * Stages).Select(_ => (double)random.Next(3))];
    }

    private static (double[] Best, MethodResult Bound) Bound(Shop shop)
    {
        double[] demands = [.. Demands(6).Select((demand, at) => demand + at % 2)];
        double Best(double stock, double[] coming) =>
            coming.Length == 0
                ? 0
                : Enumerable
                    .Range(0, LargestOrder + 2)
                    .Where(order =>
                        shop.Allows(order)
                        && (order <= LargestOrder || !shop.Keys.Contains("max", StringComparison.Ordinal))
                    )
                    .Min(order =>
                        shop.Cost(stock, order, coming[0]) + Best(shop.Next(stock, order, coming[0]), coming[1..])
                    );
        var paths = new PathSet(shop.Problem, demands);
        var options = new ComparisonOptions { Methods = ["hindsight"], TimeBudget = TimeSpan.FromHours(1) };
        return ([.. demands.Chunk(Stages).Select(path => Best(0, path))], Comparison.Run(paths, paths, options)[0]);
    }

    private sealed record Shop(
        string Objective,
        string Keys,
        string Stock,
        Func<double, int, double, double> Cost,
        Func<double, int, double, double> Next,
        Func<int, bool> Allows
    )
    {
        public Problem Problem =>
            ProblemFile.Parse(
                $$"""
                stages = {{Stages}}
                minimize = "{{Objective}}"
                uncertain.demand = {}
                decisions.order = { min = 0, {{Keys}} }
                states.stock = { equals = "{{Stock}}" }
                """
            );
    }
}
