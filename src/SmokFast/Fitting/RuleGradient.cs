using System.Diagnostics;
using System.Numerics.Tensors;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>The gradient of a rule's loss on rows of the history, added up block by block.</summary>
internal sealed class RuleGradient : IDisposable
{
    private readonly PathLoss loss;
    private readonly Backpropagation backward;
    private readonly double[] weightedLosses;

    public RuleGradient(PathLoss loss, KernelRule rule)
        : this(loss, StageEvaluator.AllOf(rule, loss.Simulator.Model, loss.Simulator.Tape.Tape)) { }

    public RuleGradient(PathLoss loss, StageEvaluator[] stages)
    {
        this.loss = loss;
        Rollout = new(loss.Simulator, stages, keepsFeatures: true);
        backward = new(Rollout.Stages, Width, loss.Run.Units.Slopes);
        weightedLosses = new double[Width];
    }

    /// <summary>Told a stage while its features and adjoints are at hand, and which of the rows the block's lanes hold.</summary>
    public delegate void Observer(int stage, int firstRow, int lanes);

    public PathLoss Loss => loss;

    public Rollout Rollout { get; }

    public StageGradient[] Stages => backward.Stages;

    public int Width => loss.Simulator.Width;

    /// <summary>[1, inputs, kernels], each a row of lanes.</summary>
    public Span<double> Features(int stage) => Rollout.LanesOf(stage).Features;

    /// <summary>For an observer: the loss's slope in each output, as rows of lanes.</summary>
    public Span<double> OutputAdjoints(int stage) => Stages[stage].OutputAdjoints(backward.Scratch);

    /// <summary>For an observer: the loss's slope in one input.</summary>
    public Span<double> InputAdjoints(int stage, int input) => Stages[stage].InputAdjoints(backward.Scratch, input);

    /// <summary>Adds the weighted gradients of one block of paths.</summary>
    /// <param name="rows">The paths.</param>
    /// <param name="weights">How much each counts.</param>
    /// <param name="options">What the backward pass adds to the plain gradient.</param>
    /// <param name="solvedShare">The share of paths on which an exact last stage is really solved.</param>
    /// <param name="exploration">Disturbs the raw decisions, as it has planned for this block.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddBlock(
        ReadOnlySpan<int> rows,
        ReadOnlySpan<double> weights,
        BackwardOptions options,
        double solvedShare = 0,
        Exploration? exploration = null
    )
    {
        Debug.Assert(rows.Length <= Width && weights.Length == rows.Length);
        loss.Play(Rollout, rows, solvedShare, exploration);
        loss.Weigh(weights);
        loss.Seed();
        if (exploration?.Pairs is { } pairs)
        {
            TensorPrimitives.Multiply(loss.Losses, loss.Weights, weightedLosses);
            pairs.Compare(Rollout, weightedLosses);
        }

        if (exploration is not null)
        {
            options = options with
            {
                LearnsAfter = exploration.LearnsAfter,
                Pairs = exploration.Pairs ?? options.Pairs,
            };
        }

        backward.Run(Rollout, loss, options);
    }

    /// <summary>Adds what another gradient of the same rule has gathered, and clears that one.</summary>
    public void TakeFrom(RuleGradient other)
    {
        for (int stage = 0; stage < Stages.Length; stage++)
        {
            Stages[stage].TakeFrom(other.Stages[stage]);
        }
    }

    /// <summary>Shows each path's own features and slopes to an observer, and leaves the gradients cleared.</summary>
    /// <param name="rows">The paths.</param>
    /// <param name="proximal">See <see cref="Schedule.Proximal"/>.</param>
    /// <param name="observer">Told each stage of each block.</param>
    /// <param name="pairs">If given, every row must stand twice in succession, and the slopes include those of the choices.</param>
    public void Observe(
        int[] rows,
        double proximal,
        Observer observer,
        (PairedChoices Choices, Random Random)? pairs = null
    )
    {
        loss.Simulator.Lots.Rounds = pairs is not null;
        double[] ones = [.. Enumerable.Repeat(1.0, Width)];
        Exploration? exploration = pairs is null ? null : new(new(0), pairs.Value.Random);
        for (int first = 0; first < rows.Length; first += Width)
        {
            int start = first;
            int count = Math.Min(Width, rows.Length - first);
            var options = new BackwardOptions
            {
                Proximal = proximal,
                Wanted = Differentiate.Everything,
                AfterRule = stage => observer(stage, start, count),
            };
            exploration?.Plan(Width, pairs!.Value.Choices);
            AddBlock(rows.AsSpan(first, count), ones.AsSpan(0, count), options, solvedShare: 0, exploration);
        }

        Array.ForEach(Stages, stage => stage.Clear());
    }

    public void Dispose()
    {
        Rollout.Dispose();
        backward.Dispose();
    }
}
