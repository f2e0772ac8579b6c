using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>Accumulates the gradient of the loss in one stage's weights and bandwidths, and passes it on to the states that the stage read.</summary>
internal sealed class StageGradient
{
    private readonly StageEvaluator stage;
    private readonly Simulator simulator;
    private readonly Units units;
    private readonly int[] feedback;
    private readonly double[] atomTotals;

    public StageGradient(StageEvaluator stage, Simulator simulator, Units units)
    {
        (this.stage, this.simulator, this.units) = (stage, simulator, units);
        StageRule rule = stage.Rule;
        Outputs = rule.Weights.Length / rule.FeatureCount;
        (Weights, LogSharpness, atomTotals) = (
            new double[rule.Weights.Length],
            new double[rule.Bandwidths.Length],
            new double[rule.AtomCount]
        );
        Atoms = new double[rule.Atoms.Length];
        feedback =
        [
            .. Enumerable
                .Range(0, rule.Inputs.Length)
                .Where(c => rule.Inputs[c].Kind is InputKind.Decision or InputKind.State),
        ];
    }

    public int Outputs { get; }

    public double[] Weights { get; }

    /// <summary>With respect to the logarithm of each bandwidth's reciprocal. Complete after <see cref="Settle"/>.</summary>
    public double[] LogSharpness { get; }

    /// <summary>With respect to the atoms, in units of the bandwidths. Complete after <see cref="Settle"/>.</summary>
    public double[] Atoms { get; }

    /// <summary>The rows of lanes that <see cref="Backward"/> needs as scratch space.</summary>
    public int ScratchRows => Outputs + stage.Rule.FeatureCount + 1 + stage.Sharpness.Length;

    /// <summary>After <see cref="Backward"/>, the adjoints of the standardized outputs.</summary>
    public Span<double> OutputAdjoints(Span<double> scratch) => scratch[..(Outputs * simulator.Width)];

    /// <summary>After <see cref="Backward"/> with all inputs, one standardized input's adjoints.</summary>
    public Span<double> InputAdjoints(Span<double> scratch, int input) =>
        scratch.Slice((Outputs + 1 + input) * simulator.Width, simulator.Width);

    public void Clear()
    {
        Array.Clear(Weights);
        Array.Clear(LogSharpness);
        Array.Clear(Atoms);
        Array.Clear(atomTotals);
    }

    /// <summary>The pull draws a raw decision towards its projection, so that a rule that is always clipped can still find its way back.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(
        Span<double> features,
        Span<double> scaledInputs,
        ReadOnlySpan<Quad> pathWeights,
        ReadOnlySpan<Quad> detourStages,
        int index,
        double pull,
        bool allInputs,
        Span<double> scratch
    )
    {
        StageRule rule = stage.Rule;
        int width = simulator.Width,
            n = width / Simd.Width,
            count = rule.FeatureCount,
            inputs = rule.Inputs.Length;
        Span<double> outputBars = OutputAdjoints(scratch),
            featureBars = scratch.Slice(Outputs * width, count * width);
        for (int i = 0, j = stage.FirstDecision; i < Outputs; i++, j++)
        {
            Span<Quad> bar = outputBars.Quads().Slice(i * n, n),
                slope = simulator.RawAdjoints.Quads().Slice(j * n, n);
            Span<Quad> raw = simulator.Raw.Quads().Slice(j * n, n),
                chosen = simulator.Decisions.Quads().Slice(j * n, n);
            Quad scale = Vector256.Create(units.Scales[j]),
                spring = Vector256.Create(pull * units.Slopes[j] / units.Scales[j]);
            for (int q = 0; q < n; q++)
            {
                bar[q] = Simd.MulAdd(slope[q], scale, (raw[q] - chosen[q]) * spring * pathWeights[q]);
                bar[q] &= detourStages.IsEmpty
                    ? Quad.AllBitsSet
                    : Vector256.LessThan(detourStages[q], Vector256.Create((double)index));
            }
        }

        LaneProducts.Correlate(outputBars, Outputs, features, count, width, Weights, count);
        int firstNeeded = allInputs ? 0
            : feedback.Length > 0 ? feedback[0]
            : inputs,
            lastNeeded = allInputs ? inputs
            : feedback.Length > 0 ? feedback[^1] + 1
            : inputs;
        LaneProducts.Combine(
            rule.Weights.AsSpan(1 + firstNeeded),
            1,
            count,
            outputBars,
            Outputs,
            width,
            featureBars[((1 + firstNeeded) * width)..],
            lastNeeded - firstNeeded
        );
        if (rule.AtomCount > 0)
        {
            Span<double> kernelBars = featureBars[((1 + inputs) * width)..];
            LaneProducts.Combine(
                rule.Weights.AsSpan(1 + inputs),
                1,
                count,
                outputBars,
                Outputs,
                width,
                kernelBars,
                rule.AtomCount
            );
            ThroughKernels(
                features,
                scaledInputs,
                kernelBars,
                featureBars[width..].Quads(),
                scratch[((Outputs + count) * width)..]
            );
        }

        foreach (int c in feedback)
        {
            foreach (int slot in stage.InputSlots[c])
            {
                Lanes.AddScaled(
                    featureBars.Quads().Slice((1 + c) * n, n),
                    1 / (rule.Inputs[c].Scale * stage.InputSlots[c].Length),
                    simulator.Tape.Adjoint(slot)
                );
            }
        }
    }

    /// <summary>Finishes the sums that are kept apart over the blocks of a batch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Settle()
    {
        // Scaling an input and the atoms together is the same as changing its bandwidth.
        (double[] scaled, double[] slopes, double[] totals) = (stage.ScaledAtoms, Atoms, atomTotals);
        for (int c = 0, dimensions = LogSharpness.Length; c < dimensions; c++)
        {
            double sum = 0;
            for (int j = 0, at = c; j < totals.Length; j++, at += dimensions)
            {
                sum += (slopes[at] -= totals[j] * scaled[at]) * scaled[at];
            }

            LogSharpness[c] += sum;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ThroughKernels(
        Span<double> features,
        Span<double> scaledInputs,
        Span<double> kernelBars,
        Span<Quad> inputBars,
        Span<double> scratch
    )
    {
        // With e_j the adjoint of kernel j's exponent, an input's adjoint is Σ_j e_j·(atom_j − z), and an atom's is its negative.
        int width = simulator.Width,
            n = width / Simd.Width,
            atoms = stage.Rule.AtomCount,
            dimensions = stage.Sharpness.Length;
        Span<Quad> exponents = kernelBars.Quads(),
            kernels = features.Quads()[((1 + stage.Rule.Inputs.Length) * n)..],
            total = scratch.Quads()[..n];
        total.Clear();
        for (int j = 0; j < atoms; j++)
        {
            Span<Quad> row = exponents.Slice(j * n, n),
                kernel = kernels.Slice(j * n, n);
            Quad sum = default;
            for (int q = 0; q < n; q++)
            {
                Quad exponent = row[q] *= kernel[q];
                total[q] += exponent;
                sum += exponent;
            }

            atomTotals[j] += Vector256.Sum(sum);
        }

        LaneProducts.Correlate(kernelBars, atoms, scaledInputs, dimensions, width, Atoms, dimensions);
        LaneProducts.Combine(stage.ScaledAtoms, 1, dimensions, kernelBars, atoms, width, scratch[width..], dimensions);
        for (int c = 0; c < dimensions; c++)
        {
            Span<Quad> toAtoms = scratch.Quads().Slice((1 + c) * n, n),
                z = scaledInputs.Quads().Slice(c * n, n),
                bar = inputBars.Slice(c * n, n);
            Quad sharpness = Vector256.Create(stage.Sharpness[c]),
                sum = default;
            for (int q = 0; q < n; q++)
            {
                Quad slope = Simd.MulSub(total[q], z[q], toAtoms[q]);
                sum = Simd.MulAdd(slope, z[q], sum);
                bar[q] = Simd.MulAdd(slope, sharpness, bar[q]);
            }

            LogSharpness[c] += Vector256.Sum(sum);
        }
    }
}
