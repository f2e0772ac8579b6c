using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>A rule, and its result on the held-out periods.</summary>
internal sealed record Candidate(string Kind, KernelRule Rule, RunScore Score);

/// <summary>What the recipe found.</summary>
/// <param name="Rule">The rule to use, which has seen all periods unless training was stopped.</param>
/// <param name="Chosen">The best candidate, before it saw the held-out periods.</param>
/// <param name="Affine">The best rule without kernels.</param>
/// <param name="Shape">The windows that it was trained on.</param>
internal sealed record OngoingOutcome(KernelRule Rule, Candidate Chosen, Candidate Affine, WindowShape Shape);

/// <summary>The default method for ongoing problems.</summary>
internal sealed class OngoingRecipe(Workbench bench, TrainingOptions options, Supervisor supervisor, Random random)
{
    /// <summary>A freer choice must win by this many standard errors. The best of several gets that try, so luck is worth about one.</summary>
    private const double Caution = 1;

    /// <summary>The share of the loss that pruning may add, as the refit wins that much back.</summary>
    private const double PruningAllowance = 0.002;

    /// <summary>See <see cref="Jitter"/>. The heavy one blunts real effects too, so it must win on validation.</summary>
    public const double LightJitter = 0.15;
    private const double HeavyJitter = 0.3;

    /// <summary>So few signals were each chosen for a clear effect, which jitter would only blunt.</summary>
    private const int FewSignals = 8;

    /// <summary>Where rounding changes the loss by a larger share than this, the relaxed problem is another problem.</summary>
    private const double CoarseLots = 0.1;

    /// <summary>Where it changes the loss by less than this, the noise of paired rollouts would cost more than they could win.</summary>
    private const double FineLots = 0.01;

    /// <summary>How far validation may go from the affine rule towards the kernel rule.</summary>
    private static readonly double[] KernelShares = [0.3, 0.6, 0.8, 1];

    /// <summary>In scales of the decisions: how far KOMP may move a group. Larger budgets are tried while they cost nothing.</summary>
    private static readonly double[] PruningBudgets = [0.02, 0.06, 0.2];

    private readonly PeriodTable table = bench.Table;
    private readonly Fitter fitter = new(bench, options.Regularization ?? 1, supervisor, random);

    private bool HasManySignals => table.View.Signals.Length > FewSignals;

    public OngoingOutcome Run(KernelRule start, bool isWarm)
    {
        // Each rule starts from the simpler one before it, so a freer rule can only be kept for beating that one.
        Candidate affine = isWarm ? Resume(start) : FitAffine(Explore(start));
        Candidate kernel = FitKernels(startingFrom: affine);
        (double share, RunScore score) = ShareToTrust(kernel, over: affine);
        Candidate blended =
            share > 0 ? new(kernel.Kind, GroupChoice.Blend(affine.Rule, kernel.Rule, share), score) : affine;
        (double gain, Candidate chosen) = Sharpen(blended);

        // Kernels that have also seen the latest periods deserve more trust than validation could give them.
        KernelRule rule = RefitOnAllPeriods(share > 0 ? Prune(kernel) : affine.Rule);
        rule = share > 0 ? GroupChoice.Blend(affine.Rule, rule, (1 + share) / 2) : rule;
        rule = Sharpening.Apply(rule, bench.Model, gain);
        return new(LearnRounding(rule), chosen, affine, fitter.Shape);
    }

    private Candidate Resume(KernelRule warm)
    {
        table.ResetStates();
        fitter.IsPaired |= RoundingCost(warm) > CoarseLots;
        fitter.Jitter = HasManySignals ? LightJitter : 0;
        return Judge("warm start's", warm, 0.2);
    }

    /// <summary>Short fits that find the decisions' range, and the states that a sensible rule reaches.</summary>
    private KernelRule Explore(KernelRule start)
    {
        // No state is known to be typical yet, so the first windows all start from the initial one.
        table.ResetStates();
        KernelRule rule = Reach.FindRange(bench, start, found => fitter.Run(found, FitKind.FirstLook, table.Earlier));
        rule = fitter.Rescaled(rule);
        fitter.Run(rule, FitKind.SecondLook, table.Earlier);
        fitter.IsPaired |= bench.Model.Switches.MostInStage > 0 || RoundingCost(rule) > CoarseLots;
        if (fitter.IsPaired)
        {
            rule = SwitchStart.AddTo(fitter.Rescaled(rule), bench.Model);
            fitter.Run(rule, FitKind.FirstChoices, table.Earlier);
            fitter.Settle(rule);
        }

        return fitter.Rescaled(rule);
    }

    private Candidate FitAffine(KernelRule explored)
    {
        Candidate Fit(double jitter, double progress)
        {
            KernelRule rule = explored.Copy();
            fitter.Jitter = jitter;
            fitter.Run(rule, FitKind.Affine, table.Earlier);
            return Judge("affine", rule, progress);
        }

        Candidate light = Fit(HasManySignals ? LightJitter : 0, 0.2);
        if (!HasManySignals || supervisor.ShouldStop())
        {
            return light;
        }

        Candidate heavy = Fit(HeavyJitter, 0.3);
        bool needsHeavy = heavy.Score.Beats(light.Score, Caution);
        fitter.Jitter = needsHeavy ? HeavyJitter : LightJitter;
        return needsHeavy ? heavy : light;
    }

    private Candidate FitKernels(Candidate startingFrom)
    {
        bool hasInputs = startingFrom.Rule.Stages[0].Inputs.Length > 0;
        if (supervisor.ShouldStop() || !hasInputs || !table.HoldsOut || options.MaxAtoms == 0)
        {
            return startingFrom;
        }

        KernelRule rule = startingFrom.Rule.Copy();
        fitter.Settle(rule);
        if (rule.AtomCount == 0)
        {
            Fit survey = fitter.Plan(rule, FitKind.Kernels, table.Earlier);
            rule = GroupChoice.AddGroups(bench, rule, survey, options.MaxAtoms ?? int.MaxValue, random);
        }

        fitter.Run(rule, FitKind.Kernels, table.Earlier);
        return Judge("kernel", rule, 0.7);
    }

    /// <summary>Part of what kernels learn from real series is luck, so the best rule mostly lies between the two.</summary>
    private (double Share, RunScore Score) ShareToTrust(Candidate kernel, Candidate over)
    {
        (double Share, RunScore Score) best = (1, kernel.Score);
        if (over.Rule.AtomCount > 0)
        {
            // A warm start has kernels of its own, and its refit has moved them, so there is nothing in between.
            return kernel.Score.Loss < over.Score.Loss ? best : (0, over.Score);
        }

        foreach (double share in KernelShares.Where(share => share < 1 && kernel != over))
        {
            RunScore score = Validate(GroupChoice.Blend(over.Rule, kernel.Rule, share));
            best = score.Loss < best.Score.Loss ? (share, score) : best;
        }

        // With many signals there is nearly always something to find, and a noisy validation should not forbid it.
        return best.Score.Beats(over.Score, HasManySignals ? 0 : Caution) ? best : (0, over.Score);
    }

    private (double Gain, Candidate Result) Sharpen(Candidate soft)
    {
        (double Gain, Candidate Result) best = (1, soft);
        foreach (double gain in Sharpening.Gains)
        {
            KernelRule rule = Sharpening.Apply(soft.Rule, bench.Model, gain);
            bool isSame = rule.Stages[0].Weights.SequenceEqual(soft.Rule.Stages[0].Weights);
            RunScore score = isSame ? soft.Score : Validate(rule);
            if (!score.Beats(best.Result.Score, Caution))
            {
                break;
            }

            best = (gain, soft with { Rule = rule, Score = score });
        }

        return best;
    }

    private KernelRule Prune(Candidate full) =>
        PruningBudgets
            .Select(budget => GroupChoice.Prune(full.Rule, budget))
            .TakeWhile(pruned => Validate(pruned).IsWithin(PruningAllowance, full.Score))
            .LastOrDefault(full.Rule);

    /// <summary>A refit that was cut short is still shaken by its steps, so it is dropped.</summary>
    private KernelRule RefitOnAllPeriods(KernelRule chosen)
    {
        KernelRule rule = chosen.Copy();
        fitter.Run(rule, rule.AtomCount > 0 ? FitKind.KernelRefit : FitKind.AffineRefit, table.All);
        return supervisor.Interruption == StopReason.Finished && rule.IsFinite() ? rule : chosen;
    }

    /// <summary>The nearest lot is not always the best. Paired rollouts move the points at which the rule rounds up.</summary>
    private KernelRule LearnRounding(KernelRule relaxed)
    {
        if (fitter.IsPaired || supervisor.ShouldStop() || RoundingCost(relaxed) < FineLots)
        {
            return relaxed;
        }

        KernelRule rule = relaxed.Copy();
        fitter.IsPaired = true;
        fitter.Run(rule, FitKind.Rounding, table.All);
        double LossOf(KernelRule candidate) => UnbrokenRun.Score(bench, candidate, table.All, rounds: true).Loss;
        return LossOf(rule) < LossOf(relaxed) ? rule : relaxed;
    }

    /// <summary>The share by which rounding changes a rule's loss, either way.</summary>
    private double RoundingCost(KernelRule rule)
    {
        if (bench.Model.Unrolled.Lots.Length == 0)
        {
            return 0;
        }

        double rounded = UnbrokenRun.Score(bench, rule, table.Earlier, rounds: true).Loss;
        double unrounded = UnbrokenRun.Score(bench, rule, table.Earlier, rounds: false).Loss;
        return rounded == unrounded
            ? 0
            : Math.Abs(rounded - unrounded) / Math.Max(Math.Abs(rounded), Math.Abs(unrounded));
    }

    private RunScore Validate(KernelRule rule) => UnbrokenRun.Score(bench, rule, table.Latest, rounds: true);

    private Candidate Judge(string kind, KernelRule rule, double progress)
    {
        var candidate = new Candidate(kind, rule, Validate(rule));
        supervisor.Report(progress, $"fitted the {kind} rule", bench.Model.Sign * candidate.Score.Cost);
        return candidate;
    }
}
