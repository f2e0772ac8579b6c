using System.Numerics.Tensors;

namespace SmokFast.Paper;

/// <summary>Picks the atoms of a correction to a rule: the points that one pass of SMOK, on the loss's quadratic model around that rule, can least do without.</summary>
internal static class AtomSeeding
{
    /// <summary>η, for slopes of unit variance.</summary>
    private const double StepSize = 0.3;

    /// <summary>For each output. It is so small that the cap on atoms decides what stays.</summary>
    private const double Budget = 1e-5;

    /// <param name="points">In bandwidths.</param>
    /// <param name="slopes">For each point, the loss's standardized slope in each output.</param>
    /// <param name="most">The cap on atoms.</param>
    public static List<double[]> Pick(double[][] points, double[][] slopes, int most)
    {
        using var expansion = new KernelExpansion([points[0].Length], [slopes[0].Length], 1);
        using var pruner = new Komp(expansion, most);
        double[] amounts = new double[slopes[0].Length];
        foreach ((double[] point, double[] slope) in points.Zip(slopes))
        {
            expansion.Predict(point, amounts);
            TensorPrimitives.AddMultiply(amounts, slope, -StepSize, amounts);
            expansion.SetAmounts(amounts);
            pruner.AddAndPrune(point, 1, Budget * amounts.Length);
        }

        return AtomsOf(expansion);
    }

    public static List<double[]> AtomsOf(KernelExpansion expansion) =>
        [
            .. Enumerable
                .Range(0, expansion.Count)
                .Select(atom =>
                    Enumerable.Range(0, expansion.InputCount).Select(input => expansion.Atom(atom, input)).ToArray()
                ),
        ];
}
