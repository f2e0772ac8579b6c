using SmokFast.Policies;
using static SmokFast.Tests.Shops;

namespace SmokFast.Tests;

/// <summary>Histories and states on which a rule that is only learned goes wrong, each with what a good planner would get.</summary>
public class HardShopTests
{
    private static readonly double[][] Steady = Draw(12, 300, (random, _, _) => Count(random, 50));
    private static readonly Lazy<Policy> SteadyRule = new(() =>
        Train(Losing(arrivals: "lag(order, 3)"), Steady).Policy
    );

    [Fact]
    public void More_on_its_way_never_raises_the_order()
    {
        SeriesTrace NightWith(double coming)
        {
            double[] orders =
            [
                .. Steady[0]
                    .Select(
                        (_, day) =>
                            day < 297 ? double.NaN
                            : day == 299 ? coming
                            : 50
                    ),
            ];
            var series = new Series("", Steady[0]) { RecordedDecisions = orders };
            var set = new SeriesSet(SteadyRule.Value.Problem, Set(SteadyRule.Value.Problem, Steady).Timeline, [series]);
            return RandomSeries.Play(SteadyRule.Value, set, new() { From = set.End, OnlyNext = true })[0];
        }

        double[] amounts = [0, 25, 50, 75, 100, 200, 1000, 10_000];
        double[] orders = Array.ConvertAll(amounts, coming => NightWith(coming).Decisions[0]);
        Assert.Equal(orders.OrderDescending(), orders);
        Assert.Equal([0, 0], orders[^2..]);
        Assert.Contains(NightWith(1e6).Reviews[0].Findings, finding => finding.Kind == Alerts.Withheld);
    }

    [Fact]
    public void An_empty_pipeline_is_filled_with_about_a_day_s_sales_at_a_time() =>
        Assert.All(Play(SteadyRule.Value, Steady, from: 200)[0].Decisions[..3], order => Assert.InRange(order, 45, 72));

    [Theory]
    [InlineData(0.1)]
    [InlineData(0.5)]
    [InlineData(3)]
    public void A_lasting_change_is_followed_within_ten_days(double factor)
    {
        double[][] changed = Draw(8, 190, (random, _, day) => Count(random, day < 100 ? 50 : 50 * factor));

        // The best cost for a steady demand is about 2.3 deviations of a day's.
        Assert.InRange(MeanCost(SteadyRule.Value, changed, 170..), 0, 3.5 * Math.Sqrt(50 * factor));
        Check.Close(50 * factor, OrderAfter(SteadyRule.Value, changed[0][..110]), 0.15, 3.5 * Math.Sqrt(50 * factor));
    }

    [Theory]
    [InlineData(3)]
    [InlineData(6)]
    public void A_shop_that_reopens_orders_as_it_did_before(int daysOpen)
    {
        double[] past = [.. Steady[0][..100], .. new double[60], .. Steady[0][160..(160 + daysOpen)]];
        Check.Close(OrderAfter(SteadyRule.Value, Steady[0]), OrderAfter(SteadyRule.Value, past), 0.2);
    }

    [Theory]
    [InlineData(9)]
    [InlineData(19)]
    public void A_plan_tuned_on_items_of_one_size_serves_one_that_has_tripled(int shortage)
    {
        Problem problem = Losing($"stock + {shortage} * lost", arrivals: "lag(order, 3)");
        Policy policy = Train(problem, Draw(24, 395, (random, _, _) => Count(random, 58))).Policy;
        double[][] grown = Draw(4, 200, (random, _, day) => Count(random, day < 50 ? 58 : 174));
        Assert.All(Play(policy, grown), trace => Check.Close(174, trace.Decisions[100..200].Average(), 0.04));
    }

    [Fact]
    public void Sales_with_no_noise_still_get_a_rule_that_reads_the_stock()
    {
        double[][] sales = Draw(2, 120, (_, _, _) => 10);
        Policy policy = Train(Losing(), sales).Policy;
        var counted = new Series("", sales[0])
        {
            RecordedStates = (double[])[.. Enumerable.Repeat(double.NaN, 3 * 119), 500, 490, 0],
        };
        Assert.Equal([0], Next(policy, new(policy.Problem, Set(policy.Problem, sales).Timeline, [counted])));
    }

    [Fact]
    public void The_first_of_the_month_is_foreseen()
    {
        double[][] sales = Draw(4, 400, (random, _, day) => Count(random, FirstDay.AddDays(day).Day == 1 ? 60 : 20));
        Policy policy = Train(Losing(), sales).Policy;
        int lastOfMonth = (new DateTime(2026, 1, 31) - FirstDay).Days;
        Assert.InRange(OrderAfter(policy, sales[0][..lastOfMonth]), 64, 80);
        Assert.InRange(OrderAfter(policy, sales[0][..(lastOfMonth - 1)]), 23, 31);
    }

    [Fact]
    public void A_long_stock_out_says_nothing_about_demand()
    {
        double[][] sales = DrawRows(6, 200, (random, series, day) =>
            series < 3 && day > 110 ? [0, 1] : [Count(random, 30), 0]
        );
        Policy policy = Train(Losing(uncertain: "demand = { censored = 'out' }"), sales).Policy;
        Assert.All(Next(policy, Set(policy.Problem, sales)), order => Assert.InRange(order, 34, 42));
    }

    [Fact]
    public void Lead_times_that_are_drawn_for_each_order_are_covered_in_every_size_of_item()
    {
        string arrivals = string.Join(
            " + ",
            Enumerable.Range(1, 4).Select(lead => $"if(lag(lead, {lead}) == {lead}, lag(order, {lead}), 0)")
        );
        double[] means = [2, 6, 20, 60, 200];
        double[][] rows = DrawRows(5, 400, (random, series, _) => [Count(random, means[series]), random.Next(1, 5)]);
        Policy policy = Train(Losing(arrivals: arrivals, uncertain: "demand = {}\nlead = {}"), rows).Policy;

        // It is told the true mean.
        double BaseStockCost(double[] own, double mean)
        {
            double[] arriving = new double[405];
            List<double> costs = [];
            double stock = 0;
            foreach ((int day, double[] row) in own.Chunk(2).Index())
            {
                arriving[day + (int)row[1]] += Math.Max(Math.Round(4.1 * mean - stock - arriving[day..].Sum()), 0);
                stock += arriving[day] - row[0];
                costs.Add(Math.Max(stock, -9 * stock));
                stock = Math.Max(stock, 0);
            }

            return costs[30..].Average();
        }

        Assert.InRange(MeanCost(policy, rows, 30..), 0, 1.02 * rows.Zip(means, BaseStockCost).Average());
    }

    [Fact]
    public void A_regular_buyer_s_lot_arrives_when_it_is_due()
    {
        int due = 0;
        double[][] sales = Draw(6, 300, (random, _, day) =>
        {
            due = day == 0 ? random.Next(8) : due;
            bool buys = day == due;
            due += buys ? random.Next(7, 10) : 0;
            return buys ? 40 : 0;
        });

        // Having 40 arrive seven days after each sale costs 5, and keeping 40 all the time 30.
        Assert.InRange(MeanCost(Train(Losing("stock + 19 * lost"), sales).Policy, sales, 150..), 0, 6.5);
    }

    [Fact]
    public void A_price_break_far_above_a_day_s_sales_is_taken()
    {
        double[][] sales = Draw(2, 730, (random, _, _) => Count(random, 10));
        Policy policy = Train(Losing("order * if(order >= 250, 0.6, 1) + 0.01 * stock + 3 * lost"), sales).Policy;
        Assert.All(Play(policy, sales)[0].Decisions.Where(order => order > 0), order =>
            Assert.InRange(order, 250, 265)
        );
    }

    [Fact]
    public void A_dearer_shortage_gives_more_stock_and_never_none()
    {
        double[][] sales = Draw(20, 240, (random, _, _) =>
            random.Next(4) == 0 ? Math.Ceiling(Math.Exp(Normal(random, 2.5, 1))) : 0
        );
        double Stock(int shortage) =>
            Play(Train(Losing($"stock + {shortage} * lost", "lag(order, 5)"), sales).Policy, sales)
                .Average(trace => trace.States.Chunk(3).Skip(30).Average(states => states[0]));
        double[] stocks = [.. ((int[])[50, 5_000, 50_000]).Select(Stock)];
        Assert.Equal(stocks.Order(), stocks);
        Assert.InRange(stocks[^1], 250, 2_000);
    }

    [Fact]
    public void A_price_and_an_order_are_found_together()
    {
        Problem problem = Ongoing(
            """
            maximize = "(offer - 1.2) * sold - 0.05 * stock"
            uncertain.demand = {}
            decisions.offer = { min = 1, max = 4 }
            decisions.order = { min = 0 }
            states.shelf = { equals = "lag(stock) + lag(order)" }
            states.sold = { equals = "min(shelf, demand * square(2.8 / offer))" }
            states.stock = { equals = "shelf - sold" }
            """
        );
        double[][] sales = Draw(4, 200, (random, _, _) => Count(random, 20));

        // With no noise the best offer is 2.4, for a profit of 32.7.
        Assert.InRange(MeanCost(Train(problem, sales).Policy, sales, 10..), 31, 33.5);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    public void A_long_chain_holds_stock_upstream_on_every_seed(int seed)
    {
        Problem chain = Ongoing(
            """
            minimize = "0.1 * s1 + 0.2 * s2 + 0.5 * s3 + max(s4, 0) + 9 * max(-s4, 0)"
            constraints = ["s1 >= 0", "s2 >= 0", "s3 >= 0"]
            uncertain.demand = {}
            decisions = { q1 = { min = 0 }, q2 = { min = 0 }, q3 = { min = 0 }, q4 = { min = 0 } }
            states.s1 = { equals = "lag(s1) + lag(q1, 2) - q2" }
            states.s2 = { equals = "lag(s2) + lag(q2, 4) - q3" }
            states.s3 = { equals = "lag(s3) + lag(q3, 3) - q4" }
            states.s4 = { equals = "lag(s4) + lag(q4, 4) - demand" }
            """
        );
        double[][] demands = Draw(40, 2_000, (random, _, _) => Normal(random, 5, 2));
        Policy policy = Train(chain, Array.ConvertAll(demands, own => own[..200]), new() { Seed = seed }).Policy;

        // The best echelon base stocks, which Clark and Scarf show to be optimal, cost this much.
        Check.Close(10.77, MeanCost(policy, demands, 200..), 0.02);
    }

    [Fact]
    public void Independent_draws_get_no_season()
    {
        double[][] demands = Draw(1, 5_000, (random, _, _) => random.Pick(0.0, 3, 10));
        var set = new SeriesSet(Losing(), Timeline.Numbered(), [new("", demands[0])]);
        Assert.Empty(Trainer.TrainOnSeries(set).Policy.View!.Seasons);
    }

    [Fact]
    public void A_problem_that_uses_no_uncertain_value_is_solved()
    {
        Problem problem = Ongoing("minimize = 'abs(x - 3)'\nuncertain.unused = {}\ndecisions.x = {}");
        Check.Close(3, OrderAfter(Train(problem, Steady).Policy, [1]), 0.01);
    }

    [Fact]
    public void The_cost_that_training_reports_is_that_of_the_saved_rule()
    {
        double[][] sales = Draw(10, 200, (random, series, day) =>
            Count(random, 10 * (series + 1) * (day % 7 == 5 ? 2 : 1))
        );
        TrainingResult result = Train(Losing(), sales);
        string heldOut = result.Settings.Single(setting => setting.Key == "validation").Value;
        int periods = int.Parse(heldOut.Split(' ')[2], System.Globalization.CultureInfo.InvariantCulture);
        Check.Close(MeanCost(result.Policy, sales, ^periods..), result.ValidationObjective!.Value, 0.001);
    }

    [Fact]
    public void A_run_that_is_stopped_saves_a_rule_that_was_scored_or_none()
    {
        TrainingResult StoppedAt(string activity)
        {
            using var source = new CancellationTokenSource();
            var stopper = new Stopper(activity, source);
            return Trainer.TrainOnSeries(Set(Losing(), Steady), null, stopper, source.Token);
        }

        Assert.Null(StoppedAt("forecasts").ValidationObjective);
        TrainingResult planned = StoppedAt("plan");
        Assert.Equal((StopReason.Cancelled, planned.PlanObjective), (planned.StopReason, planned.ValidationObjective));
    }

    private sealed class Stopper(string activity, CancellationTokenSource source) : IProgress<TrainingProgress>
    {
        public void Report(TrainingProgress value)
        {
            if (value.Activity.EndsWith(activity, StringComparison.Ordinal))
            {
                source.Cancel();
            }
        }
    }
}
