using System.Diagnostics;
using SmokFast.Faults;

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
        Problem problem = WithCategoriesOf(options.WarmStart, ProblemFile.Load(problemPath(line)));
        Trainable trainable = problem.IsOngoing
            ? OnSeries(SeriesHistory.Read(dataPath(line), problem, layout, Purpose.Training), options, cancellation)
            : OnPaths(History.Read(dataPath(line), problem, layout, Purpose.Training), options, terminal, cancellation);
        ReleaseRows();
        if (layout.Separate)
        {
            return TrainGroups(trainable, options, target, terminal, cancellation);
        }

        TrainingResult result = terminal.WithProgress("training", report =>
            trainable.TrainAll(new Relay<TrainingProgress>(step => report(step.Fraction, Summaries.Step(step))))
        );
        if (IsUnusable(result, target, options))
        {
            return terminal.Fail($"{Untrained}.", Tool.Failure);
        }

        terminal.Save(target, result.Policy.WithDataSettings(trainable.Layout.ToSettings(null)).Save);
        foreach (string warning in result.Warnings)
        {
            terminal.Warn(warning);
        }

        terminal.Beside(target).Table([.. Summaries.Training(result, clock.Elapsed), ["policy", target]]);
        return Tool.Success;
    }

    private static Trainable OnPaths(
        History history,
        TrainingOptions options,
        Terminal terminal,
        CancellationToken cancellation
    )
    {
        terminal.Note(Summaries.Size(history.Problem, history.Count));
        return new(
            history.Options,
            IsOngoing: false,
            history.Options.Separate ? history.Groups.Count() : 1,
            progress => Trainer.Train(history.Paths(), options, progress, cancellation),
            finished => GroupTraining.Run(history, _ => true, options, finished, cancellation)
        );
    }

    private static Trainable OnSeries(SeriesHistory history, TrainingOptions options, CancellationToken cancellation) =>
        new(
            history.Options,
            IsOngoing: true,
            history.Count,
            progress => Trainer.TrainOnSeries(history.Set(), options, progress, cancellation),
            finished => GroupTraining.Run(history, int.MaxValue, options, finished, cancellation)
        );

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
    private static bool IsUnusable(TrainingResult result, string target, TrainingOptions options)
    {
        bool ranOutOfTime = result.StopReason == StopReason.TimeLimit && options.TimeLimit != TimeSpan.Zero;
        return result.ValidationObjective is null && (ranOutOfTime || OutputPaths.HoldsFile(target));
    }

    /// <summary>A warm start's categories keep their codes.</summary>
    private static Problem WithCategoriesOf(Policy? warm, Problem problem) =>
        warm is null
            ? problem
            : new(
                problem.Model.Spec with
                {
                    Covariates =
                    [
                        .. problem.Model.Spec.Covariates.Select(covariate =>
                            covariate with
                            {
                                Categories = Array
                                    .Find(warm.Problem.Model.Spec.Covariates, other => other.Name == covariate.Name)
                                    ?.Categories
                                    ?? covariate.Categories,
                            }
                        ),
                    ],
                }
            );

    private static int TrainGroups(
        Trainable trainable,
        TrainingOptions options,
        string folder,
        Terminal terminal,
        CancellationToken cancellation
    )
    {
        Directory.CreateDirectory(folder);
        int done = 0;
        void Save(GroupResult group, Action<double, string> report)
        {
            string target = Path.Combine(folder, PolicySet.FileNameOf(group.Group));
            if (IsUnusable(group.Result!, target, options))
            {
                throw new InputException($"{Untrained}.");
            }

            group.Result!.Policy.WithDataSettings(trainable.Layout.ToSettings(group.Group)).Save(target);
            report((double)Interlocked.Increment(ref done) / trainable.Groups, $"trained {History.Label(group.Group)}");
        }

        GroupResult[] groups = terminal.WithProgress("training", report =>
            trainable.TrainEach(group => Save(group, report))
        );
        terminal.Table([
            [
                "group",
                trainable.IsOngoing ? "periods" : "paths",
                "validation",
                trainable.IsOngoing ? "affine rule" : "blind rule",
                "atoms",
                "policy",
            ],
            .. groups.Select(group =>
                group.Result is { } result
                    ? (string[])
                        [
                            History.Label(group.Group),
                            Figures.Count(group.Paths),
                            Figures.Number(result.ValidationObjective),
                            Figures.Number(trainable.IsOngoing ? result.AffineObjective : result.BlindObjective),
                            Figures.Count(result.Policy.AtomCount),
                            PolicySet.FileNameOf(group.Group),
                        ]
                    : [History.Label(group.Group), "", "", "", "", "failed"]
            ),
        ]);
        if (
            StalePolicies.LeftIn(
                folder,
                groups.Where(group => group.Result is not null).Select(group => group.Group)
            ) is
            { } stale
        )
        {
            terminal.Warn(stale);
        }

        int status = Tool.Success;
        foreach (GroupResult group in groups)
        {
            string name = $"the group {Quote.Of(History.Label(group.Group))}";
            group.Result?.Warnings.ToList().ForEach(warning => terminal.Warn($"{name}: {warning}"));
            status = group.Fault is null
                ? status
                : terminal.Fail(
                    $"{name} failed: {group.Fault}",
                    cancellation.IsCancellationRequested ? Tool.Failure : Tool.InputFault
                );
        }

        return status;
    }

    /// <summary>A history that has been read, whether of paths or of series, and the two ways to train on it.</summary>
    /// <param name="Layout">What a policy should remember of the file.</param>
    /// <param name="IsOngoing">Whether it holds series.</param>
    /// <param name="Groups">The number of groups.</param>
    /// <param name="TrainAll">Trains one policy.</param>
    /// <param name="TrainEach">Trains one for each group, and tells of each that is done.</param>
    private sealed record Trainable(
        DataOptions Layout,
        bool IsOngoing,
        int Groups,
        Func<IProgress<TrainingProgress>, TrainingResult> TrainAll,
        Func<Action<GroupResult>, GroupResult[]> TrainEach
    );
}
