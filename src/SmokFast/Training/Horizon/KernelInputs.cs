using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Horizon;

/// <summary>Chooses the inputs of a stage's kernels: those on which the affine rule's gradient still depends, or that it leans on.</summary>
internal static class KernelInputs
{
    /// <summary>A few dozen atoms cannot fill more dimensions.</summary>
    private const int MostInputs = 10;

    /// <summary>Where one value of a category interacts with something, the others mostly do too. Each needs enough paths to show how.</summary>
    private const int PathsPerSibling = 100;
    private const int MostSiblings = 30;

    // An input's promise has three parts: a little for all, so that none starts flat; more for a large affine weight; and
    // most if the gradient depends on it.
    private const double EvenPart = 0.15;
    private const double WeightPart = 0.35;

    /// <summary>Added to the evidence of all inputs together, so that what chance alone gives earns only a small part.</summary>
    private const double EvidenceByChance = 3;

    private const int Bins = 8;

    /// <summary>The bins need be only roughly equal, and sorting all paths would take longer than the rest of the seeding.</summary>
    private const int PathsForEdges = 128;

    /// <summary>The inputs in their order, and each one's share of the promise of all.</summary>
    public static (int[] Inputs, double[] Shares) Choose(StageSurvey stage, int paths)
    {
        double[] promise = Promise(stage);
        int[] ranked = [.. Enumerable.Range(0, promise.Length).OrderByDescending(input => promise[input])];
        int? CategoryOf(int input) =>
            stage.Rule.Inputs[input] is { Kind: InputKind.Category } indicator ? indicator.Sources[0] : null;
        HashSet<int?> categories = [.. ranked.Take(MostInputs).Select(CategoryOf).Where(column => column is not null)];
        IEnumerable<int> siblings = ranked
            .Skip(MostInputs)
            .Where(input => categories.Contains(CategoryOf(input)))
            .Take(Math.Min(paths / PathsPerSibling, MostSiblings));

        int[] chosen = [.. ranked.Take(MostInputs).Concat(siblings).Order()];
        double total = chosen.Sum(input => promise[input]);
        return (chosen, Array.ConvertAll(chosen, input => promise[input] / total));
    }

    private static double[] Promise(StageSurvey stage)
    {
        double EffectOf(double[] values, int input)
        {
            double squares = stage
                .Rule.Weights.Chunk(stage.Rule.FeatureCount)
                .Sum(row => row[1 + input] * row[1 + input]);
            return Statistics.MeanAndDeviation(values).Deviation * Math.Sqrt(squares);
        }

        double[] effects = [.. stage.Inputs.Select(EffectOf)];
        double[] evidence = Array.ConvertAll(stage.Inputs, values => Dependence(values, stage.Slopes));
        double allEffects = effects.Sum() + double.Epsilon;
        double allEvidence = evidence.Sum() + EvidenceByChance;
        return
        [
            .. effects.Zip(evidence, (effect, shown) =>
                EvenPart / effects.Length + WeightPart * effect / allEffects + shown / allEvidence
            ),
        ];
    }

    /// <summary>By how many deviations, past the first, the slopes differ more between an input's quantile bins than chance allows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Dependence(double[] values, double[][] slopes)
    {
        int stride = Math.Max(values.Length / PathsForEdges, 1);
        double[] sorted = [.. Enumerable.Range(0, values.Length / stride).Select(at => values[at * stride])];
        Array.Sort(sorted);
        int[] bins = new int[values.Length];
        int[] sizes = new int[Bins];
        for (int path = 0; path < values.Length; path++)
        {
            for (int edge = 1; edge < Bins; edge++)
            {
                bins[path] += values[path] > sorted[edge * (sorted.Length - 1) / Bins] ? 1 : 0;
            }

            sizes[bins[path]]++;
        }

        double chiSquare = 0;
        Span<double> sums = stackalloc double[Bins];
        foreach (double[] output in slopes)
        {
            sums.Clear();
            for (int path = 0; path < output.Length; path++)
            {
                sums[bins[path]] += output[path];
            }

            for (int bin = 0; bin < Bins; bin++)
            {
                chiSquare += sizes[bin] > 0 ? sums[bin] * sums[bin] / sizes[bin] / slopes.Length : 0;
            }
        }

        // Fisher's approximation: √(2χ²) is about normal, with a deviation of 1.
        int freedom = sizes.Count(size => size > 0) - 1;
        return Math.Max(Math.Sqrt(2 * chiSquare) - Math.Sqrt(2.0 * freedom) - 1, 0);
    }
}
