using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Paper;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Training.Horizon;
using SmokFast.Training.Ongoing;
using SmokFast.Training.Solved;

namespace SmokFast;

/// <summary>Learns a policy from history.</summary>
public static class Trainer
{
    private const int TooFewPaths = 5;

    /// <summary>Trains a policy for the paths' problem.</summary>
    /// <param name="history">The training paths.</param>
    /// <param name="options">The settings; by default all are chosen from the data.</param>
    /// <param name="progress">Told after each candidate, on the calling thread.</param>
    /// <param name="cancellation">Ends training early with the best policy so far; it does not throw.</param>
    /// <exception cref="InputException">The problem is infeasible, unbounded or not convex on these paths, or a setting is out of range.</exception>
    public static TrainingResult Train(
        PathSet history,
        TrainingOptions? options = null,
        IProgress<TrainingProgress>? progress = null,
        CancellationToken cancellation = default
    ) => Train(new TrainingRun(history, options ?? new(), progress, cancellation), RefitParts.All);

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

    internal static TrainingResult Train(TrainingRun run, RefitParts parts)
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
            Warnings =
            [
                .. outcome.Validation is null
                    ? ["training stopped before any rule was fitted; this is only the starting one."]
                    : Array.Empty<string>(),
                .. Warnings(run, policy),
            ],
            StopReason = reason,
        };
    }

    private static Outcome Fit(TrainingRun run, RefitParts parts)
    {
        if (parts == RefitParts.All && SolvingChoice.Solves(run))
        {
            return SolvedTrainer.Train(run);
        }

        if (run.Options.WarmStart?.Rule.Futures is not null)
        {
            throw new InputException("the warm start solves its periods, so it has no rule to start from.");
        }

        return run.Options.Method == TrainingMethod.Auto ? AutoTrainer.Train(run, parts) : new SmokTuner(run).Train();
    }

    private static IEnumerable<string> Warnings(TrainingRun run, Policy policy)
    {
        if (run.Outliers.Warning() is { } wild)
        {
            yield return wild;
        }

        if (run.Paths.Count <= TooFewPaths && run.Options.AreScenarios != true && run.Model.Spec.Covariates.Length > 0)
        {
            yield return $"{run.Paths.Count} distinct path(s) are too few to check a rule on, so the policy may only have memorized them.";
        }

        // Only a problem with rows or data in its bounds can break anything.
        FeasibleSet set = run.Model.Feasible;
        if (
            run.Model.Unrolled.Constraints.All(constraint => constraint.Bound?.Limit.Op == Op.Constant)
            && set.Penalized.Count == 0
        )
        {
            yield break;
        }

        PathSet sample = run.History.Count <= 1000 ? run.History : run.History.Take(run.Paths.Spread(1000).Rows);
        Evaluation seen = PolicyEvaluator.Run(policy, sample, run.Options.ThreadCount);
        foreach (ConstraintUse use in seen.Constraints.Where(use => use.IsPenalized || use.BrokenShare > 0))
        {
            yield return use.IsPenalized
                ? FormattableString.Invariant(
                    $"{Quote.Of(use.Name)} depends on what is not yet seen, so it is penalized, not guaranteed; {100 * use.BrokenShare:0.#}% of training paths break it."
                )
                : FormattableString.Invariant(
                    $"{100 * use.BrokenShare:0.#}% of training paths reach a stage with no feasible choice, and break {Quote.Of(use.Name)}."
                );
        }
    }
}
