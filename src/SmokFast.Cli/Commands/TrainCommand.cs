using System.Diagnostics;

namespace SmokFast.Cli.Commands;

internal sealed class TrainCommand : ToolCommand
{
    private const string Untrained =
        "training stopped before any rule was fitted, so nothing is written, and any policy already there is kept";

    private readonly Func<ParseResult, string> problemPath,
        dataPath;
    private readonly Option<string> output;
    private readonly TrainingFlags training;
    private readonly DataFlags data;

    public TrainCommand()
        : base("train", "Learn a policy from a problem file and a history.")
    {
        (problemPath, dataPath) = (
            Argument("PROBLEM", "The problem file (TOML)."),
            Argument("DATA", "The history: CSV, .xlsx, or - for standard input.")
        );
        output = Option<string>(
            "--output",
            "The policy file to write, or - for standard output; with --separate, a folder.",
            "POLICY",
            "-o"
        );
        output.Required = true;
        (training, data) = (new(this), new(this, learns: true, separates: true, weighs: true));
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        var clock = Stopwatch.StartNew();
        TrainingOptions options = training.Read(line);
        DataOptions layout = data.Read(line, terminal);
        string target = line.GetRequiredValue(output);
        OutputPaths.Check(
            target,
            layout.Separate,
            [problemPath(line), dataPath(line), training.WarmStartPath(line), .. data.Joined(line)]
        );
        var job = new TrainingJob(ProblemFile.Load(problemPath(line)), dataPath(line), layout, options);
        if (!job.Problem.IsOngoing)
        {
            terminal.Note(Summaries.Size(job.Problem, job.Count));
        }

        ReleaseRows();
        if (layout.Separate)
        {
            return TrainGroups(job, target, terminal, cancellation);
        }

        TrainingResult result = terminal.WithProgress("training", report =>
            job.TrainAll(step => report(step.Fraction, Summaries.Step(step)), cancellation)
        );
        if (IsUnusable(job, result, target))
        {
            return terminal.Fail($"{Untrained}.", Tool.Failure);
        }

        terminal.Save(target, job.PolicyOf(result).Save);
        foreach (string warning in result.Warnings)
        {
            terminal.Warn(warning);
        }

        terminal.Beside(target).Table([.. Summaries.Training(result, clock.Elapsed), ["policy", target]]);
        return Tool.Success;
    }

    /// <summary>A large file's rows are garbage by now, but so old that the collector would let training's memory come on top.</summary>
    private static void ReleaseRows()
    {
        const long WorthCollecting = 100_000_000;
        if (GC.GetTotalMemory(forceFullCollection: false) > WorthCollecting)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        }
    }

    /// <summary>The starting rule is written only for a user who asked to stop at once, and never over a trained policy.</summary>
    private static bool IsUnusable(TrainingJob job, TrainingResult result, string target) =>
        job.RanOutOfTime(result)
        || (result.ValidationObjective is null && OutputPaths.HoldsFile(target) && !IsUntrained(target));

    private static bool IsUntrained(string file)
    {
        try
        {
            return Policy.Load(file).Record is { IsFitted: false };
        }
        catch (InputException)
        {
            return false;
        }
    }

    private static int TrainGroups(TrainingJob job, string folder, Terminal terminal, CancellationToken cancellation)
    {
        Directory.CreateDirectory(folder);
        int count = job.CountGroups();
        int done = 0;
        void Save(GroupResult group, Action<double, string> report)
        {
            string target = Path.Combine(folder, PolicySet.FileNameOf(group.Group));
            if (IsUnusable(job, group.Result!, target))
            {
                throw new InputException($"{Untrained}.");
            }

            job.PolicyOf(group.Result!, group.Group).Save(target);
            report((double)Interlocked.Increment(ref done) / count, $"trained {History.Label(group.Group)}");
        }

        GroupResult[] groups = terminal.WithProgress("training", report =>
            job.TrainEach(group => Save(group, report), cancellation)
        );
        terminal.Table(Summaries.Groups(job.Problem, groups));
        IEnumerable<string> written = groups.Where(group => group.Result is not null).Select(group => group.Group);
        if (StalePolicies.LeftIn(folder, written) is { } stale)
        {
            terminal.Warn(stale);
        }

        int status = Tool.Success;
        foreach (GroupResult group in groups)
        {
            group.Warnings.ToList().ForEach(terminal.Warn);
            if (group.Failure is { } failure)
            {
                status = terminal.Fail(failure, cancellation.IsCancellationRequested ? Tool.Failure : Tool.InputFault);
            }
        }

        return status;
    }
}
