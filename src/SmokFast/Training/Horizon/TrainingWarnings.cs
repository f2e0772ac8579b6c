using SmokFast.Faults;
using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>What the user should know before relying on a policy for a fixed horizon.</summary>
internal static class TrainingWarnings
{
    private const int TooFewPaths = 5;
    private const double MostlyCensored = 0.5;
    private const int PathsToCheckConstraints = 1000;

    public static string[] Of(TrainingRun run, Outcome outcome, Policy policy)
    {
        string?[] general =
        [
            Unfinished(run, outcome),
            NotConvex(run, outcome),
            Censored(run),
            (outcome.Outliers ?? run.Outliers).Warning(),
            TooFew(run),
        ];
        return [.. general.OfType<string>(), .. BrokenConstraints(run, policy)];
    }

    private static string? Unfinished(TrainingRun run, Outcome outcome)
    {
        if (outcome.Validation is null)
        {
            return "training stopped before any rule was fitted; this is only the starting one.";
        }

        bool couldSee = run.LastLearnedStage > 0 || run.Model.KnownColumns[0] > 0;
        bool isFixedPlan =
            !outcome.IsOptimal && outcome.Rule is KernelRule rule && rule.Stages.All(stage => stage.Inputs.Length == 0);
        return run.Interruption != StopReason.Finished && couldSee && isFixedPlan
            ? "training stopped early, and the best rule so far is a fixed plan that reads no data; give it more time."
            : null;
    }

    private static string? NotConvex(TrainingRun run, Outcome outcome)
    {
        if (run.WhyNotConvex is not { } why)
        {
            return null;
        }

        bool isSolved = outcome.IsOptimal || run.Model.Decisions[0].Stage > run.LastLearnedStage;
        return isSolved
            ? $"the problem is not convex ({why}), so it is solved as an integer program."
            : $"the problem is not convex ({why}), so the policy may be only a local optimum; other seeds show how much that matters.";
    }

    private static string? Censored(TrainingRun run) =>
        run.CensoredShare > MostlyCensored
            ? FormattableString.Invariant(
                $"{100 * run.CensoredShare:0}% of the values that may be censored are, so the history says little about how high they go, and the policy rests on an estimate of that."
            )
            : null;

    private static string? TooFew(TrainingRun run) =>
        run.Paths.Count <= TooFewPaths && run.Options.AreScenarios != true && run.Model.Spec.Covariates.Length > 0
            ? $"{run.Paths.Count} distinct path(s) are too few to check a rule on, so the policy may only have memorized them."
            : null;

    private static IEnumerable<string> BrokenConstraints(TrainingRun run, Policy policy)
    {
        // Only a problem with rows, or with data in its bounds, can break anything.
        bool hasOnlyFixedBounds = run.Model.Unrolled.Constraints.All(constraint =>
            constraint.Bound?.Limit.Op == Op.Constant
        );
        if (hasOnlyFixedBounds && run.Model.Feasible.Penalized.Count == 0)
        {
            return [];
        }

        PathSet sample =
            run.History.Count <= PathsToCheckConstraints
                ? run.History
                : run.History.Take(run.Paths.Spread(PathsToCheckConstraints).Rows);
        Evaluation seen = PolicyEvaluator.Run(policy, sample, run.Options.ThreadCount);
        return seen.Constraints.Where(use => use.IsPenalized || use.BrokenShare > 0).Select(Describe);
    }

    private static string Describe(ConstraintUse use)
    {
        string share = FormattableString.Invariant($"{100 * use.BrokenShare:0.#}% of training paths");
        return use.IsPenalized
            ? $"{Quote.Of(use.Name)} depends on what is not yet seen, so it is penalized, not guaranteed; {share} break it."
            : $"{share} reach a stage with no feasible choice, and break {Quote.Of(use.Name)}.";
    }
}
