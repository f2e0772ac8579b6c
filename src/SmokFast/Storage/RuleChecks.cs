using SmokFast.Faults;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Storage;

/// <summary>Makes sure that a stored rule fits its problem, and reads nothing that it cannot know.</summary>
internal static class RuleChecks
{
    public static void Run(Rule rule, Model model)
    {
        Require(rule.Scales.Length == model.Decisions.Length, "the rule does not fit the problem");
        Require(rule.Scales.All(IsScale), "the rule holds a number out of range");
        Require(rule.SignalCount is >= 0 and <= Limits.RuleInputs, "it has too many signals");
        switch (rule)
        {
            case KernelRule learned:
                Check(learned, model);
                break;
            case LookaheadRule ahead:
                Check(ahead, model);
                break;
            case CutRule cuts:
                FutureChecks.Run(cuts.Futures, model, rule.SignalCount);
                break;
        }
    }

    private static void Check(LookaheadRule rule, Model model)
    {
        const string Misfit = "its look-ahead does not fit the problem";
        int width = model.Columns.Length - model.Spec.Covariates.Length;
        Require(
            model.PlanProgram is { } linear && rule.Periods >= 1 && rule.Periods <= LookaheadRule.MostPeriodsOf(linear),
            Misfit
        );
        Require(rule.Margins.Length == width && rule.MostNodes is >= 0 and <= 1_000_000, Misfit);
        Require(
            rule.FirstPrices.Length == model.Carries.Length && rule.EndPrices.Length == model.Carries.Length,
            Misfit
        );
        IEnumerable<double> ranges = rule.Correction?.Levers.Select(lever => lever.Range) ?? [];
        Require(
            IsScale(rule.LeastCost)
                && Extremes.AllWithin(
                    [.. rule.Margins, .. rule.FirstPrices, .. rule.EndPrices, .. ranges],
                    Limits.Magnitude
                ),
            "the rule holds a number out of range"
        );
        if (rule.Correction is { } correction)
        {
            Require(
                correction
                    is {
                        Levers.Length: > 0 and <= PlanCorrection.MostLevers,
                        InputCount: > 0 and <= Limits.RuleInputs
                    },
                Misfit
            );
            Run(correction.Rule, PlanCorrection.ProblemOf(correction.InputCount, correction.Levers.Length).Model);
        }
    }

    private static void Check(KernelRule rule, Model model)
    {
        int decisions = model.Decisions.Length;
        Require(
            rule.Stages.Length == model.Stages && rule.Centers.Length == decisions,
            "the rule does not fit the problem"
        );
        Require(rule.IsFinite() && Lanes.AllFinite(rule.Centers), "the rule holds a number out of range");
        Require(!rule.ExactLastStage || model.LastStageProgram is not null, "its last stage is not a linear program");
        Require(
            rule.NegativeSlopes is null
                || (
                    rule.NegativeSlopes.Length == decisions
                    && rule.NegativeSlopes.All(factor => factor is >= 1 and <= 1e6)
                ),
            "the rule holds a number out of range"
        );
        Require(
            rule.Units is null || (rule.Units.Length == decisions && rule.Units.All(unit => IsSignal(unit, rule))),
            "its units are not among its signals"
        );
        Require(
            rule.PriceCurves is null
                || (
                    rule.PriceCurves.Length == model.Feasible.Shared.Count
                    && rule.PriceCurves.All(curve => curve is not null && curve.Prices.Length == curve.Worths.Length)
                ),
            "its prices do not fit the shared limits"
        );
        if (rule.Plan is { } plan)
        {
            PlanChecks.Run(plan, rule.Stages[0], model);
        }

        if (!model.Spec.Ongoing)
        {
            CheckLevel(rule, model);
        }

        for (int stage = 0; stage < model.Stages; stage++)
        {
            CheckSizes(rule, model, stage);
            Array.ForEach(rule.Stages[stage].Inputs, input => CheckInput(input, rule, model, stage));
        }
    }

    public static void Require(bool holds, string otherwise)
    {
        if (!holds)
        {
            throw new InputException($"{otherwise}.");
        }
    }

    public static bool IsScale(double value) => value is >= 1e-300 and <= 1e300;

    private static bool IsSignal(int? index, KernelRule rule) => index is null || (uint)index < (uint)rule.SignalCount;

    private static void CheckLevel(KernelRule rule, Model model)
    {
        const string Fault = "its level does not fit the problem";
        Require(rule.SignalCount == (rule.Level is null ? 0 : PathLevel.SignalCount), Fault);
        if (rule.Level is not { } level)
        {
            return;
        }

        IEnumerable<int> columns = level.Columns.Concat(level.Categories.Select(category => category.Column));
        IEnumerable<double> factors = level.Weights.Concat(level.Categories.SelectMany(category => category.Factors));
        Require(rule.Units is not null && level.Columns.Length == level.Weights.Length, Fault);
        Require(columns.All(column => (uint)column < (uint)model.Spec.Covariates.Length), Fault);
        Require(factors.Append(level.Floor).All(IsScale), Fault);
    }

    private static void CheckSizes(KernelRule rule, Model model, int stage)
    {
        StageRule part = rule.Stages[stage];
        string fault = $"the sizes in stage {stage + 1} do not agree";
        Require(part.AtomCount is >= 0 and <= Limits.UnprunedAtoms, fault);
        Require(part.Bandwidths.Length <= part.Inputs.Length && part.Bandwidths.All(IsScale), fault);
        Require(part.Atoms.Length == (long)part.AtomCount * part.Bandwidths.Length, fault);
        Require(!part.ExtendsPrevious || (stage > 0 && rule.Stages[stage - 1].AtomCount == part.AtomCount), fault);
        Require(part.Fade is not { } fade || (rule.Plan is not null && IsScale(fade.To - fade.From)), fault);
        if (part.Groups is { } groups)
        {
            Require(
                groups.Dimensions is > 0 and <= Limits.RuleInputs
                    && groups.AtomCounts.Length is > 0 and <= Limits.Atoms,
                fault
            );
            Require(groups.AtomCounts.All(count => count is > 0 and <= Limits.Atoms), fault);
            Require(groups.Atoms.Length == (long)groups.AtomCounts.Sum() * groups.Dimensions, fault);
            Require(groups.Projections.Length == (long)groups.Directions * part.Inputs.Length, fault);
        }

        bool isSolved = rule.ExactLastStage && stage == model.LastStage;
        long decisions = isSolved ? 0 : model.DecisionsAt(stage);
        long withSwitches = decisions + model.Switches.ByStage[stage].Length;
        Require(
            part.Weights.Length == decisions * part.FeatureCount
                || part.Weights.Length == withSwitches * part.FeatureCount,
            fault
        );
    }

    private static void CheckInput(RuleInput input, KernelRule rule, Model model, int stage)
    {
        bool IsKnown(int source) =>
            input.Kind switch
            {
                InputKind.Signal => input.Sources.Length == 1 && IsSignal(source, rule),
                InputKind.Plan => input.Sources.Length == 1
                    && (uint)source < (uint)(rule.Plan?.In(model).Readable.Length ?? 0),
                InputKind.Carry => (uint)source < (uint)model.Carries.Length,
                _ => (uint)source < (uint)input.Pool(model).Length && input.Pool(model)[source].Node.Phase <= stage,
            };
        Require(
            Enum.IsDefined(input.Kind)
                && input.Sources.Length > 0
                && input.Sources.All(IsKnown)
                && IsSignal(input.Unit, rule),
            $"stage {stage + 1} reads a value that it cannot know"
        );

        string misfit = $"stage {stage + 1} transforms an input in a way that does not suit it";
        Require(double.IsFinite(input.Center) && IsScale(input.Scale), misfit);
        if (input.Compression is { } bend)
        {
            Require(
                input is { Kind: InputKind.Column, Sources: [_] } && double.IsFinite(bend.Origin) && IsScale(bend.Knee),
                misfit
            );
        }

        if (input.Thresholds is { } thresholds)
        {
            Require(input.Kind == InputKind.Column && thresholds.Length == input.Sources.Length, misfit);
        }

        if (input.Levels is { } levels)
        {
            Require(input is { Kind: InputKind.Category, Sources: [_] } && Lanes.AllFinite(levels), misfit);
        }
    }
}
