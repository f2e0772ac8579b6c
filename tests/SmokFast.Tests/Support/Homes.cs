using SmokFast.Policies;

namespace SmokFast.Tests;

/// <summary>Generated hourly series of homes and batteries.</summary>
internal static class Homes
{
    /// <summary>A battery that trades, with whatever is said of its price and is added to it.</summary>
    public static Problem Battery(string uncertain, string price = "price") =>
        Shops.Ongoing(
            $$"""
            maximize = "({{price}}) * (0.9 * discharge - charge / 0.9)"
            decisions.charge = { min = 0, max = 3 }
            decisions.discharge = { min = 0, max = 3 }
            states.level = { equals = "lag(level) + charge - discharge", min = 0, max = 6 }
            [uncertain]
            {{uncertain}}
            """
        );

    /// <summary>Cheapest at 6:00 and dearest at 18:00.</summary>
    public static double Price(Random random, int hour) => Shops.Normal(random, 50 - 20 * double.SinPi(hour / 12.0), 4);

    public static double[] Draw(int days, Func<Random, int, double[]> row) =>
        Shops.DrawRows(1, 24 * days, (random, _, hour) => row(random, hour))[0];

    public static SeriesSet Set(Problem problem, double[] values) =>
        new(problem, Timeline.Every(Shops.FirstDay, TimeSpan.FromHours(1)), [new("", values)]);

    public static Policy Train(Problem problem, double[] values, TrainingOptions? options = null) =>
        Trainer.TrainOnSeries(Set(problem, values), options).Policy;

    public static SeriesTrace Play(Policy policy, double[] values) =>
        RandomSeries.Play(policy, Set(policy.Problem, values), new() { Prices = true })[0];

    public static double Mean(Policy policy, double[] values) => Play(policy, values).Objective.Average();
}
