using System.Globalization;
using SmokFast.Fitting;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>The default method: a ladder of ever freer rules, from a fixed plan to affine plus kernels, each starting from the one before.</summary>
internal sealed class AutoTrainer
{
    /// <summary>Below this many paths the danger is overfitting; above it, missing a pattern.</summary>
    public const int ShortHistory = 1000;

    private const double BlindStrength = 0.3,
        DetourShare = 0.2;

    private static readonly double[] AffineStrengths = [2.5, 1, 0.4, 0.1],
        ShortKernelStrengths = [2.5, 1, 0.3, 0.07],
        LongKernelStrengths = [0.6, 0.25, 0.1, 0.03],
        Blurs = [0.3, 0.1];

    private static readonly Kind Constant = new("constant", 0.1, 20),
        Blind = new("blind", 0.15, 60),
        Affine = new("affine", 0.1, 45),
        Kernel = new("kernel", 0.05, 250);

    private readonly TrainingRun run;
    private readonly Ladder ladder;
    private readonly InputChoice inputs;
    private readonly RefitParts parts;
    private readonly bool scenarios,
        isShort;

    private AutoTrainer(TrainingRun run, Ladder ladder, RefitParts parts, bool scenarios)
    {
        (this.run, this.ladder, this.parts, this.scenarios) = (run, ladder, parts, scenarios);
        (inputs, isShort) = (new(run, wholeHistory: scenarios, parts), run.Paths.Count < ShortHistory);
    }

    private bool HasInputs => inputs.HasCovariates || inputs.HasOthers;

    public static Outcome Train(TrainingRun run, RefitParts parts)
    {
        bool scenarios = Scenarios.AreListed(run);
        Penalties penalties = Penalties.For(run, scenarios);
        CutPool? cuts = CutSeeds.Plant(run, penalties);
        run.Units = OpenLoop.Fit(run, cuts, penalties);
        using var ladder = new Ladder(run, scenarios, cuts, penalties);
        return new AutoTrainer(run, ladder, parts, scenarios).Climb();
    }

    private static Rung? Better(Rung? first, Rung? second) =>
        first is null || second?.Score.Loss < first.Score.Loss ? second : first;

    private Outcome Climb()
    {
        Rule? warm = run.Options.WarmStart is { } policy ? WarmStart.Convert(policy.Rule, run) : null;
        Rung? warmed = warm is null
            ? null
            : ladder.Climb(Kernel with { Name = "warm start's" }, ladder.Map(_ => warm), null, 0.05);
        Rung? constant = Fit(Constant, ladder.Map(_ => run.ConstantRule()), new(Constant.Rate), 0.1),
            blind = constant,
            affine = constant;
        if (constant is not null && inputs.HasOthers)
        {
            affine = Fit(
                Blind,
                Widen(constant, withCovariates: false),
                new(Blind.Rate, inputs.HasCovariates && !isShort ? BlindStrength : AffineStrengths[0]),
                0.15
            );
            blind = Better(constant, affine);
        }

        if (affine is not null && HasInputs)
        {
            List<Rung> rungs = Descend(Affine, Widen(affine, withCovariates: true), AffineStrengths, 0.15, 0.35);
            affine = rungs.MinBy(rung => rung.Score.Loss);
            blind = inputs.HasCovariates ? blind : Better(blind, affine);
            if (affine is not null && parts.HasFlag(RefitParts.Kernels) && !run.ShouldStop())
            {
                // On a short history the kernels start from the barest affine rule, which leaves them its interactions to find.
                Descend(
                    Kernel,
                    warmed?.Rules ?? AddKernels(isShort && !scenarios ? rungs[0] : affine),
                    isShort ? ShortKernelStrengths : LongKernelStrengths,
                    0.35,
                    0.9
                );
            }
        }

        if (scenarios || !HasInputs)
        {
            Polish();
        }
        else if (isShort && parts.HasFlag(RefitParts.Blur))
        {
            TryBlurs();
        }

        (Rule rule, PathLoss loss) = (ladder.Best?.Rule ?? warm ?? run.ConstantRule(), ladder.Folds[^1].Loss);
        Explanation.RequireBounded(run, loss, rule);
        return new(
            rule,
            ladder.Best?.Score.Cost,
            blind?.Score.Cost,
            affine?.Score.Cost,
            Describe(ladder.Best),
            Explanation.InputShares(run, loss, rule)
        );
    }

    private Rule[] Widen(Rung from, bool withCovariates) =>
        ladder.Map(fold => inputs.Widen(from.Rules[fold.Index], fold.Loss, fold.Training, withCovariates));

    private Rule[] AddKernels(Rung affine)
    {
        int atoms = Math.Min(
            run.Options.MaxAtoms ?? int.MaxValue,
            scenarios ? int.MaxValue : (int)Math.Clamp(Math.Sqrt(run.Paths.Count), 8, 64) / 4 * 4
        );
        Rule[] restandardized = Widen(affine, withCovariates: true);
        return ladder.Map(fold =>
            DictionaryChoice.AddKernels(
                restandardized[fold.Index],
                fold,
                run.Units,
                atoms,
                run.Options.Bandwidth,
                scenarios
            )
        );
    }

    /// <summary>Weakens the shrinkage rung by rung until that clearly hurts. If the strongest was the best, it tries stronger ones.</summary>
    private List<Rung> Descend(Kind kind, Rule[] start, double[] strengths, double progressFrom, double progressTo)
    {
        strengths =
            scenarios ? [0, 0]
            : run.Options.Regularization is { } given ? [given, given]
            : strengths;
        List<Rung> rungs = [];
        Rung? best = null;
        foreach ((int index, double strength) in strengths.Index())
        {
            Schedule schedule = index == 0 ? new(kind.Rate, strength) { IsFresh = true } : new(kind.Rate / 2, strength);
            if (
                Fit(
                    kind,
                    index == 0 ? start : rungs[^1].Rules,
                    schedule,
                    progressFrom + (progressTo - progressFrom) * (index + 1) / strengths.Length
                )
                is not { } rung
            )
            {
                return rungs;
            }

            rungs.Add(rung);
            best = Better(best, rung)!;
            if (rung.Score.Loss > best.Score.Loss + rung.Score.ErrorAgainst(best.Score))
            {
                break;
            }
        }

        bool strongestWon = best == rungs[0] && strengths[0] > strengths[^1];
        for (int tries = isShort ? 1 : 2; strongestWon && tries > 0; tries--)
        {
            Rung? stronger = Fit(
                kind,
                best!.Rules,
                new(kind.Rate / 2, 2 * best.Schedule!.Strength),
                progressTo,
                isTamer: isShort
            );
            rungs.AddRange(stronger is null ? [] : [stronger]);
            best = Better(best, stronger);
            strongestWon = best == stronger;
        }

        return rungs;
    }

    private void TryBlurs()
    {
        if (ladder.Best is not { Schedule.Strength: > 0 } best || best.Kind == Blind)
        {
            return;
        }

        foreach (double blur in Blurs)
        {
            if (
                Fit(
                    best.Kind,
                    best.Rules,
                    new(Kernel.Rate / 2, best.Schedule.Strength) { Blur = blur },
                    0.95,
                    isTamer: true
                )
                    is not { } blurred
                || blurred == ladder.Best
            )
            {
                return;
            }
        }
    }

    /// <summary>With no noise to hide in, the last digits count: ever shorter steps from the best rule so far.</summary>
    private void Polish()
    {
        foreach (double shrink in HasInputs ? [1, 0.2, 0.04] : (double[])[1, 0.5, 0.2, 0.04])
        {
            if (ladder.Best is not { } best)
            {
                return;
            }

            Rule[] from = scenarios ? ladder.Map(_ => best.Rule) : best.Rules;
            from =
                best.Rule.Stages.All(stage => stage.FeatureCount == 1) && !HasInputs
                    ? ladder.Map(fold => OpenLoop.Projected(from[fold.Index], fold))
                    : from;
            Fit(
                best.Kind with
                {
                    Milliseconds = 150,
                },
                from,
                new(0.03 * shrink) { Pull = shrink * Schedule.UsualPull },
                0.95,
                isTamer: !scenarios
            );
        }
    }

    private Rung? Fit(Kind kind, Rule[] from, Schedule schedule, double progress, bool isTamer = false)
    {
        int batch = Math.Max(scenarios ? 256 : 0, Effort.Batch(run, isExacting: scenarios || !HasInputs));
        double milliseconds = (schedule.IsFresh ? 1.5 : 1) * kind.Milliseconds;
        bool learnsGeometry = !scenarios && run.Options.Bandwidth is null;
        schedule = schedule with
        {
            Batch = batch,
            DetourShare = !scenarios && kind != Constant && inputs.HasFeedback ? DetourShare : 0,
            Steps = Effort.Steps(
                run,
                from[^1],
                batch,
                4 * milliseconds / ladder.Folds.Length,
                (int)(100 + milliseconds),
                (int)((scenarios ? 30 : 8) * milliseconds)
            ),
            Strength = scenarios || !parts.HasFlag(RefitParts.Shrinkage) ? 0 : schedule.Strength,
            LearnsBandwidths = learnsGeometry && parts.HasFlag(RefitParts.LearnedBandwidths),
            MovesAtoms = learnsGeometry && parts.HasFlag(RefitParts.MovingAtoms),
        };
        return ladder.Climb(kind, from, schedule, progress, isTamer);
    }

    private KeyValuePair<string, string>[] Describe(Rung? best)
    {
        int splits = ladder.Folds.Length - 1;
        KeyValuePair<string, string> Number(string name, double? value) =>
            new(name, (value ?? 0).ToString("G3", CultureInfo.InvariantCulture));
        return
        [
            new("rule", best?.Kind.Name ?? "the starting one"),
            Number("regularization", best?.Schedule?.Strength),
            .. best?.Schedule?.Blur > 0
                ? [Number("blur", best.Schedule.Blur)]
                : Array.Empty<KeyValuePair<string, string>>(),
            new(
                "validation",
                scenarios ? $"none, as the {run.Paths.Count} distinct paths are taken as all the scenarios"
                    : run.Options.TimeOrdered ? $"the latest {splits} periods"
                    : $"{splits} splits"
            ),
        ];
    }
}
