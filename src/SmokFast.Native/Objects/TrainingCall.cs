namespace SmokFast.Native.Objects;

/// <summary>One call of smokfast_train.</summary>
internal sealed class TrainingCall
{
    private const string Untrained = "training stopped before any rule was fitted.";

    private readonly OwnSimplex solver = new();
    private readonly Messages messages = Call.Messages;
    private readonly MonitorObject monitor;
    private readonly TrainingJob job;
    private readonly bool separate;

    public TrainingCall(Problem problem, DataInput data, OptionSet given)
    {
        TrainingOptions options = given.Training(solver);
        DataOptions layout = given.Data([ReadingOption.Weight, ReadingOption.Separate, .. ReadingOption.Learning]);
        monitor = given.Handle("monitor", MonitorObject.Of) ?? new();
        given.RefuseOthers();
        separate = layout.Separate;
        job = new(problem, data, layout, options);
    }

    public PolicyObject Run()
    {
        PolicyObject trained = separate ? TrainEach() : TrainAll();
        if (solver.MetLargeProgram)
        {
            messages.Warn(
                $"this problem has large linear programs, so training may be slower than the tool's, and its policy another. {OwnSimplex.Remedy}"
            );
        }

        return trained;
    }

    private PolicyObject TrainAll()
    {
        TrainingResult result = job.TrainAll(monitor.Report, monitor.Token);
        if (IsUntrained(result))
        {
            throw new OperationCanceledException(Untrained);
        }

        result.Warnings.ToList().ForEach(messages.Warn);
        return new(PolicySet.Of(job.PolicyOf(result)), [new("", job.Count, result, null)]);
    }

    /// <summary>A group that fails is reported, and the rest finish.</summary>
    private PolicyObject TrainEach()
    {
        int count = job.CountGroups();
        int done = 0;
        void Finished(GroupResult group)
        {
            if (IsUntrained(group.Result!))
            {
                throw new InputException(Untrained);
            }

            double fraction = (double)Interlocked.Increment(ref done) / count;
            monitor.Report(new(fraction, $"trained {History.Label(group.Group)}", null));
        }

        GroupResult[] groups = job.TrainEach(Finished, monitor.Token);
        (string, Policy)[] trained =
        [
            .. groups
                .Where(group => group.Result is not null)
                .Select(group => (group.Group, job.PolicyOf(group.Result!, group.Group))),
        ];
        if (trained.Length == 0)
        {
            throw monitor.Token.IsCancellationRequested
                ? new OperationCanceledException(Untrained)
                : new InputException(groups[0].Failure!);
        }

        groups
            .SelectMany(group => group.Warnings.Append(group.Failure))
            .OfType<string>()
            .ToList()
            .ForEach(messages.Warn);
        return new(PolicySet.OfGroups(trained), groups);
    }

    private bool IsUntrained(TrainingResult result) =>
        job.RanOutOfTime(result) || result is { ValidationObjective: null, StopReason: StopReason.Cancelled };
}
