using System.Diagnostics;
using System.Numerics.Tensors;
using SmokFast.Numerics;

namespace SmokFast.Rules;

/// <summary>What a backward pass through a rule is for.</summary>
internal enum Differentiate
{
    /// <summary>The parameters, and the inputs that earlier decisions move.</summary>
    Parameters,

    /// <summary>The parameters and every input.</summary>
    Everything,
}

/// <summary>Accumulates the gradient of the loss in one stage's parameters, and passes it on to the states that the stage read.</summary>
internal sealed class StageGradient
{
    private readonly StageEvaluator stage;
    private readonly StageRule rule;
    private readonly int[] feedback;
    private readonly int width;

    /// <summary>For each kernel, the summed adjoint of its exponent.</summary>
    private readonly double[] exponentTotals;

    public StageGradient(StageEvaluator stage, int width)
    {
        this.stage = stage;
        this.width = width;
        rule = stage.Rule;
        Debug.Assert(rule.Groups is null, "Only ongoing rules have groups, and FloatGradient is theirs.");
        Outputs = rule.OutputCount;
        Weights = new double[rule.Weights.Length];
        LogSharpness = new double[rule.Bandwidths.Length];
        Atoms = new double[rule.Atoms.Length];
        exponentTotals = new double[rule.AtomCount];
        feedback = [.. Enumerable.Range(0, rule.Inputs.Length).Where(c => rule.Inputs[c].IsFeedback)];
    }

    public int Outputs { get; }

    public double[] Weights { get; }

    /// <summary>With respect to the logarithm of each bandwidth's reciprocal. Complete after <see cref="Settle"/>.</summary>
    public double[] LogSharpness { get; }

    /// <summary>With respect to the atoms, in units of the bandwidths. Complete after <see cref="Settle"/>.</summary>
    public double[] Atoms { get; }

    /// <summary>The rows of lanes that <see cref="Backward"/> needs: outputs, inputs, coordinates, a total, and spare ones.</summary>
    public int ScratchRows => Outputs + rule.Inputs.Length + stage.CoordinateCount + 1 + SpareRows;

    private int SpareRows => Math.Max(rule.AtomCount, 1);

    /// <summary>The adjoints of the standardized outputs, which the caller fills before <see cref="Backward"/>.</summary>
    public Span<double> OutputAdjoints(Span<double> scratch) => scratch[..(Outputs * width)];

    /// <summary>After differentiating everything, one standardized input's adjoints.</summary>
    public Span<double> InputAdjoints(Span<double> scratch, int input) =>
        scratch.Slice((Outputs + input) * width, width);

    /// <summary>Adds what another gradient of the same stage has gathered, and clears that one. Neither may have been settled.</summary>
    public void TakeFrom(StageGradient other)
    {
        static void Add(double[] part, double[] total) => TensorPrimitives.Add(total, part, total);
        Add(other.Weights, Weights);
        Add(other.LogSharpness, LogSharpness);
        Add(other.Atoms, Atoms);
        Add(other.exponentTotals, exponentTotals);
        other.Clear();
    }

    public void Clear()
    {
        Array.Clear(Weights);
        Array.Clear(LogSharpness);
        Array.Clear(Atoms);
        Array.Clear(exponentTotals);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(in RuleLanes lanes, Span<double> scratch, Differentiate wanted)
    {
        int features = rule.FeatureCount;
        Span<double> outputBars = OutputAdjoints(scratch);
        LaneProducts.Correlate(outputBars, Outputs, lanes.Features, features, width, Weights, features);

        (int first, int count) = NeededInputs(wanted);
        Span<double> inputBars = scratch.Slice((Outputs + first) * width, count * width);
        LaneProducts.Combine(rule.Weights.AsSpan(1 + first), 1, features, outputBars, Outputs, width, inputBars, count);
        if (rule.AtomCount > 0)
        {
            ThroughKernels(lanes, scratch);
        }

        PassToSources(lanes, scratch);
    }

    /// <summary>Finishes the sums that are kept apart over the blocks of a batch. Call it once before each step.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Settle()
    {
        // Scaling an input and the atoms together is the same as changing its bandwidth.
        double[] scaled = stage.ScaledAtoms;
        int dimensions = LogSharpness.Length;
        for (int c = 0; c < dimensions; c++)
        {
            double sum = 0;
            for (int j = 0, at = c; j < rule.AtomCount; j++, at += dimensions)
            {
                Atoms[at] -= exponentTotals[j] * scaled[at];
                sum += Atoms[at] * scaled[at];
            }

            LogSharpness[c] += sum;
        }
    }

    private (int First, int Count) NeededInputs(Differentiate wanted)
    {
        if (wanted == Differentiate.Everything)
        {
            return (0, rule.Inputs.Length);
        }

        return feedback.Length == 0 ? (0, 0) : (feedback[0], feedback[^1] + 1 - feedback[0]);
    }

    private Span<double> CoordinateBars(Span<double> scratch) =>
        scratch.Slice((Outputs + rule.Inputs.Length) * width, stage.CoordinateCount * width);

    private Span<double> Spare(Span<double> scratch) =>
        scratch[((Outputs + rule.Inputs.Length + stage.CoordinateCount + 1) * width)..];

    /// <summary>
    /// With e_j the adjoint of kernel j's exponent, a coordinate's adjoint is Σ_j e_j·(atom_j − z), and an atom's is the
    /// negative of its own term, summed over the lanes.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ThroughKernels(in RuleLanes lanes, Span<double> scratch)
    {
        int count = rule.AtomCount;
        int dimensions = stage.Sharpness.Length;
        int firstFeature = 1 + rule.Inputs.Length;
        Span<double> exponents = Spare(scratch);
        Span<double> total = scratch.Slice((Outputs + rule.Inputs.Length + stage.CoordinateCount) * width, width);
        ReadOnlySpan<double> weights = rule.Weights.AsSpan(firstFeature);
        LaneProducts.Combine(weights, 1, rule.FeatureCount, scratch, Outputs, width, exponents, count);
        RowSums.MultiplyAndSum(
            exponents,
            lanes.Features[(firstFeature * width)..],
            count,
            width,
            total,
            exponentTotals
        );

        Span<double> pointBars = CoordinateBars(scratch);
        LaneProducts.Correlate(exponents, count, lanes.Coordinates, dimensions, width, Atoms, dimensions);
        LaneProducts.Combine(stage.ScaledAtoms, 1, dimensions, exponents, count, width, pointBars, dimensions);
        for (int c = 0; c < dimensions; c++)
        {
            Span<Quad> point = lanes.Coordinates.Slice(c * width, width).Quads();
            Span<Quad> bar = pointBars.Slice(c * width, width).Quads();
            Lanes.SubtractProduct(total.Quads(), point, bar);
            Lanes.AddScaled(bar, stage.Sharpness[c], InputAdjoints(scratch, c).Quads());
            LogSharpness[c] += Lanes.Dot(bar, point);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PassToSources(in RuleLanes lanes, Span<double> scratch)
    {
        foreach (int c in feedback)
        {
            RuleInput input = rule.Inputs[c];
            Span<Quad> bar = InputAdjoints(scratch, c).Quads();
            if (input.Unit is int unit)
            {
                Span<Quad> perUnit = Spare(scratch)[..width].Quads();
                Lanes.Divide(bar, lanes.Signal(unit), perUnit);
                bar = perUnit;
            }

            foreach (int slot in stage.InputSlots[c])
            {
                Lanes.AddScaled(bar, 1 / (input.Scale * input.Sources.Length), lanes.Tape.Adjoint(slot));
            }
        }
    }
}
