using System.Globalization;

namespace SmokFast.Tests;

public class AwkwardDataTests
{
    private static readonly Lazy<double> Plain = new(() => CostInUnits(1, 1, 0));

    [Theory]
    [InlineData(30, 1)]
    [InlineData(30, 10)]
    [InlineData(300, 1)]
    public void Forty_irrelevant_columns_a_constant_one_and_duplicates_do_no_harm(int distinct, int copies)
    {
        var random = new Random(distinct + copies);
        double[][] Rows(int count) =>
            [.. random.Rows(count, 40).Select(row => (double[])[.. row, 7, 100 + 20 * random.NextNormal()])];
        Problem wide = Cases.Newsvendor([.. Enumerable.Range(0, 41).Select(i => $"x{i}")]).Build(),
            blind = Cases.Newsvendor().Build();
        (double[][] history, double[][] test) = (
            [.. Rows(distinct).SelectMany(row => Enumerable.Repeat(row, copies))],
            Rows(3000)
        );
        double blindCost = Trainer
            .Train(blind.Paths(history.Select(row => row[^1..])))
            .Policy.Evaluate(blind.Paths(test.Select(row => row[^1..])))
            .Mean;
        Assert.True(Trainer.Train(wide.Paths(history)).Policy.Evaluate(wide.Paths(test)).Mean <= 1.03 * blindCost);
    }

    [Fact]
    public void Shops_whose_volumes_differ_a_hundredfold_each_get_a_fitting_order()
    {
        var random = new Random(1);
        Policy policy = Trainer
            .Train(
                Cases
                    .Newsvendor("level")
                    .Build()
                    .Paths(
                        Enumerable
                            .Range(0, 600)
                            .Select(i => Math.Pow(10, 1 + i % 3))
                            .Select(level => new[] { level, level * random.Between(0.5, 1.5) })
                    )
            )
            .Policy;
        Assert.All([10.0, 100, 1000], level => Check.Close(1.25 * level, policy.Decide(level)[0], 0.15));
    }

    [Fact]
    public void Shops_known_only_by_name_each_get_their_own_slope()
    {
        var random = new Random(1);
        Problem problem = Cases
            .Newsvendor("x")
            .Category("shop", [.. Enumerable.Range(0, 20).Select(shop => $"s{shop}")])
            .Build();
        static double Usual(double x, double shop) => 5 * Math.Pow(100, shop / 19) * Math.Exp(0.3 * x);
        double[][] Rows(int count) =>
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(i => (X: random.NextNormal(), Shop: i % 20))
                    .Select(row => new[] { row.X, row.Shop, Usual(row.X, row.Shop) * random.Between(0.8, 1.2) }),
            ];
        Policy policy = AssertNearOptimal(problem, Rows(2000), Rows(4000), row => 1.1 * Usual(row[0], row[1]), 1.1);
        Assert.InRange(policy.Decide(0, -1)[0], 5, 500);
    }

    [Fact]
    public void Two_categories_that_interact_are_learned()
    {
        var random = new Random(1);
        Problem problem = Cases
            .Newsvendor()
            .Category("hour", [.. Enumerable.Range(0, 24).Select(hour => $"h{hour}")])
            .Category("day", [.. Enumerable.Range(0, 7).Select(day => $"d{day}")])
            .Build();
        static double Usual(double hour, double day) => 100 + 60 * (day < 5 ? Math.Sin(hour) : Math.Cos(hour / 4));
        double[][] Rows(int count) =>
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(i => new[] { i % 24, i / 24 % 7, Usual(i % 24, i / 24 % 7) + random.Between(-20, 20) }),
            ];
        AssertNearOptimal(problem, Rows(3000), Rows(4000), row => Usual(row[0], row[1]) + 10, 1.1);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void A_long_tailed_covariate_or_one_with_a_stray_9999_is_still_used(bool logarithmic)
    {
        var random = new Random(1);
        double[][] Rows(int count) =>
            [
                .. Enumerable
                    .Range(0, count)
                    .Select(_ => random.NextNormal())
                    .Select(z =>
                        new[] { logarithmic ? Math.Exp(5 + 2.5 * z) : z, 50 + 10 * z + random.Between(-4, 4) }
                    ),
            ];
        double[][] history = Rows(1200);
        history[5][0] = logarithmic ? 0 : 9999;
        AssertNearOptimal(
            Cases.Newsvendor("x").Build(),
            history,
            Rows(4000),
            row => 52 + 10 * (logarithmic ? (Math.Log(row[0]) - 5) / 2.5 : row[0]),
            1.1
        );
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    public void One_demand_of_999999_is_named_and_spoils_no_other_path(int stages)
    {
        var sample = new InventorySample(stages);
        double[][] history = [.. sample.Draw(new(1)).Take(600)];
        PathSet test = sample.Paths(3000, 2);
        double clean = Trainer.Train(sample.Problem.Paths(history)).Policy.Evaluate(test).Mean;
        history[0][1] = 999_999;
        TrainingResult result = Trainer.Train(sample.Problem.Paths(history));
        Check.Mentions(Assert.Single(result.Warnings), "path 0", "999999");
        Check.Close(clean, result.Policy.Evaluate(test).Mean, 0.05);
    }

    [Fact]
    public void A_handful_of_rows_with_covariates_gets_a_warning() =>
        Check.Mentions(
            Assert.Single(Trainer.Train(new(Cases.Newsvendor("x").Build(), [1, 10, 2, 30])).Warnings),
            "2 distinct",
            "memorized"
        );

    [Theory]
    [InlineData(1e6, 1e-6, 0)]
    [InlineData(1e-6, 1, 0)]
    [InlineData(1, 1e6, 1.7e9)]
    public void Units_and_offsets_do_not_matter(double quantity, double money, double offset) =>
        Check.Close(Plain.Value, CostInUnits(quantity, money, offset), 0.005);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(7)]
    public void Even_a_few_rows_train(int count)
    {
        PathSet history = Cases.Inventory.Paths(count, 1);
        Assert.True(
            Trainer.Train(history, new() { TimeOrdered = true }).Policy.Evaluate(history).Mean
                < InventorySample.OrderUpToMeanDemand(history).Evaluate(history).Mean + 0.1
        );
    }

    [Fact]
    public void A_sample_that_is_seen_whole_before_the_last_decision_is_not_memorized_as_a_tree()
    {
        Problem problem = new ProblemBuilder(1)
            .Set("i", 2)
            .Uncertain("d", ["i"], seenBefore: true)
            .Decision("u")
            .Minimize("square(u - sum(square(d)))")
            .Build();
        var random = new Random(1);
        Assert.InRange(
            Trainer.Train(problem.Paths(random.Rows(300, 2))).Policy.Evaluate(problem.Paths(random.Rows(500, 2))).Mean,
            0,
            0.002
        );
    }

    private static Policy AssertNearOptimal(
        Problem newsvendor,
        double[][] history,
        double[][] test,
        Func<double[], double> bestOrder,
        double allowed
    )
    {
        Policy policy = Policy.Load(new MemoryStream(Trainer.Train(newsvendor.Paths(history)).Policy.Bytes()));
        double optimum = test.Select(row => bestOrder(row) - row[^1]).Average(excess => Math.Max(excess, -3 * excess));
        Assert.InRange(policy.Evaluate(policy.Problem.Paths(test)).Mean / optimum, 0.99, allowed);
        return policy;
    }

    private static double CostInUnits(double quantity, double money, double offset)
    {
        Problem problem = new ProblemBuilder(3)
            .Covariates("x")
            .Parameter("money", money)
            .Uncertain("demand")
            .Decision("order", min: "0", max: (150 * quantity).ToString(CultureInfo.InvariantCulture))
            .Parameter("limit", 200 * quantity)
            .Constraint("order + lag(order) <= limit")
            .State("stock", "lag(stock) + order - demand")
            .Minimize("money * (2 * max(stock, 0) + max(-stock, 0))")
            .Build();
        PathSet Paths(int count, int seed) =>
            problem.Paths(
                Cases
                    .Inventory.Draw(new(seed))
                    .Take(count)
                    .Select(path => (double[])[path[0] + offset, .. path[1..].Select(demand => demand * quantity)])
            );
        Evaluation result = Trainer.Train(Paths(1000, 1), new() { MaxAtoms = 12 }).Policy.Evaluate(Paths(3000, 2));
        Assert.All(result.Constraints, use => Assert.Equal(0, use.BrokenShare));
        return result.Mean / (quantity * money);
    }
}
