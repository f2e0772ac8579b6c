using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>One stretch of descent, whose step size falls to zero.</summary>
/// <param name="Kind">Its place in the recipe.</param>
/// <param name="Rows">The periods that it learns from.</param>
/// <param name="Shape">Its windows.</param>
/// <param name="Steps">The number of steps.</param>
internal sealed record Fit(FitKind Kind, Stretch[] Rows, WindowShape Shape, int Steps)
{
    /// <summary>Whether lots are rounded, and discrete choices learned from paired rollouts.</summary>
    public bool IsPaired { get; init; }

    /// <summary>How strongly the weights are drawn to zero, as a share of the step size.</summary>
    public double Decay { get; init; }

    /// <summary>See <see cref="Ongoing.Jitter"/>.</summary>
    public double Jitter { get; init; }
}

/// <summary>
/// Minimizes an ongoing rule's loss over batches of windows, changing the rule in place. A batch is a fixed number of
/// blocks, each with its own generator, and their gradients are added in order, so the threads do not change the result.
/// </summary>
internal sealed class WindowDescent : IDisposable
{
    /// <summary>256 windows. With a dozen periods learning in each, a step is far less noisy than the history.</summary>
    public const int Blocks = 4;

    /// <summary>States are renewed once the windows have played this many times the table's rows, so it takes a tenth of the time.</summary>
    private const int PlaysBetweenRenewals = 5;
    private const int LeastStepsBetweenRenewals = 10;

    /// <summary>See <see cref="BackwardOptions.Pull"/>. It fades with the step size.</summary>
    private const double FirstPull = 0.02;

    /// <summary>See <see cref="BackwardOptions.Leak"/>: the pull aims this many scales downhill of a bound.</summary>
    private const double Lead = 3;

    private readonly Workbench bench;
    private readonly Rule rule;
    private readonly Fit fit;
    private readonly Random random;
    private readonly WindowStarts starts;
    private readonly Window?[] windows;
    private readonly StageEvaluator[] stages;
    private readonly (Backpropagation Backward, PairedChoices? Pairs, Random Random)[] blocks;
    private readonly Adam adam;
    private readonly Action<int, int> playBlock;
    private double pull;

    public WindowDescent(Workbench bench, Rule rule, Fit fit, Random random)
    {
        this.bench = bench;
        this.rule = rule;
        this.fit = fit;
        this.random = random;
        starts = new(bench.Table, fit.Rows);
        stages = bench.Evaluators(rule);
        windows = new Window?[bench.Team.Size];
        blocks =
        [
            .. Enumerable
                .Range(0, Blocks)
                .Select(_ =>
                    (
                        new Backpropagation(stages, Window.Width, bench.Units.Slopes),
                        fit.IsPaired ? new PairedChoices(bench.Model, stages, Window.Width) : null,
                        (Random)new SplitMix(random.Next())
                    )
                ),
        ];
        adam = new(rule.Stages[0]);
        playBlock = PlayBlock;
    }

    /// <summary>Takes all the steps, unless it is told to stop.</summary>
    public void Run(Func<bool> shouldStop)
    {
        int played = Blocks * Window.Width * fit.Shape.Length;
        int renewEvery = Math.Max(PlaysBetweenRenewals * bench.Table.RowCount / played, LeastStepsBetweenRenewals);
        for (int step = 0; step < fit.Steps && !shouldStop(); step++)
        {
            if (fit.Kind.RenewsStates && step % renewEvery == renewEvery - 1)
            {
                UnbrokenRun.RenewStates(bench, rule, fit.IsPaired, random);
            }

            Step(step);
        }
    }

    public void Step(int step)
    {
        const int WarmUpSteps = 20;
        double progress = (double)step / fit.Steps;
        double pace = Math.Min((step + 1.0) / WarmUpSteps, 1) * (1 - progress);
        pull = FirstPull * (1 - progress) * (1 - progress);
        foreach ((_, PairedChoices? pairs, _) in blocks)
        {
            pairs?.Reach = fit.Kind.FirstReach * Math.Pow(fit.Kind.LastReach / fit.Kind.FirstReach, progress);
        }

        bench.Team.Run(Blocks, playBlock);
        StageGradient total = blocks[0].Backward.Stages[0];
        for (int block = 1; block < Blocks; block++)
        {
            StageGradient part = blocks[block].Backward.Stages[0];
            TensorPrimitives.Add(total.Weights, part.Weights, total.Weights);
            TensorPrimitives.Add(total.Projections, part.Projections, total.Projections);
            TensorPrimitives.Add(total.GroupAtoms, part.GroupAtoms, total.GroupAtoms);
        }

        adam.Step(total, fit.Kind.StepSize * pace, fit.Decay);
    }

    public void Dispose()
    {
        Array.ForEach(windows, window => window?.Dispose());
        Array.ForEach(blocks, block => block.Backward.Dispose());
    }

    private void PlayBlock(int index, int member)
    {
        (Backpropagation backward, PairedChoices? pairs, Random own) = blocks[index];
        Window window = windows[member] ??= new(
            bench,
            rule,
            stages,
            fit.Shape,
            fit.IsPaired,
            keepsAll: pairs is not { CoversAll: true }
        )
        {
            Jitter = new(bench.Table.View, rule.Stages[0], fit.Jitter),
        };
        backward.Stages[0].Clear();
        pairs?.Plan(own);
        window.Play(starts, own, pairs);
        window.Backward(
            backward,
            new()
            {
                Pull = pull,
                Leak = Lead * pull,
                LeaksAtRest = true,
                Pairs = pairs,
            }
        );
        backward.Stages[0].Settle();
    }
}
