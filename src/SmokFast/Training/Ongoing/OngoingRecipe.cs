using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>A rule, and its result on the held-out periods.</summary>
internal sealed record Candidate(string Kind, Rule Rule, RunScore Score);

/// <summary>What the recipe found.</summary>
/// <param name="Rule">The rule to use, which has seen all periods unless training was stopped.</param>
/// <param name="Chosen">The best candidate, before it saw the held-out periods.</param>
/// <param name="Affine">The best rule without kernels.</param>
/// <param name="Shape">The windows that it was trained on.</param>
internal sealed record OngoingOutcome(Rule Rule, Candidate Chosen, Candidate Affine, WindowShape Shape);

/// <summary>The default method for ongoing problems.</summary>
internal sealed class OngoingRecipe(Workbench bench, TrainingOptions options, Supervisor supervisor, Random random)
{
    // The first step size of each kind of fit, in scales of the decisions.
    private static readonly double AffineStep = Knob.Of("LRA", 0.05);
    private static readonly double KernelStep = Knob.Of("LRK", 0.03);
    private static readonly double RefitStep = Knob.Of("LRF", 0.01);
    private static readonly double LotStep = Knob.Of("LRL", 0.005);

    /// <summary>Kernels must beat the affine rule by this many standard errors. They hardly ever lose by much, so little is asked.</summary>
    private const double Caution = 0.5;

    /// <summary>In scales of the decisions: how far KOMP may move a group before the refit. Larger budgets are tried while they cost nothing.</summary>
    private static readonly double[] PruningBudgets = [0.02, 0.06, 0.2];

    /// <summary>The share of the loss that pruning may add, as the refit wins that much back.</summary>
    private static readonly double PruningAllowance = Knob.Of("PRUNE", 0.002);

    private readonly PeriodTable table = bench.Table;
    private WindowShape shape;

    /// <summary>With fees or smallest orders the relaxed problem is another problem, so all but the start is learned from pairs.</summary>
    private bool HasJumps => bench.Model.Switches.MostInStage > 0 || bench.Model.Switches.HasOtherJumps;

    public OngoingOutcome Run(Rule start, bool isWarm)
    {
        // Each rule starts from the simpler one before it, so a freer rule can only be kept for beating that one.
        Candidate affine = isWarm ? Resume(start) : FitAffine(start);
        Candidate kernel = FitKernels(startingFrom: affine);
        Candidate chosen = kernel.Score.Beats(affine.Score, Caution) ? Prune(kernel) : affine;
        Rule rule = RefitOnAllPeriods(chosen.Rule);
        return new(LearnRounding(rule), chosen, affine, shape);
    }

    private Candidate Resume(Rule warm)
    {
        table.ResetStates();
        Settle(warm, HasJumps);
        return Judge("warm start's", warm, 0.2);
    }

    private Candidate FitAffine(Rule start)
    {
        // No state is known to be typical yet, so the first windows all start from the initial one.
        table.ResetStates();
        int tail = 2 * Influence.ShortestTail(bench);
        shape = new(Math.Max(tail / 2, 1), tail);
        Rule rule = Reach.FindRange(bench, start, found =>
            Descend(
                found,
                Plan(found, table.Earlier, Effort.Exploring, 2 * AffineStep, isPaired: false) with
                {
                    RenewsStates = false,
                }
            )
        );
        Settle(rule, rounds: false);
        rule = RuleInputs.Rescale(bench, rule, rounds: false);
        Descend(rule, Plan(rule, table.Earlier, Effort.Exploring, AffineStep, isPaired: false));
        if (HasJumps)
        {
            rule = WithSwitches(RuleInputs.Rescale(bench, rule, rounds: false));
            Settle(rule, rounds: true);
            Descend(
                rule,
                Plan(rule, table.Earlier, Effort.Affine, 4 * AffineStep, isPaired: true) with
                {
                    Reach = (2, 1),
                }
            );
        }

        Settle(rule, HasJumps);
        rule = RuleInputs.Rescale(bench, rule, HasJumps);
        Descend(rule, Plan(rule, table.Earlier, Effort.Affine, AffineStep, HasJumps));
        return Judge("affine", rule, 0.25);
    }

    private Candidate FitKernels(Candidate startingFrom)
    {
        if (
            supervisor.ShouldStop()
            || startingFrom.Rule.Stages[0].Inputs.Length == 0
            || !table.HoldsOut
            || options.MaxAtoms == 0
        )
        {
            return startingFrom;
        }

        Settle(startingFrom.Rule, HasJumps);
        Rule rule = startingFrom.Rule.Copy();
        if (rule.AtomCount == 0)
        {
            rule = GroupChoice.AddGroups(
                bench,
                rule,
                Plan(rule, table.Earlier, Effort.Kernels, KernelStep, HasJumps),
                options.MaxAtoms ?? int.MaxValue,
                random
            );
        }

        Descend(rule, Plan(rule, table.Earlier, Effort.Kernels, KernelStep, HasJumps));
        return Judge("kernel", rule, 0.7);
    }

    private Candidate Prune(Candidate full)
    {
        Candidate kept = full;
        foreach (double budget in PruningBudgets.TakeWhile(_ => !supervisor.ShouldStop()))
        {
            Rule pruned = GroupChoice.Prune(full.Rule, budget);
            RunScore score = UnbrokenRun.Score(bench, pruned, table.Latest, rounds: true);
            if (score.Loss > full.Score.Loss + PruningAllowance * Math.Abs(full.Score.Loss))
            {
                break;
            }

            kept = full with { Rule = pruned };
        }

        return kept;
    }

    /// <summary>A refit that was cut short is still shaken by its steps, so it is dropped.</summary>
    private Rule RefitOnAllPeriods(Rule chosen)
    {
        Rule rule = chosen.Copy();
        UnbrokenRun.RenewStates(bench, rule, HasJumps, random);
        Descend(
            rule,
            Plan(rule, table.All, rule.AtomCount > 0 ? Effort.Refit : Effort.Affine, RefitStep, HasJumps) with
            {
                Reach = (0.3, 0.1),
            }
        );
        if (Knob.Verbose)
            Console.Error.WriteLine(
                $"refit: atoms {rule.AtomCount} all {UnbrokenRun.Score(bench, rule, table.All, true).Cost}"
            );
        return supervisor.Interruption == StopReason.Finished && rule.IsFinite() ? rule : chosen;
    }

    /// <summary>Where lots are coarse, the nearest is not always the best, and paired rollouts move the points at which the rule rounds up.</summary>
    private Rule LearnRounding(Rule relaxed)
    {
        if (HasJumps || bench.Model.Unrolled.Lots.Length == 0 || supervisor.ShouldStop())
        {
            return relaxed;
        }

        RunScore rounded = UnbrokenRun.Score(bench, relaxed, table.All, rounds: true);
        RunScore unrounded = UnbrokenRun.Score(bench, relaxed, table.All, rounds: false);
        if (Knob.Verbose)
            Console.Error.WriteLine($"rounded {rounded.Cost} unrounded {unrounded.Cost}");
        if (Math.Abs(rounded.Loss - unrounded.Loss) < Knob.Of("COARSE", 0.003) * Math.Abs(rounded.Loss))
        {
            return relaxed;
        }

        Rule rule = relaxed.Copy();
        UnbrokenRun.RenewStates(bench, rule, rounds: true, random);
        double loss = Math.Abs(rounded.Loss / unrounded.Loss - 1);
        Descend(rule, Plan(rule, table.All, Effort.Rounding, LotStep * Math.Clamp(loss / 0.03, 1, 6), isPaired: true));
        return
            rule.IsFinite() && UnbrokenRun.Score(bench, rule, table.All, rounds: true).Loss < rounded.Loss
            || Knob.Of("FORCE", 0) > 0
            ? rule
            : relaxed;
    }

    /// <summary>Each switch starts as its own test on the rule's amounts, which leaves the decisions as they were.</summary>
    private Rule WithSwitches(Rule rule)
    {
        StageRule stage = rule.Stages[0];
        double[] weights =
        [
            .. stage.Weights,
            .. bench.Model.Switches.ByStage[0].SelectMany(choice => SwitchStart.Weights(choice, rule)),
        ];
        return rule with { Stages = [stage with { Weights = weights }] };
    }

    /// <summary>Brings the starting states and the window's length up to date with a rule.</summary>
    private void Settle(Rule rule, bool rounds)
    {
        UnbrokenRun.RenewStates(bench, rule, rounds, random);
        int tail = (int)Knob.Of("TAIL", Influence.Tail(bench, rule, table.Earlier, rounds, random));
        shape = new(Math.Max((int)(Knob.Of("LEARN", 1.5) * tail), 1), tail);
    }

    private Fit Plan(Rule rule, Stretch[] rows, double effort, double stepSize, bool isPaired)
    {
        WindowShape own = isPaired ? shape with { Learning = 1 } : shape;
        int steps = Effort.Steps(bench, rule, own, effort, isPaired);
        double decay =
            (options.Regularization ?? 1)
            * (table.IsExchangeable ? 0 : Knob.Of("DECAY", 0.03) * Math.Sqrt(30_000.0 / table.RowCount));
        return new(rows, own, steps, stepSize) { IsPaired = isPaired, Decay = decay };
    }

    private void Descend(Rule rule, Fit fit)
    {
        var clock = System.Diagnostics.Stopwatch.StartNew();
        using var descent = new WindowDescent(bench, rule, fit, random);
        descent.Run(supervisor.ShouldStop);
        if (Knob.Verbose)
            Console.Error.WriteLine(
                $"  fit {fit.Shape.Learning}+{fit.Shape.Tail} steps {fit.Steps} paired {fit.IsPaired} inputs {rule.Stages[0].Inputs.Length} {clock.ElapsedMilliseconds} ms scales {string.Join(",", rule.Scales.Select(s => s.ToString("G3", System.Globalization.CultureInfo.InvariantCulture)))}"
            );
    }

    private Candidate Judge(string kind, Rule rule, double progress)
    {
        var candidate = new Candidate(kind, rule, UnbrokenRun.Score(bench, rule, table.Latest, rounds: true));
        if (Knob.Verbose)
            Console.Error.WriteLine(
                $"{kind}: validation {candidate.Score.Cost} earlier {UnbrokenRun.Score(bench, rule, table.Earlier, true).Cost}"
            );
        supervisor.Report(progress, $"fitted the {kind} rule", bench.Model.Sign * candidate.Score.Cost);
        return candidate;
    }
}

/// <summary>The first weights of a switch.</summary>
internal static class SwitchStart
{
    /// <summary>The switch's form in the decisions' outputs, in scales; or, where data enters it, an even chance.</summary>
    public static double[] Weights(Switch choice, Rule rule)
    {
        StageRule stage = rule.Stages[0];
        double[] weights = new double[stage.FeatureCount];
        if (!choice.Form.Nodes.All(node => node.Op == Op.Constant))
        {
            return weights;
        }

        double scale = choice.Form.Terms.Sum(term =>
            Math.Abs(term.Coefficient.Constant) * rule.Scales[term.Unknown.Index]
        );
        weights[0] = choice.Form.Rest.Constant / scale;
        foreach (LinearTerm term in choice.Form.Terms)
        {
            int decision = term.Unknown.Index;
            double factor = term.Coefficient.Constant / scale;
            System.Numerics.Tensors.TensorPrimitives.MultiplyAdd(
                stage.Weights.AsSpan(decision * weights.Length, weights.Length),
                factor * rule.Scales[decision],
                weights,
                weights
            );
            weights[0] += factor * rule.Centers[decision];
        }

        // A switch that starts far from its edge would hardly ever be tried the other way.
        weights[0] = Math.Clamp(weights[0], -1, 1);
        return weights;
    }
}
