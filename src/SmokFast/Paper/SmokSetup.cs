using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Paper;

/// <summary>The paper's settings: η, λ, ψ, the bandwidth and P2. Stored in checkpoints.</summary>
internal sealed record SmokSettings(
    double StepSize,
    double Regularization,
    double Penalty,
    double Bandwidth,
    double Parsimony,
    bool Diminishing,
    bool Prunes,
    int MostAtoms
)
{
    public const int DefaultMostAtoms = 200;

    /// <summary>By default a path becomes an atom if about this share of its kernel lies outside the dictionary's span.</summary>
    private const double Novelty = 0.05;

    /// <summary>With diminishing steps, the step size has halved after this many.</summary>
    public const double HalvingSteps = 1000;

    /// <summary>The user's settings, and for the others values that suit standardized data.</summary>
    public static SmokSettings From(TrainingOptions options, SmokSetup setup)
    {
        double step = options.StepSize ?? Math.Min(0.02, 0.5 / options.Regularization ?? 1);
        double bandwidth = options.Bandwidth
            ?? setup.Start.Stages.SelectMany(stage => stage.Bandwidths).FirstOrDefault(1);
        return new(
            step,
            options.Regularization ?? Math.Min(1e-4, 0.5 / step),
            options.Penalty ?? 1,
            bandwidth,
            options.Parsimony
                ?? Novelty
                    * Math.Sqrt(setup.Start.Stages.Sum(stage => stage.Weights.Length / stage.FeatureCount) + 1)
                    / step,
            options.DiminishingSteps,
            options.Method != TrainingMethod.Mok,
            options.MaxAtoms ?? DefaultMostAtoms
        );
    }
}

/// <summary>Where SMOK starts, and the units that it works in.</summary>
/// <param name="Start">A rule in nested form, with no atoms unless it is a warm start.</param>
/// <param name="CostScale">The typical slope of the cost.</param>
/// <param name="GapScales">The scale of each of the problem's constraints; zero for one that no decision moves.</param>
internal sealed record SmokSetup(KernelRule Start, double CostScale, double[] GapScales)
{
    /// <summary>The paper's algorithms follow a subgradient, and their guarantee needs a convex cost.</summary>
    public static void RequireApplicable(TrainingRun run)
    {
        if (run.WhyNotConvex is { } why)
        {
            throw new InputException(
                $"smok, mok and the streaming learner apply only to convex problems, and this one is not ({why}). Use the default method, auto."
            );
        }
    }

    public static SmokSetup From(TrainingRun run)
    {
        RequireApplicable(run);
        double[] gapScales = Array.ConvertAll(run.Model.Unrolled.Constraints, constraint =>
            run.Units.ScaleOf(constraint.Gap)
        );
        if (run.Options.WarmRule is { } warm)
        {
            return run.Options.WarmStart!.Method == TrainingMethod.Auto
                    ? throw new InputException("smok and mok can only start from a policy that one of them trained.")
                : warm.ExactLastStage != run.Solver is not null
                    ? throw new InputException(
                        "the warm start must treat the last stage in the same way, exactly or by a rule."
                    )
                : new(warm, run.Units.TypicalSlope, gapScales);
        }

        var inputs = new Inputs(run.History, run.Paths);
        int[] known = run.Model.KnownColumns;
        int ruled = Enumerable.Range(0, run.Model.Stages).LastOrDefault(stage => run.OutputsAt(stage) > 0) + 1;
        RuleInput[][] revealed =
        [
            .. Enumerable
                .Range(0, ruled)
                .Select(stage =>
                    Enumerable
                        .Range(stage == 0 ? 0 : known[stage - 1], known[stage] - (stage == 0 ? 0 : known[stage - 1]))
                        .SelectMany(inputs.Of)
                        .ToArray()
                ),
        ];
        double bandwidth = Math.Sqrt(Math.Max(revealed.Sum(stage => stage.Length), 1));
        StageRule Stage(int stage) =>
            stage >= ruled
                ? StageRule.None
                : new(
                    revealed[stage],
                    [.. revealed[stage].Select(_ => bandwidth)],
                    0,
                    [],
                    new double[run.OutputsAt(stage) * (1 + revealed[stage].Length)],
                    stage > 0
                );
        return new(
            run.ConstantRule() with
            {
                Stages = [.. Enumerable.Range(0, run.Model.Stages).Select(Stage)],
            },
            run.Units.TypicalSlope,
            gapScales
        );
    }

    /// <summary>ψ for a constraint's gap, in the user's units.</summary>
    public Func<Node, double> PenaltyWeights(Model model, double penalty)
    {
        Dictionary<Node, double> scales = [];
        foreach ((Constraint constraint, double scale) in model.Unrolled.Constraints.Zip(GapScales))
        {
            scales[constraint.Gap] = scale;
        }

        return gap => scales[gap] > 0 ? penalty * CostScale / (scales[gap] * scales[gap]) : 0;
    }
}
