using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>How much work a fit gets. It is counted from the problem's size, never read from a clock, so that runs repeat.</summary>
internal static class Effort
{
    public static int Width(TrainingRun run, Rule rule) =>
        Math.Min(
            run.Paths.Count <= Simd.Width ? Simd.Width : Simd.RoundUp(run.Paths.Count, 16),
            Simulator.WidthFor(run.Model.TapeFor(TapeUse.Training, rule.ExactLastStage).SlotCount)
        );

    /// <summary>
    /// A tail of a few paths says little about the tail of all, so a CVaR gets larger batches; the largest where no noise hides the difference.
    /// </summary>
    public static int Batch(TrainingRun run, bool isExacting) =>
        run.Model.Spec.Risk is { Weight: > 0 } risk
            ? Math.Max(Simd.RoundUp((int)Math.Min((isExacting ? 80 : 20) / (1 - risk.Level), 2048), 64), 128)
            : 128;

    /// <summary>The steps that fit into about so many milliseconds of one AVX2 core, within limits.</summary>
    public static int Steps(TrainingRun run, Rule rule, int batch, double milliseconds, int least, int most)
    {
        Model model = run.Model;
        double perPath =
                0.6 * model.TapeFor(TapeUse.Training, rule.ExactLastStage).Operands.Length
                + 0.7 * model.Columns.Length
                + (rule.ExactLastStage ? 100 : 0),
            perStep = 0;
        foreach ((int stage, StageRule part) in rule.Stages.Index().Where(pair => pair.Item.Weights.Length > 0))
        {
            perPath +=
                6
                + 0.15 * part.Weights.Length
                + 0.8 * part.Inputs.Sum(input => 1 + 0.2 * input.Sources.Length)
                + part.AtomCount * (1.7 + 0.28 * part.Bandwidths.Length);
            perPath += model.Feasible.Blocks[stage].Sum(ProjectionWork);
            perStep +=
                300
                + part.Weights.Length * (3 + 0.12 * part.FeatureCount)
                + 3.0 * part.Atoms.Length
                + 0.4 * part.AtomCount * part.AtomCount;
        }

        double growth = Math.Pow(Math.Max(run.Paths.Count / 4000.0, 1), 0.25);
        double nanoseconds = perStep + Math.Min(batch, run.Paths.Count) * perPath * (model.Spec.Risk is null ? 1 : 1.4);
        return (int)(growth * Math.Clamp(1e6 * milliseconds / nanoseconds, least, most));
    }

    /// <summary>One row, or one pair of limits, is handled on whole vectors; more rows mostly mean the active-set method.</summary>
    private static double ProjectionWork(Block block)
    {
        (double size, int rows) = (block.Decisions.Length, block.Rows.Count(row => !row.Constraint.IsImplied));
        return size == 1
            ? 3
            : 8
                + size * (size + 4 * rows)
                + (rows > 2 || size > SingleRowProjection.MostTerms ? 60 + 10 * size * rows : 0);
    }
}
