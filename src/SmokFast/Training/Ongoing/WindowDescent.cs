using System.Numerics.Tensors;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>One stretch of descent.</summary>
/// <param name="Rows">The periods that it learns from.</param>
/// <param name="Shape">Its windows.</param>
/// <param name="Steps">The number of steps.</param>
/// <param name="StepSize">The first, in scales of the decisions; it falls to zero.</param>
internal sealed record Fit(Stretch[] Rows, WindowShape Shape, int Steps, double StepSize)
{
    /// <summary>Whether lots are rounded, and discrete choices learned from paired rollouts.</summary>
    public bool IsPaired { get; init; }

    /// <summary>Whether windows start from the states that the rule reaches as it changes, and not from those in the table now.</summary>
    public bool RenewsStates { get; init; } = true;

    /// <summary>How strongly the weights are drawn to zero, as a share of the step size.</summary>
    public double Decay { get; init; }

    /// <summary>How far apart paired amounts are at first and at last, in scales.</summary>
    public (double First, double Last) Reach { get; init; } = (1, 0.2);
}

/// <summary>
/// Minimizes an ongoing rule's loss over batches of windows, changing the rule in place. A batch is a fixed number of
/// blocks, each with its own generator, and their gradients are added in order, so the threads do not change the result.
/// </summary>
internal sealed class WindowDescent : IDisposable
{
    public static readonly int Blocks = (int)Knob.Of("BLOCKS", 4);

    /// <summary>States are renewed once the windows have played this many times the table's rows, so it takes a tenth of the time.</summary>
    private const int PlaysBetweenRenewals = 5;
    private const int LeastStepsBetweenRenewals = 10;

    /// <summary>See <see cref="BackwardOptions.Pull"/>. It fades with the step size.</summary>
    private static readonly double FirstPull = Knob.Of("PULL", 0.02);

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
        starts = new(bench.Table, fit.Rows, fit.Shape);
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
                        new Random(random.Next())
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
            if (fit.RenewsStates && step % renewEvery == renewEvery - 1)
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
            pairs?.Reach = fit.Reach.First * Math.Pow(fit.Reach.Last / fit.Reach.First, progress);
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

        adam.Step(total, fit.StepSize * pace, fit.Decay);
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
        );
        backward.Stages[0].Clear();
        pairs?.Plan(own);
        window.Play(starts, own, pairs);
        window.Backward(
            backward,
            new()
            {
                Pull = pull,
                Leak = Lead * pull,
                Pairs = pairs,
            }
        );
        backward.Stages[0].Settle();
    }
}
