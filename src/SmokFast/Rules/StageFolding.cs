using SmokFast.Numerics;

namespace SmokFast.Rules;

/// <summary>Multiplies out the constants of a finished stage, which makes it cheaper to serve.</summary>
internal static class StageFolding
{
    /// <summary>exp(−½ d²) = 2^−(this · d)².</summary>
    private static readonly double ToBase2 = Math.Sqrt(Exp.Log2E / 2);

    /// <summary>
    /// Returns null for a stage that does not fold. Several outputs share their Gaussians, and so do better to keep them
    /// as features; and <see cref="GaussianSum"/> has its limits.
    /// </summary>
    /// <param name="stage">A stage whose kernels are not nested.</param>
    /// <param name="center">The center of its first decision.</param>
    /// <param name="scale">The scale of that decision.</param>
    /// <param name="rows">Each input's <see cref="FoldedInput.Row"/>.</param>
    public static FoldedRule? TryFold(StageRule stage, double center, double scale, int[] rows)
    {
        if (stage.OutputCount != 1 || stage.Groups is not null)
        {
            return null;
        }

        int columns = stage.AtomCount == 0 ? 0 : stage.Bandwidths.Length;
        double[] weights = Array.ConvertAll(stage.Weights, weight => scale * weight);
        double[] atoms = [.. stage.Atoms];
        var inputs = new FoldedInput[rows.Length];
        for (int c = 0; c < inputs.Length; c++)
        {
            // A row holds the sum of the input's sources, and the input is their mean.
            RuleInput input = stage.Inputs[c];
            double spread = input.Scale * input.Sources.Length;
            double sharpness = c < columns ? ToBase2 / stage.Bandwidths[c] : 0;
            double middle = c < columns ? CenterColumn(atoms, c, columns, sharpness) : 0;
            inputs[c] = new(
                rows[c],
                Center: input.Center * input.Sources.Length,
                Limit: StageRule.InputLimit * Math.Abs(spread),
                Slope: weights[1 + c] / spread,
                Sharpness: sharpness / spread,
                Offset: -middle * sharpness
            );
        }

        GaussianSum? gaussians = GaussianSum.TryCreate(atoms, columns, weights.AsSpan(1 + inputs.Length));
        bool isFinite = inputs.All(input => Lanes.AllFinite([input.Limit, input.Slope, input.Sharpness, input.Offset]));
        return gaussians is not null && isFinite
            ? new(center + weights[0], inputs, columns, stage.AtomCount == 0 ? null : gaussians)
            : null;
    }

    /// <summary>Moves one coordinate of the atoms to the middle of its range, and scales it. Returns that middle.</summary>
    private static double CenterColumn(double[] atoms, int column, int columns, double sharpness)
    {
        double[] values = [.. atoms.Where((_, at) => at % columns == column)];
        double middle = (values.Min() + values.Max()) / 2;
        for (int j = 0; j < values.Length; j++)
        {
            atoms[j * columns + column] = (values[j] - middle) * sharpness;
        }

        return middle;
    }
}
