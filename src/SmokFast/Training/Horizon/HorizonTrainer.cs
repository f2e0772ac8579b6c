using System.Globalization;
using SmokFast.Fitting;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>The default method for a fixed horizon. <see cref="FitCandidates"/> is its recipe.</summary>
internal sealed class HorizonTrainer
{
    /// <summary>A search of the shrinkage starts here: hardly any input gets a weight by chance. See <see cref="Shrinkage"/>.</summary>
    private const double Strong = 2.5;

    /// <summary>On a long history kernels need less, and would be slow to grow under more.</summary>
    private const double Moderate = 0.6;

    /// <summary>For fits that are only a start for others.</summary>
    private const double Mild = 0.3;

    /// <summary>With more inputs than this for each path, most must be idle, and not even strong shrinkage is trusted without proof.</summary>
    private const double Crowded = 0.65;

    /// <summary>The last digits come from ever shorter steps: these shares of the first, which is itself short.</summary>
    private static readonly double[] PolishShares = [1, 0.5, 0.2, 0.04];
    private const double PolishStepSize = 0.03;
    private const int PolishLength = 120;

    private readonly TrainingRun run;
    private readonly Folds folds;
    private readonly InputChoice inputs;
    private readonly Fitter fitter;
    private readonly MethodParts parts;
    private readonly KernelRule? warmStart;

    /// <summary>Whether the problem has choices that the gradient cannot see, and that rounding at the end would get wrong.</summary>
    private readonly bool hasChoices;

    private HorizonTrainer(TrainingRun run, PathSizes? sizes, Folds folds, MethodParts parts)
    {
        this.run = run;
        this.folds = folds;
        this.parts = parts;
        inputs = new(run, sizes, parts);
        fitter = new(run, folds, inputs, parts);
        warmStart = run.Options.WarmRule is { } warm ? WarmStart.Convert(warm, run) : null;
        hasChoices = ChoiceSearch.IsNeeded(run);
    }

    private double FirstStrength => HistoryLength.IsShort(run) ? Strong : Moderate;

    private Candidate Best => fitter.Selection.Best!;

    public static Outcome Train(TrainingRun run, MethodParts parts)
    {
        if (!run.AreScenarios)
        {
            run = run with { Paths = run.Affordable(Sample.WithoutCopies(run.History)) };
        }

        PathSizes? sizes = null;
        if (parts.HasFlag(MethodParts.Levels) && Levels.Find(run) is { } found)
        {
            (run, sizes) = found;
        }

        Penalties penalties = Penalties.For(run);
        CutPool? cuts = CutSeeds.Plant(run, penalties);
        run = run with { Units = run.Units with { Centers = FixedPlan.Fit(run, cuts, penalties) } };

        using var folds = new Folds(run, cuts, penalties);
        var trainer = new HorizonTrainer(run, sizes, folds, parts);
        try
        {
            trainer.FitCandidates();
        }
        catch (OperationCanceledException) when (run.Interruption != StopReason.Finished)
        {
            // The best candidate so far is the result.
        }

        return trainer.Conclude() with
        {
            Outliers = run.Outliers,
        };
    }

    /// <summary>Each rule starts from the simpler one before it, so a freer rule is only kept for beating that one.</summary>
    private void FitCandidates()
    {
        if (warmStart is not null)
        {
            fitter.ThrowIfStopped();
            fitter.Offer(RuleKind.Warm, folds.Map(_ => warmStart));
        }

        Candidate constant = FitConstant();
        Candidate blind = FitBlind(startingFrom: constant);
        Candidate affine = hasChoices ? FitChoices(startingFrom: blind) : FitAffine(startingFrom: blind);
        FitKernels(startingFrom: affine);

        if (!hasChoices)
        {
            Refine();
        }

        if (run.Model.IsDiscrete)
        {
            TuneChoices();
        }
    }

    private void Refine()
    {
        if (run.AreScenarios || inputs.IsEmpty)
        {
            Polish();
        }
        else if (HistoryLength.IsShort(run))
        {
            Smooth();
        }
    }

    private Candidate FitConstant() =>
        fitter.Fit(RuleKind.Constant, folds.Map(_ => run.ConstantRule()), new(RuleKind.Constant.StepSize));

    /// <summary>The rule learns to follow its states before it meets the covariates. Its cost shows the user what those are worth.</summary>
    private Candidate FitBlind(Candidate startingFrom)
    {
        if (!inputs.HasPast)
        {
            return startingFrom;
        }

        // On a long history, what has been seen so far must be free to stand in for the covariates.
        double strength = inputs.HasCovariates && !HistoryLength.IsShort(run) ? Mild : Strong;
        return fitter.Fit(
            RuleKind.Blind,
            Widen(startingFrom, withCovariates: false),
            new(RuleKind.Blind.StepSize, strength)
        );
    }

    private Candidate FitAffine(Candidate startingFrom)
    {
        if (inputs.IsEmpty)
        {
            return startingFrom;
        }

        // Validation on a few dozen paths often misses a real effect. So the fewer inputs there are for each path, the
        // weaker the shrinkage that is trusted without proof.
        double crowding = (double)inputs.MostColumns / run.Paths.Count / Crowded;
        double? trusted = HistoryLength.IsTiny(run) ? Strong * crowding * crowding : null;
        return fitter.SearchStrength(
            RuleKind.Affine,
            Widen(startingFrom),
            new(RuleKind.Affine.StepSize, Strong),
            trusted
        );
    }

    /// <summary>The relaxed problem gives the amounts a start. A search then finds the pattern of choices, and the folds refine it.</summary>
    private Candidate FitChoices(Candidate startingFrom)
    {
        var relaxing = new Schedule(RuleKind.Affine.StepSize, Mild) { HasNewFeatures = true };
        Candidate relaxed = fitter.Fit(RuleKind.Relaxed, Widen(startingFrom), relaxing);
        fitter.ThrowIfStopped();
        KernelRule found = ChoiceSearch.Run(folds, relaxed.Rule, parts.HasFlag(MethodParts.ChoiceSearch));
        KernelRule[] start = folds.Map(_ => found);

        // The search saw all paths, so where it could have overfitted them, only the folds' own fits are judged.
        if (inputs.IsEmpty || run.AreScenarios || run.ShouldStop())
        {
            return fitter.Offer(RuleKind.Affine, start);
        }

        return fitter.SearchStrength(
            RuleKind.Affine,
            start,
            ChoiceSearch.Paired(RuleKind.Affine.StepSize / 2, FirstStrength)
        );
    }

    private void FitKernels(Candidate startingFrom)
    {
        if (inputs.IsEmpty || !parts.HasFlag(MethodParts.Kernels))
        {
            return;
        }

        fitter.ThrowIfStopped();

        // On a short history, affine weights fitted to an interaction would leave too little of it for the kernels to find.
        if (HistoryLength.IsShort(run) && !run.AreScenarios)
        {
            startingFrom = fitter.MostShrunk(startingFrom.Kind);
        }

        KernelRule[] start = warmStart is null ? AddKernels(startingFrom) : folds.Map(_ => warmStart);
        double stepSize = KernelStepSize();
        double strength = FirstStrength;
        if (hasChoices)
        {
            start = Array.ConvertAll(start, rule => ChoiceSearch.WithSwitches(rule, run));
        }

        fitter.SearchStrength(
            RuleKind.Kernel,
            start,
            hasChoices ? ChoiceSearch.Paired(stepSize, strength) : new(stepSize, strength)
        );
    }

    /// <summary>The fewer steps a fit gets from the <see cref="Budget"/>, the longer they must be.</summary>
    private double KernelStepSize()
    {
        if (hasChoices || run.AreScenarios)
        {
            return RuleKind.Kernel.StepSize;
        }

        return (HistoryLength.IsVast(run) ? 4 : 2) * RuleKind.Kernel.StepSize;
    }

    /// <summary>With no noise to hide in, the last digits count.</summary>
    private void Polish()
    {
        foreach (double share in PolishShares)
        {
            Candidate best = Best;
            KernelRule[] from = run.AreScenarios ? folds.Map(_ => best.Rule) : best.Rules;
            if (inputs.IsEmpty && best.Kind == RuleKind.Constant)
            {
                from = folds.Map(fold => FixedPlan.Projected(from[fold.Index], fold.Loss, fold.Training.Rows[0]));
            }

            var schedule = new Schedule(share * PolishStepSize) { Proximal = share * Schedule.UsualProximal };
            fitter.Fit(best.Kind, from, schedule, winsTies: !run.AreScenarios, PolishLength);
        }
    }

    /// <summary>Fits the best rule again with its kinks rounded off. That wins ties, as it depends less on single paths.</summary>
    private void Smooth()
    {
        Candidate best = Best;
        if (parts.HasFlag(MethodParts.Smoothing) && best.Schedule is { Strength: > 0 } last)
        {
            var schedule = new Schedule(RuleKind.Kernel.StepSize / 2, last.Strength)
            {
                Smoothing = SmoothingWidth.For(best, folds),
            };
            fitter.Fit(best.Kind, best.Rules, schedule, winsTies: true);
        }
    }

    /// <summary>Descents fit a relaxed problem or the chance of a choice, but the policy chooses firmly. This sets its thresholds for that.</summary>
    private void TuneChoices()
    {
        fitter.ThrowIfStopped();
        Candidate best = Best;
        KernelRule[] from = run.AreScenarios ? folds.Map(_ => best.Rule) : best.Rules;
        fitter.Offer(
            best.Kind,
            folds.Map(fold => ChoiceSearch.Tune(from[fold.Index], fold)),
            best.Schedule,
            winsTies: true
        );
    }

    private KernelRule[] Widen(Candidate from, bool withCovariates = true) =>
        folds.Map(fold => inputs.Widen(from.Rules[fold.Index], fold.Loss, fold.Training, withCovariates));

    private KernelRule[] AddKernels(Candidate affine)
    {
        // The states vary differently under this rule than under the last, and kernels need them standardized.
        KernelRule[] restandardized = Widen(affine);
        return folds.Map(fold => KernelSeeding.AddKernels(restandardized[fold.Index], fold, hasChoices));
    }

    private Outcome Conclude()
    {
        Selection<Candidate> selection = fitter.Selection;
        KernelRule rule = selection.Best?.Rule ?? warmStart ?? run.ConstantRule();
        Boundedness.Require(folds.Whole.Loss, rule);
        Candidate? affine = fitter.LowestOf(RuleKind.Affine) ?? fitter.LowestOf(RuleKind.Blind, RuleKind.Constant);
        Candidate? blind = inputs.HasCovariates
            ? fitter.LowestOf(RuleKind.Constant, RuleKind.Blind)
            : fitter.LowestOf(RuleKind.Constant, RuleKind.Blind, RuleKind.Affine);

        // No blind rule learned the choices, so its cost would overstate what the covariates are worth.
        double? blindCost = hasChoices && inputs.HasCovariates ? null : blind?.Score.Cost;
        return new(
            rule,
            selection.Best?.Score.Cost,
            blindCost,
            affine?.Score.Cost,
            Describe(selection.Best),
            InputShares.Of(folds.Whole.Loss, rule)
        );
    }

    private KeyValuePair<string, string>[] Describe(Candidate? best)
    {
        static string Number(double? value) => (value ?? 0).ToString("G3", CultureInfo.InvariantCulture);
        List<KeyValuePair<string, string>> settings =
        [
            new("rule", best?.Kind.Name ?? "the starting one"),
            new("regularization", Number(best?.Schedule?.Strength)),
        ];
        if (best?.Schedule?.Smoothing > 0)
        {
            settings.Add(new("blur", Number(best.Schedule.Smoothing)));
        }

        return [.. settings, new("validation", DescribeValidation())];
    }

    private string DescribeValidation()
    {
        if (!run.AreScenarios)
        {
            int splits = folds.Count - 1;
            return run.Options.TimeOrdered
                ? $"the latest {splits} periods"
                : $"{splits} split{(splits == 1 ? "" : "s")}";
        }

        return inputs.IsEmpty
            ? "none, as a plan that sees no data cannot memorize it"
            : $"none, as the {run.Paths.Count} distinct paths are taken as all the scenarios";
    }
}
