using SmokFast.Numerics;
using SmokFast.Problems;

namespace SmokFast.Policies;

/// <summary>Computes one stage's features and raw decisions for a block of paths.</summary>
internal sealed class StageEvaluator
{
    private readonly Simulator simulator;
    private readonly double[] centers, scales, inputFactors;
    private readonly double kernelFactor = GaussianKernel.Factor(1);

    public StageEvaluator(Rule rule, int stage, Simulator simulator)
    {
        this.simulator = simulator;
        Model model = simulator.Model;
        (Rule, FirstDecision) = (rule.Stages[stage], model.FirstDecision[stage]);
        (centers, scales) = (rule.Centers[FirstDecision..model.FirstDecision[stage + 1]], rule.Scales[FirstDecision..model.FirstDecision[stage + 1]]);
        InputSlots = Array.ConvertAll(Rule.Inputs, input => Array.ConvertAll(input.Sources, source => simulator.Tape.Tape.SlotOf(input.Pool(model)[source].Node)));
        inputFactors = Array.ConvertAll(Rule.Inputs, input => 1 / (input.Scale * input.Sources.Length));
        (Sharpness, ScaledAtoms) = (new double[Rule.Bandwidths.Length], new double[Rule.Atoms.Length]);
        Refresh();
    }

    public StageRule Rule { get; }

    public int FirstDecision { get; }

    public int[][] InputSlots { get; }

    /// <summary>The reciprocals of the bandwidths.</summary>
    public double[] Sharpness { get; }

    /// <summary>The atoms in units of the bandwidths.</summary>
    public double[] ScaledAtoms { get; }

    /// <summary>Takes up a change to the rule's bandwidths or atoms.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Refresh()
    {
        (double[] sharpness, double[] atoms, double[] scaled) = (Sharpness, Rule.Atoms, ScaledAtoms);
        for (int c = 0; c < sharpness.Length; c++)
        {
            double factor = sharpness[c] = 1 / Rule.Bandwidths[c];
            for (int at = c; at < atoms.Length; at += sharpness.Length)
            {
                scaled[at] = atoms[at] * factor;
            }
        }
    }

    /// <summary>Writes the stage's raw decisions.</summary>
    /// <param name="features">Receives [1, inputs, kernels], each a row of lanes.</param>
    /// <param name="scaledInputs">Receives the kernel's inputs in units of the bandwidths.</param>
    /// <param name="distances">The squared distances to the atoms: the previous stage's on entry, this one's on return.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Evaluate(Span<double> features, Span<double> scaledInputs, Span<double> distances)
    {
        int width = simulator.Width, n = width / Simd.Width, atoms = Rule.AtomCount, inputs = InputSlots.Length;
        Span<Quad> rows = features.Quads();
        rows[..n].Fill(Quad.One);
        for (int c = 0; c < inputs; c++)
        {
            Span<Quad> row = rows.Slice((1 + c) * n, n);
            Read(c, row);
            if (c < Sharpness.Length)
            {
                Lanes.Affine(row, Sharpness[c], 0, scaledInputs.Quads().Slice(c * n, n));
            }
        }

        if (atoms > 0)
        {
            Distances.ToLanes(ScaledAtoms, atoms, Sharpness.Length, scaledInputs, width, distances, Rule.ExtendsPrevious);
        }

        if (Rule.Weights.Length == 0)
        {
            return;
        }

        Exp.Base2(distances[..(atoms * width)], kernelFactor, features[((1 + inputs) * width)..]);
        Span<double> raw = simulator.Raw.Slice(FirstDecision * width, centers.Length * width);
        LaneProducts.Combine(Rule.Weights, Rule.FeatureCount, 1, features, Rule.FeatureCount, width, raw, centers.Length);
        for (int i = 0; i < centers.Length; i++)
        {
            Span<Quad> row = raw.Quads().Slice(i * n, n);
            Lanes.Affine(row, scales[i], centers[i], row);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Read(int c, Span<Quad> row)
    {
        (RuleInput input, int[] slots) = (Rule.Inputs[c], InputSlots[c]);
        Span<Quad> source = simulator.Tape.Value(slots[0]);
        if (input.Kind == InputKind.Category)
        {
            Quad category = Vector256.Create((double)input.Category);
            for (int i = 0; i < row.Length; i++)
            {
                row[i] = Vector256.Equals(source[i], category) & Quad.One;
            }

            source = row;
        }

        for (int k = 1; k < slots.Length; k++)
        {
            Span<Quad> next = simulator.Tape.Value(slots[k]);
            for (int i = 0; i < row.Length; i++)
            {
                row[i] = source[i] + next[i];
            }

            source = row;
        }

        // Subtracting before scaling keeps the digits of a column with a large offset, such as a timestamp.
        Quad center = Vector256.Create(input.Center * slots.Length), factor = Vector256.Create(inputFactors[c]), limit = Vector256.Create(StageRule.InputLimit);
        for (int i = 0; i < row.Length; i++)
        {
            row[i] = Vector256.ClampNative((source[i] - center) * factor, -limit, limit);
        }
    }
}
