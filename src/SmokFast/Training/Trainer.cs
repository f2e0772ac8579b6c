using SmokFast.Fitting;
using SmokFast.Paper;
using SmokFast.Policies;
using SmokFast.Policies.Guards;
using SmokFast.Training.Horizon;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Solved;
using SmokFast.Training.Targets;

namespace SmokFast;

/// <summary>Learns a policy from history.</summary>
public static class Trainer
{
    /// <summary>Trains a policy for the paths' problem.</summary>
    /// <param name="history">The training paths.</param>
    /// <param name="options">The settings; by default all are chosen from the data.</param>
    /// <param name="progress">Told after each candidate, on the calling thread.</param>
    /// <param name="cancellation">Ends training early with the best policy so far; it does not throw.</param>
    /// <exception cref="InputException">The problem is infeasible or unbounded on these paths, the method does not apply to it, or a setting is out of range.</exception>
    public static TrainingResult Train(
        PathSet history,
        TrainingOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        TrainingResult result = Train(
            new TrainingRun(history, options ?? new(), progress, cancellation),
            MethodParts.All
        );
        result.Policy = result.Policy.WithRecord(new(history.Count, IsFitted: result.ValidationObjective is not null));
        return result;
    }

    /// <summary>Trains one policy for all the series of an ongoing problem, and validates it on their latest periods.</summary>
    /// <param name="history">The series.</param>
    /// <param name="options">The settings; by default all are chosen from the data.</param>
    /// <param name="progress">Told after each candidate, on the calling thread.</param>
    /// <param name="cancellation">Ends training early with the best policy so far; it does not throw.</param>
    /// <exception cref="InputException">The problem is unbounded, a state cannot be kept bounded, or a setting does not apply.</exception>
    public static TrainingResult TrainOnSeries(
        SeriesSet history,
        TrainingOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellation = default
    )
    {
        options ??= new();
        TrainingResult result = OngoingTrainer.Train(history, options, new(options, progress, cancellation));
        result.Policy = result.Policy.WithRecord(
            TrainingRecord.Of(result.Policy, history, result.ValidationObjective is not null, options.ThreadCount)
        );
        return result;
    }

    internal static TrainingResult Train(TrainingRun run, MethodParts parts) =>
        run.Model.Unrolled.Targets.Length > 0 ? MeetTargets(run, parts) : TrainAsPriced(run, parts);

    /// <summary>A pilot is an affine rule, on few of the paths.</summary>
    private static TrainingResult MeetTargets(TrainingRun run, MethodParts parts)
    {
        const int PilotPaths = 500;
        PathSet few =
            run.History.Count <= PilotPaths ? run.History : run.History.Take(run.Paths.Spread(PilotPaths).Rows);
        TrainingOptions rough = run.Options with
        {
            Method = TrainingMethod.Auto,
            WarmStart = null,
            StepSize = null,
            Parsimony = null,
            Epochs = null,
            DiminishingSteps = false,
        };
        return new TargetTraining(run.Problem, run.Supervisor)
        {
            Units = run.Units,
            ValuesOf = column => Enumerable.Range(0, run.History.Count).Select(row => run.History[row][column]),
            Pilot = priced =>
                TrainAsPriced(
                    new(few.For(priced), rough, run.Supervisor),
                    MethodParts.States | MethodParts.Levels
                ).Policy,
            Train = priced => TrainAsPriced(new(run.History.For(priced), run.Options, run.Supervisor), parts),
            Play = policy => PolicyEvaluator.Run(policy, run.History, run.Options.ThreadCount).Targets,
        }.Run();
    }

    private static TrainingResult TrainAsPriced(TrainingRun run, MethodParts parts)
    {
        Outcome outcome = Fit(run, parts);
        StopReason reason = run.Interruption;
        var policy = new Policy(
            run.Problem,
            outcome.Rule,
            Inputs.UsualRanges(run.History, outcome.Rule),
            run.Options.Method,
            run.Options.Solver
        );
        double sign = run.Model.Sign;
        run.Report(1, "done", outcome.Validation);
        return new(policy)
        {
            ValidationObjective = sign * outcome.Validation,
            BlindObjective = sign * outcome.Blind,
            AffineObjective = sign * outcome.Affine,
            Settings = outcome.Settings,
            InputShares = outcome.InputShares,
            Warnings = TrainingWarnings.Of(run, outcome, policy),
            StopReason = reason,
        };
    }

    private static Outcome Fit(TrainingRun run, MethodParts parts)
    {
        if (parts == MethodParts.All && run.AreScenarios && TreeTrainer.TryTrain(run) is { } exact)
        {
            return exact;
        }

        if (parts == MethodParts.All && SolvingChoice.Solves(run))
        {
            return SolvedTrainer.Train(run);
        }

        return run.Options.Method == TrainingMethod.Auto
            ? HorizonTrainer.Train(run, parts)
            : new SmokTuner(run).Train();
    }
}
