using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Fitting;

/// <summary>What a generator is for. Each use has its own, so that results do not depend on the order in which threads ask.</summary>
internal enum RandomUse
{
    Splits = 1,
    Calibration,
    Smok,
    FixedPlan,

    /// <summary>One for each fold, counted on from here.</summary>
    Folds = 10,
    SolvedPeriods = 20,

    /// <summary>One for each attempt, counted on from here.</summary>
    ChoiceSearch = 100,
}

/// <summary>
/// What every method starts from: the checked history, its units, and when to stop. A method that settles on other units
/// makes a copy, which shares the clock.
/// </summary>
internal sealed record TrainingRun
{
    /// <summary>Each path keeps its cuts in memory, and is solved a few times at least.</summary>
    private const int MostPathsWithExactStage = 20_000;

    public TrainingRun(
        PathSet history,
        TrainingOptions options,
        IProgress<TrainingProgress>? progress,
        CancellationToken cancellation
    )
        : this(history, options, new Supervisor(options, progress, cancellation)) { }

    public TrainingRun(PathSet history, TrainingOptions options, Supervisor supervisor)
    {
        ArgumentNullException.ThrowIfNull(history);
        options.Validate();
        Supervisor = supervisor;
        (history, _, CensoredShare) = PathUncensoring.Apply(history);
        History = history;
        Options = options;
        Problem.RequireCost();
        RequireFittingWarmStart();

        WhyNotConvex = DataChecks.Run(history);
        IsConvexButForChoices = WhyNotConvex is null || DataChecks.IsConvexButForChoices(history);
        bool solvesLastStage = options.ExactLastStage && IsConvexButForChoices && Model.LastStageProgram is not null;
        Solver = solvesLastStage ? options.Solver ?? LinearSolver.Default : null;
        Paths = Affordable(Sample.Distinct(history));
        AreScenarios = Scenarios.AreListed(this);
        Outliers = new(history, Paths);
    }

    /// <summary>With a draw of the true value in each censored cell.</summary>
    public PathSet History { get; }

    /// <summary>Among the cells that may be censored.</summary>
    public double CensoredShare { get; }

    public TrainingOptions Options { get; }

    public Supervisor Supervisor { get; }

    public Problem Problem => History.Problem;

    public Model Model => Problem.Model;

    /// <summary>What takes the problem out of the convex class on this history; null if nothing does.</summary>
    public string? WhyNotConvex { get; }

    /// <summary>Whether it is convex, or only lots and linear tests keep it from that. An integer program can then hold it.</summary>
    public bool IsConvexButForChoices { get; }

    /// <summary>Null unless the last stage is solved exactly.</summary>
    public LinearSolver? Solver { get; }

    /// <summary>Whether the paths list all that can happen, and are not a sample of it.</summary>
    public bool AreScenarios { get; }

    /// <summary>The rows to train on: at first the distinct ones, weighted by how often they occur.</summary>
    public Sample Paths { get; init; }

    public Outliers Outliers { get; init; }

    /// <summary>Measured when first asked for, as solved periods and trees need none.</summary>
    public Units Units
    {
        get => field ??= Calibration.Run(this);
        init;
    }

    /// <summary>Set once <see cref="ShouldStop"/> has said so.</summary>
    public StopReason Interruption => Supervisor.Interruption;

    /// <summary>The last stage that a rule decides; −1 if there is none.</summary>
    public int LastLearnedStage => Solver is null ? Model.LastStage : Model.LastStage - 1;

    public bool ShouldStop() => Supervisor.ShouldStop();

    /// <summary>As many of some paths as training can take.</summary>
    public Sample Affordable(Sample paths) => Solver is null ? paths : paths.Spread(MostPathsWithExactStage);

    /// <summary>The number of decisions that a stage's rule gives: none for one solved exactly.</summary>
    public int OutputsAt(int stage) => stage <= LastLearnedStage ? Model.DecisionsAt(stage) : 0;

    /// <summary>The rule that always proposes the centers.</summary>
    public KernelRule ConstantRule()
    {
        StageRule Constant(int stage) => StageRule.None with { Weights = new double[OutputsAt(stage)] };
        return new(
            [.. Enumerable.Range(0, Model.Stages).Select(Constant)],
            Units.Centers,
            Units.Scales,
            Solver is not null
        )
        {
            Level = Units.Level,
            Units = Units.DecisionUnits,
            SignalCount = Units.SignalCount,
        };
    }

    public Random RandomFor(RandomUse use, int index = 0)
    {
        // Knuth's multipliers spread neighbouring seeds and uses far apart.
        uint mixed = unchecked((uint)Options.Seed * 2654435761u + (uint)((int)use + index) * 40503u);
        return new((int)(mixed & int.MaxValue));
    }

    public void Report(double fraction, string activity, double? bestCost) =>
        Supervisor.Report(fraction, activity, Model.Sign * bestCost);

    private void RequireFittingWarmStart()
    {
        if (Options.WarmStart?.Problem is not { } warm)
        {
            return;
        }

        Problem.RequireSameColumns(warm, "the warm start's rules");
        static IEnumerable<(string, int)> StatesOf(Model model) =>
            model.States.Select(state => (state.Name, state.Node.Phase));
        static IEnumerable<int> SwitchesOf(Model model) => model.Switches.ByStage.Select(stage => stage.Length);
        bool fits =
            Problem.Decisions.SequenceEqual(warm.Decisions)
            && Model.FirstDecision.SequenceEqual(warm.Model.FirstDecision)
            && StatesOf(Model).SequenceEqual(StatesOf(warm.Model))
            && (warm.Model.Switches.MostInStage == 0 || SwitchesOf(Model).SequenceEqual(SwitchesOf(warm.Model)));
        if (!fits)
        {
            throw new InputException("the warm start's rules belong to a problem with other decisions or states.");
        }
    }
}
