using SmokFast.Data;
using static SmokFast.Tests.Shops;

namespace SmokFast.Tests;

/// <summary>Training on small generated series, against rules whose best form is known.</summary>
public class OngoingTrainingTests
{
    private static readonly Lazy<Policy> Steady = new(() =>
        Train(Shop(), Draw(4, 150, (random, _, _) => Normal(random, 50, 5))).Policy
    );

    [Fact]
    public void Independent_demand_gets_the_newsvendor_s_level_and_reads_nothing_of_the_past()
    {
        Assert.Empty(Steady.Value.View!.Signals);
        Check.Close(50 + 5 * 0.8416, OrderAfter(Steady.Value, [48, 52, 50]), 0.02);
    }

    [Fact]
    public void A_series_of_another_size_with_three_rows_of_past_is_served_in_its_own_size()
    {
        Check.Close(542, OrderAfter(Steady.Value, [490, 510, 500]), 0.05);
        Check.Close(5.4, OrderAfter(Steady.Value, [5, 5, 5]), 0.05);
    }

    [Fact]
    public void One_seed_gives_one_policy_on_any_number_of_threads()
    {
        double[][] demands = Draw(3, 60, (random, series, day) =>
            Normal(random, 10 * (series + 1) * (day % 7 == 5 ? 2 : 1), 2)
        );
        byte[] Saved(int threads)
        {
            using var stream = new MemoryStream();
            Train(Shop(), demands, new() { Threads = threads }).Policy.Save(stream);
            return stream.ToArray();
        }

        Assert.Equal(Saved(1), Saved(3));
    }

    [Fact]
    public void A_long_history_s_wider_steps_give_one_policy_on_sixteen_threads_too()
    {
        double[][] demands = Draw(10, 400, (random, _, _) => Normal(random, 50, 5));
        double[] Weights(int threads) =>
            Train(Shop(), demands, new() { Threads = threads }).Policy.Learned().Stages[0].Weights;
        Assert.Equal(Weights(1), Weights(16));
    }

    [Fact]
    public void A_warm_start_with_kernels_that_training_does_not_make_is_refused()
    {
        Policy trained = Steady.Value;
        Rules.StageRule stage = trained.Learned().Stages[0];
        Rules.StageRule other = new(stage.Inputs, [1], 1, [0], new double[stage.Inputs.Length + 2]);
        Policy warm = RandomRules.Policy(trained.Problem, trained.Learned() with { Stages = [other] }, trained.View);
        double[][] demands = Draw(4, 150, (random, _, _) => Normal(random, 50, 5));
        Check.Refused(() => Train(Shop(), demands, new() { WarmStart = warm }), "warm start", "kernels");
    }

    [Fact]
    public void Pooled_shops_of_very_different_sizes_each_follow_their_own_week()
    {
        double[] sizes = [2, 20, 200, 2000];
        double[][] demands = Draw(4, 140, (random, series, day) =>
            sizes[series] * Normal(random, day % 7 == 0 ? 2 : 1, 0.05)
        );
        Policy policy = Train(Shop(), demands).Policy;
        foreach ((double size, double[] past) in sizes.Zip(demands))
        {
            Check.Close(2.04 * size, OrderAfter(policy, past), 0.06);
            Check.Close(1.04 * size, OrderAfter(policy, past[..^1]), 0.06);
        }
    }

    [Fact]
    public void Sold_out_days_are_not_taken_for_low_demand()
    {
        // Half the days sell out, on a shelf of 44 to 58. Taking sales for demand would order about 51.
        var random = new Random(5);
        double[] Day()
        {
            double demand = Normal(random, 50, 5);
            double shelf = random.Between(44, 58);
            return [Math.Min(demand, shelf), demand >= shelf ? 1 : 0];
        }

        Problem problem = Shop(demand: "censored = 'sold_out'");
        TrainingResult result = Train(
            problem,
            [.. Enumerable.Range(0, 4).Select(_ => Enumerable.Range(0, 200).SelectMany(_ => Day()).ToArray())]
        );
        double[] order = new double[1];
        result.Policy.Start().Decide(new DateTime(2026, 1, 5), [], order);
        Check.Close(50 + 5 * 0.8416, order[0], 0.025);
    }

    [Fact]
    public void Zeros_before_a_launch_and_after_a_delisting_do_not_teach_that_nothing_sells()
    {
        // Each series ends on a day of its own: a weekday on which all of them did would be worth learning.
        double[][] demands = Draw(6, 150, (random, series, day) =>
            (series % 2 == 0 ? day < 100 : day >= 49 + series) ? 0 : Normal(random, 50, 5)
        );
        Policy policy = Train(Shop(), demands).Policy;
        Check.Close(54.2, OrderAfter(policy, demands[0][..106]), 0.1);
        Assert.InRange(OrderAfter(policy, demands[1]), 0, 5);
    }

    [Fact]
    public void Ordering_on_Mondays_only_covers_the_week()
    {
        Policy policy = Train(
            Shop(order: ", max = 'if(weekday == 1, 500, 0)'"),
            Draw(4, 140, (random, _, _) => Normal(random, 20, 1))
        ).Policy;

        // A unit more is held on the days before it sells; it pays for up to four fifths of the week, which is the sixth day.
        Assert.InRange(OrderAfter(policy, [.. Enumerable.Repeat(20.0, 14)]), 110, 130);
        Assert.Equal(0, OrderAfter(policy, [.. Enumerable.Repeat(20.0, 15)]));
    }

    [Fact]
    public void A_steep_discount_makes_a_purchase_that_pays_only_later_not_worth_it()
    {
        double[][] demands = Draw(2, 100, (random, _, _) => Normal(random, 20, 1));
        Problem Discounted(double discount) =>
            ProblemBuilder
                .Ongoing(discount)
                .Uncertain("demand")
                .Decision("order", min: "0")
                .Maximize("3 * min(lag(order), demand) - order")
                .Build();
        Assert.InRange(OrderAfter(Train(Discounted(0.95), demands).Policy, [20]), 19, 22);
        Assert.InRange(OrderAfter(Train(Discounted(0.25), demands).Policy, [20]), 0, 0.5);
    }

    [Fact]
    public void A_decision_whose_size_the_problem_does_not_hint_at_is_found()
    {
        Problem problem = ProblemBuilder
            .Ongoing()
            .Uncertain("size")
            .Decision("price", min: "0")
            .Maximize("price * size - 0.01 * price * price")
            .Build();
        Check.Close(
            5000,
            OrderAfter(Train(problem, Draw(2, 100, (random, _, _) => Normal(random, 100, 1))).Policy, [100]),
            0.01
        );
    }

    [Fact]
    public void A_backlog_that_no_order_can_catch_up_with_is_refused_with_its_place() =>
        Check.Refused(
            () => Train(Shop(order: ", max = 30"), Draw(2, 100, (random, _, _) => Normal(random, 50, 5))),
            "shop.toml:5",
            "cannot keep 'stock' bounded"
        );

    [Fact]
    public void An_objective_without_end_is_refused()
    {
        Problem problem = ProblemBuilder
            .Ongoing()
            .Uncertain("price")
            .Decision("sold", min: "0")
            .Maximize("price * sold")
            .Build();
        Check.Refused(
            () => Train(problem, Draw(1, 50, (random, _, _) => Normal(random, 10, 1))),
            "unbounded",
            "'sold' grows"
        );
    }

    [Fact]
    public void A_warm_start_follows_a_history_that_has_moved()
    {
        TrainingResult result = Train(
            Shop(),
            Draw(4, 150, (random, _, _) => Normal(random, 50, 10)),
            new() { WarmStart = Steady.Value }
        );
        Check.Close(50 + 10 * 0.8416, OrderAfter(result.Policy, [48, 52, 50]), 0.03);
    }

    private static Problem Shop(string demand = "", string order = "") =>
        ProblemFile.Parse(
            $$"""
            stages = "ongoing"
            minimize = "max(stock, 0) + 4 * max(-stock, 0)"
            uncertain.demand = { {{demand}} }
            decisions.order = { min = 0{{order}} }
            states.stock = { equals = "lag(stock) + order - demand" }
            """,
            "shop.toml"
        );
}
