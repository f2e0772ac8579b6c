using System.Numerics.Tensors;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>
/// Where a cost is linear, the best decision is all or nothing: a battery charges at full power or not at all. Jitter, decay
/// and blending each leave a rule hedging between the two, and steepening it about the middle of its range undoes that.
/// </summary>
internal static class Sharpening
{
    /// <summary>The gains that validation tries, for as long as each beats the one before.</summary>
    public static readonly double[] Gains = [1.5, 3, 6];

    /// <summary>The rule with every decision that has two fixed bounds so many times as far from their middle.</summary>
    public static KernelRule Apply(KernelRule rule, Model model, double gain)
    {
        KernelRule sharp = rule.Copy();
        StageRule stage = sharp.Stages[0];
        for (int decision = 0; gain != 1 && decision < model.Decisions.Length; decision++)
        {
            double? low = FeasibleSet.ConstantLimit(model.Feasible.Lower[decision]);
            double? high = FeasibleSet.ConstantLimit(model.Feasible.Upper[decision]);
            if ((low + high) / 2 is double middle && rule.Units?[decision] is null)
            {
                Span<double> weights = stage.Weights.AsSpan(decision * stage.FeatureCount, stage.FeatureCount);
                TensorPrimitives.Multiply(weights, gain, weights);
                weights[0] += (gain - 1) * (rule.Centers[decision] - middle) / rule.Scales[decision];
            }
        }

        return sharp;
    }
}
