using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>How much work a fit gets. It is counted from the problem's size, never read from a clock, so that runs repeat.</summary>
internal static class Budget
{
    private const int UsualBatch = 128;

    /// <summary>A CVaR's batch should have this many paths in its tail, and four times as many where no noise hides the error.</summary>
    private const int PathsInTail = 20;
    private const int MostBatch = 2048;

    /// <summary>A fit may spend this many operations, over all its folds, for each step of its nominal length: a few milliseconds.</summary>
    private const double OperationsPerNominalStep = 6e6;

    /// <summary>The optimizer's part of a step takes about as long as this many more paths.</summary>
    private const int PathsPerUpdate = 32;

    /// <summary>Reading an exact last stage from a path's cuts: a few dozen of them, with a few slopes each.</summary>
    private const int OperationsForCuts = 200;

    /// <summary>However dear its steps, a fit gets its nominal length and these, to warm up and to settle.</summary>
    private const int ExtraSteps = 100;

    /// <summary>Beyond this multiple of the nominal length, steps fit only noise. Scenarios have none.</summary>
    private const int MostStretch = 8;
    private const int MostStretchForScenarios = 30;

    /// <summary>Kernels have a long nominal length already.</summary>
    private const int MostStretchForKernels = 3;

    /// <summary>A history longer than this is worth more steps, by the fourth root of its length.</summary>
    private const double OrdinaryPaths = 4000;

    /// <summary>The lanes of a block in training.</summary>
    public static int Width(TrainingRun run)
    {
        // Pairs fill any width, even from a single path.
        int widest = Simulator.WidthFor(TapeOf(run).SlotCount);
        int filled = run.Paths.Count <= Simd.Width ? Simd.Width : Simd.RoundUp(run.Paths.Count, 16);
        return run.Model.IsDiscrete ? widest : Math.Min(filled, widest);
    }

    /// <param name="run">The run.</param>
    /// <param name="isExacting">Whether the rule is so simple, or the paths so complete, that the last digits count.</param>
    /// <param name="isVast">Whether the history is far more than a fit can use, so that steps are what it lacks.</param>
    public static int Batch(TrainingRun run, bool isExacting, bool isVast = false)
    {
        int least = run.AreScenarios ? 2 * UsualBatch : UsualBatch;
        if (run.Model.Spec.Risk is not { Weight: > 0 } risk)
        {
            // Half a batch gives more steps for the work, but must still have two blocks to share among threads.
            return isVast && !isExacting && 2 * Width(run) <= UsualBatch / 2 ? UsualBatch / 2 : least;
        }

        double needed = (isExacting ? 4 * PathsInTail : PathsInTail) / (1 - risk.Level);
        return Math.Max(Simd.RoundUp((int)Math.Min(needed, MostBatch), Simulator.MostLanes), least);
    }

    /// <summary>The steps for each of some folds. Cheap steps are taken more often.</summary>
    public static int Steps(TrainingRun run, KernelRule rule, Schedule schedule, double nominal, int folds)
    {
        int paths = Math.Min(schedule.Batch, run.Paths.Count) + (schedule.PairsChoices ? schedule.Batch : 0);
        double operations = folds * (paths + PathsPerUpdate) * OperationsPerPath(run, rule);
        double affordable = nominal * OperationsPerNominalStep / operations;
        double most = nominal * StretchFor(run, rule, schedule);
        double smallBatchGain = Math.Max((double)(UsualBatch + PathsPerUpdate) / (schedule.Batch + PathsPerUpdate), 1);
        double least = (nominal + ExtraSteps) * smallBatchGain;
        double growth = Math.Pow(Math.Max(run.Paths.Count / OrdinaryPaths, 1), 0.25);
        return (int)(growth * Math.Max(Math.Min(affordable, most), least));
    }

    /// <summary>One for each operand of the problem, each parameter of the rule, and each entry of a block's constraints.</summary>
    public static double OperationsPerPath(TrainingRun run, KernelRule rule)
    {
        double problem =
            TapeOf(run).Operands.Length + run.Model.Columns.Length + (run.Solver is null ? 0 : OperationsForCuts);
        double parameters = rule.Stages.Sum(stage => stage.Weights.Length + stage.Atoms.Length + stage.Inputs.Length);
        double projections = run
            .Model.Feasible.Blocks[..(run.LastLearnedStage + 1)]
            .SelectMany(stage => stage)
            .Sum(block => ProjectionOperations(block, run.Model));
        return problem + parameters + projections;
    }

    private static int StretchFor(TrainingRun run, KernelRule rule, Schedule schedule)
    {
        if (schedule.PairsChoices)
        {
            return MostStretch;
        }

        if (run.AreScenarios)
        {
            return MostStretchForScenarios;
        }

        return rule.AtomCount > 0 ? MostStretchForKernels : MostStretch;
    }

    /// <summary>A clip or a single row is handled on whole vectors. More rows, and any lots, are handled lane by lane.</summary>
    private static double ProjectionOperations(Block block, Model model)
    {
        const int Clip = 10;
        const int OnVectors = 4;
        const int LaneByLane = 20;
        int rows = block.Rows.Count(row => !row.Constraint.IsImplied);
        int size = block.Decisions.Length;
        bool hasLots = block.Decisions.Any(decision => model.Feasible.Lots[decision] is not null);
        double projection = size == 1 ? Clip : size * (size + rows) * (rows > 2 ? LaneByLane : OnVectors);

        // Rounding, and then projecting again around the rounded lots.
        return projection + (hasLots ? 4 * LaneByLane * size * (size + rows) : 0);
    }

    private static Tape TapeOf(TrainingRun run) => run.Model.TapeFor(TapeUse.Training, run.Solver is not null);
}
