using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>Rewrites any policy's rule as one that the default method can go on with: a kernel of its own in each stage, in this run's units.</summary>
internal static class WarmStart
{
    /// <summary>Whitening takes the cube of the atoms, and each step their square.</summary>
    private const int MostAtoms = 500;

    public static KernelRule Convert(KernelRule warm, TrainingRun run)
    {
        int most = Math.Min(run.Options.MaxAtoms ?? MostAtoms, MostAtoms);
        if (warm.AtomCount > most)
        {
            throw new InputException(
                $"the warm start has {warm.AtomCount} atoms, and the method auto can go on from {most} at most."
            );
        }

        KernelRule rule = run.ConstantRule();
        StageRule previous = StageRule.None;
        foreach ((int stage, StageRule stored) in warm.Stages.Index())
        {
            StageRule own = stored.ExtendsPrevious ? Unnest(previous, stored) : stored.Copy();
            previous = own;
            if (own.Weights.Length == 0 || run.OutputsAt(stage) == 0)
            {
                continue;
            }

            for (int output = 0, j = run.Model.FirstDecision[stage]; output < run.OutputsAt(stage); output++, j++)
            {
                Span<double> row = own.Weights.AsSpan(output * own.FeatureCount, own.FeatureCount);
                TensorPrimitives.Multiply(row, warm.Scales[j] / rule.Scales[j], row);
                row[0] += (warm.Centers[j] - rule.Centers[j]) / rule.Scales[j];
            }

            rule.Stages[stage] = own;
        }

        return rule;
    }

    /// <summary>A nested kernel also reads the inputs of the stages before. They become its own, with no affine weight.</summary>
    private static StageRule Unnest(StageRule before, StageRule stage)
    {
        int inherited = before.Bandwidths.Length;
        int own = stage.Bandwidths.Length;
        double[] AtomAt(int atom) =>
            [.. before.Atoms.AsSpan(atom * inherited, inherited), .. stage.Atoms.AsSpan(atom * own, own)];
        double[] Widened(double[] row) => [row[0], .. new double[inherited], .. row[1..]];
        return new(
            [.. before.Inputs[..inherited], .. stage.Inputs],
            [.. before.Bandwidths, .. stage.Bandwidths],
            stage.AtomCount,
            [.. Enumerable.Range(0, stage.AtomCount).SelectMany(AtomAt)],
            [.. stage.Weights.Chunk(stage.FeatureCount).SelectMany(Widened)]
        );
    }
}
