using System.Globalization;
using SmokFast.Policies;

namespace SmokFast.Training;

internal enum RuleFamily
{
    Affine,
    Kernel,
}

/// <summary>The default method: a ladder of ever freer rules, from a fixed plan to affine plus kernels, each starting from the one before.</summary>
internal sealed class AutoTrainer
{
    private static readonly double[] AffineStrengths = [Knob.Get("A0", 2), 1, 0.4, 0.1], KernelStrengths = [Knob.Get("K0", 1), 0.3, 0.1, 0.03];

    private readonly TrainingRun run;
    private readonly Ladder ladder;
    private readonly InputChoice inputs;
    private readonly bool scenarios;
    private readonly int batch;

    private AutoTrainer(TrainingRun run, Ladder ladder, bool scenarios)
    {
        (this.run, this.ladder, this.scenarios) = (run, ladder, scenarios);
        (inputs, batch) = (new(run, wholeHistory: scenarios), scenarios ? 256 : Effort.Batch(run));
    }

    public static Outcome Train(TrainingRun run, RuleFamily family)
    {
        bool scenarios = Splits.AreScenarios(run);
        Penalties penalties = Penalties.For(run, scenarios);
        CutPool? cuts = CutSeeds.Plant(run, penalties);
        run.Units = OpenLoop.Fit(run, cuts, penalties);
        using var ladder = new Ladder(run, scenarios, cuts, penalties);
        return new AutoTrainer(run, ladder, scenarios).Climb(family);
    }

    private Outcome Climb(RuleFamily family)
    {
        Rule? warm = run.Options.WarmStart is { } policy ? WarmStart.Convert(policy.Rule, run) : null;
        Rung? warmed = warm is null ? null : ladder.Climb("warm start's", ladder.Map(_ => warm), null, 0.05);
        Rung? constant = Fit("constant", ladder.Map(_ => run.ConstantRule()), 0.1, 0, 20, 0.1);
        Rung? blind = constant, affine = constant;
        if (constant is not null && inputs.HasOthers)
        {
            affine = Fit("blind", Widen(constant, withCovariates: false), 0.15, inputs.HasCovariates ? 0.3 : AffineStrengths[0], 60, 0.15);
            blind = Better(constant, affine);
        }

        if (affine is not null && (inputs.HasCovariates || inputs.HasOthers))
        {
            affine = Descend("affine", Widen(affine, withCovariates: true), AffineStrengths, Knob.Get("ALR", 0.1), 45, 0.15, 0.4);
            blind = inputs.HasCovariates ? blind : Better(blind, affine);
            if (affine is not null && family == RuleFamily.Kernel)
            {
                Descend("kernel", warmed?.Rules ?? AddKernels(affine), KernelStrengths, Knob.Get("KLR", 0.05), 250, 0.4, 0.95);
            }
        }

        if (ladder.Best is { } found && (scenarios || !(inputs.HasCovariates || inputs.HasOthers)))
        {
            Polish(found);
        }

        Rule rule = ladder.Best?.Rule ?? warm ?? run.ConstantRule();
        Fold whole = ladder.Folds[^1];
        Explanation.RequireBounded(run, whole.Loss, rule);
        return new(rule, ladder.Best?.Score.Cost, blind?.Score.Cost, affine?.Score.Cost, Describe(ladder.Best), Explanation.InputShares(run, whole.Loss, rule));
    }

    private static Rung? Better(Rung? first, Rung? second) => first is null || second?.Score.Loss < first.Score.Loss ? second : first;

    private Rule[] Widen(Rung from, bool withCovariates) => ladder.Map(fold => inputs.Widen(from.Rules[fold.Index], fold.Loss, fold.Training, withCovariates));

    private Rule[] AddKernels(Rung affine)
    {
        int atoms = run.Options.MaxAtoms ?? int.MaxValue;
        atoms = scenarios ? atoms : Math.Min(atoms, (int)Math.Clamp(Knob.Get("ATOMS", 1) * Math.Sqrt(run.Paths.Count), 8, 96) / 4 * 4);
        return ladder.Map(fold => DictionaryChoice.AddKernels(
            inputs.Widen(affine.Rules[fold.Index], fold.Loss, fold.Training, withCovariates: true), fold.Loss, run.Units, fold.Training, atoms, run.Options.Bandwidth, scenarios, fold.Random));
    }

    /// <summary>Weakens the regularizer rung by rung until that clearly hurts, and returns the best rung.</summary>
    private Rung? Descend(string kind, Rule[] start, double[] strengths, double rate, double milliseconds, double progressFrom, double progressTo)
    {
        strengths = scenarios ? [0, 0] : run.Options.Regularization is { } given ? [given, given] : strengths;
        Rung? best = null, last = null;
        foreach ((int index, double strength) in strengths.Index())
        {
            double progress = progressFrom + (progressTo - progressFrom) * (index + 1) / strengths.Length;
            last = Fit(kind, last?.Rules ?? start, index == 0 ? rate : Knob.Get("LATER", 0.5) * rate, strength, index == 0 ? 1.5 * milliseconds : milliseconds, progress);
            if (last is null || (best is not null && last.Score.Loss > best.Score.Loss + last.Score.ErrorAgainst(best.Score)))
            {
                break;
            }

            best = Better(best, last);
        }

        return best;
    }

    /// <summary>With no noise to hide in, the last digits count: ever shorter steps from the best rule so far.</summary>
    private void Polish(Rung found)
    {
        for (double rate = 0.03; rate > 1e-3 && !run.ShouldStop(); rate /= 5)
        {
            Rung best = ladder.Best!;
            Fit(found.Kind, scenarios ? ladder.Map(_ => best.Rule) : best.Rules, rate, 0, 150, 0.97, pull: rate * Effort.Pull / 0.03);
        }
    }

    private Rung? Fit(string kind, Rule[] from, double rate, double strength, double milliseconds, double progress, double? pull = null)
    {
        double share = 4.0 / ladder.Folds.Length;
        int steps = Effort.Steps(run, from[^1], batch, share * milliseconds, (int)(100 + milliseconds), (int)((scenarios ? 30 : 8) * milliseconds));
        double geometryRate = scenarios || run.Options.Bandwidth is not null ? 0 : rate * 0.6;
        return ladder.Climb(kind, from, fold => new(steps, batch, scenarios && fold.Index == 1 ? 3 * rate : rate, scenarios ? 0 : strength, pull ?? Effort.Pull, geometryRate), progress);
    }

    private KeyValuePair<string, string>[] Describe(Rung? best)
    {
        int splits = ladder.Folds.Length - 1;
        return
        [
            new("rule", best?.Kind ?? "starting"),
            new("regularization", (best?.Strength ?? 0).ToString("G3", CultureInfo.InvariantCulture)),
            new("validation", scenarios ? $"none, as the {run.Paths.Count} distinct paths are taken as all the scenarios" : run.Options.TimeOrdered ? $"the latest {splits} periods" : $"{splits} splits"),
        ];
    }
}
