using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Paper;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Horizon;

/// <summary>What one stage's affine rule saw on some paths, and the loss's slope in each of its outputs: a row of paths for each.</summary>
internal sealed record StageSurvey(StageRule Rule, double[][] Inputs, double[][] Slopes);

/// <summary>Gives an affine rule its kernels, with no weight yet, from the gradient that it leaves.</summary>
internal static class KernelSeeding
{
    private const int SurveyedPaths = 1024;

    /// <summary>A stage gets about the root of the number of paths in atoms, within these limits. The atoms move, so few go far.</summary>
    private const int LeastAtoms = 8;
    private const int MostAtoms = 64;

    /// <summary>The stages of a long horizon share these, down to a few each. More would take most of the time, and gain nothing.</summary>
    private const int MostAtomsInAll = 1600;
    private const int LeastShareOfAtoms = 16;

    /// <summary>Whitening takes the cube of the atoms.</summary>
    private const int MostTreeAtoms = 256;

    private const int SmokSteps = 400;

    /// <summary>The sum over the inputs of 1 / bandwidth² at first, at which two typical paths have a kernel of e⁻².</summary>
    private const double TotalSharpness = 2;

    public static KernelRule AddKernels(KernelRule affine, Fold fold, bool pairsChoices)
    {
        TrainingRun run = fold.Loss.Run;
        StageRule Seeded(StageSurvey stage)
        {
            if (stage.Inputs.Length == 0)
            {
                return stage.Rule;
            }

            return run.AreScenarios ? OnNodes(stage, run.Options) : BySmok(stage, fold);
        }

        return affine with
        {
            Stages = Array.ConvertAll(Survey(affine, fold, pairsChoices), Seeded),
        };
    }

    private static StageSurvey[] Survey(KernelRule affine, Fold fold, bool pairsChoices)
    {
        int[] rows = fold.Loss.Run.Outliers.TameRows(fold.Training, SurveyedPaths);
        rows = pairsChoices ? [.. rows.SelectMany(row => (int[])[row, row])] : rows;
        double[][] Table(int count) => [.. Enumerable.Range(0, count).Select(_ => new double[rows.Length])];
        StageSurvey[] stages = Array.ConvertAll(affine.Stages, stage => new StageSurvey(
            stage,
            Table(stage.Inputs.Length),
            Table(stage.OutputCount)
        ));

        using var gradient = new RuleGradient(fold.Loss, affine);
        void Collect(int stage, int firstRow, int lanes)
        {
            void CopyRows(ReadOnlySpan<double> from, double[][] to)
            {
                for (int row = 0; row < to.Length; row++)
                {
                    from.Slice(row * gradient.Width, lanes).CopyTo(to[row].AsSpan(firstRow));
                }
            }

            CopyRows(gradient.Features(stage)[gradient.Width..], stages[stage].Inputs);
            CopyRows(gradient.OutputAdjoints(stage), stages[stage].Slopes);
        }

        PairedChoices? pairs = pairsChoices ? new(fold.Loss.Run.Model, gradient.Rollout.Stages, gradient.Width) : null;
        gradient.Observe(rows, Schedule.UsualProximal, Collect, pairs is null ? null : (pairs, fold.Random));
        Array.ForEach(stages, stage => Array.ForEach(stage.Slopes, Standardize));
        return stages;
    }

    private static void Standardize(double[] values)
    {
        (double mean, double deviation) = Statistics.MeanAndDeviation(values);
        TensorPrimitives.Subtract(values, mean, values);
        TensorPrimitives.Multiply(values, deviation > 0 ? 1 / deviation : 0, values);
    }

    /// <summary>One narrow kernel on each node of a tree, so that every node can have a decision of its own.</summary>
    private static StageRule OnNodes(StageSurvey stage, TrainingOptions options)
    {
        int[] data = [.. Enumerable.Range(0, stage.Inputs.Length).Where(input => !stage.Rule.Inputs[input].IsFeedback)];
        int most = Math.Min(options.MaxAtoms ?? MostTreeAtoms, MostTreeAtoms);
        List<double[]> nodes = [];
        double nearest = double.PositiveInfinity;
        for (int path = 0; data.Length > 0 && path < stage.Inputs[0].Length && nodes.Count < most; path++)
        {
            double[] point = Array.ConvertAll(data, input => stage.Inputs[input][path]);
            double distance = nodes
                .Select(node => Reductions.Distance(node, point))
                .DefaultIfEmpty(double.PositiveInfinity)
                .Min();
            if (distance > 0)
            {
                nodes.Add(point);
                nearest = Math.Min(nearest, distance);
            }
        }

        // At half the least distance, neighbours overlap little enough to be set apart, and still pass something on.
        double bandwidth = options.Bandwidth ?? Math.Max(nearest / 2, 1e-3);
        return nodes.Count < 2
            ? stage.Rule
            : WithAtoms(stage.Rule, data, Array.ConvertAll(data, _ => bandwidth), nodes);
    }

    private static StageRule BySmok(StageSurvey stage, Fold fold)
    {
        TrainingRun run = fold.Loss.Run;
        (int[] chosen, double[] shares) = KernelInputs.Choose(stage, fold.Training.Count);
        double[] bandwidths = Array.ConvertAll(shares, share =>
            run.Options.Bandwidth ?? 1 / Math.Sqrt(TotalSharpness * share)
        );
        int most = Math.Clamp(MostAtomsInAll / run.Model.Stages, LeastShareOfAtoms, MostAtoms);
        int usual = (int)Math.Clamp(Math.Sqrt(run.Paths.Count), LeastAtoms, most) / Simd.Width * Simd.Width;

        int[] order = [.. Enumerable.Range(0, stage.Inputs[0].Length)];
        fold.Random.Shuffle(order);
        int[] paths = [.. order.Take(SmokSteps)];
        List<double[]> atoms = AtomSeeding.Pick(
            Array.ConvertAll(paths, path =>
                chosen.Zip(bandwidths, (input, bandwidth) => stage.Inputs[input][path] / bandwidth).ToArray()
            ),
            Array.ConvertAll(paths, path => Array.ConvertAll(stage.Slopes, slopes => slopes[path])),
            Math.Min(run.Options.MaxAtoms ?? usual, usual)
        );
        atoms.ForEach(atom => TensorPrimitives.Multiply(atom, bandwidths, atom));
        return atoms.Count == 0 ? stage.Rule : WithAtoms(stage.Rule, chosen, bandwidths, atoms);
    }

    /// <summary>A kernel reads a rule's first inputs, so the chosen ones move to the front.</summary>
    private static StageRule WithAtoms(StageRule affine, int[] chosen, double[] bandwidths, List<double[]> atoms)
    {
        IEnumerable<int> order = chosen.Concat(Enumerable.Range(0, affine.Inputs.Length).Except(chosen));
        StageRule ordered = InputChoice.OverInputs(affine, [.. order.Select(input => affine.Inputs[input])]);
        double[] weights =
        [
            .. ordered.Weights.Chunk(ordered.FeatureCount).SelectMany(row => row.Concat(new double[atoms.Count])),
        ];
        return new(ordered.Inputs, bandwidths, atoms.Count, [.. atoms.SelectMany(atom => atom)], weights);
    }
}
