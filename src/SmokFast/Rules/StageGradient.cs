using SmokFast.Numerics;

namespace SmokFast.Rules;

/// <summary>What a backward pass through a rule is for.</summary>
internal enum Differentiate
{
    /// <summary>The parameters, and the inputs that earlier decisions move.</summary>
    Parameters,

    /// <summary>Those inputs alone: the stage does not learn, but earlier ones learn how it responds.</summary>
    Feedback,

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
        Outputs = rule.OutputCount;
        Weights = new double[rule.Weights.Length];
        LogSharpness = new double[rule.Bandwidths.Length];
        Atoms = new double[rule.Atoms.Length];
        Projections = new double[rule.Groups?.Projections.Length ?? 0];
        GroupAtoms = new double[rule.Groups?.Atoms.Length ?? 0];
        exponentTotals = new double[rule.AtomCount + rule.GroupedAtomCount];
        feedback = [.. Enumerable.Range(0, rule.Inputs.Length).Where(c => rule.Inputs[c].IsFeedback)];
    }

    public int Outputs { get; }

    public double[] Weights { get; }

    /// <summary>With respect to the logarithm of each bandwidth's reciprocal. Complete after <see cref="Settle"/>.</summary>
    public double[] LogSharpness { get; }

    /// <summary>With respect to the atoms, in units of the bandwidths. Complete after <see cref="Settle"/>.</summary>
    public double[] Atoms { get; }

    public double[] Projections { get; }

    /// <summary>Complete after <see cref="Settle"/>.</summary>
    public double[] GroupAtoms { get; }

    /// <summary>The rows of lanes that <see cref="Backward"/> needs: outputs, inputs, coordinates, a total, and spare ones.</summary>
    public int ScratchRows => Outputs + rule.Inputs.Length + stage.CoordinateCount + 1 + SpareRows;

    private int SpareRows => Math.Max(Math.Max(rule.AtomCount, rule.Groups?.AtomCounts.Max() ?? 0), rule.Inputs.Length);

    /// <summary>The adjoints of the standardized outputs, which the caller fills before <see cref="Backward"/>.</summary>
    public Span<double> OutputAdjoints(Span<double> scratch) => scratch[..(Outputs * width)];

    /// <summary>After differentiating everything, one standardized input's adjoints.</summary>
    public Span<double> InputAdjoints(Span<double> scratch, int input) =>
        scratch.Slice((Outputs + input) * width, width);

    public void Clear()
    {
        Array.Clear(Weights);
        Array.Clear(LogSharpness);
        Array.Clear(Atoms);
        Array.Clear(Projections);
        Array.Clear(GroupAtoms);
        Array.Clear(exponentTotals);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(in RuleLanes lanes, Span<double> scratch, Differentiate wanted)
    {
        int features = rule.FeatureCount;
        bool learns = wanted != Differentiate.Feedback;
        Span<double> outputBars = OutputAdjoints(scratch);
        if (learns)
        {
            LaneProducts.Correlate(outputBars, Outputs, lanes.Features, features, width, Weights, features);
        }

        (int first, int count) = NeededInputs(wanted);
        Span<double> inputBars = scratch.Slice((Outputs + first) * width, count * width);
        LaneProducts.Combine(rule.Weights.AsSpan(1 + first), 1, features, outputBars, Outputs, width, inputBars, count);
        if (rule.AtomCount > 0)
        {
            ThroughBandwidths(lanes, scratch, learns);
        }

        if (rule.Groups is { } groups)
        {
            ThroughGroups(lanes, scratch, groups, learns);
            Span<double> spare = Spare(scratch)[..inputBars.Length];
            Span<double> directionBars = CoordinateBars(scratch)[(stage.Sharpness.Length * width)..];
            LaneProducts.Combine(
                groups.Projections.AsSpan(first),
                1,
                rule.Inputs.Length,
                directionBars,
                groups.Directions,
                width,
                spare,
                count
            );
            Lanes.AddScaled(spare.Quads(), 1, inputBars.Quads());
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

        for (int at = 0; rule.Groups is { } groups && at < GroupAtoms.Length; at++)
        {
            GroupAtoms[at] -= exponentTotals[rule.AtomCount + at / groups.Dimensions] * groups.Atoms[at];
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ThroughBandwidths(in RuleLanes lanes, Span<double> scratch, bool learns)
    {
        int dimensions = stage.Sharpness.Length;
        ThroughKernels(lanes, scratch, 0, rule.AtomCount, 0, dimensions, stage.ScaledAtoms, learns ? Atoms : []);
        for (int c = 0; c < dimensions; c++)
        {
            Span<Quad> bar = CoordinateBars(scratch).Slice(c * width, width).Quads();
            Lanes.AddScaled(bar, stage.Sharpness[c], InputAdjoints(scratch, c).Quads());
            LogSharpness[c] += learns ? Lanes.Dot(bar, lanes.Coordinates.Slice(c * width, width).Quads()) : 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ThroughGroups(in RuleLanes lanes, Span<double> scratch, KernelGroups groups, bool learns)
    {
        int dimensions = groups.Dimensions;
        int firstAtom = 0;
        for (int group = 0; group < groups.AtomCounts.Length; group++)
        {
            int count = groups.AtomCounts[group];
            Range own = (firstAtom * dimensions)..((firstAtom + count) * dimensions);
            int firstCoordinate = stage.Sharpness.Length + group * dimensions;
            Span<double> atomBars = learns ? GroupAtoms.AsSpan(own) : [];
            ThroughKernels(
                lanes,
                scratch,
                rule.AtomCount + firstAtom,
                count,
                firstCoordinate,
                dimensions,
                groups.Atoms.AsSpan(own),
                atomBars
            );
            firstAtom += count;
        }

        if (learns)
        {
            int inputs = rule.Inputs.Length;
            Span<double> directionBars = CoordinateBars(scratch)[(stage.Sharpness.Length * width)..];
            LaneProducts.Correlate(
                directionBars,
                groups.Directions,
                lanes.Features[width..],
                inputs,
                width,
                Projections,
                inputs
            );
        }
    }

    /// <summary>
    /// With e_j the adjoint of kernel j's exponent, a coordinate's adjoint is Σ_j e_j·(atom_j − z), and an atom's is the
    /// negative of its own term, summed over the lanes. The atoms' are skipped if there is no room for them.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ThroughKernels(
        in RuleLanes lanes,
        Span<double> scratch,
        int firstKernel,
        int count,
        int firstCoordinate,
        int dimensions,
        ReadOnlySpan<double> atoms,
        Span<double> atomBars
    )
    {
        int firstFeature = 1 + rule.Inputs.Length + firstKernel;
        Span<double> exponents = Spare(scratch);
        Span<double> total = scratch.Slice((Outputs + rule.Inputs.Length + stage.CoordinateCount) * width, width);
        LaneProducts.Combine(
            rule.Weights.AsSpan(firstFeature),
            1,
            rule.FeatureCount,
            scratch,
            Outputs,
            width,
            exponents,
            count
        );
        Span<double> sums = atomBars.IsEmpty ? [] : exponentTotals.AsSpan(firstKernel, count);
        RowSums.MultiplyAndSum(exponents, lanes.Features[(firstFeature * width)..], count, width, total, sums);

        Span<double> points = lanes.Coordinates.Slice(firstCoordinate * width, dimensions * width);
        Span<double> pointBars = CoordinateBars(scratch).Slice(firstCoordinate * width, dimensions * width);
        if (!atomBars.IsEmpty)
        {
            LaneProducts.Correlate(exponents, count, points, dimensions, width, atomBars, dimensions);
        }

        LaneProducts.Combine(atoms, 1, dimensions, exponents, count, width, pointBars, dimensions);
        for (int c = 0; c < dimensions; c++)
        {
            Lanes.SubtractProduct(
                total.Quads(),
                points.Slice(c * width, width).Quads(),
                pointBars.Slice(c * width, width).Quads()
            );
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
