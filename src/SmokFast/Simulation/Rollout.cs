using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Simulation;

/// <summary>A rule joined to a simulator, with the memory to run it on a block of paths. One thread at a time.</summary>
internal sealed class Rollout : IDisposable
{
    private readonly StageEvaluator[] stages;
    private readonly int[] rows;
    private AlignedBuffer features,
        scaledInputs,
        distances;

    public Rollout(Problem problem, Rule rule, TapeUse use, LinearSolver solver, bool singlePath = false)
    {
        int featureRows = rule.Stages.Max(stage => stage.FeatureCount),
            kernelInputs = rule.Stages.Max(stage => stage.Bandwidths.Length);

        // The features and distances of one stage should stay in a 32 KB L1 cache.
        int width = singlePath
            ? Simd.Width
            : Math.Min(
                Simulator.WidthFor(problem.Model.TapeFor(use, rule.ExactLastStage).SlotCount),
                Simulator.WidthFor(8L * (featureRows + rule.AtomCount))
            );
        Simulator = new(problem, use, rule.Scales, width, rule.ExactLastStage ? solver : null);
        stages = [.. Enumerable.Range(0, problem.Stages).Select(stage => new StageEvaluator(rule, stage, Simulator))];
        (features, scaledInputs, distances) = (
            BufferPool.Rent(featureRows * width),
            BufferPool.Rent(kernelInputs * width),
            BufferPool.Rent(rule.AtomCount * width)
        );
        rows = [.. Enumerable.Range(0, width)];
    }

    public Simulator Simulator { get; }

    public int Width => rows.Length;

    /// <summary>Loads the first <paramref name="count"/> rows of a table.</summary>
    public void Load(ReadOnlySpan<double> table, int count, int columns) =>
        Simulator.Load(table, rows.AsSpan(0, count), columns);

    /// <summary>Decides every stage up to <paramref name="last"/>. Those before <paramref name="first"/> keep the decisions already in their slots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Decide(int first, int last)
    {
        for (int stage = 0; stage <= last; stage++)
        {
            Simulator.Tape.Forward(stage);
            if (stage == Simulator.Model.LastStage && Simulator.LastStage is not null)
            {
                if (stage >= first)
                {
                    Simulator.SolveLastStage();
                }
            }
            else if (stage >= first || stages[last].Rule.ExtendsPrevious)
            {
                stages[stage].Evaluate(features.Span, scaledInputs.Span, distances.Span);
            }

            if (stage >= first)
            {
                Simulator.Commit(stage);
            }
        }

        Simulator.RequireFinite(last);
    }

    /// <summary>Decides every stage, and prices the result.</summary>
    public void Run(Span<double> costs)
    {
        int stageCount = Simulator.Model.Stages;
        Decide(0, stageCount - 1);
        Simulator.Tape.Forward(stageCount);
        Simulator.RequireFinite(stageCount);
        Simulator.Price(costs);
    }

    public void Dispose()
    {
        Simulator.Dispose();
        BufferPool.Return(ref features);
        BufferPool.Return(ref scaledInputs);
        BufferPool.Return(ref distances);
    }
}
