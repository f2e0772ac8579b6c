using System.Diagnostics;
using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>
/// One stage's regularizer: a group lasso on each input's affine weights, and a <see cref="KernelPenalty"/>.
/// <para>
/// The strength counts standard errors. An input that does nothing still shows some slope in a sample, by chance; at a
/// strength of 2, an input gets weight only if its slope is twice what chance gives. So one strength means the same for any
/// units, noise and number of paths.
/// </para>
/// <para>
/// The members of a decision, such as the orders of seven items, often respond alike. What they share and what each has of
/// its own are shrunk apart, each by an instance of this class.
/// </para>
/// </summary>
internal sealed class Shrinkage
{
    /// <summary>In scales of the decision: norms are rounded off below this, so that they have a gradient at zero.</summary>
    public const double Rounding = 0.01;

    /// <summary>The price of a weight on a state, relative to one on a column. Feedback is seldom spurious.</summary>
    private const double FeedbackPrice = 0.1;

    /// <summary>A weight's price has halved once its input moves the decision by this many scales, so a clear effect is hardly biased.</summary>
    private const double HalfPriceEffect = 1 / 3.0;

    private readonly StageRule rule;
    private readonly StageGradient gradient;
    private readonly Range[] families;
    private readonly bool isSharedPart;
    private readonly KernelPenalty? kernelPenalty;
    private readonly double[] variances;

    /// <summary>This instance's part of the rule's weights.</summary>
    private readonly double[] part;

    /// <summary>The root mean square of one path's slope in each output.</summary>
    private double[] noise = [];
    private double totalNoise;
    private double strength;

    private Shrinkage(StageEvaluator stage, StageGradient gradient, Range[] families, bool isSharedPart)
    {
        rule = stage.Rule;
        this.gradient = gradient;
        this.families = families;
        this.isSharedPart = isSharedPart;
        kernelPenalty = rule.AtomCount > 0 ? new(stage, gradient) : null;
        variances = new double[rule.Inputs.Length];
        part = new double[rule.Weights.Length];
    }

    public static Shrinkage[] AllOf(StageEvaluator stage, StageGradient gradient, Model model)
    {
        // A decision's members stand together. Each switch is a family of its own.
        Range[] families =
        [
            .. Enumerable
                .Range(0, stage.DecisionCount)
                .GroupBy(output => model.Decisions[stage.FirstDecision + output].Quantity)
                .Select(family => family.First()..(family.Last() + 1)),
            .. Enumerable.Range(stage.DecisionCount, stage.SwitchCount).Select(output => output..(output + 1)),
        ];
        Debug.Assert(families.Sum(family => family.End.Value - family.Start.Value) == gradient.Outputs);
        var shared = new Shrinkage(stage, gradient, families, isSharedPart: true);
        return families.Length == gradient.Outputs
            ? [shared]
            : [shared, new(stage, gradient, families, isSharedPart: false)];
    }

    /// <param name="outputNoise">The root mean square of one path's slope in each output.</param>
    /// <param name="moments">The features' second moments, in the lower triangle.</param>
    /// <param name="pathStrength">The strength, divided by the root of the number of paths.</param>
    public void Calibrate(double[] outputNoise, double[] moments, double pathStrength)
    {
        noise = outputNoise;
        totalNoise = outputNoise.Sum();
        strength = pathStrength;
        for (int input = 0; input < variances.Length; input++)
        {
            // The first feature is 1, so a row of moments starts with the mean.
            int row = (1 + input) * rule.FeatureCount;
            variances[input] = Math.Max(moments[row + 1 + input] - moments[row] * moments[row], 0);
        }

        kernelPenalty?.RenewKernelMatrix();
    }

    public void AddCurvature(double[] moments) => kernelPenalty?.AddCurvature(moments, strength);

    /// <summary>Adds the regularizer's gradient, the kernels' at a share of its price.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddGradient(bool renewsKernelMatrix, double kernelShare)
    {
        if (!(totalNoise * strength > 0))
        {
            return;
        }

        foreach (Range family in families)
        {
            TakePart(family);
        }

        for (int input = 0; input < variances.Length; input++)
        {
            AddLasso(input);
        }

        kernelPenalty?.AddGradient(part, noise, kernelShare * strength, renewsKernelMatrix);
    }

    /// <summary>The family's noise-weighted mean of the rule's weights, or what is left of them without it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void TakePart(Range family)
    {
        int features = rule.FeatureCount;
        int first = family.Start.Value;
        double familyNoise = Reductions.Sum(noise.AsSpan(family));
        Span<double> mean = part.AsSpan(first * features, features);
        mean.Clear();
        for (int output = first; output < family.End.Value; output++)
        {
            double share = familyNoise > 0 ? noise[output] / familyNoise : 0;
            TensorPrimitives.MultiplyAdd(rule.Weights.AsSpan(output * features, features), share, mean, mean);
        }

        // Backwards, because the mean lies in the first member's row.
        for (int output = family.End.Value - 1; output >= first; output--)
        {
            Span<double> row = part.AsSpan(output * features, features);
            if (isSharedPart)
            {
                mean.CopyTo(row);
            }
            else
            {
                TensorPrimitives.Subtract(rule.Weights.AsSpan(output * features, features), mean, row);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddLasso(int input)
    {
        int features = rule.FeatureCount;
        double squares = 0;
        for (int output = 0, at = 1 + input; output < noise.Length; output++, at += features)
        {
            squares += noise[output] * part[at] * part[at];
        }

        double effect = Math.Sqrt(variances[input] * squares / totalNoise + Rounding * Rounding);
        double price = strength * (rule.Inputs[input].IsFeedback ? FeedbackPrice : 1) / (1 + effect / HalfPriceEffect);
        double factor = price * variances[input] / effect;
        double[] slopes = gradient.Weights;
        for (int output = 0, at = 1 + input; output < noise.Length; output++, at += features)
        {
            slopes[at] += factor * noise[output] * part[at];
        }
    }
}
