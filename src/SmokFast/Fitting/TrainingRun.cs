using System.Diagnostics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>What a method found. Figures are costs, in the sense of minimizing.</summary>
internal sealed record Outcome(
    Rule Rule,
    double? Validation,
    double? Blind,
    double? Affine,
    KeyValuePair<string, string>[] Settings,
    KeyValuePair<string, double>[] InputShares
);

/// <summary>What every method starts from: the checked history, its units, and when to stop.</summary>
internal sealed class TrainingRun
{
    private const int MostPathsWithExactStage = 20_000;

    private readonly long started = Stopwatch.GetTimestamp();
    private readonly IProgress<TrainingProgress>? progress;
    private readonly CancellationToken cancellation;

    public TrainingRun(
        PathSet history,
        TrainingOptions options,
        IProgress<TrainingProgress>? progress,
        CancellationToken cancellation
    )
    {
        ArgumentNullException.ThrowIfNull(history);
        options.Validate();
        (History, Options, this.progress, this.cancellation) = (history, options, progress, cancellation);
        Problem.RequireCost();
        if (options.WarmStart?.Problem is { } warm)
        {
            Problem.RequireSameColumns(warm, "the warm start's rules");
            if (
                !Problem.Decisions.SequenceEqual(warm.Decisions)
                || !Model.FirstDecision.SequenceEqual(warm.Model.FirstDecision)
                || !Model
                    .States.Select(state => (state.Name, state.Node.Phase))
                    .SequenceEqual(warm.Model.States.Select(state => (state.Name, state.Node.Phase)))
            )
            {
                throw new InputException("the warm start's rules belong to a problem with other decisions or states.");
            }
        }

        WhyNotConvex = DataChecks.Run(history);
        Solver =
            options.ExactLastStage && WhyNotConvex is null && Model.LastStageProgram is not null
                ? options.Solver ?? LinearSolver.Default
                : null;
        Paths = Sample.Distinct(history);
        Paths = Solver is null ? Paths : Paths.Spread(MostPathsWithExactStage);
        Outliers = new(history, Paths);
    }

    public PathSet History { get; }

    public TrainingOptions Options { get; }

    public Problem Problem => History.Problem;

    public Model Model => Problem.Model;

    /// <summary>The distinct paths, weighted by how often they occur.</summary>
    public Sample Paths { get; }

    public Outliers Outliers { get; }

    /// <summary>What takes the problem out of the convex class on this history; null if nothing does.</summary>
    public string? WhyNotConvex { get; }

    /// <summary>Null unless the last stage is solved exactly.</summary>
    public LinearSolver? Solver { get; }

    /// <summary>Measured when first asked for, as solved periods and trees need none.</summary>
    public Units Units
    {
        get => field ??= Calibration.Run(this);
        set;
    }

    /// <summary>Set once <see cref="ShouldStop"/> has said so.</summary>
    public StopReason Interruption { get; private set; }

    public bool ShouldStop()
    {
        if (Interruption == StopReason.Finished)
        {
            if (cancellation.IsCancellationRequested)
            {
                Interruption = StopReason.Cancelled;
            }
            else if (Options.TimeLimit is { } limit && Stopwatch.GetElapsedTime(started) >= limit)
            {
                Interruption = StopReason.TimeLimit;
            }
        }

        return Interruption != StopReason.Finished;
    }

    /// <summary>The number of decisions that a stage's rule gives: none for one solved exactly.</summary>
    public int OutputsAt(int stage) => Solver is not null && stage == Model.LastStage ? 0 : Model.DecisionsAt(stage);

    /// <summary>The rule that always proposes the centers.</summary>
    public Rule ConstantRule() =>
        new(
            [
                .. Enumerable
                    .Range(0, Model.Stages)
                    .Select(stage => StageRule.None with { Weights = new double[OutputsAt(stage)] }),
            ],
            Units.Centers,
            Units.Scales,
            Solver is not null
        );

    /// <summary>A generator that depends only on the seed and on what it is for, never on which thread asks.</summary>
    public Random RandomFor(int purpose) =>
        new(unchecked((int)((uint)Options.Seed * 2654435761u + (uint)purpose * 40503u) & int.MaxValue));

    public void Report(double fraction, string activity, double? bestCost) =>
        progress?.Report(new(fraction, activity, Model.Sign * bestCost));
}
