using System.Diagnostics;
using SmokFast.Faults;

namespace SmokFast.Cli.Commands;

internal sealed class TrainCommand : ToolCommand
{
    private const string Untrained = "training stopped before any rule was fitted, so the policy already there is kept";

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
        (training, data) = (new(this), new(this, learns: true, separates: true));
    }

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        var clock = Stopwatch.StartNew();
        (TrainingOptions options, DataOptions layout, string target) = (
            training.Read(line),
            data.Read(line, terminal),
            line.GetRequiredValue(output)
        );
        OutputPaths.Check(target, layout.Separate, problemPath(line), dataPath(line), training.WarmStartPath(line));
        History history = History.Read(
            dataPath(line),
            WithCategoriesOf(options.WarmStart, ProblemFile.Load(problemPath(line))),
            layout,
            Purpose.Training
        );
        terminal.Note(Summaries.Size(history.Problem, history.Count));
        if (layout.Separate)
        {
            return TrainGroups(history, options, target, terminal, cancellation);
        }

        PathSet paths = history.Paths();
        TrainingResult result = terminal.WithProgress("training", report =>
            Trainer.Train(
                paths,
                options,
                new Relay<TrainingProgress>(step => report(step.Fraction, Summaries.Step(step))),
                cancellation
            )
        );
        if (WouldSpoil(result, target))
        {
            return terminal.Fail($"{Untrained}.", Tool.Failure);
        }

        terminal.Save(target, result.Policy.WithDataSettings(history.Options.ToSettings(null)).Save);
        foreach (string warning in result.Warnings)
        {
            terminal.Warn(warning);
        }

        terminal.Beside(target).Table([.. Summaries.Training(result, clock.Elapsed), ["policy", target]]);
        return Tool.Success;
    }

    private static bool WouldSpoil(TrainingResult result, string target) =>
        result.ValidationObjective is null && OutputPaths.HoldsFile(target);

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
        History history,
        TrainingOptions options,
        string folder,
        Terminal terminal,
        CancellationToken cancellation
    )
    {
        Directory.CreateDirectory(folder);
        int total = history.Groups.Count(),
            done = 0;
        GroupResult[] groups = terminal.WithProgress("training", report => GroupTraining.Run(
                history,
                _ => true,
                options,
                group =>
                {
                    string target = Path.Combine(folder, PolicySet.FileNameOf(group.Group));
                    if (WouldSpoil(group.Result!, target))
                    {
                        throw new InputException($"{Untrained}.");
                    }

                    group.Result!.Policy.WithDataSettings(history.Options.ToSettings(group.Group)).Save(target);
                    report((double)Interlocked.Increment(ref done) / total, $"trained {History.Label(group.Group)}");
                },
                cancellation
            ));
        terminal.Table([
            ["group", "paths", "validation", "blind rule", "atoms", "policy"],
            .. groups.Select(group =>
                group.Result is { } result
                    ? (string[])
                        [
                            History.Label(group.Group),
                            Figures.Count(group.Paths),
                            Figures.Number(result.ValidationObjective),
                            Figures.Number(result.BlindObjective),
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
}
