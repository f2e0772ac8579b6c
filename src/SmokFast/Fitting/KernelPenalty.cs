using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>
/// The kernels' part of the <see cref="Shrinkage"/>: their norm √(aᵀ·K·a), and a lasso on the bandwidths' reciprocals. The
/// norm is not squared, so that it can switch the kernels off; the lasso widens the bandwidth of an input that does nothing.
/// </summary>
internal sealed class KernelPenalty
{
    /// <summary>Relative to an affine weight. A fit to the same effect has a norm several times the weight's.</summary>
    private const double NormPrice = 0.18;

    /// <summary>Relative to the norm.</summary>
    private const double SharpnessPrice = 1.2;

    /// <summary>The share of the norm's curvature that damps the steps, which would otherwise oscillate under a high price.</summary>
    private const double CurvatureShare = 0.1;

    private readonly StageEvaluator stage;
    private readonly StageGradient gradient;
    private readonly int features;
    private readonly int atoms;
    private readonly int dimensions;
    private readonly int firstAtom;

    /// <summary>The length of a padded row of atoms.</summary>
    private readonly int stride;

    private readonly double[] kernelMatrix;

    /// <summary>Each pair of atoms' term in aᵀ·K·a.</summary>
    private readonly double[] pairTerms;

    /// <summary>The scaled atoms, a row for each input.</summary>
    private readonly double[] coordinates;

    /// <summary>A row for each output.</summary>
    private readonly double[] scratch;

    // The derivatives of ½·aᵀ·K·a, as of the last renewal.
    private readonly double[] bySharpness;
    private readonly double[] byAtom;

    public KernelPenalty(StageEvaluator stage, StageGradient gradient)
    {
        this.stage = stage;
        this.gradient = gradient;
        features = stage.Rule.FeatureCount;
        atoms = stage.Rule.AtomCount;
        dimensions = stage.Sharpness.Length;
        firstAtom = 1 + stage.Rule.Inputs.Length;
        stride = Simd.RoundUp(atoms, 16);
        kernelMatrix = new double[atoms * stride];
        pairTerms = new double[atoms * stride];
        coordinates = new double[dimensions * stride];
        scratch = new double[gradient.Outputs * stride];
        bySharpness = new double[dimensions];
        byAtom = new double[atoms * dimensions];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void RenewKernelMatrix()
    {
        for (int atom = 0; atom < atoms; atom++)
        {
            for (int c = 0; c < dimensions; c++)
            {
                coordinates[c * stride + atom] = stage.ScaledAtoms[atom * dimensions + c];
            }
        }

        Distances.ToLanes(stage.ScaledAtoms, atoms, dimensions, coordinates, stride, kernelMatrix, accumulate: false);
        Exp.Base2(kernelMatrix, GaussianKernel.Factor(1), kernelMatrix);
    }

    /// <summary>Adds to the lower triangle of the features' second moments.</summary>
    public void AddCurvature(double[] moments, double strength)
    {
        double factor = CurvatureShare * NormPrice * strength;
        for (int atom = 0; atom < atoms; atom++)
        {
            Span<double> row = moments.AsSpan((firstAtom + atom) * features + firstAtom, atom + 1);
            TensorPrimitives.MultiplyAdd(kernelMatrix.AsSpan(atom * stride, atom + 1), factor, row, row);
        }
    }

    /// <param name="weights">A row of weights for each output.</param>
    /// <param name="noise">What each output counts.</param>
    /// <param name="strength">The price of an affine weight.</param>
    /// <param name="renews">Whether to take up the moves of atoms and bandwidths first.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddGradient(double[] weights, double[] noise, double strength, bool renews)
    {
        if (renews)
        {
            RenewKernelMatrix();
            DifferentiateGeometry(weights, noise);
        }

        // K·a for each output.
        LaneProducts.Combine(
            weights.AsSpan(firstAtom),
            features,
            1,
            kernelMatrix,
            atoms,
            stride,
            scratch,
            noise.Length
        );
        double squares = 0;
        for (int output = 0; output < noise.Length; output++)
        {
            squares += noise[output] * Reductions.Dot(OfAtoms(weights, output), Scratch(output));
        }

        double totalNoise = Reductions.Sum(noise);
        double norm = Math.Sqrt(Math.Max(squares, 0) / totalNoise + Shrinkage.Rounding * Shrinkage.Rounding);
        double price = NormPrice * strength;
        double factor = price / norm;
        for (int output = 0; output < noise.Length; output++)
        {
            Span<double> slopes = OfAtoms(gradient.Weights, output);
            TensorPrimitives.MultiplyAdd(Scratch(output), factor * noise[output], slopes, slopes);
        }

        // Kernels that are still small pay less for sharpness, or they would be flat before they had grown.
        double sharpnessPrice = SharpnessPrice * price * totalNoise * Math.Min(norm, 1);
        for (int c = 0; c < dimensions; c++)
        {
            gradient.LogSharpness[c] += factor * bySharpness[c] + sharpnessPrice * stage.Sharpness[c];
        }

        TensorPrimitives.MultiplyAdd(byAtom, factor, gradient.Atoms, gradient.Atoms);
    }

    private Span<double> OfAtoms(double[] weights, int output) => weights.AsSpan(output * features + firstAtom, atoms);

    private Span<double> Scratch(int output) => scratch.AsSpan(output * stride, atoms);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DifferentiateGeometry(double[] weights, double[] noise)
    {
        Array.Clear(scratch);
        for (int output = 0; output < noise.Length; output++)
        {
            TensorPrimitives.Multiply(OfAtoms(weights, output), noise[output], Scratch(output));
        }

        LaneProducts.Combine(weights.AsSpan(firstAtom), 1, features, scratch, noise.Length, stride, pairTerms, atoms);
        TensorPrimitives.Multiply(pairTerms, kernelMatrix, pairTerms);

        // Atom j's derivative is Σ_l term_jl · (atom_l − atom_j), and scaling all atoms is the same as sharpening.
        Array.Clear(byAtom);
        Array.Clear(bySharpness);
        LaneProducts.Correlate(pairTerms, atoms, coordinates, dimensions, stride, byAtom, dimensions);
        for (int atom = 0, at = 0; atom < atoms; atom++)
        {
            double total = Reductions.Sum(pairTerms.AsSpan(atom * stride, stride));
            for (int c = 0; c < dimensions; c++, at++)
            {
                byAtom[at] -= total * stage.ScaledAtoms[at];
                bySharpness[c] += byAtom[at] * stage.ScaledAtoms[at];
            }
        }
    }
}
