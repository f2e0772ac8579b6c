using System.Diagnostics;
using System.Text.Json;
using SmokFast.Policies;

namespace SmokFast.Benchmarks;

/// <summary>One action of bench/features from C#. It prints the seconds from the file on, and then those of the engine alone.</summary>
internal static class FeatureClient
{
    // As in bench/peers/features/actions.py.
    private const int Periods = 20_000;
    private const int PlannedPeriods = 24;

    /// <summary>The JIT is a small part of a longer run, which is not repeated.</summary>
    private static readonly TimeSpan WarmingUp = TimeSpan.FromSeconds(2);

    public static void Run(string action, string folder)
    {
        Directory.SetCurrentDirectory(folder);
        Policy? policy = action == "train" ? null : Policy.Load("policy");
        Problem problem = policy?.Problem ?? ProblemFile.Load("problem.toml");
        var clock = Stopwatch.StartNew();
        Action work =
            action == "periods" ? () => PlayPeriods(policy!)
            : problem.IsOngoing ? OnSeries(action, problem, policy)
            : OnPaths(action, problem, policy);
        TimeSpan reading = clock.Elapsed;
        work();
        TimeSpan whole = clock.Elapsed;
        TimeSpan least = whole - reading;
        while (clock.Elapsed + least < reading + WarmingUp)
        {
            TimeSpan before = clock.Elapsed;
            work();
            least = TimeSpan.FromTicks(Math.Min(least.Ticks, (clock.Elapsed - before).Ticks));
        }

        Console.WriteLine(FormattableString.Invariant($"{whole.TotalSeconds:R} {least.TotalSeconds:R}"));
    }

    private static Action OnSeries(string action, Problem problem, Policy? policy)
    {
        using JsonDocument given = JsonDocument.Parse(File.ReadAllText("options.json"));
        var options = new DataOptions
        {
            SeriesColumn = "time",
            By = given.RootElement.TryGetProperty("by", out JsonElement by) ? [by[0].GetString()!] : [],
        };
        SeriesSet set = policy is null
            ? DataFile.ReadSeries("data.csv", problem, options)
            : DataFile.ReadSeries("data.csv", policy, options);
        var next = new PlayOptions { OnlyNext = true, PlannedPeriods = action == "plan" ? PlannedPeriods : 1 };
        return action switch
        {
            "train" => () => Trainer.TrainOnSeries(set),
            "evaluate" => () => policy!.EvaluateSeries(set),
            _ => () => SeriesPlay.Run(policy!, set, next, _ => { }),
        };
    }

    private static Action OnPaths(string action, Problem problem, Policy? policy)
    {
        PathSet paths = DataFile.ReadHistory("data.csv", problem);
        double[] decisions = new double[paths.Count * problem.Decisions.Count];
        var statuses = new DecisionStatus[paths.Count];
        return action switch
        {
            "train" => () => Trainer.Train(paths),
            "evaluate" => () => policy!.Evaluate(paths),
            _ => () => policy!.DecideBatch(paths.Values, decisions, statuses, Environment.ProcessorCount),
        };
    }

    private static void PlayPeriods(Policy policy)
    {
        var start = new DateTime(2025, 1, 6);
        Controller shop = policy.Start();
        double[] order = new double[1];
        for (int period = 0; period < Periods; period++)
        {
            shop.Decide(start.AddDays(7 * period), [], order);
            shop.Observe([10 + period % 7]);
        }
    }
}
