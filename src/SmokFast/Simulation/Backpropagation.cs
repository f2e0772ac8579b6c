using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Simulation;

/// <summary>What one backward pass adds to the plain gradient, or leaves out of it.</summary>
internal readonly ref struct BackwardOptions
{
    /// <summary>
    /// The weight of a proximal term. It draws a raw decision towards its projection, as a share of the cost's slope for each scale between them. A rule
    /// that is always clipped has no gradient, and would never find its way back without this.
    /// </summary>
    public double Proximal { get; init; }

    /// <summary>The share of its gradient that a decision keeps while a row holds it on its bound, as in a straight-through estimator.</summary>
    public double PassThrough { get; init; }

    /// <summary>
    /// Whether a decision that can rest keeps that share on either of its own bounds too. One that is all or nothing, such as
    /// charging, then learns from every period how far it is from being worthwhile, and not only from those on the edge.
    /// </summary>
    public bool PassesThroughAtRest { get; init; }

    public Differentiate Wanted { get; init; }

    /// <summary>Empty, or for each lane a stage: only later ones learn from that lane.</summary>
    public ReadOnlySpan<Quad> LearnsAfter { get; init; }

    /// <summary>Gives the slopes of the outputs that the gradient cannot see.</summary>
    public PairedChoices? Pairs { get; init; }

    /// <summary>Told each stage while the tape still holds the adjoints of its allowed decisions.</summary>
    public Action<int>? BeforeProjection { get; init; }

    /// <summary>Told each stage that has outputs, while the scratch space holds its adjoints.</summary>
    public Action<int>? AfterRule { get; init; }
}

/// <summary>The loop backward: from a rollout's loss, through its projections and its rule, to the rule's parameters.</summary>
internal sealed class Backpropagation : IDisposable
{
    private readonly double[] slopes;
    private AlignedBuffer scratch;

    /// <param name="stages">The rule; or none, to stop at the raw decisions.</param>
    /// <param name="width">The lanes of the rollouts that it is for.</param>
    /// <param name="slopes">How much the cost changes when each decision moves by its scale.</param>
    public Backpropagation(StageEvaluator[] stages, int width, double[] slopes)
    {
        this.slopes = slopes;
        Stages = Array.ConvertAll(stages, stage => new StageGradient(stage, width));
        scratch = BufferPool.Rent(Stages.Select(stage => stage.ScratchRows).DefaultIfEmpty().Max() * width);
    }

    /// <summary>For rollouts that are <see cref="Rollout.InFloats"/>, whose records collect what the gradient needs.</summary>
    public Backpropagation(FloatRule rule, int width, double[] slopes)
    {
        this.slopes = slopes;
        Stages = [];
        scratch = BufferPool.Rent((rule.Outputs + rule.Feedback.Length) * width);
    }

    /// <summary>The gradients, which add up over calls.</summary>
    public StageGradient[] Stages { get; }

    /// <summary>The adjoints of the stage that was swept last. Those of its outputs come first.</summary>
    public Span<double> Scratch => scratch.Span;

    /// <summary>Sweeps back from the adjoints that <see cref="Loss.Seed"/>, and any later period, left on the tape.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(Rollout rollout, Loss loss, in BackwardOptions options)
    {
        LaneTape tape = rollout.Simulator.Tape;
        Model model = rollout.Simulator.Model;
        tape.Backward(model.Stages);
        for (int stage = model.Stages - 1; stage >= 0; stage--)
        {
            if (model.DecisionsAt(stage) > 0 && !rollout.IsSolved(stage))
            {
                options.BeforeProjection?.Invoke(stage);
                rollout.Simulator.CommitBackward(stage, loss.DeadEndPrices, options.PassThrough);
                if (Stages.Length > 0 || rollout.InFloats is not null)
                {
                    ThroughRule(rollout, loss, stage, options);
                }
            }

            tape.Backward(stage);
        }
    }

    public void Dispose() => BufferPool.Return(ref scratch);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ThroughRule(Rollout rollout, Loss loss, int stage, in BackwardOptions options)
    {
        StageEvaluator rule = rollout.Stages[stage];
        int outputLanes = (rule.DecisionCount + rule.SwitchCount) * rollout.Width;
        SeedOutputs(rollout, loss, stage, options, Scratch[..outputLanes].Quads());
        if (rollout.InFloats is { } period)
        {
            period.Backward(Scratch, rollout.Simulator.Tape, Scratch[outputLanes..].Floats());
        }
        else
        {
            Stages[stage].Backward(rollout.LanesOf(stage), Scratch, options.Wanted);
        }

        options.AfterRule?.Invoke(stage);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SeedOutputs(Rollout rollout, Loss loss, int stage, in BackwardOptions options, Span<Quad> bars)
    {
        Simulator simulator = rollout.Simulator;
        ReadOnlySpan<Quad> weights = loss.Weights.Quads();
        StageEvaluator rule = rollout.Stages[stage];
        RuleLanes lanes = rollout.LanesOf(stage);
        int n = simulator.Width / Simd.Width;
        bars[(rule.DecisionCount * n)..].Clear();
        for (int i = 0, j = rule.FirstDecision; i < rule.DecisionCount; i++, j++)
        {
            Span<Quad> bar = bars.Slice(i * n, n);
            Span<Quad> slope = simulator.RawAdjoints.Quads().Slice(j * n, n);
            Span<Quad> raw = simulator.Raw.Quads().Slice(j * n, n);
            Span<Quad> target = simulator.Targets(stage).Quads().Slice(j * n, n);
            Span<Quad> chosen = simulator.Decisions.Quads().Slice(j * n, n);
            Span<Quad> units = rule.Units[i] is int unit ? lanes.Signal(unit) : [];
            Quad scale = Vector256.Create(options.Pairs?.Covers(j) == true ? 0 : rule.Scales[i]);
            Span<Quad> unclipped =
                options.PassesThroughAtRest && rule.NegativeSlopes[i] > 1
                    ? simulator.Tape.Adjoint(simulator.Model.Columns.Length + j)
                    : [];
            Quad undoing = Vector256.Create(1 / rule.NegativeSlopes[i]);

            // A plan that answers to the states is never clipped for long, and asks for less than nothing on purpose.
            Span<Quad> planBar =
                rule.Planned.Length > 0 && rule.Planned[i].Varies ? simulator.Tape.Adjoint(rule.PlanSlots[i]) : [];
            Quad spring = Vector256.Create(planBar.IsEmpty ? options.Proximal * slopes[j] / rule.Scales[i] : 0);
            ReadOnlySpan<Quad> counts = loss.CountsOf(simulator.Model.Decisions[j].Node).AsSpan().Quads();
            for (int q = 0; q < n; q++)
            {
                Quad asked = Vector256.MaxNative(raw[q] * undoing, raw[q]);
                Quad own = unclipped.IsEmpty
                    ? slope[q]
                    : Vector256.ConditionalSelect(
                        Vector256.IsZero(slope[q]),
                        unclipped[q] * options.PassThrough,
                        slope[q]
                    );
                Quad reach = units.IsEmpty ? scale : scale * units[q];
                Quad total = Simd.MulAdd(own, reach, (asked - chosen[q]) * spring * weights[q] * counts[q]);

                // Where a switch moved the decision, the amount that the rule asked for had no say.
                Quad hasSay = Vector256.Equals(raw[q], target[q]);
                bar[q] = total & hasSay;
                if (!planBar.IsEmpty)
                {
                    planBar[q] += slope[q] & hasSay;
                }
            }
        }

        options.Pairs?.AddSlopes(stage, bars.Doubles());
        foreach (int output in simulator.Model.WholeOutputs)
        {
            simulator.Tape.Groups!.AverageBackward(bars.Slice(output * n, n).Doubles());
        }

        for (int at = 0; !options.LearnsAfter.IsEmpty && at < bars.Length; at += n)
        {
            for (int q = 0; q < n; q++)
            {
                bars[at + q] &= Vector256.LessThan(options.LearnsAfter[q], Vector256.Create((double)stage));
            }
        }
    }
}
