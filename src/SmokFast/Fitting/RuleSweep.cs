using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>Runs a rule forwards through a <see cref="PathLoss"/>. If asked, it keeps every stage's features for a backward sweep.</summary>
internal sealed class RuleSweep : IDisposable
{
    private readonly PathLoss loss;
    private readonly int[] featureStarts,
        inputStarts;
    private AlignedBuffer features,
        scaledInputs,
        distances;

    public RuleSweep(PathLoss loss, Rule rule, bool keepFeatures)
    {
        this.loss = loss;
        int width = loss.Simulator.Width,
            featureEnd = 0,
            inputEnd = 0;
        Stages =
        [
            .. Enumerable.Range(0, rule.Stages.Length).Select(stage => new StageEvaluator(rule, stage, loss.Simulator)),
        ];
        (featureStarts, inputStarts) = (new int[Stages.Length], new int[Stages.Length]);
        foreach ((int stage, StageRule part) in rule.Stages.Index())
        {
            (featureStarts[stage], inputStarts[stage]) = keepFeatures ? (featureEnd, inputEnd) : (0, 0);
            featureEnd = Math.Max(featureEnd, checked(featureStarts[stage] + part.FeatureCount * width));
            inputEnd = Math.Max(inputEnd, inputStarts[stage] + part.Bandwidths.Length * width);
        }

        (features, scaledInputs, distances) = (
            BufferPool.Rent(featureEnd),
            BufferPool.Rent(inputEnd),
            BufferPool.Rent(rule.AtomCount * width)
        );
    }

    public StageEvaluator[] Stages { get; }

    /// <summary>A rule's result on a sample: the true one, unless an exact last stage is partly read from the cuts.</summary>
    public static Score Evaluate(PathLoss loss, Rule rule, Sample sample, double solvedShare = 1)
    {
        using var sweep = new RuleSweep(loss, rule, keepFeatures: false);
        double[] costs = new double[sample.Count],
            losses = new double[sample.Count];
        for (int first = 0; first < sample.Count; first += loss.Simulator.Width)
        {
            int count = Math.Min(loss.Simulator.Width, sample.Count - first);
            sweep.Forward(sample.Rows.AsSpan(first, count), solvedShare);
            loss.Costs[..count].CopyTo(costs.AsSpan(first));
            loss.Losses[..count].CopyTo(losses.AsSpan(first));
        }

        return new(costs, losses, sample.Weights, loss.Simulator.Model.Spec.Risk);
    }

    public Span<double> Features(int stage) =>
        features.Span.Slice(featureStarts[stage], Stages[stage].Rule.FeatureCount * loss.Simulator.Width);

    public Span<double> ScaledInputs(int stage) =>
        scaledInputs.Span.Slice(inputStarts[stage], Stages[stage].Sharpness.Length * loss.Simulator.Width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(ReadOnlySpan<int> rows, double solvedShare, Shaker? shaker = null)
    {
        Simulator simulator = loss.Simulator;
        loss.Load(rows);
        shaker?.Plan(simulator);
        for (int stage = 0; stage < Stages.Length; stage++)
        {
            simulator.Tape.Forward(stage);
            Stages[stage].Evaluate(Features(stage), ScaledInputs(stage), distances.Span);
            if (Stages[stage].Rule.Weights.Length > 0)
            {
                shaker?.Apply(simulator, stage);
                simulator.Commit(stage);
            }
        }

        loss.Finish(rows, solvedShare);
    }

    public void Dispose()
    {
        BufferPool.Return(ref features);
        BufferPool.Return(ref scaledInputs);
        BufferPool.Return(ref distances);
    }
}
