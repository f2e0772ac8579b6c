using static SmokFast.Tests.Shops;

namespace SmokFast.Tests;

/// <summary>Targets on means, against formulas. Demand is uniform up to 100, so an order of q loses (1 − q / 100)² of it.</summary>
public class TargetTests
{
    private const string Papers = """
        minimize = "max(order - demand, 0)"
        uncertain.demand = {}
        decisions.order = { min = 0 }
        states.lost = { equals = "max(demand - order, 0)" }
        """;

    [Theory]
    [InlineData("mean(lost) <= 0.04 * mean(demand)", 0.04, 80, 4)]
    [InlineData("mean(demand) * (1 - 0.04) <= mean(demand - lost)", 0.96, 80, 4)]
    [InlineData("mean(lost) / 2 + 1 <= 2", 2, 80, 8)]
    [InlineData("mean(if(lost > 0, 1, 0)) <= 0.1", 0.1, 90, 90)]
    public void A_target_is_met_on_later_periods_at_the_price_that_theory_gives(
        string target,
        double goal,
        double order,
        double price
    )
    {
        Problem problem = Ongoing($"constraints = [\"{target}\"]\n{Papers}");
        TrainingResult result = Trainer.TrainOnSeries(Uniform(problem, seed: 1));
        Evaluation later = Reloaded(result.Policy).EvaluateSeries(Uniform(problem, seed: 2));

        TargetUse use = Assert.Single(later.Targets);
        Assert.Equal(goal, use.Goal, 9);
        Assert.InRange(use.Rate / goal, 0.93, 1.07);
        Assert.InRange(result.Targets[0].Price!.Value / price, 0.7, 1.4);
        Assert.True(use.Spread!.Value.Low < use.Rate && use.Rate < use.Spread.Value.High);

        // The objective holds no price.
        Assert.InRange(later.Mean / (order * order / 200), 0.96, 1.04);
    }

    [Fact]
    public void A_target_holds_in_each_class_and_an_unseen_class_is_still_served()
    {
        Problem problem = Ongoing(
            $$"""
            covariates = ["class"]
            constraints = [{ expr = "mean(lost) <= 2", per = "class" }]
            {{Papers}}
            """
        );
        Policy policy = Trainer.TrainOnSeries(Uniform(problem, seed: 1, series => 1 + series % 2 * 3)).Policy;
        Evaluation later = policy.EvaluateSeries(Uniform(problem, seed: 2, series => 1 + series % 2 * 3));
        Assert.Equal(["1", "4"], later.Targets.Select(use => use.Class));

        // Three standard errors of the two samples. One price for both classes would give 0.8 and 3.2.
        Assert.All(later.Targets, use => Assert.InRange(use.Rate, 1.67, 2.33));
        Assert.InRange(later.Mean / ((32 + 162) / 2.0), 0.97, 1.03);

        TargetUse unseen = Assert.Single(policy.EvaluateSeries(Uniform(problem, seed: 2, _ => 2)).Targets);
        Assert.Null(unseen.Price);
        Assert.InRange(unseen.Rate, 1, 5);
    }

    [Fact]
    public void A_target_is_met_by_members_under_a_shared_limit()
    {
        Problem problem = Ongoing(
            """
            minimize = "sum(max(order - demand, 0))"
            constraints = ["sum(order) <= 1700", "mean(lost) <= 0.04 * mean(demand)"]
            sets.item = { column = "item" }
            uncertain.demand = { over = ["item"] }
            decisions.order = { over = ["item"], min = 0 }
            states.lost = { over = ["item"], equals = "max(demand - order, 0)" }
            """
        );
        Evaluation later = Trainer
            .TrainOnSeries(Uniform(problem, seed: 1))
            .Policy.EvaluateSeries(Uniform(problem, seed: 2));
        Assert.InRange(later.Targets[0].Rate, 0.036, 0.044);
        Assert.InRange(later.Mean / (20 * 32), 0.96, 1.04);
        Assert.All(later.Constraints, use => Assert.Equal(0, use.BrokenShare));
    }

    [Fact]
    public void A_target_is_met_over_the_stages_and_paths_of_a_fixed_horizon()
    {
        Problem problem = new ProblemBuilder(stages: 2)
            .Uncertain("demand")
            .Decision("order", min: "0")
            .Minimize("max(order - demand, 0)")
            .Constraint("mean(max(demand - order, 0)) <= 0.04 * mean(demand)")
            .Build();
        var random = new Random(1);
        PathSet Draw(int paths) =>
            new(problem, [.. Enumerable.Range(0, 2 * paths).Select(_ => 100 * random.NextDouble())]);
        Evaluation later = Trainer.Train(Draw(4000)).Policy.Evaluate(Draw(20_000));
        Assert.InRange(later.Targets[0].Rate, 0.036, 0.044);
        Assert.InRange(later.Mean / (2 * 32), 0.96, 1.04);
    }

    [Fact]
    public void A_target_that_the_costs_already_keep_has_no_price()
    {
        Problem problem = Ongoing(
            $"constraints = [\"mean(lost) <= 10\"]\n{Papers.Replace("minimize = \"", "minimize = \"9 * lost + ")}"
        );
        TargetUse use = Assert.Single(Trainer.TrainOnSeries(Uniform(problem, seed: 1)).Targets);
        Assert.Equal(0, use.Price);
        Assert.InRange(use.Rate, 0.35, 0.65);
    }

    [Fact]
    public void A_target_out_of_reach_is_refused_with_the_best_rate()
    {
        Problem problem = Ongoing($"constraints = [\"order <= 50\", \"mean(lost) <= 0.04 * mean(demand)\"]\n{Papers}");
        string message = Assert.Throws<InputException>(() => Trainer.TrainOnSeries(Uniform(problem, seed: 1))).Message;
        Assert.Matches(@"cannot be met: the best that was reached on this history is 0\.2[45]", message);
    }

    [Theory]
    [InlineData("\"mean(lost) / mean(demand) <= 0.02\"", "cannot stand in a target")]
    [InlineData("\"mean(lost) <= 0.02 * demand\"", "cannot stand in a target")]
    [InlineData("\"max(mean(lost), 1) <= 2\"", "cannot stand in a target")]
    [InlineData("\"mean(mean(lost)) <= 2\"", "may stand only in a constraint")]
    [InlineData("\"mean(lost) == 2\"", "needs <= or >=")]
    [InlineData("\"mean(demand) <= 2\"", "does not depend on any decision")]
    [InlineData("{ expr = \"mean(lost) <= 2\", per = \"shop\" }", "must name one of the covariates")]
    [InlineData("{ expr = \"order <= 2\", per = \"shop\" }", "takes no 'per'")]
    public void What_is_no_target_is_refused(string constraint, string cause) =>
        Assert.Contains(
            cause,
            Assert.Throws<InputException>(() => Ongoing($"constraints = [{constraint}]\n{Papers}")).Message
        );

    [Fact]
    public void A_penalized_constraint_holds_in_nearly_every_period_of_a_long_history()
    {
        Problem problem = Ongoing($"constraints = [\"order >= demand\"]\n{Papers}");
        Evaluation later = Trainer
            .TrainOnSeries(Uniform(problem, seed: 1))
            .Policy.EvaluateSeries(Uniform(problem, seed: 2), from: 100);
        Assert.InRange(later.Constraints.Single(use => use.IsPenalized).BrokenShare, 0, 0.004);
        Assert.InRange(later.Mean, 48, 56);
    }

    private static Policy Reloaded(Policy policy)
    {
        using var stream = new MemoryStream();
        policy.Save(stream);
        stream.Position = 0;
        return Policy.Load(stream);
    }

    /// <summary>A class is also the size of its series.</summary>
    private static SeriesSet Uniform(Problem problem, int seed, Func<int, int>? classOf = null)
    {
        var random = new Random(seed);
        Series Draw(int series) =>
            new(
                $"item-{series}",
                Enumerable
                    .Range(0, 1000)
                    .Select(_ => 100 * (classOf?.Invoke(series) ?? 1) * random.NextDouble())
                    .ToArray()
            )
            {
                Covariates = classOf is null ? default : new double[] { classOf(series) },
            };
        return new(problem, Timeline.Numbered(), Enumerable.Range(0, 20).Select(Draw));
    }
}
