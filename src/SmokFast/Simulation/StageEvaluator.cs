using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Simulation;

/// <summary>Computes one stage's features and raw decisions for a block of paths.</summary>
internal sealed class StageEvaluator
{
    private readonly Simulator simulator;
    private readonly double[] centers,
        scales,
        inputCenters,
        inputFactors;
    private readonly bool isNested;
    private readonly double kernelFactor = GaussianKernel.Factor(1);

    public StageEvaluator(Rule rule, int stage, Simulator simulator)
    {
        this.simulator = simulator;
        Model model = simulator.Model;
        (Rule, FirstDecision) = (rule.Stages[stage], model.FirstDecision[stage]);
        (centers, scales) = (
            rule.Centers[FirstDecision..model.FirstDecision[stage + 1]],
            rule.Scales[FirstDecision..model.FirstDecision[stage + 1]]
        );
        InputSlots = Array.ConvertAll(Rule.Inputs, input =>
            Array.ConvertAll(input.Sources, source => simulator.Tape.Tape.SlotOf(input.Pool(model)[source].Node))
        );
        isNested = Rule.ExtendsPrevious || rule.Stages.ElementAtOrDefault(stage + 1) is { ExtendsPrevious: true };
        inputCenters = Array.ConvertAll(Rule.Inputs, input => input.Center * input.Sources.Length);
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
        int width = simulator.Width,
            n = width / Simd.Width,
            atoms = Rule.AtomCount,
            inputs = InputSlots.Length;
        Span<Quad> rows = features.Quads();
        rows[..n].Fill(Quad.One);
        for (int c = 0; c < inputs; c++)
        {
            // Subtracting before scaling keeps the digits of a column with a large offset, such as a timestamp.
            Span<Quad> row = rows.Slice((1 + c) * n, n);
            bool inKernel = c < Sharpness.Length;
            Lanes.Standardize(
                Read(c, row),
                inputCenters[c],
                inputFactors[c],
                StageRule.InputLimit,
                row,
                inKernel ? Sharpness[c] : 1,
                inKernel ? scaledInputs.Quads()[(c * n)..] : row
            );
        }

        Span<double> kernels = features[((1 + inputs) * width)..];
        if (isNested)
        {
            Distances.ToLanes(
                ScaledAtoms,
                atoms,
                Sharpness.Length,
                scaledInputs,
                width,
                distances,
                Rule.ExtendsPrevious
            );
            Exp.Base2(distances[..(centers.Length == 0 ? 0 : atoms * width)], kernelFactor, kernels);
        }
        else
        {
            Distances.KernelToLanes(ScaledAtoms, atoms, Sharpness.Length, scaledInputs, width, kernelFactor, kernels);
        }

        if (Rule.Weights.Length == 0)
        {
            return;
        }

        Span<double> raw = simulator.Raw.Slice(FirstDecision * width, centers.Length * width);
        LaneProducts.Combine(
            Rule.Weights,
            Rule.FeatureCount,
            1,
            features,
            Rule.FeatureCount,
            width,
            raw,
            centers.Length
        );
        for (int i = 0; i < centers.Length; i++)
        {
            Span<Quad> row = raw.Quads().Slice(i * n, n);
            Lanes.Affine(row, scales[i], centers[i], row);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Derive(RuleInput input, ReadOnlySpan<double> source, Span<double> row)
    {
        input.Compression?.Apply(source, row);
        for (int lane = 0; input.Levels is { } levels && lane < row.Length; lane++)
        {
            row[lane] = source[lane] >= 0 && source[lane] < levels.Length ? levels[(int)source[lane]] : 0;
        }
    }

    /// <summary>An input's lanes before scaling: its slot, or what had to be computed into the row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Quad> Read(int c, Span<Quad> row)
    {
        (RuleInput input, int[] slots) = (Rule.Inputs[c], InputSlots[c]);
        Span<Quad> source = simulator.Tape.Value(slots[0]);
        if (input.Compression is not null || input.Levels is not null)
        {
            Derive(input, source.Doubles(), row.Doubles());
            return row;
        }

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

        return source;
    }
}
