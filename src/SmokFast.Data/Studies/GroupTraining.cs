using SmokFast.Faults;
using SmokFast.Numerics;

namespace SmokFast.Data;

/// <summary>One group's result, or why it has none.</summary>
internal sealed record GroupResult(string Group, int Paths, TrainingResult? Result, string? Fault)
{
    /// <summary>Its training's warnings, each with the group's name.</summary>
    public IEnumerable<string> Warnings => Result?.Warnings.Select(warning => $"{Name}: {warning}") ?? [];

    /// <summary>The fault, with the group's name.</summary>
    public string? Failure => Fault is null ? null : $"{Name} failed: {Fault}";

    private string Name => $"the group {Quote.Of(History.Label(Group))}";
}

/// <summary>Trains one policy for each group. The groups share the cores, and one that fails does not stop the rest.</summary>
internal static class GroupTraining
{
    /// <param name="history">The history; its groups with faults are reported as failed.</param>
    /// <param name="rowsOf">Chooses a group's training paths.</param>
    /// <param name="options">The settings. A time limit holds for each group.</param>
    /// <param name="finished">Told of each group that trained, from any thread.</param>
    /// <param name="cancellation">Stops the groups that are running, and fails those not yet begun.</param>
    public static GroupResult[] Run(
        History history,
        Func<int, bool> rowsOf,
        TrainingOptions options,
        Action<GroupResult>? finished,
        CancellationToken cancellation
    )
    {
        Job JobOf(IGrouping<string, int> group)
        {
            int[] rows = [.. group.Where(rowsOf)];
            return new(group.Key, rows.Length, each =>
                Trainer.Train(history.Paths(null, rows), each, null, cancellation)
            );
        }

        return Run([.. history.Groups.Select(JobOf)], history.GroupFaults, options, finished, cancellation);
    }

    /// <summary>The same for the series of an ongoing problem, or for its groups of members, from their periods before <c>until</c>.</summary>
    public static GroupResult[] Run(
        SeriesHistory history,
        int until,
        TrainingOptions options,
        Action<GroupResult>? finished,
        CancellationToken cancellation
    )
    {
        Job JobOf(int[] group) =>
            new(
                history.GroupOf(group[0]),
                group.Max(series => Math.Clamp(until - history[series].First, 0, history[series].Length!.Value)),
                each => Trainer.TrainOnSeries(history.Set(null, group).Until(until), each, null, cancellation)
            );
        return Run([.. history.Groups.Select(JobOf)], history.GroupFaults, options, finished, cancellation);
    }

    private static GroupResult[] Run(
        Job[] jobs,
        Dictionary<string, string> faults,
        TrainingOptions options,
        Action<GroupResult>? finished,
        CancellationToken cancellation
    )
    {
        TrainingOptions each = options with { Threads = Math.Max(options.ThreadCount / Math.Max(jobs.Length, 1), 1) };
        GroupResult Train(Job job)
        {
            var result = new GroupResult(job.Group, job.Size, null, null);
            if (cancellation.IsCancellationRequested)
            {
                return result with { Fault = "training was cancelled before its turn." };
            }

            if (job.Size == 0)
            {
                return result with { Fault = "it has nothing to train on." };
            }

            try
            {
                GroupResult trained = result with { Result = job.Train(each) };
                finished?.Invoke(trained);
                return trained;
            }
            catch (InputException fault)
            {
                return result with { Fault = fault.Message };
            }
        }

        GroupResult[] results = Team.Map(jobs.Length, options.ThreadCount, index => Train(jobs[index]));
        return [.. results, .. faults.Select(pair => new GroupResult(pair.Key, 0, null, pair.Value))];
    }

    /// <summary>A group with its number of paths or periods, and how to train on them.</summary>
    private sealed record Job(string Group, int Size, Func<TrainingOptions, TrainingResult> Train);
}
