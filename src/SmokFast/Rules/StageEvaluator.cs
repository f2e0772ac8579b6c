using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Rules;

/// <summary>Computes one stage's features and outputs for a block of paths. It holds no lanes, so threads may share it.</summary>
internal sealed class StageEvaluator
{
    private static readonly double KernelFactor = GaussianKernel.Factor(1);

    private readonly double[] centers;
    private readonly double[] inputCenters;
    private readonly double[] inputFactors;
    private readonly bool isNested;

    /// <summary>The inputs that do not already lie on the tape.</summary>
    private readonly int[] derivedInputs;
    private FoldedRule? folded;

    public StageEvaluator(KernelRule rule, int stage, Model model, Tape tape)
    {
        Rule = rule.Stages[stage];
        FirstDecision = model.FirstDecision[stage];
        DecisionCount = Math.Min(model.DecisionsAt(stage), Rule.OutputCount);
        SwitchCount = Rule.OutputCount - DecisionCount;
        Range own = FirstDecision..(FirstDecision + DecisionCount);
        centers = rule.Centers[own];
        Scales = rule.Scales[own];
        Units = rule.Units?[own] ?? new int?[DecisionCount];
        NegativeSlopes = rule.NegativeSlopes?[own] ?? [.. Enumerable.Repeat(1.0, DecisionCount)];
        InputSlots = Array.ConvertAll(Rule.Inputs, input => Array.ConvertAll(rule.NodesOf(input, model), tape.SlotOf));
        Planned = rule.Plan?.In(model).Outputs ?? [];
        PlanSlots = Array.ConvertAll(Planned, tape.SlotOf);
        isNested = Rule.ExtendsPrevious || rule.Stages.ElementAtOrDefault(stage + 1) is { ExtendsPrevious: true };
        inputCenters = Array.ConvertAll(Rule.Inputs, input => input.Center * input.Sources.Length);
        inputFactors = Array.ConvertAll(Rule.Inputs, input => 1 / (input.Scale * input.Sources.Length));
        Sharpness = new double[Rule.Bandwidths.Length];
        ScaledAtoms = new double[Rule.Atoms.Length];
        derivedInputs = [.. Enumerable.Range(0, InputSlots.Length).Where(c => !Rule.Inputs[c].IsPlain)];
        Refresh();
    }

    public StageRule Rule { get; }

    public int FirstDecision { get; }

    /// <summary>The outputs that are decisions.</summary>
    public int DecisionCount { get; }

    /// <summary>The outputs after those. A rule that has none leaves the stage's switches alone.</summary>
    public int SwitchCount { get; }

    public double[] Scales { get; }

    public int?[] Units { get; }

    public double[] NegativeSlopes { get; }

    public int[][] InputSlots { get; }

    /// <summary>The plan of each output; empty if there is none.</summary>
    public Node[] Planned { get; }

    public int[] PlanSlots { get; }

    /// <summary>The reciprocals of the bandwidths.</summary>
    public double[] Sharpness { get; }

    /// <summary>The atoms in units of the bandwidths.</summary>
    public double[] ScaledAtoms { get; }

    public int CoordinateCount => Sharpness.Length + (Rule.Groups?.Directions ?? 0);

    public static StageEvaluator[] AllOf(KernelRule rule, Model model, Tape tape) =>
        [.. Enumerable.Range(0, rule.Stages.Length).Select(stage => new StageEvaluator(rule, stage, model, tape))];

    /// <summary>Takes up a change to the rule's bandwidths or atoms.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Refresh()
    {
        double[] atoms = Rule.Atoms;
        double[] scaled = ScaledAtoms;
        for (int c = 0; c < Sharpness.Length; c++)
        {
            double factor = Sharpness[c] = 1 / Rule.Bandwidths[c];
            for (int at = c; at < atoms.Length; at += Sharpness.Length)
            {
                scaled[at] = atoms[at] * factor;
            }
        }
    }

    /// <summary>Speeds up a rule that will not change. <see cref="Evaluate"/> may then leave no features.</summary>
    public void Fold()
    {
        // Derived inputs are put where their features would be.
        int[] rows = [.. Rule.Inputs.Select((input, c) => input.IsPlain ? InputSlots[c][0] : ~(1 + c))];
        folded = isNested || DecisionCount == 0 ? null : StageFolding.TryFold(Rule, centers[0], Scales[0], rows);
    }

    /// <param name="lanes">The inputs' sources, and room for the features.</param>
    /// <param name="distances">For nested kernels, the squared distances: the previous stage's on entry, this one's on return.</param>
    /// <param name="raw">Receives this stage's rows of all raw decisions.</param>
    /// <param name="logits">Receives a row for each switch.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Evaluate(in RuleLanes lanes, Span<double> distances, Span<double> raw, Span<double> logits)
    {
        if (folded is not null)
        {
            EvaluateFolded(folded, lanes, raw.Slice(FirstDecision * lanes.Width, lanes.Width));
            return;
        }

        Standardize(lanes);
        ComputeKernels(lanes, distances);
        if (Rule.Groups is { } groups)
        {
            ComputeGroups(lanes, groups);
        }

        int width = lanes.Width;
        int features = Rule.FeatureCount;
        raw = raw.Slice(FirstDecision * width, DecisionCount * width);
        LaneProducts.Combine(Rule.Weights, features, 1, lanes.Features, features, width, raw, DecisionCount);
        if (SwitchCount > 0)
        {
            ReadOnlySpan<double> weights = Rule.Weights.AsSpan(DecisionCount * features);
            LaneProducts.Combine(weights, features, 1, lanes.Features, features, width, logits, SwitchCount);
        }

        if (Rule.Fade is { } fade)
        {
            FadeOut(fade, lanes, raw, logits);
        }

        ToRawDecisions(lanes, raw, logits);
    }

    /// <summary>Takes this stage's outputs, in place, from their scales to the decisions' own units, and adds the plan.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ToRawDecisions(in RuleLanes lanes, Span<double> outputs, Span<double> logits)
    {
        for (int i = 0; i < DecisionCount; i++)
        {
            Span<Quad> row = outputs.Slice(i * lanes.Width, lanes.Width).Quads();
            Lanes.Affine(row, Scales[i], centers[i], row);
            Finish(lanes, i, row);
        }

        for (int i = DecisionCount; i < PlanSlots.Length; i++)
        {
            Span<Quad> row = logits.Slice((i - DecisionCount) * lanes.Width, lanes.Width).Quads();
            Lanes.AddScaled(lanes.Tape.Value(PlanSlots[i]), 1, row);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FadeOut(Fade fade, in RuleLanes lanes, Span<double> raw, Span<double> logits)
    {
        // The constant feature has served, and its ones are the shares to start from.
        int width = lanes.Width;
        Span<double> shares = lanes.Features[..width];
        for (int c = 0; c < InputSlots.Length; c++)
        {
            if (Rule.Inputs[c].IsFeedback)
            {
                fade.Limit(lanes.Features.Slice((1 + c) * width, width), shares);
            }
        }

        for (int i = 0; i < DecisionCount + SwitchCount; i++)
        {
            Span<double> row = i < DecisionCount ? raw[(i * width)..] : logits[((i - DecisionCount) * width)..];
            Lanes.Multiply(shares.Quads(), row[..width].Quads());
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

    /// <summary>A running mean has up to 50 sources, so the sums of four vectors stay in registers while they go by.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Sum(LaneTape tape, int[] slots, Span<Quad> row)
    {
        ReadOnlySpan<Quad> values = tape.Values.Quads();

        // A block is one vector wide, or a multiple of four.
        int step = row.Length == 1 ? 0 : 1;
        for (int at = 0; at < row.Length; at += 4)
        {
            Quad a = default;
            Quad b = default;
            Quad c = default;
            Quad d = default;
            foreach (int slot in slots)
            {
                int first = slot * row.Length + at;
                a += values[first];
                b += values[first + step];
                c += values[first + 2 * step];
                d += values[first + 3 * step];
            }

            row[at] = a;
            row[at + step] = b;
            row[at + 2 * step] = c;
            row[at + 3 * step] = d;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Step(LaneTape tape, int[] slots, Threshold[] thresholds, Span<Quad> row)
    {
        // Standardizing divides by the number of sources, as it must for a mean.
        row.Fill(Vector256.Create((double)slots.Length));
        for (int k = 0; k < slots.Length; k++)
        {
            Span<Quad> values = tape.Value(slots[k]);
            Quad threshold = Vector256.Create(thresholds[k].Value);
            Quad flip = thresholds[k].IsAbove ? Quad.Zero : Quad.AllBitsSet;
            for (int i = 0; i < row.Length; i++)
            {
                row[i] &= Vector256.GreaterThan(values[i], threshold) ^ flip;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Finish(in RuleLanes lanes, int decision, Span<Quad> row)
    {
        if (Units[decision] is int unit)
        {
            Lanes.Multiply(lanes.Signal(unit), row);
        }

        if (PlanSlots.Length > 0)
        {
            Lanes.AddScaled(lanes.Tape.Value(PlanSlots[decision]), 1, row);
        }

        for (int q = 0; NegativeSlopes[decision] > 1 && q < row.Length; q++)
        {
            row[q] = Vector256.MinNative(row[q] * NegativeSlopes[decision], row[q]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void EvaluateFolded(FoldedRule rule, in RuleLanes lanes, Span<double> raw)
    {
        int width = lanes.Width;
        foreach (int c in derivedInputs)
        {
            Span<Quad> row = lanes.Features.Slice((1 + c) * width, width).Quads();
            Span<Quad> source = Read(lanes, c, row);
            if (source != row)
            {
                source.CopyTo(row);
            }
        }

        // The constant feature's row is free, and holds the norms.
        rule.Evaluate(lanes.Tape.Values, lanes.Features, lanes.Coordinates, lanes.Features[..width], raw);
        Finish(lanes, 0, raw.Quads());
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Standardize(in RuleLanes lanes)
    {
        int n = lanes.Width / Simd.Width;
        Span<Quad> rows = lanes.Features.Quads();
        rows[..n].Fill(Quad.One);
        for (int c = 0; c < InputSlots.Length; c++)
        {
            // Subtracting before scaling keeps the digits of a column with a large offset, such as a timestamp.
            Span<Quad> row = rows.Slice((1 + c) * n, n);
            Span<Quad> source = Read(lanes, c, row);
            if (c < Sharpness.Length)
            {
                Span<Quad> coordinate = lanes.Coordinates.Quads()[(c * n)..];
                Lanes.Standardize(
                    source,
                    inputCenters[c],
                    inputFactors[c],
                    StageRule.InputLimit,
                    row,
                    Sharpness[c],
                    coordinate
                );
            }
            else
            {
                Lanes.Standardize(source, inputCenters[c], inputFactors[c], StageRule.InputLimit, row, 1, row);
            }
        }
    }

    /// <summary>An input's lanes before scaling: where they already lie, or what had to be computed into the row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Quad> Read(in RuleLanes lanes, int c, Span<Quad> row)
    {
        RuleInput input = Rule.Inputs[c];
        int[] slots = InputSlots[c];
        if (slots.Length == 0)
        {
            return lanes.Signal(input.Sources[0]);
        }

        if (input.Thresholds is { } thresholds)
        {
            Step(lanes.Tape, slots, thresholds, row);
            return row;
        }

        Span<Quad> source = lanes.Tape.Value(slots[0]);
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

            return row;
        }

        if (slots.Length > 1)
        {
            Sum(lanes.Tape, slots, row);
            source = row;
        }

        if (input.Unit is not int unit)
        {
            return source;
        }

        Lanes.Divide(source, lanes.Signal(unit), row);
        return row;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ComputeKernels(in RuleLanes lanes, Span<double> distances)
    {
        int atoms = Rule.AtomCount;
        Span<double> kernels = lanes.Features[((1 + InputSlots.Length) * lanes.Width)..];
        if (isNested)
        {
            Distances.ToLanes(
                ScaledAtoms,
                atoms,
                Sharpness.Length,
                lanes.Coordinates,
                lanes.Width,
                distances,
                Rule.ExtendsPrevious
            );
            Exp.Base2(distances[..(DecisionCount == 0 ? 0 : atoms * lanes.Width)], KernelFactor, kernels);
        }
        else if (atoms > 0)
        {
            Distances.KernelToLanes(
                ScaledAtoms,
                atoms,
                Sharpness.Length,
                lanes.Coordinates,
                lanes.Width,
                KernelFactor,
                kernels
            );
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputeGroups(in RuleLanes lanes, KernelGroups groups)
    {
        int width = lanes.Width;
        int inputs = InputSlots.Length;
        Span<double> projected = lanes.Coordinates[(Sharpness.Length * width)..];
        LaneProducts.Combine(
            groups.Projections,
            inputs,
            1,
            lanes.Features[width..],
            inputs,
            width,
            projected,
            groups.Directions
        );

        Span<double> kernels = lanes.Features[((1 + inputs + Rule.AtomCount) * width)..];
        ReadOnlySpan<double> atoms = groups.Atoms;
        foreach (int count in groups.AtomCounts)
        {
            Distances.KernelToLanes(atoms, count, groups.Dimensions, projected, width, KernelFactor, kernels);
            atoms = atoms[(count * groups.Dimensions)..];
            projected = projected[(groups.Dimensions * width)..];
            kernels = kernels[(count * width)..];
        }
    }
}
