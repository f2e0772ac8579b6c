using SmokFast.Fitting;
using SmokFast.Paper;
using SmokFast.Training.Horizon;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Solved;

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
    ) => Train(new TrainingRun(history, options ?? new(), progress, cancellation), MethodParts.All);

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
        return OngoingTrainer.Train(history, options, new(options, progress, cancellation));
    }

    internal static TrainingResult Train(TrainingRun run, MethodParts parts)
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
