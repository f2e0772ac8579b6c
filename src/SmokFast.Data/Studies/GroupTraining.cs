using SmokFast.Numerics;

namespace SmokFast.Data;

/// <summary>One group's result, or why it has none.</summary>
internal sealed record GroupResult(string Group, int Paths, TrainingResult? Result, string? Fault);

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
        IGrouping<string, int>[] groups = [.. history.Groups];
        TrainingOptions each = options with { Threads = Math.Max(options.ThreadCount / Math.Max(groups.Length, 1), 1) };
        GroupResult[] results = Workers.Map(groups.Length, options.ThreadCount, index =>
        {
            int[] rows = [.. groups[index].Where(rowsOf)];
            var failed = new GroupResult(
                groups[index].Key,
                rows.Length,
                null,
                cancellation.IsCancellationRequested
                    ? "training was cancelled before its turn."
                    : "it has no paths to train on."
            );
            try
            {
                if (rows.Length == 0 || cancellation.IsCancellationRequested)
                {
                    return failed;
                }

                GroupResult result = failed with
                {
                    Result = Trainer.Train(history.Paths(null, rows), each, null, cancellation),
                    Fault = null,
                };
                finished?.Invoke(result);
                return result;
            }
            catch (InputException fault)
            {
                return failed with { Fault = fault.Message };
            }
        });
        return [.. results, .. history.GroupFaults.Select(pair => new GroupResult(pair.Key, 0, null, pair.Value))];
    }
}
