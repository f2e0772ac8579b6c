using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>One stretch of descent, whose step size falls to zero.</summary>
/// <param name="Kind">Its place in the recipe.</param>
/// <param name="Rows">The periods that it learns from.</param>
/// <param name="Shape">Its windows.</param>
/// <param name="Steps">The number of steps.</param>
/// <param name="Blocks">The blocks of windows in each step, which are the jobs that threads share.</param>
internal sealed record Fit(FitKind Kind, Stretch[] Rows, WindowShape Shape, int Steps, int Blocks)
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
    /// <summary>States are renewed once the windows have played this many times the table's rows, so it takes a tenth of the time.</summary>
    private const int PlaysBetweenRenewals = 5;
    private const int LeastStepsBetweenRenewals = 10;

    /// <summary>See <see cref="BackwardOptions.Proximal"/>. It fades with the step size.</summary>
    private const double FirstProximal = 0.02;

    /// <summary>See <see cref="BackwardOptions.PassThrough"/>: the proximal term aims this many scales downhill of a bound.</summary>
    private const double Lead = 3;

    private readonly Workbench bench;
    private readonly FloatRule rule;
    private readonly Fit fit;
    private readonly Random random;
    private readonly WindowStarts starts;
    private readonly Window?[] windows;
    private readonly (FloatGradient Gradient, PairedChoices? Pairs, SplitMix Random)[] blocks;
    private readonly Adam adam;
    private readonly Action<int, int> playBlock;
    private double proximal;

    public WindowDescent(Workbench bench, KernelRule rule, Fit fit, Random random)
    {
        this.bench = bench;
        this.rule = bench.InFloats(rule);
        this.fit = fit;
        this.random = random;
        starts = bench.StartsIn(fit.Rows);
        windows = new Window?[bench.Team.Size];
        blocks =
        [
            .. Enumerable
                .Range(0, fit.Blocks)
                .Select(_ =>
                    (
                        new FloatGradient(this.rule),
                        fit.IsPaired ? new PairedChoices(bench.Model, [this.rule.Stage], Width) : null,
                        new SplitMix(random.Next())
                    )
                ),
        ];
        Slopes = new(rule.Stages[0]);
        adam = new(rule.Stages[0]);
        playBlock = PlayBlock;
    }

    /// <summary>The gradient that the latest step followed.</summary>
    public RuleSlopes Slopes { get; }

    private int Width => bench.Table.Layout.WidthFor(fit.IsPaired ? 2 : 1);

    /// <summary>Takes all the steps, unless it is told to stop.</summary>
    public void Run(Func<bool> shouldStop)
    {
        int played = fit.Blocks * Width * fit.Shape.Length;
        int renewEvery = Math.Max(PlaysBetweenRenewals * bench.Table.RowCount / played, LeastStepsBetweenRenewals);
        for (int step = 0; step < fit.Steps && !shouldStop(); step++)
        {
            if (step % renewEvery == renewEvery - 1)
            {
                bench.Courses.RenewStates(bench, rule.Whole, fit.IsPaired, random);
            }

            Step(step);
        }
    }

    public void Step(int step)
    {
        const int WarmUpSteps = 20;
        double progress = (double)step / fit.Steps;
        double pace = Math.Min((step + 1.0) / WarmUpSteps, 1) * (1 - progress);
        proximal = FirstProximal * (1 - progress) * (1 - progress);
        foreach ((_, PairedChoices? pairs, _) in blocks)
        {
            pairs?.Spacing = fit.Kind.FirstSpacing * Math.Pow(fit.Kind.LastSpacing / fit.Kind.FirstSpacing, progress);
        }

        bench.Team.Run(blocks.Length, playBlock);
        FloatGradient total = blocks[0].Gradient;
        for (int block = 1; block < blocks.Length; block++)
        {
            total.Add(blocks[block].Gradient);
        }

        total.Unpack(Slopes);
        adam.Step(Slopes, fit.Kind.StepSize * pace, fit.Decay);
        rule.Refresh();
    }

    public void Dispose() => Array.ForEach(windows, window => window?.Dispose());

    private void PlayBlock(int index, int member)
    {
        (FloatGradient gradient, PairedChoices? pairs, SplitMix own) = blocks[index];
        Window window = windows[member] ??= NewWindow(
            pairs is { CoversAll: true } ? Kept.FirstPeriod : Kept.AllPeriods
        );
        gradient.Clear();
        pairs?.Plan(own);
        window.Play(starts, own, pairs);
        window.Backward(
            gradient,
            new()
            {
                Proximal = proximal,
                PassThrough = Lead * proximal,
                PassesThroughAtRest = true,
                Pairs = pairs,
            }
        );
    }

    private Window NewWindow(Kept kept) =>
        new(bench, rule, fit.Shape, fit.IsPaired, kept, fit.IsPaired)
        {
            Jitter = new(bench.Table.View, bench.Packed, fit.Jitter)
            {
                VariesCrowding = bench.Model.Feasible.Shared.Exists(row => !row.Form.Rest.Varies),
            },
        };
}
