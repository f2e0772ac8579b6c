using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>
/// One stage's regularizer: a group lasso on each input's affine weights, the (unsquared) RKHS norm of the kernel part, and
/// a lasso on the bandwidths' reciprocals. Each is priced in units of the gradient's own sampling noise, so one strength means
/// the same for any units, noise level and number of paths. The members of a decision (its family) often respond alike, so
/// what they share and what each has of its own are shrunk apart, each by an instance of this class.
/// </summary>
internal sealed class Shrinkage(StageEvaluator stage, StageGradient gradient, Range[] families, bool shared)
{
    /// <summary>Norms are rounded off below this, in scales of the decision, so that they have a gradient at zero.</summary>
    private const double Smoothing = 0.01;

    /// <summary>Prices relative to that of a column's affine weights. Feedback from a state is seldom spurious.</summary>
    private const double StateShare = 0.1,
        KernelShare = 0.18,
        SharpnessShare = 1.2;

    /// <summary>An affine weight's price falls as it grows, so that a clear effect is hardly biased.</summary>
    private const double Concavity = 3;

    private const double CurvatureShare = 0.1;

    private readonly StageRule rule = stage.Rule;
    private readonly int firstAtom = 1 + stage.Rule.Inputs.Length,
        stride = Simd.RoundUp(stage.Rule.AtomCount, 16);
    private readonly double[] inputPrices = new double[stage.Rule.Inputs.Length],
        spreads = new double[stage.Rule.Inputs.Length];
    private readonly double[] kernel = new double[stage.Rule.AtomCount * Simd.RoundUp(stage.Rule.AtomCount, 16)];
    private readonly double[] pairs = new double[stage.Rule.AtomCount * Simd.RoundUp(stage.Rule.AtomCount, 16)];
    private readonly double[] columns = new double[stage.Sharpness.Length * Simd.RoundUp(stage.Rule.AtomCount, 16)];
    private readonly double[] pulled = new double[
        Math.Max(gradient.Outputs, stage.Sharpness.Length) * Simd.RoundUp(stage.Rule.AtomCount, 16)
    ];
    private readonly double[] normBySharpness = new double[stage.Sharpness.Length],
        normByAtom = new double[stage.Rule.Atoms.Length];
    private readonly double[] weights = new double[stage.Rule.Weights.Length];
    private double[] noise = [];
    private double totalNoise,
        kernelPrice,
        strength;

    /// <param name="outputNoise">The spread of one path's gradient in each output.</param>
    /// <param name="covariance">The features' second moments, in the lower triangle.</param>
    /// <param name="strength">The strength, already divided by the root of the number of paths.</param>
    public void Calibrate(double[] outputNoise, double[] covariance, double strength)
    {
        (noise, totalNoise, kernelPrice, this.strength) = (
            outputNoise,
            outputNoise.Sum(),
            KernelShare * strength,
            strength
        );
        for (int c = 0; c < spreads.Length; c++)
        {
            int row = (1 + c) * rule.FeatureCount;
            spreads[c] = Math.Sqrt(Math.Max(covariance[row + 1 + c] - covariance[row] * covariance[row], 0));
            inputPrices[c] = strength * (rule.Inputs[c].Kind is InputKind.State or InputKind.Decision ? StateShare : 1);
        }

        RefreshKernel();
    }

    public void AddCurvature(double[] covariance)
    {
        for (int j = 0; j < rule.AtomCount; j++)
        {
            for (int l = 0; l <= j; l++)
            {
                covariance[(firstAtom + j) * rule.FeatureCount + firstAtom + l] +=
                    CurvatureShare * kernelPrice * kernel[j * stride + l];
            }
        }
    }

    /// <summary>Adds the gradient, the kernel's at a share of its price. The kernel matrix is only computed anew on a refresh.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddGradient(bool refresh, double share)
    {
        if (!(totalNoise * strength > 0))
        {
            return;
        }

        TakePart();
        (double[] slopes, int count) = (gradient.Weights, rule.FeatureCount);
        for (int c = 0; c < spreads.Length; c++)
        {
            double squares = 0;
            for (int i = 0; i < noise.Length; i++)
            {
                squares += noise[i] * weights[i * count + 1 + c] * weights[i * count + 1 + c];
            }

            double variance = spreads[c] * spreads[c],
                size = Math.Sqrt(variance * squares / totalNoise + Smoothing * Smoothing),
                factor = inputPrices[c] * variance / size / (1 + Concavity * size);
            for (int i = 0; i < noise.Length; i++)
            {
                slopes[i * count + 1 + c] += factor * noise[i] * weights[i * count + 1 + c];
            }
        }

        if (rule.AtomCount > 0)
        {
            AddKernelGradient(refresh, share * kernelPrice);
        }
    }

    /// <summary>Each family's noise-weighted mean of the rule's weights, or what is left of them without it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void TakePart()
    {
        int count = rule.FeatureCount;
        foreach (Range family in families)
        {
            (int first, int end) = (family.Start.Value, family.End.Value);
            double total = TensorPrimitives.Sum(noise.AsSpan(family));
            Span<double> mean = weights.AsSpan(first * count, count);
            mean.Clear();
            for (int i = first; i < end; i++)
            {
                TensorPrimitives.MultiplyAdd(
                    rule.Weights.AsSpan(i * count, count),
                    total > 0 ? noise[i] / total : 0,
                    mean,
                    mean
                );
            }

            for (int i = end - 1; i >= first; i--)
            {
                if (shared)
                {
                    mean.CopyTo(weights.AsSpan(i * count));
                }
                else
                {
                    TensorPrimitives.Subtract(
                        rule.Weights.AsSpan(i * count, count),
                        mean,
                        weights.AsSpan(i * count, count)
                    );
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddKernelGradient(bool refresh, double price)
    {
        (double[] slopes, int count, int atoms) = (gradient.Weights, rule.FeatureCount, rule.AtomCount);
        if (refresh)
        {
            RefreshKernel();
            DifferentiateGeometry();
        }

        LaneProducts.Combine(weights.AsSpan(firstAtom), count, 1, kernel, atoms, stride, pulled, noise.Length);
        double squares = 0;
        for (int i = 0; i < noise.Length; i++)
        {
            squares +=
                noise[i]
                * TensorPrimitives.Dot(weights.AsSpan(i * count + firstAtom, atoms), pulled.AsSpan(i * stride, atoms));
        }

        double norm = Math.Sqrt(Math.Max(squares, 0) / totalNoise + Smoothing * Smoothing),
            factor = price / norm;
        for (int i = 0; i < noise.Length; i++)
        {
            Span<double> row = slopes.AsSpan(i * count + firstAtom, atoms);
            TensorPrimitives.MultiplyAdd(pulled.AsSpan(i * stride, atoms), factor * noise[i], row, row);
        }

        for (int c = 0; c < normBySharpness.Length; c++)
        {
            gradient.LogSharpness[c] +=
                factor * normBySharpness[c]
                + SharpnessShare * price * totalNoise * Math.Min(norm, 1) * stage.Sharpness[c];
        }

        if (normByAtom.Length > 0)
        {
            TensorPrimitives.MultiplyAdd(normByAtom, factor, gradient.Atoms, gradient.Atoms);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RefreshKernel()
    {
        int dimensions = stage.Sharpness.Length;
        for (int j = 0; j < rule.AtomCount; j++)
        {
            for (int c = 0; c < dimensions; c++)
            {
                columns[c * stride + j] = stage.ScaledAtoms[j * dimensions + c];
            }
        }

        Distances.ToLanes(stage.ScaledAtoms, rule.AtomCount, dimensions, columns, stride, kernel, accumulate: false);
        Exp.Base2(kernel, GaussianKernel.Factor(1), kernel);
    }

    /// <summary>The derivatives of ½ Σ_i noise_i · a_iᵀ K a_i in the atoms and the bandwidths.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DifferentiateGeometry()
    {
        (int count, int atoms, int dimensions) = (rule.FeatureCount, rule.AtomCount, stage.Sharpness.Length);
        Array.Clear(pulled);
        for (int i = 0; i < noise.Length; i++)
        {
            TensorPrimitives.Multiply(
                weights.AsSpan(i * count + firstAtom, atoms),
                noise[i],
                pulled.AsSpan(i * stride, atoms)
            );
        }

        LaneProducts.Combine(weights.AsSpan(firstAtom), 1, count, pulled, noise.Length, stride, pairs, atoms);
        TensorPrimitives.Multiply(pairs, kernel, pairs);
        Array.Clear(normByAtom);
        Array.Clear(normBySharpness);
        LaneProducts.Correlate(pairs, atoms, columns, dimensions, stride, normByAtom, dimensions);
        for (int j = 0, at = 0; j < atoms; j++)
        {
            double total = TensorPrimitives.Sum(pairs.AsSpan(j * stride, stride));
            for (int c = 0; c < dimensions; c++, at++)
            {
                normByAtom[at] -= total * stage.ScaledAtoms[at];
                normBySharpness[c] += normByAtom[at] * stage.ScaledAtoms[at];
            }
        }
    }
}
