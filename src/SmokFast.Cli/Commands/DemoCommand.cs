using System.Diagnostics;
using SmokFast.Numerics;

namespace SmokFast.Cli.Commands;

internal sealed class DemoCommand() : ToolCommand("demo", "Train on the paper's inventory problem; needs no files.")
{
    private const int Stages = 3,
        TrainingPaths = 2_000,
        TestPaths = 20_000;

    public override int Run(ParseResult line, Terminal terminal, CancellationToken cancellation)
    {
        var sample = new InventorySample(Stages);
        (PathSet history, PathSet test) = (sample.Paths(TrainingPaths, 1), sample.Paths(TestPaths, 2));
        terminal.Note(Summaries.Size(sample.Problem, history.Count));
        var clock = Stopwatch.StartNew();
        Policy policy = terminal
            .WithProgress("training", report =>
                Trainer.Train(
                    history,
                    null,
                    new Relay<TrainingProgress>(step => report(step.Fraction, Summaries.Step(step))),
                    cancellation
                )
            )
            .Policy;
        TimeSpan training = clock.Elapsed;
        Evaluation ours = policy.Evaluate(test),
            simple = InventorySample.OrderUpToMeanDemand(history).Evaluate(test);
        terminal.Result(
            $"The paper's inventory problem: {Stages} stages, {Figures.Count(TrainingPaths)} training paths, {Figures.Count(TestPaths)} test paths."
        );
        terminal.Table([
            [
                "test cost, SmokFast",
                $"{Figures.Number(ours.Mean)}  (95% interval {Figures.Interval(ours.Mean, ours.Margin)})",
            ],
            ["test cost, simple rule", $"{Figures.Number(simple.Mean)}  (order up to the mean demand)"],
            ["atoms kept", Figures.Count(policy.AtomCount)],
            ["training time", Figures.Time(training)],
            ["instruction set", GaussianKernel.InstructionSet],
        ]);
        return Tool.Success;
    }
}
