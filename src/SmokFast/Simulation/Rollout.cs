using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Simulation;

/// <summary>Changes what a rule asked for, before it is made feasible. Training explores and compares choices through this.</summary>
internal interface IPerturbation
{
    void Apply(Rollout rollout, int stage);
}

/// <summary>
/// The loop forward: reveal, ask the rule, make its answer feasible. Training, evaluation and serving all go through
/// here, a fixed horizon in one call and an ongoing problem in one for each period. One thread at a time.
/// </summary>
internal sealed class Rollout : IDisposable
{
    private readonly int[] featureStarts;
    private readonly int[] coordinateStarts;
    private AlignedBuffer features;
    private AlignedBuffer coordinates;
    private AlignedBuffer distances;

    /// <param name="simulator">The problem's side. The caller disposes of it.</param>
    /// <param name="stages">The rule; or none, to play the raw decisions as they stand.</param>
    /// <param name="keepsFeatures">Whether every stage's features stay for a backward pass.</param>
    public Rollout(Simulator simulator, StageEvaluator[] stages, bool keepsFeatures)
    {
        Simulator = simulator;
        Stages = stages;
        featureStarts = new int[stages.Length];
        coordinateStarts = new int[stages.Length];
        int featureEnd = 0;
        int coordinateEnd = 0;
        foreach ((int index, StageEvaluator stage) in stages.Index())
        {
            featureStarts[index] = keepsFeatures ? featureEnd : 0;
            coordinateStarts[index] = keepsFeatures ? coordinateEnd : 0;
            featureEnd = Math.Max(featureEnd, checked(featureStarts[index] + stage.Rule.FeatureCount * Width));
            coordinateEnd = Math.Max(coordinateEnd, coordinateStarts[index] + stage.CoordinateCount * Width);
        }

        features = BufferPool.Rent(featureEnd);
        coordinates = BufferPool.Rent(coordinateEnd);
        distances = BufferPool.Rent(stages.Select(stage => stage.Rule.AtomCount).DefaultIfEmpty().Max() * Width);
    }

    /// <summary>One period of an ongoing rule in training. The caller disposes of both.</summary>
    public Rollout(Simulator simulator, StageEvaluator stage, FloatPeriod inFloats)
    {
        Simulator = simulator;
        Stages = [stage];
        InFloats = inFloats;
        featureStarts = [0];
        coordinateStarts = [0];
    }

    public Rollout(Simulator simulator, KernelRule rule, bool keepsFeatures)
        : this(simulator, StageEvaluator.AllOf(rule, simulator.Model, simulator.Tape.Tape), keepsFeatures) { }

    public Simulator Simulator { get; }

    public StageEvaluator[] Stages { get; }

    /// <summary>If set, it answers for the rule and holds its features.</summary>
    public FloatPeriod? InFloats { get; }

    public int Width => Simulator.Width;

    /// <summary>A finished rule of any kind, with a simulator of its own. The caller disposes of both.</summary>
    public static Rollout Serving(Problem problem, Rule rule, LinearSolver solver, TapeUse use, int width)
    {
        var simulator = new Simulator(
            problem,
            use,
            rule.Scales,
            width,
            rule.Solving is Solving.None or Solving.Ahead ? null : solver,
            rule.SignalCount,
            (rule as CutRule)?.Futures,
            (rule as KernelRule)?.Plan
        );
        return rule is KernelRule learned
            ? new(simulator, learned, keepsFeatures: false)
            : new(simulator, stages: [], keepsFeatures: false);
    }

    /// <summary>The widest block at which a rule serves well: one stage's features should stay in a 32 KB L1 cache.</summary>
    public static int ServingWidth(Model model, Rule rule, TapeUse use)
    {
        int featureRows = (rule as KernelRule)?.Stages.Max(stage => stage.FeatureCount + stage.AtomCount) ?? 0;
        int tapeRows = rule.TapeIn(model, use).SlotCount;
        return Math.Min(Simulator.WidthFor(tapeRows), Simulator.WidthFor(8L * featureRows));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public RuleLanes LanesOf(int stage) =>
        InFloats is not null
            ? new(Simulator.Tape, Simulator.Signals, [], [])
            : new(
                Simulator.Tape,
                Simulator.Signals,
                features.Span.Slice(featureStarts[stage], Stages[stage].Rule.FeatureCount * Width),
                coordinates.Span.Slice(coordinateStarts[stage], Stages[stage].CoordinateCount * Width)
            );

    /// <summary>Decides every stage up to <paramref name="last"/>. Those before <paramref name="first"/> keep the decisions in their slots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Decide(int first, int last, IPerturbation? perturbation = null)
    {
        Simulator simulator = Simulator;
        bool hasRule = Stages.Length > 0;
        for (int stage = 0; stage <= last; stage++)
        {
            simulator.Tape.Forward(stage);
            bool isOpen = stage >= first;
            if (IsSolved(stage))
            {
                // Training needs only that stage's cost, which the loss finds.
                if (isOpen && !simulator.IsTraining)
                {
                    simulator.Solve(stage);
                    simulator.Commit(stage);
                }

                continue;
            }

            if (InFloats is not null)
            {
                InFloats.Evaluate(LanesOf(stage), simulator.Raw, simulator.Logits);
            }
            else if (hasRule && (isOpen || Stages[last].Rule.ExtendsPrevious))
            {
                // Nested kernels add each stage's distances to those of the stages before, decided or not.
                Stages[stage].Evaluate(LanesOf(stage), distances.Span, simulator.Raw, simulator.Logits);
            }

            if (isOpen && simulator.Model.DecisionsAt(stage) > 0)
            {
                simulator.PoolOutputs();
                perturbation?.Apply(this, stage);
                simulator.Commit(stage, withSwitches: hasRule && Stages[stage].SwitchCount > 0);
            }
        }
    }

    /// <summary>The raw decisions that the rule asks for at a stage whose inputs the simulator holds. Nothing there changes.</summary>
    public double[] Propose(int stage)
    {
        double[] raw = new double[Simulator.Raw.Length];
        double[] logits = new double[Simulator.Logits.Length];
        for (int nested = Stages[stage].Rule.ExtendsPrevious ? 0 : stage; nested <= stage; nested++)
        {
            Stages[nested].Evaluate(LanesOf(nested), distances.Span, raw, logits);
        }

        return raw;
    }

    /// <summary>A decision's scale in one lane.</summary>
    public double ScaleOf(int stage, int output, int lane) =>
        Stages[stage].Scales[output]
        * (Stages[stage].Units[output] is int signal ? Simulator.Signals[signal * Width + lane] : 1);

    /// <summary>Moves a raw decision of one lane by so many of its scales. One of the whole moves in all its group's lanes.</summary>
    public void Shift(int stage, int output, int lane, double scales)
    {
        int decision = Stages[stage].FirstDecision + output;
        (int first, int length) = Simulator.LanesOf(decision, lane);
        double amount = scales * ScaleOf(stage, output, lane);
        foreach (ref double raw in Simulator.Raw.Slice(decision * Width + first, length))
        {
            raw += amount;
        }
    }

    /// <summary>Computes what follows the last decision: the last states, and the cost.</summary>
    public void Finish() => Simulator.Tape.Forward(Simulator.Model.Stages);

    /// <summary>Decides every stage, and finishes.</summary>
    public void Run(IPerturbation? perturbation = null)
    {
        Decide(0, Simulator.Model.Stages - 1, perturbation);
        Finish();
    }

    /// <summary>Whether a linear program decides the stage, and not the rule.</summary>
    public bool IsSolved(int stage) => Simulator.Solved[stage] is not null;

    public void Dispose()
    {
        BufferPool.Return(ref features);
        BufferPool.Return(ref coordinates);
        BufferPool.Return(ref distances);
    }
}
