using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Paper;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>
/// Gives an affine rule its kernels. The inputs on which its gradient still depends become the kernel's, and a pass of SMOK
/// on that gradient picks the atoms: the paths that a correction to the rule can least do without.
/// </summary>
internal static class DictionaryChoice
{
    private const int MostPaths = 1024,
        SmokSteps = 400,
        Bins = 8,
        MostKernelInputs = 10,
        MostTreeAtoms = 256;
    private const int MostSiblings = 30,
        PathsPerSibling = 100;

    /// <summary>At first, two typical paths lie this far apart: the sum over the inputs of 1 / bandwidth².</summary>
    private const double Reach = 2;

    private const double IdleBandwidth = 100;

    public static Rule AddKernels(Rule affine, Fold fold, Units units, int atoms, double? bandwidth, bool scenarios)
    {
        int[] rows = fold.Loss.Outliers.TameRows(fold.Training, MostPaths);
        using var gradient = new RuleGradient(fold.Loss, affine, units);
        double[][][] inputs = Array.ConvertAll(affine.Stages, stage => Table(stage.Inputs.Length, rows.Length));
        double[][][] slopes = Array.ConvertAll(gradient.Stages, stage => Table(stage.Outputs, rows.Length));
        gradient.Accumulate(rows, [.. Enumerable.Repeat(1.0, rows.Length)], Schedule.UsualPull, 0, (stage, first) =>
        {
            Collect(gradient.Features(stage)[gradient.Width..], gradient.Width, inputs[stage], first);
            Collect(gradient.Stages[stage].OutputAdjoints(gradient.Scratch), gradient.Width, slopes[stage], first);
        });

        return affine with
        {
            Stages =
            [
                .. affine.Stages.Select(
                    (stage, t) =>
                        stage.Inputs.Length == 0 ? stage
                        : scenarios ? ForTree(stage, inputs[t], Math.Min(atoms, MostTreeAtoms), bandwidth)
                        : ForSample(
                            stage,
                            inputs[t],
                            Standardized(slopes[t]),
                            fold.Training.Count,
                            atoms,
                            bandwidth,
                            fold.Random
                        )
                ),
            ],
        };
    }

    /// <summary>Takes out of each kernel the inputs whose bandwidths have grown so wide that they no longer matter.</summary>
    public static Rule DropIdleInputs(Rule rule) => rule with { Stages = Array.ConvertAll(rule.Stages, stage =>
            {
                int[] kept =
                [
                    .. Enumerable.Range(0, stage.Bandwidths.Length).Where(c => stage.Bandwidths[c] < IdleBandwidth),
                ];
                if (kept.Length == stage.Bandwidths.Length)
                {
                    return stage;
                }

                // What an idle input did to a kernel was all but a constant factor, which moves into the weights.
                double[][] atoms = [.. stage.Atoms.Chunk(stage.Bandwidths.Length)];
                double[] factors = Array.ConvertAll(atoms, atom =>
                    Math.Exp(
                        -0.5
                            * atom.Select((value, c) => kept.Contains(c) ? 0 : Math.Pow(value / stage.Bandwidths[c], 2))
                                .Sum()
                    )
                );
                StageRule narrow = Assemble(
                    stage,
                    kept,
                    Array.ConvertAll(kept, c => stage.Bandwidths[c]),
                    [
                        .. atoms
                            .Select(atom => Array.ConvertAll(kept, c => atom[c]))
                            .Take(kept.Length == 0 ? 0 : atoms.Length),
                    ]
                );
                for (int at = 0; at < stage.Weights.Length; at++)
                {
                    (int output, int atom) = (
                        at / stage.FeatureCount,
                        at % stage.FeatureCount - 1 - stage.Inputs.Length
                    );
                    narrow.Weights[
                        output * narrow.FeatureCount
                            + (kept.Length == 0 || atom < 0 ? 0 : 1 + stage.Inputs.Length + atom)
                    ] += atom < 0 ? 0 : factors[atom] * stage.Weights[at];
                }

                return narrow;
            }) };

    private static bool IsIndicator(RuleInput input) => input is { Kind: InputKind.Category, Levels: null };

    private static double[][] Table(int rows, int columns) =>
        [.. Enumerable.Range(0, rows).Select(_ => new double[columns])];

    private static void Collect(ReadOnlySpan<double> lanes, int width, double[][] table, int first)
    {
        for (int row = 0; row < table.Length; row++)
        {
            lanes.Slice(row * width, Math.Min(width, table[row].Length - first)).CopyTo(table[row].AsSpan(first));
        }
    }

    private static double[][] Standardized(double[][] table) => Array.ConvertAll(table, row =>
        {
            (double mean, double deviation) = Statistics.MeanAndDeviation(row);
            return Array.ConvertAll(row, value => deviation > 0 ? (value - mean) / deviation : 0);
        });

    /// <summary>One narrow kernel on each node of the tree, so that every node can have a decision of its own.</summary>
    private static StageRule ForTree(StageRule stage, double[][] inputs, int most, double? bandwidth)
    {
        int[] chosen =
        [
            .. Enumerable
                .Range(0, inputs.Length)
                .Where(c => stage.Inputs[c].Kind is InputKind.Column or InputKind.Category),
        ];
        List<double[]> nodes = [];
        double nearest = double.PositiveInfinity;
        for (int path = 0; chosen.Length > 0 && path < inputs[0].Length && nodes.Count < most; path++)
        {
            double[] point = Array.ConvertAll(chosen, c => inputs[c][path]);
            double distance = nodes
                .Select(node => System.Numerics.Tensors.TensorPrimitives.Distance(node, point))
                .DefaultIfEmpty(double.PositiveInfinity)
                .Min();
            if (distance > 0)
            {
                nodes.Add(point);
                nearest = Math.Min(nearest, distance);
            }
        }

        return nodes.Count < 2
            ? stage
            : Assemble(stage, chosen, [.. chosen.Select(_ => bandwidth ?? Math.Max(nearest / 2, 1e-3))], nodes);
    }

    private static StageRule ForSample(
        StageRule stage,
        double[][] inputs,
        double[][] slopes,
        int paths,
        int most,
        double? bandwidth,
        Random random
    )
    {
        double[] promise = Promise(stage, inputs, slopes);
        int[] ranked = [.. Enumerable.Range(0, inputs.Length).OrderByDescending(c => promise[c])];

        // Where a category interacts with something, its other values mostly do too; each needs enough paths to show how.
        int[] siblings =
        [
            .. ranked
                .Skip(MostKernelInputs)
                .Where(c =>
                    IsIndicator(stage.Inputs[c])
                    && ranked[..MostKernelInputs]
                        .Any(top =>
                            stage.Inputs[top] is { Kind: InputKind.Category } best
                            && best.Sources[0] == stage.Inputs[c].Sources[0]
                        )
                ),
        ];
        int[] chosen =
        [
            .. ranked
                .Take(MostKernelInputs)
                .Concat(siblings.Take(Math.Min(paths / PathsPerSibling, MostSiblings)))
                .Order(),
        ];
        double total = chosen.Sum(c => promise[c]);
        double[] bandwidths = Array.ConvertAll(chosen, c => bandwidth ?? 1 / Math.Sqrt(Reach * promise[c] / total));

        using var expansion = new KernelExpansion([chosen.Length], [slopes.Length], 1);
        using var pruner = new Komp(expansion, most);
        double[] point = new double[chosen.Length],
            amounts = new double[slopes.Length];
        int[] order = [.. Enumerable.Range(0, inputs[0].Length)];
        random.Shuffle(order);
        foreach (int path in order.Take(Math.Max(SmokSteps, 4 * most)))
        {
            for (int c = 0; c < chosen.Length; c++)
            {
                point[c] = inputs[chosen[c]][path] / bandwidths[c];
            }

            // The step descends the loss's quadratic model around the affine rule.
            const double StepSize = 0.3;
            expansion.Predict(point, amounts);
            for (int i = 0; i < amounts.Length; i++)
            {
                amounts[i] = -StepSize * (slopes[i][path] + amounts[i]);
            }

            expansion.SetAmounts(amounts);
            pruner.AddAndPrune(point, 1, 1e-5 * amounts.Length);
        }

        return expansion.Count == 0
            ? stage
            : Assemble(
                stage,
                chosen,
                bandwidths,
                [
                    .. Enumerable
                        .Range(0, expansion.Count)
                        .Select(atom => bandwidths.Select((width, c) => expansion.Atom(atom, c) * width).ToArray()),
                ]
            );
    }

    /// <summary>
    /// How likely each input is to matter to the kernel: a little for all, more for a large affine weight, and most if the gradient still
    /// depends on it.
    /// </summary>
    private static double[] Promise(StageRule stage, double[][] inputs, double[][] slopes)
    {
        double[] bends = Array.ConvertAll(inputs, input => Dependence(input, slopes));
        double[] weights =
        [
            .. inputs.Select(
                (input, c) =>
                    Statistics.MeanAndDeviation(input).Deviation
                    * Math.Sqrt(
                        Enumerable
                            .Range(0, slopes.Length)
                            .Sum(i => Math.Pow(stage.Weights[i * stage.FeatureCount + 1 + c], 2))
                    )
            ),
        ];
        (double allBends, double allWeights) = (bends.Sum() + 3, weights.Sum() + 1e-12);
        return [.. bends.Select((bend, c) => 0.15 / inputs.Length + 0.35 * weights[c] / allWeights + bend / allBends)];
    }

    /// <summary>By how many standard deviations, past two, the slopes differ more between an input's quantile bins than chance allows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Dependence(double[] input, double[][] slopes)
    {
        double[] sorted = [.. input];
        Array.Sort(sorted);
        int[] bins = new int[input.Length],
            sizes = new int[Bins];
        for (int path = 0; path < input.Length; path++)
        {
            for (int edge = 1; edge < Bins; edge++)
            {
                bins[path] += input[path] > sorted[edge * (sorted.Length - 1) / Bins] ? 1 : 0;
            }

            sizes[bins[path]]++;
        }

        double statistic = 0,
            freedom = sizes.Count(size => size > 0) - 1;
        Span<double> sums = stackalloc double[Bins];
        foreach (double[] slope in slopes)
        {
            sums.Clear();
            for (int path = 0; path < slope.Length; path++)
            {
                sums[bins[path]] += slope[path];
            }

            for (int bin = 0; bin < Bins; bin++)
            {
                statistic += sizes[bin] > 0 ? sums[bin] * sums[bin] / sizes[bin] / slopes.Length : 0;
            }
        }

        return Math.Max(Math.Sqrt(2 * statistic) - Math.Sqrt(2 * freedom) - 1, 0);
    }

    private static StageRule Assemble(StageRule stage, int[] chosen, double[] bandwidths, List<double[]> atoms)
    {
        StageRule ordered = InputChoice.OverInputs(
            stage,
            [.. chosen.Concat(Enumerable.Range(0, stage.Inputs.Length).Except(chosen)).Select(c => stage.Inputs[c])]
        );
        return new(
            ordered.Inputs,
            bandwidths,
            atoms.Count,
            [.. atoms.SelectMany(atom => atom)],
            [.. ordered.Weights.Chunk(ordered.FeatureCount).SelectMany(row => row.Concat(new double[atoms.Count]))]
        );
    }
}
