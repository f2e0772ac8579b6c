using SmokFast.Fitting;
using SmokFast.Rules;
using SmokFast.Training.Horizon;

namespace SmokFast.Benchmarks;

/// <summary>
/// A step of the default method for fixed horizons, by the length of the horizon and of the history. Each stage has the same
/// number of Gaussians at every size, so no cap on the work can hide a step that has become dearer.
/// </summary>
internal sealed class DescentContest(string folder) : PeerContest(folder)
{
    private const int Atoms = 16;
    private const int Batch = 128;

    /// <summary>A whole number of the cycles in which the optimizer renews its kernel matrices.</summary>
    private const int StepsTimed = 8;

    private static readonly (int Stages, int Paths)[] Sizes =
    [
        (3, 10_000),
        (3, 1_000_000),
        (25, 10_000),
        (100, 10_000),
    ];

    public override void Time()
    {
        foreach ((int stages, int paths) in Sizes)
        {
            PathSet history = new InventorySample(stages).Paths(paths, 1);
            var run = new TrainingRun(history, new() { MaxAtoms = Atoms }, null, default);
            using var loss = new PathLoss(run, Budget.Width(run), null, Penalties.For(run));
            var schedule = new Schedule(StepSize: 1e-4, Strength: 0.1)
            {
                Steps = 1_000_000_000,
                Batch = Batch,
                OffCourseShare = 0.2,
                LearnsBandwidths = true,
                MovesAtoms = true,
            };
            using var descent = new Descent(loss, KernelRule(loss), run.Paths, schedule, new(1));
            double seconds = Fastest(() => descent.Advance(StepsTimed), seconds: 0.5);
            Print($"descent-{stages}-{paths}", seconds / (StepsTimed * Batch * stages));
        }
    }

    private static KernelRule KernelRule(PathLoss loss)
    {
        TrainingRun run = loss.Run;
        var inputs = new InputChoice(run, null, MethodParts.All);
        KernelRule affine = inputs.Widen(run.ConstantRule(), loss, run.Paths, withCovariates: true);
        return KernelSeeding.AddKernels(affine, new(0, run.Paths, null, loss, new(1)), pairsChoices: false);
    }
}
