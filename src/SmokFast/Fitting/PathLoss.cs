using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>The loss on rows of a history of paths.</summary>
internal sealed class PathLoss(TrainingRun run, int width, CutPool? cuts, Penalties penalties)
    : Loss(
        new(
            run.Problem,
            TapeUse.Training,
            run.Units.Scales,
            width,
            cuts is null ? null : run.Solver,
            run.Units.SignalCount
        ),
        penalties.In(run.Units),
        cuts
    )
{
    public TrainingRun Run => run;

    /// <summary>
    /// The lanes' levels, where large paths are to count for less than their cost; otherwise empty. A CVaR is about which
    /// paths cost most, so there they count in full.
    /// </summary>
    private ReadOnlySpan<double> Levels =>
        run.Units.Level is null || run.Model.Spec.Risk is not null
            ? []
            : Simulator.Signals.Slice(PathLevel.Signal * Simulator.Width, Simulator.Width);

    /// <summary>The same loss for another thread, unless there are cuts. The caller disposes of it.</summary>
    public PathLoss Twin() => new(run, Simulator.Width, cuts: null, penalties);

    /// <summary>Loads some rows, rolls them out and prices them.</summary>
    public void Play(
        Rollout rollout,
        ReadOnlySpan<int> rows,
        double solvedShare = 0,
        IPerturbation? perturbation = null
    )
    {
        Simulator.Load(run.History.Table, rows, run.History.Width);
        run.Units.Level?.Fill(Simulator.Tape, Simulator.Signals);
        rollout.Run(perturbation);
        Price(rows, solvedShare);
    }

    /// <summary>Plays any number of rows, and writes each one's loss.</summary>
    public void Price(Rollout rollout, ReadOnlySpan<int> rows, Span<double> losses)
    {
        for (int first = 0; first < rows.Length; first += rollout.Width)
        {
            int count = Math.Min(rollout.Width, rows.Length - first);
            Play(rollout, rows.Slice(first, count));
            Losses[..count].CopyTo(losses[first..]);
        }
    }

    /// <summary>
    /// Sets how much the lanes that were played count in the gradient. Each counts in units of its level, so a small item
    /// teaches as much as a large one. That moves no item's own optimum.
    /// </summary>
    public void Weigh(ReadOnlySpan<double> weights)
    {
        ReadOnlySpan<double> levels = Levels;
        weights.CopyTo(Weights);
        Weights[weights.Length..].Clear();
        for (int lane = 0; lane < levels.Length; lane++)
        {
            Weights[lane] /= levels[lane];
        }
    }

    /// <summary>A rule's result on a sample: the true one, unless an exact last stage is partly read from the cuts.</summary>
    public Score Evaluate(KernelRule rule, Sample sample, double solvedShare = 1, Func<IPerturbation>? planBlock = null)
    {
        using var rollout = new Rollout(Simulator, rule, keepsFeatures: false);
        double[] costs = new double[sample.Count];
        double[] losses = new double[sample.Count];
        Simulator.Lots.Rounds = true;
        for (int first = 0; first < sample.Count; first += rollout.Width)
        {
            int count = Math.Min(rollout.Width, sample.Count - first);
            Play(rollout, sample.Rows.AsSpan(first, count), solvedShare, planBlock?.Invoke());
            Costs[..count].CopyTo(costs.AsSpan(first));
            ReadOnlySpan<double> levels = Levels;
            for (int lane = 0; lane < count; lane++)
            {
                // At full cost, the luck of one large item would choose among the rules for all. In units of the level, a
                // large item that hardly varies would count for nothing. The root, which is how counts vary, lies between.
                losses[first + lane] = levels.IsEmpty ? Losses[lane] : Losses[lane] / Math.Sqrt(levels[lane]);
            }
        }

        return new(costs, losses, sample.Weights, run.Model.Spec.Risk);
    }
}
