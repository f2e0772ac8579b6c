using SmokFast.Data;

namespace SmokFast.Gate.Workloads;

/// <summary>A battery that looks ahead over a day of known prices.</summary>
internal static class Battery
{
    private const int Hours = 24 * 14;
    private const int Known = 24;
    private const string Text = """
        stages = "ongoing"
        maximize = "price * (0.9 * discharge - charge / 0.9)"
        uncertain.price = { ahead = 23 }
        decisions = { charge = { min = 0, max = 3 }, discharge = { min = 0, max = 3 } }
        states.level = { equals = "lag(level) + charge - discharge", min = 0, max = 10 }
        """;

    /// <summary>A decision, and then the hour's price.</summary>
    public static Action Period(string folder)
    {
        var random = new Random(1);
        double Price(int hour) => 50 - 20 * double.SinPi(hour / 6.0) + 8 * random.Noise();
        double[] prices = [.. Enumerable.Range(0, Hours + Known).Select(Price)];
        TrainingResult Train() =>
            Trainer.TrainOnSeries(
                new(ProblemFile.Parse(Text), Timeline.Numbered(), [new("", prices)]),
                new() { SolvePeriods = true }
            );
        Controller controller = Inputs.Kept(folder, "battery", Train).Start();
        double[] decisions = new double[2];
        int hour = 0;
        return () =>
        {
            controller.Decide(hour, prices.AsSpan(hour % Hours, Known), decisions);
            controller.Observe(prices.AsSpan(hour++ % Hours, 1));
        };
    }
}
