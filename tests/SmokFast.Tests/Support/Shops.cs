using SmokFast.Data;
using SmokFast.Policies;

namespace SmokFast.Tests;

/// <summary>Generated daily series, and ways to train on them and to see what the rule does.</summary>
internal static class Shops
{
    /// <summary>A Monday.</summary>
    public static readonly DateTime FirstDay = new(2025, 1, 6);

    public static Problem Ongoing(string text) => ProblemFile.Parse($"stages = \"ongoing\"\n{text}", "shop.toml");

    /// <summary>A shop that loses what it cannot sell at once.</summary>
    public static Problem Losing(
        string cost = "stock + 9 * lost",
        string arrivals = "lag(order)",
        string uncertain = "demand = {}"
    ) =>
        Ongoing(
            $$"""
            minimize = "{{cost}}"
            decisions.order = { min = 0, integer = true }
            states.shelf = { equals = "lag(stock) + {{arrivals}}" }
            states.stock = { equals = "max(shelf - demand, 0)" }
            states.lost = { equals = "max(demand - shelf, 0)" }
            [uncertain]
            {{uncertain}}
            """
        );

    public static double Normal(Random random, double mean, double deviation) =>
        mean + deviation * Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * double.CosPi(2 * random.NextDouble());

    /// <summary>A count with the variance of Poisson's.</summary>
    public static double Count(Random random, double mean) =>
        Math.Max(Math.Round(Normal(random, mean, Math.Sqrt(mean))), 0);

    public static double[][] Draw(int series, int days, Func<Random, int, int, double> value) =>
        DrawRows(series, days, (random, one, day) => [value(random, one, day)]);

    public static double[][] DrawRows(int series, int days, Func<Random, int, int, double[]> row)
    {
        var random = new Random(11);
        return
        [
            .. Enumerable
                .Range(0, series)
                .Select(one => Enumerable.Range(0, days).Select(day => row(random, one, day)).Flat()),
        ];
    }

    public static SeriesSet Set(Problem problem, double[][] values) =>
        new(
            problem,
            Timeline.Every(FirstDay, TimeSpan.FromDays(1)),
            values.Select((own, index) => new Series($"s{index}", own))
        );

    public static TrainingResult Train(Problem problem, double[][] values, TrainingOptions? options = null) =>
        Trainer.TrainOnSeries(Set(problem, values), options);

    /// <summary>The first decision of a series with this past, from empty stock.</summary>
    public static double OrderAfter(Policy policy, double[] past)
    {
        Controller controller = policy.Start();
        foreach ((int day, double value) in past.Index())
        {
            controller.Remember(FirstDay.AddDays(day), [value]);
        }

        double[] decisions = new double[policy.Problem.Decisions.Count];
        controller.Decide(FirstDay.AddDays(past.Length), [], decisions);
        return decisions[0];
    }

    public static SeriesTrace[] Play(Policy policy, double[][] values, int from = 0) =>
        RandomSeries.Play(policy, Set(policy.Problem, values), new() { From = from, Prices = true });

    /// <summary>The first decision of the day after each series' last.</summary>
    public static double[] Next(Policy policy, SeriesSet set) =>
        [
            .. RandomSeries
                .Play(policy, set, new() { From = set.End, OnlyNext = true })
                .Select(trace => trace.Decisions[0]),
        ];

    /// <summary>The mean objective of some days, in a play from the first.</summary>
    public static double MeanCost(Policy policy, double[][] values, Range days) =>
        Play(policy, values).Average(trace => trace.Objective[days].Average());
}
