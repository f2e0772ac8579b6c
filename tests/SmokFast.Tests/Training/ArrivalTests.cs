using SmokFast.Policies;
using static SmokFast.Tests.Shops;

namespace SmokFast.Tests;

/// <summary>Orders that each take their own time.</summary>
public class ArrivalTests
{
    private const int Periods = 400;

    private static readonly Problem Shop = Ongoing(
        """
        minimize = "left + 9 * max(demand - shelf, 0)"
        uncertain = { demand = {}, lead = {} }
        decisions.order = { min = 0 }
        states.shelf = { equals = "lag(left) + arriving(order, lead)" }
        states.left = { equals = "max(shelf - demand, 0)" }
        """
    );

    private static readonly Lazy<Policy> Trained = new(() =>
        Trainer.TrainOnSeries(Set(Enumerable.Range(0, 10).Select(Draw))).Policy
    );

    [Fact]
    public void Each_order_arrives_after_its_own_lead_time()
    {
        double[] values = Draw(20);
        SeriesTrace trace = Play(values);
        double[] due = new double[Periods + 10];
        double left = 0;
        for (int period = 0; period < Periods; period++)
        {
            due[period + (int)values[2 * period + 1]] += trace.Decisions[period];
            Check.Close(left + due[period], trace.States[2 * period], 1e-9);
            left = Math.Max(left + due[period] - values[2 * period], 0);
        }
    }

    [Fact]
    public void The_rule_does_not_see_a_lead_time_before_the_order_arrives()
    {
        double[] sooner = Draw(20);
        double[] later = Draw(20);
        (sooner[2 * 100 + 1], later[2 * 100 + 1]) = (4, 6);
        (double[] one, double[] other) = (Play(sooner).Decisions, Play(later).Decisions);
        Assert.True(one[100] > 0);
        Assert.Equal(one[..105], other[..105]);
        Assert.NotEqual(one[105..110], other[105..110]);
    }

    [Fact]
    public void It_is_no_worse_than_the_best_base_stock_even_if_most_lead_times_are_missing()
    {
        double[][] test = [.. Enumerable.Range(20, 10).Select(Draw)];
        double CostOf(double[] values, double level)
        {
            double[] due = new double[Periods + 10];
            (double left, double cost) = (0, 0);
            for (int period = 0; period < Periods; period++)
            {
                due[period + (int)values[2 * period + 1]] += Math.Max(level - left - due[period..].Sum(), 0);
                double rest = left + due[period] - values[2 * period];
                left = Math.Max(rest, 0);
                cost += (left + 9 * Math.Max(-rest, 0)) / Periods;
            }

            return cost;
        }

        double best = Enumerable.Range(50, 100).Min(level => test.Average(values => CostOf(values, level)));
        double[] Thinned(int seed) =>
            [.. Draw(seed).Select((value, at) => at % 2 == 1 && at % 6 != 1 ? double.NaN : value)];
        Policy sparse = Trainer.TrainOnSeries(Set(Enumerable.Range(0, 10).Select(Thinned))).Policy;
        Assert.InRange(Trained.Value.EvaluateSeries(Set(test)).Mean / best, 0.8, 1.01);
        Assert.InRange(sparse.EvaluateSeries(Set(test)).Mean / best, 0.8, 1.03);
    }

    [Fact]
    public void A_recorded_order_with_no_lead_time_yet_is_still_on_its_way()
    {
        double ShelfAfter(double lead)
        {
            double[] values = [20, 1, 20, lead, 20, 1, 20, 1];
            var series = new Series("item", values) { RecordedDecisions = new double[] { 0, 500, 0, 0 } };
            return RandomSeries.Play(Trained.Value, new(Shop, Timeline.Numbered(), [series]), new())[0].States[2 * 3];
        }

        Assert.Equal(480, ShelfAfter(1));
        Assert.Equal(0, ShelfAfter(double.NaN));
    }

    private static SeriesTrace Play(double[] values) => RandomSeries.Play(Trained.Value, Set([values]), new())[0];

    private static SeriesSet Set(IEnumerable<double[]> series) =>
        new(Shop, Timeline.Numbered(), series.Select((values, index) => new Series($"item-{index}", values)));

    /// <summary>Each period's demand, and then its lead time of 0 to 6.</summary>
    private static double[] Draw(int seed)
    {
        var random = new Random(seed);
        return
        [
            .. Enumerable
                .Range(0, Periods)
                .SelectMany(_ => new double[] { 10 + 20 * random.NextDouble(), random.Next(7) }),
        ];
    }
}
