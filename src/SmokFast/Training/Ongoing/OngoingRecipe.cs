using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>A rule, and its result on the held-out periods.</summary>
internal sealed record Candidate(string Kind, KernelRule Rule, Score Score);

/// <summary>The default method for ongoing problems: a plan, and then the correction to it that the history bears out.</summary>
internal sealed class OngoingRecipe(SeriesStudy study, TrainingOptions options, Supervisor supervisor, Random random)
{
    public const string AffineKind = "affine correction";

    private const double ClearLead = Selection<Candidate>.ClearLead;

    /// <summary>In standard errors: a rule that is this far behind is worse, and not unlucky.</summary>
    private const double ClearLoss = 2;

    /// <summary>The share of the loss that pruning may add, as the refit wins that much back.</summary>
    private const double PruningAllowance = 0.001;

    /// <summary>Where rounding changes the loss by a larger share than this, the relaxed problem is another problem.</summary>
    private const double CoarseLots = 0.1;

    /// <summary>Where it changes the loss by less than this, the noise of paired rollouts would cost more than they could win.</summary>
    private const double FineLots = 0.01;

    /// <summary>In scales of the decisions: how far KOMP may move a group. Larger budgets are tried while they cost nothing.</summary>
    private static readonly double[] PruningBudgets = [0.02, 0.06, 0.2];

    private readonly PeriodTable table = study.Table;

    public Selection<Candidate> Selection { get; } = new(candidate => candidate.Score);

    /// <summary>The best of the tuned plans, with nothing added to it. Null if training was stopped first.</summary>
    public Candidate? TunePlans()
    {
        using Workbench bench = study.BenchFor(study.Blank);
        KernelRule rule = new PlanTuning(bench, bench.Courses.Tuning, supervisor).Best(study.Drafts, study.Blank);
        return supervisor.ShouldStop() ? null : Judge(bench, $"{rule.Plan!.Name} plan", rule, 0.2);
    }

    /// <summary>The rule to save, with its own result. Each rule starts from the simpler one before it, and is kept only for beating it.</summary>
    /// <param name="bench">Laid out for the start's inputs.</param>
    /// <param name="start">The plan with weights of zero, or a warm start.</param>
    /// <param name="withKernels">False to stop at the affine correction.</param>
    public Candidate Correct(Workbench bench, KernelRule start, bool withKernels)
    {
        bool isPaired =
            bench.Model.Switches is { MostInStage: > 0 } or { HasOtherJumps: true }
            || RoundingCost(bench, start) > CoarseLots;
        var fitter = new Fitter(bench, isPaired, options.Regularization ?? 1, supervisor, random);
        Candidate simplest = Selection.Best ?? Judge(bench, "warm start's rule", start, 0.2);
        if (supervisor.ShouldStop() || !Effort.CanCorrect(bench, start, fitter.Shape))
        {
            return simplest;
        }

        KernelRule affine = options.WarmStart is null ? FitAffine(bench, fitter, start) : start;
        if (withKernels && affine.Stages[0].Inputs.Length > 0 && table.HoldsOut)
        {
            FitKernels(bench, fitter, startingFrom: affine);
        }

        // What held-out periods could not confirm is not learned from all of them either, unless the user has asked for that.
        Candidate chosen = Selection.Best!;
        KernelRule rule =
            chosen == simplest && options.WarmStart is null ? chosen.Rule : Refit(bench, fitter, Prune(bench, chosen));
        rule = LearnRounding(bench, fitter, rule == simplest.Rule ? start : rule) ?? rule;
        return rule == chosen.Rule ? chosen : chosen with { Rule = rule, Score = Validate(bench, rule) };
    }

    /// <summary>A group has one cost for each period, which is too few figures to ask for a clear lead in.</summary>
    private static double LeadIn(Workbench bench, double lead) => bench.Model.HasMembers ? Math.Min(lead, 0) : lead;

    private static Score Validate(Workbench bench, KernelRule rule) =>
        bench.Courses.Validation.Score(bench, rule, rounds: true);

    /// <summary>Whether a rule that has seen all periods is better on them, and has not paid for that with the latest.</summary>
    private static bool Improves(Workbench bench, KernelRule rule, KernelRule before, double lead)
    {
        Score OnAll(KernelRule played) => bench.Courses.Everything.Score(bench, played, rounds: true);
        return OnAll(rule).Beats(OnAll(before), lead)
            && Validate(bench, rule).Beats(Validate(bench, before), -ClearLead);
    }

    /// <summary>The share by which rounding changes a rule's loss, either way.</summary>
    private static double RoundingCost(Workbench bench, KernelRule rule)
    {
        if (bench.Model.Unrolled.Lots.Length == 0)
        {
            return 0;
        }

        double rounded = bench.Courses.Tuning.Score(bench, rule, rounds: true).Loss;
        double unrounded = bench.Courses.Tuning.Score(bench, rule, rounds: false).Loss;
        return rounded == unrounded
            ? 0
            : Math.Abs(rounded - unrounded) / Math.Max(Math.Abs(rounded), Math.Abs(unrounded));
    }

    private static KernelRule Prune(Workbench bench, Candidate full) =>
        PruningBudgets
            .Take(full.Rule.AtomCount > 0 ? PruningBudgets.Length : 0)
            .Select(budget => GroupChoice.Prune(full.Rule, budget))
            .TakeWhile(pruned =>
                Validate(bench, pruned).Loss <= full.Score.Loss + PruningAllowance * Math.Abs(full.Score.Loss)
            )
            .LastOrDefault(full.Rule);

    private KernelRule FitAffine(Workbench bench, Fitter fitter, KernelRule start)
    {
        KernelRule rule = RuleInputs.OffBounds(bench, start, study.Sizing);
        if (rule.Stages[0].Fade is null)
        {
            // With no plan to keep the states in hand, a rule must first learn to, or no disturbance would ever die out.
            fitter.Run(rule, FitKind.FirstLook, table.Earlier);
        }

        fitter.Settle(rule);
        fitter.Run(rule, FitKind.Affine, table.Earlier);
        return Judge(bench, AffineKind, rule, 0.35).Rule;
    }

    private void FitKernels(Workbench bench, Fitter fitter, KernelRule startingFrom)
    {
        if (supervisor.ShouldStop())
        {
            return;
        }

        KernelRule rule = startingFrom.Copy();
        fitter.Settle(rule);
        if (rule.AtomCount == 0)
        {
            Fit survey = fitter.Plan(rule, FitKind.Kernels, table.Earlier);
            rule = GroupChoice.AddGroups(bench, rule, survey, options.MaxAtoms ?? int.MaxValue, random);
        }

        fitter.Run(rule, FitKind.Kernels, table.Earlier);

        // Where the forecast leaves much to find, it is real, and a few noisy weeks should not forbid a rule that clearly beats the plan.
        bool isTrusted =
            table.HasManySignals && Validate(bench, rule).Beats(Selection.Offered[0].Score, LeadIn(bench, ClearLead));
        Judge(bench, "kernel correction", rule, 0.7, isTrusted ? -ClearLoss : ClearLead);
    }

    /// <summary>The rule fitted to all periods, unless that went astray or was cut short, and is worse on them than before.</summary>
    private KernelRule Refit(Workbench bench, Fitter fitter, KernelRule chosen)
    {
        KernelRule rule = chosen.Copy();
        fitter.Run(rule, rule.AtomCount > 0 ? FitKind.KernelRefit : FitKind.AffineRefit, table.All);
        return Improves(bench, rule, chosen, lead: 0) ? rule : chosen;
    }

    /// <summary>The nearest lot is not always the best. Paired rollouts move the points at which the rule rounds up. Null if that gains nothing.</summary>
    private KernelRule? LearnRounding(Workbench bench, Fitter relaxed, KernelRule start)
    {
        if (relaxed.IsPaired || supervisor.ShouldStop() || RoundingCost(bench, start) < FineLots)
        {
            return null;
        }

        KernelRule rule = start.Copy();
        relaxed.Paired().Run(rule, FitKind.Rounding, table.All);
        return Improves(bench, rule, start, ClearLead) ? rule : null;
    }

    private Candidate Judge(Workbench bench, string kind, KernelRule rule, double progress, double lead = ClearLead)
    {
        var candidate = new Candidate(kind, rule, Validate(bench, rule));
        Selection.Offer(candidate, LeadIn(bench, lead));
        supervisor.Report(progress, $"fitted the {kind}", bench.Model.Sign * Selection.Best!.Score.Cost);
        return candidate;
    }
}
