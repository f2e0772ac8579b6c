using SmokFast.Paper;
using SmokFast.Rules;

namespace SmokFast.Benchmarks;

/// <summary>A SMOK step from a problem file, and the same step with its cost written in C#.</summary>
internal sealed class SmokStepContest(string folder) : PeerContest(folder)
{
    /// <summary>The dictionary changes from pass to pass, so every contestant times the same ones: the second to the sixth.</summary>
    private const int TimedPasses = 5;

    public override void Prepare()
    {
        foreach (StepWorkload step in StepWorkload.All)
        {
            using var learner = new StreamingLearner(step.Paths, step.Options);
            SmokSetup setup = learner.Setup;
            SmokSettings settings = learner.Learner.Settings;
            RuleInput[] inputs = [.. setup.Start.Stages.SelectMany(stage => stage.Inputs)];
            Save(
                $"step-{step.Name}.in",
                [
                    step.Stages,
                    step.Width,
                    settings.StepSize,
                    settings.Regularization,
                    StepWorkload.Penalty(setup),
                    settings.Bandwidth,
                    settings.Parsimony,
                    setup.CostScale,
                    .. inputs.Select(input => input.Center),
                    .. inputs.Select(input => input.Scale),
                    .. setup.Start.Centers,
                    .. setup.Start.Scales,
                    .. step.Paths.Values.Span,
                ]
            );
        }
    }

    public override void Time()
    {
        long allocated = 0;
        foreach (StepWorkload step in StepWorkload.All)
        {
            allocated += TimeSteps(step, handWritten: false, Engine);
            allocated += TimeSteps(step, handWritten: true, $"{Engine}-coded");
        }

        Print("step-bytes", allocated);
    }

    /// <summary>The number of atoms, and the rule at the mean of the inputs.</summary>
    private static double[] Summary(KernelExpansion rule)
    {
        double[] atMean = new double[rule.OutputCount];
        rule.Predict(new double[rule.InputCount], atMean);
        return [rule.Count, .. atMean];
    }

    /// <summary>Returns the bytes that a further pass allocates.</summary>
    private long TimeSteps(StepWorkload step, bool handWritten, string contestant)
    {
        // A spare learner gives the JIT time to finish.
        using (StreamingLearner spare = step.Warm(handWritten))
        {
            Fastest(() => step.Pass(spare), seconds: 0.25);
        }

        using StreamingLearner learner = step.Warm(handWritten);
        double[] summary = Summary(learner.Learner.Expansion);
        double seconds = Enumerable.Range(0, TimedPasses).Min(_ => Seconds(() => step.Pass(learner)));
        Record($"step-{step.Name}", seconds / StepWorkload.PathCount, summary, contestant);
        Print($"atoms-{step.Name}", learner.AtomCount, contestant);
        return Allocated(() => step.Pass(learner));
    }
}
