using SmokFast.Data;
using SmokFast.Fitting;

namespace SmokFast.Tests;

/// <summary>Histories that are pooled, short, censored or jumpy. A unit short costs three times a unit over, so the 75% quantile is best.</summary>
public class HistoryKindTests
{
    [Theory]
    [InlineData(1, 100)]
    [InlineData(2, 100_000)]
    public void Small_items_pooled_with_a_large_one_each_get_their_own_order(int seed, double large)
    {
        var random = new Random(seed);
        Problem problem = Cases.Newsvendor().Category("item", ["large", "dead", "steady", "twelve"]).Build();
        double[] Day(int item) =>
            [
                item,
                item switch
                {
                    0 => Math.Round(large * random.Between(0.8, 1.2)),
                    1 => 0,
                    2 => 7,
                    _ => random.Next(8, 17),
                },
            ];
        TrainingResult result = Trainer.Train(
            problem.Paths(Enumerable.Range(0, 480).Select(row => Day(row / 120))),
            new() { Seed = seed }
        );
        Policy policy = Policy.Load(new MemoryStream(result.Policy.Bytes()));
        Assert.Empty(result.Warnings);
        Check.Close(1.1 * large, policy.Decide(0)[0], 0.03);
        Check.Close([0, 7], [policy.Decide(1)[0], policy.Decide(2)[0]], 0, 0.3);
        Check.Close(14, policy.Decide(3)[0], 0, 1.1);
    }

    [Fact]
    public void An_item_known_only_by_its_last_sales_is_ordered_in_proportion_to_them()
    {
        var random = new Random(1);
        double[] Item(double size) => [.. Enumerable.Range(0, 4).Select(_ => size * random.Between(0.9, 1.1))];
        PathSet history = Cases
            .Newsvendor("a", "b", "c")
            .Build()
            .Paths(Enumerable.Range(0, 400).Select(row => Item(row % 50 == 0 ? 1e5 : 5 + row % 20)));
        TrainingResult result = Trainer.Train(history);
        Assert.Empty(result.Warnings);
        Assert.All([6, 20, 1e5], size => Check.Close(1.05 * size, result.Policy.Decide(size, size, size)[0], 0.05));
    }

    [Fact]
    public void A_decision_that_does_not_grow_with_the_data_is_not_scaled_by_it()
    {
        Problem problem = new ProblemBuilder(1)
            .Covariates("usual")
            .Uncertain("price")
            .Decision("sell", min: "0", max: "10")
            .Maximize("(price - usual) * sell - 0.01 * usual * square(sell)")
            .Build();
        var random = new Random(1);
        PathSet history = problem.Paths(
            Enumerable
                .Range(0, 300)
                .Select(row => Math.Pow(10, row % 3))
                .Select(usual => (double[])[usual, usual * random.Between(1.05, 1.15)])
        );
        Policy policy = Trainer.Train(history).Policy;
        Assert.Null(policy.Learned().Level);
        Check.Close(5, policy.Decide(100)[0], 0.1);
    }

    [Fact]
    public void An_order_jumps_where_demand_does()
    {
        static double Usual(double price, double warmth) =>
            50 + 10 * warmth + (price < -0.2 ? 40 : 0) + (price < -0.2 && warmth > 0.4 ? 30 : 0);
        var random = new Random(1);
        PathSet history = Cases
            .Newsvendor("price", "warmth")
            .Build()
            .Paths(random.Rows(800, 3).Select(row => (double[])[row[0], row[1], Usual(row[0], row[1]) + 4 * row[2]]));
        Policy policy = Policy.Load(new MemoryStream(Trainer.Train(history, new() { MaxAtoms = 8 }).Policy.Bytes()));
        foreach (
            (double price, double warmth) in new[] { (-0.22, 0.0), (-0.18, 0), (-0.6, 0.37), (-0.6, 0.43), (0.5, 0.43) }
        )
        {
            Check.Close(Usual(price, warmth) + 2, policy.Decide(price, warmth)[0], 0, 1.5);
        }
    }

    [Fact]
    public void A_smooth_wave_is_not_taken_for_jumps()
    {
        var random = new Random(1);
        PathSet history = Cases
            .Newsvendor("x", "y")
            .Build()
            .Paths(
                random
                    .Rows(2000, 3)
                    .Select(row =>
                        (double[])[row[0], row[1], 80 + 30 * Math.Sin(3 * row[0]) + 20 * row[1] * row[1] + 8 * row[2]]
                    )
            );
        Assert.Empty(Training.Horizon.Jumps.Find(new TrainingRun(history, new(), null, default), null));
    }

    [Fact]
    public void Thirty_rows_are_enough_to_use_three_covariates()
    {
        // The optimum costs 7.5, and the best fixed order about 12.5.
        var random = new Random(1);
        Problem problem = Cases.Newsvendor("a", "b", "c").Build();
        PathSet Paths(int count) =>
            problem.Paths(
                random
                    .Rows(count, 4)
                    .Select(row => (double[])[.. row[..3], 50 + 10 * row[0] - 8 * row[1] + 6 * row[2] + 10 * row[3]])
            );
        PathSet test = Paths(3000);
        Assert.InRange(
            Enumerable.Range(0, 5).Average(_ => Trainer.Train(Paths(30)).Policy.Evaluate(test).Mean),
            7.4,
            9.2
        );
    }

    [Theory]
    [InlineData(6, 1000)]
    [InlineData(20, 4)]
    public void A_few_real_weeks_are_a_sample_even_of_small_counts(int weeks, int values)
    {
        var random = new Random(1);
        PathSet history = Cases.Inventory.Problem.Paths(
            Enumerable
                .Range(0, weeks)
                .Select(_ => (double[])[1, random.Next(values), random.Next(values), random.Next(values)])
        );
        Assert.False(new TrainingRun(history, new(), null, default).AreScenarios);
    }

    [Fact]
    public void Sales_that_stopped_at_an_empty_shelf_are_not_taken_for_demand()
    {
        Problem problem = ProblemFile.Parse(
            """
            stages = 1
            covariates = ["usual"]
            minimize = "max(order - demand, 0) + 3 * max(demand - order, 0)"
            uncertain.demand = { censored = "sold_out" }
            decisions.order = { min = 0 }
            """
        );
        var random = new Random(1);
        double[] Day(int day)
        {
            double usual = random.Between(40, 80);
            double demand = usual * random.Between(0.6, 1.4);
            double shelf = usual * random.Between(0.8, 1.4);
            double ValueOf(string column) =>
                column switch
                {
                    "usual" => usual,
                    "demand" => Math.Min(demand, shelf),
                    _ => demand > shelf ? 1 : 0,
                };
            return [.. problem.Columns.Select(ValueOf)];
        }

        // The 75% quantile of demand is 1.2 times the usual, and that of sales under 1.08 times.
        PathSet history = problem.Paths(Enumerable.Range(0, 1500).Select(Day));
        Policy policy = Trainer.Train(history, new() { MaxAtoms = 8 }).Policy;
        Check.Close(1.2 * 60, policy.Decide(60)[0], 0.03);

        // The optimum costs 0.3 times the usual, which the recorded sales alone would understate.
        Evaluation found = policy.Evaluate(history);
        Check.Close(18, found.Mean, 0.05);
        Check.Close(0.375, found.Censored!.Share, 0.1);
        Assert.True(found.Censored.MeanAsRecorded < found.Mean);
        Check.Refused(() => new StreamingLearner(history).Dispose(), "censored");
    }

    [Fact]
    public void A_fit_that_is_stopped_midway_is_kept_if_it_is_the_best_so_far()
    {
        // The cost counts its calls, and stops training when the first fit of an affine rule is well under way.
        using var cancellation = new CancellationTokenSource();
        var cost = new StoppingCost(cancellation);
        Problem problem = new ProblemBuilder(1).Covariates("x").Uncertain("y").Decision("guess").Minimize(cost).Build();
        PathSet history = problem.Paths(
            new Random(1).Rows(300, 2).Select(row => (double[])[row[0], 10 * row[0] + row[1]])
        );
        var progress = new SmokFast.Data.Relay<TrainingProgress>(_ =>
            cost.CallsLeft = Math.Min(cost.CallsLeft, 150_000)
        );

        TrainingResult result = Trainer.Train(history, new() { Threads = 1 }, progress, cancellation.Token);
        Assert.Equal(StopReason.Cancelled, result.StopReason);
        Assert.Equal(("affine", "2.5"), (result.Settings[0].Value, result.Settings[1].Value));
        Assert.InRange(result.Policy.Evaluate(history).Mean, 0.3, 1);
    }

    private sealed class StoppingCost(CancellationTokenSource cancellation) : ICost
    {
        public long CallsLeft { get; set; } = long.MaxValue;

        public double Evaluate(ReadOnlySpan<double> path, ReadOnlySpan<double> decisions, Span<double> subgradient)
        {
            if (--CallsLeft == 0)
            {
                cancellation.Cancel();
            }

            subgradient[0] = 2 * (decisions[0] - path[1]);
            return Math.Pow(decisions[0] - path[1], 2);
        }
    }
}
