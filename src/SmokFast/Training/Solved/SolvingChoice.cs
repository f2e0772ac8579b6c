using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Solved;

/// <summary>Decides whether a problem's periods are solved or learned.</summary>
internal static class SolvingChoice
{
    /// <summary>From this many decisions in a period, a rule's errors within the period cost more than a linear forecast's.</summary>
    public const int ManyDecisions = 8;

    private const int DecisionsPerCarried = 3;

    /// <exception cref="InputException">The options ask for solved periods, and the problem does not allow them.</exception>
    public static bool Solves(TrainingRun run)
    {
        TrainingOptions options = run.Options;
        Model model = run.Model;
        if (options.SolvePeriods == true)
        {
            Require(model, run.WhyNotConvex);
            return true;
        }

        bool hasSeveralPeriods = model.Decisions[0].Stage < model.LastStage;
        bool hasChoices = model.Decisions.Length >= 2 * (model.LastStage + 1);
        return LeavesItOpen(options)
            && hasSeveralPeriods
            && hasChoices
            && WhyNot(model, run.WhyNotConvex) is null
            && Pays(model, model.StagedPeriods![..model.LastStage]);
    }

    /// <exception cref="InputException">The periods cannot be solved.</exception>
    public static void Require(Model model, string? whyNotConvex)
    {
        if (WhyNot(model, whyNotConvex) is { } reason)
        {
            throw new InputException($"the periods cannot be solved: {reason}.");
        }
    }

    /// <summary>The first lines of a summary.</summary>
    public static KeyValuePair<string, string>[] Describe(string[] carried, string[] read, int cuts)
    {
        static string List(string[] names) => names.Length == 0 ? "nothing" : Faults.Quote.List(names.Distinct());
        return
        [
            new("rule", "solved periods"),
            new("carried over", List(carried)),
            new("outlook from", List(read)),
            new("cuts", $"{cuts}"),
        ];
    }

    public static bool HasManyDecisions(StagedPeriod[] periods)
    {
        int decisions = periods.Sum(period => period.Program.DecisionCount);
        return decisions >= ManyDecisions * periods.Length
            && decisions >= DecisionsPerCarried * periods.Sum(period => period.Carryover.Carried.Length);
    }

    /// <summary>A setting of the kernel rule, or a start from one, says that such a rule is wanted.</summary>
    public static bool LeavesItOpen(TrainingOptions options) =>
        options
            is {
                SolvePeriods: null,
                Method: TrainingMethod.Auto,
                ExactLastStage: true,
                MaxAtoms: null,
                Bandwidth: null,
                Regularization: null
            }
        && options.WarmStart is null or { Rule: CutRule };

    private static bool Pays(Model model, StagedPeriod[] periods)
    {
        // With neither covariates nor prices there is little for kernels to find, so fewer decisions are enough.
        bool hasChoices =
            periods.Sum(period => period.Program.DecisionCount - 2 * period.Carryover.Carried.Length) >= 0;
        return HasManyDecisions(periods)
            || (hasChoices && model.Spec.Covariates.Length == 0 && DataRoles.Prices(model).Count == 0);
    }

    public static string? WhyNot(Model model, string? whyNotConvex)
    {
        if (model.Spec.CustomCost)
        {
            return "the cost is written in C#";
        }

        if (model.HasMembers)
        {
            return "the data names the members, which share one learned rule";
        }

        if (whyNotConvex is not null)
        {
            return $"the problem is not convex ({whyNotConvex})";
        }

        if (model.Unrolled.Censorings.Length > 0)
        {
            return "cuts do not allow for censored values";
        }

        if (model.Spec.Risk is not null)
        {
            return "the risk of the total does not divide among periods";
        }

        if (
            model.Feasible.Penalized.Find(constraint => constraint is { Gap.Varies: true, IsImplied: false }) is
            { } unseen
        )
        {
            return $"{Faults.Quote.Of(unseen.Label)} depends on what is not yet seen";
        }

        if (
            Array.Find(model.Carries, carry =>
                !carry.Node.Varies && (carry.Origin.Op != Op.Column || carry.Lag > Predictors.OwnLags)
            ) is
            { } lag
        )
        {
            return $"{Faults.Quote.Of(lag.Name)} is not one of the last {Predictors.OwnLags} values of a column";
        }

        return model.StagedPeriods is null
            ? $"the cost is not piecewise linear, or more than {Carryover.MostCarried} quantities carry over"
            : null;
    }
}
