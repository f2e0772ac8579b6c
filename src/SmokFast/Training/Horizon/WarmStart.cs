using SmokFast.Fitting;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>Rewrites any policy's rule as one that the refit can go on with: a kernel of its own in each stage, in this run's units.</summary>
internal static class WarmStart
{
    private const int MostAtoms = 500;

    public static Rule Convert(Rule warm, TrainingRun run)
    {
        if (warm.AtomCount > Math.Min(run.Options.MaxAtoms ?? MostAtoms, MostAtoms))
        {
            throw new InputException(
                $"the warm start has {warm.AtomCount} atoms, and the method auto can go on from {Math.Min(run.Options.MaxAtoms ?? MostAtoms, MostAtoms)} at most."
            );
        }

        Model model = run.Model;
        Rule rule = run.ConstantRule();
        StageRule previous = StageRule.None;
        for (int stage = 0; stage < model.Stages; stage++)
        {
            StageRule own = previous = warm.Stages[stage].ExtendsPrevious
                ? Unnest(previous, warm.Stages[stage])
                : warm.Stages[stage].Copy();
            if (own.Weights.Length == 0 || run.OutputsAt(stage) == 0)
            {
                continue;
            }

            for (int i = 0, j = model.FirstDecision[stage]; i < run.OutputsAt(stage); i++, j++)
            {
                Span<double> row = own.Weights.AsSpan(i * own.FeatureCount, own.FeatureCount);
                System.Numerics.Tensors.TensorPrimitives.Multiply(row, warm.Scales[j] / rule.Scales[j], row);
                row[0] += (warm.Centers[j] - rule.Centers[j]) / rule.Scales[j];
            }

            rule.Stages[stage] = own;
        }

        return rule;
    }

    private static StageRule Unnest(StageRule before, StageRule stage)
    {
        int inherited = before.Bandwidths.Length,
            own = stage.Bandwidths.Length;
        return new(
            [.. before.Inputs[..inherited], .. stage.Inputs],
            [.. before.Bandwidths, .. stage.Bandwidths],
            stage.AtomCount,
            [
                .. Enumerable
                    .Range(0, stage.AtomCount)
                    .SelectMany(atom =>
                        before
                            .Atoms.Skip(atom * inherited)
                            .Take(inherited)
                            .Concat(stage.Atoms.Skip(atom * own).Take(own))
                    ),
            ],
            [
                .. stage
                    .Weights.Chunk(stage.FeatureCount)
                    .SelectMany(row => (double[])[row[0], .. new double[inherited], .. row[1..]]),
            ]
        );
    }
}
