using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>The gradient of the loss of a rule's projected decisions, back through all stages.</summary>
internal sealed class RuleGradient : IDisposable
{
    private readonly PathLoss loss;
    private AlignedBuffer scratch;

    public RuleGradient(PathLoss loss, Rule rule, Units units)
    {
        this.loss = loss;
        Sweep = new(loss, rule, keepFeatures: true);
        Stages = Array.ConvertAll(Sweep.Stages, stage => new StageGradient(stage, loss.Simulator, units));
        scratch = BufferPool.Rent(Stages.Max(stage => stage.ScratchRows) * Width);
    }

    public RuleSweep Sweep { get; }

    public StageGradient[] Stages { get; }

    public int Width => loss.Simulator.Width;

    /// <summary>The adjoints of the stage that was swept last.</summary>
    public Span<double> Scratch => scratch.Span;

    /// <summary>Adds the weighted gradients of some paths, block by block.</summary>
    /// <param name="rows">The paths.</param>
    /// <param name="weights">How much each counts.</param>
    /// <param name="pull">The strength of the pull towards the projection.</param>
    /// <param name="solvedShare">The share of paths on which an exact last stage is really solved.</param>
    /// <param name="observe">Told each stage, and the block's first position, while <see cref="Scratch"/> holds all its adjoints.</param>
    /// <param name="shaker">Disturbs the raw decisions.</param>
    /// <param name="lead">See <see cref="Schedule.Lead"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Accumulate(
        ReadOnlySpan<int> rows,
        ReadOnlySpan<double> weights,
        double pull,
        double solvedShare,
        Action<int, int>? observe = null,
        Shaker? shaker = null,
        double lead = 0
    )
    {
        for (int first = 0; first < rows.Length; first += Width)
        {
            int count = Math.Min(Width, rows.Length - first);
            Sweep.Forward(rows.Slice(first, count), solvedShare, shaker);
            weights.Slice(first, count).CopyTo(loss.Weights);
            loss.Weights[count..].Clear();
            loss.BeginBackward();
            for (int stage = Stages.Length - 1; stage >= 0; stage--)
            {
                if (Stages[stage].Outputs > 0)
                {
                    loss.CommitBackward(stage, lead * pull);
                    Stages[stage]
                        .Backward(
                            Sweep.Features(stage),
                            Sweep.ScaledInputs(stage),
                            loss.Weights.Quads(),
                            shaker is null ? [] : shaker.DetourStages,
                            stage,
                            pull,
                            observe is not null,
                            Scratch
                        );
                    observe?.Invoke(stage, first);
                }

                loss.Simulator.Tape.Backward(stage);
            }
        }
    }

    public void Dispose()
    {
        Sweep.Dispose();
        BufferPool.Return(ref scratch);
    }
}
