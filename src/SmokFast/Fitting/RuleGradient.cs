using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>The gradient of a rule's loss on rows of the history, added up block by block.</summary>
internal sealed class RuleGradient : IDisposable
{
    private readonly PathLoss loss;
    private readonly Backpropagation backward;

    public RuleGradient(PathLoss loss, Rule rule, Units units)
    {
        this.loss = loss;
        Rollout = new(loss.Simulator, rule, keepsFeatures: true);
        backward = new(Rollout.Stages, Width, units.Slopes);
    }

    public Rollout Rollout { get; }

    public StageGradient[] Stages => backward.Stages;

    public int Width => loss.Simulator.Width;

    /// <summary>The adjoints of the stage that was swept last.</summary>
    public Span<double> Scratch => backward.Scratch;

    public Span<double> Features(int stage) => Rollout.LanesOf(stage).Features;

    /// <summary>Adds the weighted gradients of some paths.</summary>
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
            shaker?.Plan(loss.Simulator);
            loss.Play(Rollout, rows.Slice(first, count), solvedShare, shaker);
            weights.Slice(first, count).CopyTo(loss.Weights);
            loss.Weights[count..].Clear();
            loss.Seed();
            var options = new BackwardOptions
            {
                Pull = pull,
                Leak = lead * pull,
                Wanted = observe is null ? Differentiate.Parameters : Differentiate.Everything,
                LearnsAfter = shaker is null ? [] : shaker.DetourStages,
                AfterRule = observe is null ? null : Observer(observe, first),
            };
            backward.Run(Rollout, loss, options);
        }
    }

    public void Dispose()
    {
        Rollout.Dispose();
        backward.Dispose();
    }

    private static Action<int> Observer(Action<int, int> observe, int first) => stage => observe(stage, first);
}
