using SmokFast.Fitting;
using SmokFast.Policies;
using SmokFast.Reference;
using SmokFast.Rules;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Planning;
using static SmokFast.Tests.Shops;

namespace SmokFast.Tests;

/// <summary>The plans that are worked out from a problem's equations, before any tuning.</summary>
public class OrderPlanTests
{
    [SeededProperty(MaxTest = 20)]
    public void The_plan_orders_as_one_written_by_hand(Seed seed, bool isOwed)
    {
        var random = seed.Random();
        int lead = random.Next(1, 12);
        int shortage = random.Next(2, 200);
        int pack = random.Pick(1, 6);
        double mean = random.Between(5, 500);
        string left = isOwed ? "shelf - demand" : "max(shelf - demand, 0)";
        Problem problem = Ongoing(
            $$"""
            minimize = "0.25 * (max(left, 0) + {{shortage}} * max(demand - shelf, 0))"
            uncertain.demand = {}
            decisions.packs = { min = 0 }
            states.shelf = { equals = "lag(left) + {{pack}} * lag(packs, {{lead}})" }
            states.left = { equals = "{{left}}" }
            """
        );
        double[][] demands = Draw(6, 100, (draws, _, _) => mean * draws.Between(0.5, 1.5));
        Policy policy = Untuned(problem, demands);
        ColumnView demand = policy.View!.Columns[0];
        var naive = new NaivePlan(
            demand.TypicalMean,
            demand.Forecast.Spread.At(demand.TypicalMean),
            lead,
            shortage,
            isOwed
        );
        Check.Close(mean, naive.Mean, 0.03);
        Check.Close(mean * mean / 12, naive.Variance, 0.15);
        Check.Close(
            naive.Orders(demands[0]),
            [.. Play(policy, demands)[0].Decisions.Select(packs => pack * packs)],
            1e-5,
            1e-5 * mean
        );
    }

    [SeededProperty(MaxTest = 10)]
    public void A_plan_costs_the_same_with_its_fixed_part_worked_out_beforehand(Seed seed, bool hasMembers)
    {
        var random = seed.Random();
        SeriesStudy study = StudyOf(
            hasMembers
                ? Networks.Draw(random, Networks.Named(), [5, 3], periods: 40)
                : Set(
                    Losing("stock + 9 * lost + if(order > 0, 20, 0)"),
                    Draw(3, 60, (_, _, day) => random.Between(5, 9 + day))
                )
        );
        foreach (PlanDraft draft in study.Drafts)
        {
            double[] numbers = [.. draft.Knobs.Select(knob => knob.Start + random.Between(0, 0.3) * knob.Step)];
            KernelRule rule = study.Blank with { Plan = draft.Plan with { Numbers = numbers } };
            double LossOn(KernelRule laidOutFor)
            {
                using Workbench bench = study.BenchFor(laidOutFor);
                return bench.Courses.Everything.Score(bench, rule, rounds: false).Loss;
            }

            Check.Close(LossOn(study.Blank), LossOn(rule), 1e-7);
        }
    }

    [Theory]
    [InlineData("lag(stock) + order - demand", 10)]
    [InlineData("max(lag(stock) + lag(order, 2) - demand, 0) - max(demand - lag(stock) - lag(order, 2), 0)", 30)]
    [InlineData("lag(stock) + 5 * lag(order) - demand", 4)]
    [InlineData("lag(stock) + lag(order, 3) - 2 * demand", 80)]
    public void A_first_order_covers_the_demand_until_the_next_can_arrive(string stock, double order)
    {
        // The constraint carries earlier orders that are no longer on their way.
        Problem problem = Ongoing(
            $$"""
            minimize = "abs(stock)"
            constraints = ["order + lag(order, 5) <= 1000"]
            uncertain.demand = {}
            decisions.order = { min = 0 }
            states.stock = { equals = "{{stock}}" }
            """
        );
        Check.Close(order, OrderAfter(Untuned(problem, Draw(2, 50, (_, _, _) => 10)), [10, 10]), 0.001);
    }

    [Fact]
    public void Each_series_covers_its_own_lead_time()
    {
        Problem problem = Ongoing(
            """
            covariates = ["lead"]
            minimize = "abs(stock)"
            uncertain.demand = {}
            decisions.order = { min = 0 }
            states.stock = { equals = "lag(stock) + lag(order, lead) - demand" }
            """
        );
        double[] leads = [0, 1, 4];
        double[] demands = [.. Enumerable.Repeat(10.0, 50)];
        var set = new SeriesSet(
            problem,
            Timeline.Numbered(),
            leads.Select(lead => new Series("", demands) { Covariates = new[] { lead } })
        );
        SeriesTrace[] traces = RandomSeries.Play(Untuned(set), set, new());
        Check.Close([10, 20, 50], [.. traces.Select(trace => trace.Decisions[0])], 0.001);
    }

    private static Policy Untuned(Problem problem, double[][] values) => Untuned(Set(problem, values));

    private static Policy Untuned(SeriesSet set)
    {
        SeriesStudy study = StudyOf(set);
        return RandomRules.Policy(set.Problem, study.Blank with { Plan = study.Drafts[^1].Plan }, study.Table.View);
    }

    private static SeriesStudy StudyOf(SeriesSet set)
    {
        var options = new TrainingOptions();
        var sample = new SeriesSample(set);
        SeriesView forecasts = ForecastChoice.Of(sample, new Supervisor(options, null, default));
        return new(set.Problem, sample, forecasts, new Sizing(sample, forecasts), options, RuleParts.Plan);
    }
}
