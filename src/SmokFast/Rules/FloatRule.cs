using System.Diagnostics;
using SmokFast.Numerics;
using static SmokFast.Numerics.FloatGaussians;

namespace SmokFast.Rules;

/// <summary>
/// An ongoing rule as training plays it: in single precision, packed for the kernels. The rule itself stays in double, takes
/// the steps, and is what gets served. Threads may share this between refreshes.
/// </summary>
/// <remarks>
/// Its features are a constant, the inputs that are data, and then those that decisions move. One product takes them to the
/// linear rows: each output's affine part, and then four coordinates for each group.
/// </remarks>
internal sealed class FloatRule
{
    private readonly StageRule rule;

    /// <param name="whole">The rule.</param>
    /// <param name="stage">Its one stage.</param>
    /// <param name="typicalSlope">The loss's usual slope in an output. Adjoints are kept in this unit, well inside a float's range.</param>
    public FloatRule(KernelRule whole, StageEvaluator stage, double typicalSlope)
    {
        Whole = whole;
        Stage = stage;
        rule = stage.Rule;
        Debug.Assert(Suits(rule), "The trainer makes no other rule, and checks a warm start.");
        AdjointUnit = double.IsNormal(typicalSlope) ? typicalSlope : 1;
        Outputs = rule.OutputCount;
        Feedback = [.. Enumerable.Range(0, rule.Inputs.Length).Where(input => rule.Inputs[input].IsFeedback)];
        InputOrder = [.. DataInputs(rule), .. Feedback];
        int[] counts = rule.Groups?.AtomCounts ?? [];
        KernelStarts = new int[counts.Length + 1];
        for (int group = 0; group < counts.Length; group++)
        {
            KernelStarts[group + 1] = KernelStarts[group] + Simd.RoundUp(counts[group], AtomStep);
        }

        LinearRows = Outputs + Dimensions * counts.Length;
        Linear = new float[FeatureRows * LinearRows];
        ToFeedback = new float[LinearRows * Feedback.Length];
        Atoms = new float[KernelRows * Moments];
        Weights = new float[Outputs * KernelRows * Moments];
        Refresh();
    }

    public KernelRule Whole { get; }

    public StageEvaluator Stage { get; }

    public double AdjointUnit { get; }

    public int Outputs { get; }

    /// <summary>The inputs that decisions move.</summary>
    public int[] Feedback { get; }

    /// <summary>The input in each row of features after the constant.</summary>
    public int[] InputOrder { get; }

    public int FeatureRows => 1 + InputOrder.Length;

    public int LinearRows { get; }

    public int Groups => KernelStarts.Length - 1;

    /// <summary>Each group's first row of kernels, and then their number, with the padding.</summary>
    public int[] KernelStarts { get; }

    public int KernelRows => KernelStarts[^1];

    /// <summary>As [feature][linear row].</summary>
    public float[] Linear { get; }

    /// <summary>Part of its transpose, as [linear row][feedback input].</summary>
    public float[] ToFeedback { get; }

    /// <summary>As [kernel row][moment].</summary>
    public float[] Atoms { get; }

    /// <summary>As [output][kernel row][moment].</summary>
    public float[] Weights { get; }

    /// <summary>Whether a rule has only the parts that ongoing training gives one.</summary>
    public static bool Suits(StageRule rule) =>
        rule is { AtomCount: 0, Groups: null or { Dimensions: <= Dimensions } }
        && rule.Inputs.All(input => !input.IsFeedback || input.Sources.Length == 1);

    /// <summary>The inputs that no decision moves.</summary>
    public static int[] DataInputs(StageRule rule) =>
        [.. Enumerable.Range(0, rule.Inputs.Length).Where(input => !rule.Inputs[input].IsFeedback)];

    /// <summary>The linear row of one of the rule's directions, which count through all groups.</summary>
    public int RowOfDirection(int direction)
    {
        (int group, int dimension) = Math.DivRem(direction, rule.Groups!.Dimensions);
        return Outputs + group * Dimensions + dimension;
    }

    /// <summary>Takes up a change to the rule's parameters.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Refresh()
    {
        int inputs = InputOrder.Length;
        for (int output = 0; output < Outputs; output++)
        {
            ReadOnlySpan<double> weights = rule.Weights.AsSpan(output * rule.FeatureCount, 1 + inputs);
            Linear[output] = (float)weights[0];
            PackLinear(output, weights[1..]);
        }

        if (rule.Groups is { } groups)
        {
            for (int direction = 0; direction < groups.Directions; direction++)
            {
                PackLinear(RowOfDirection(direction), groups.Projections.AsSpan(direction * inputs, inputs));
            }

            PackKernels(groups);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PackLinear(int row, ReadOnlySpan<double> byInput)
    {
        for (int at = 0; at < InputOrder.Length; at++)
        {
            Linear[(1 + at) * LinearRows + row] = (float)byInput[InputOrder[at]];
        }

        for (int at = 0; at < Feedback.Length; at++)
        {
            ToFeedback[row * Feedback.Length + at] = (float)byInput[Feedback[at]];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PackKernels(KernelGroups groups)
    {
        int features = rule.FeatureCount;
        int atom = 0;
        for (int group = 0; group < Groups; group++)
        {
            for (int row = KernelStarts[group]; row < KernelStarts[group] + groups.AtomCounts[group]; row++, atom++)
            {
                ReadOnlySpan<double> place = groups.Atoms.AsSpan(atom * groups.Dimensions, groups.Dimensions);
                PackAtom(place, Atoms.AsSpan(row * Moments));
                for (int output = 0; output < Outputs; output++)
                {
                    double weight = rule.Weights[output * features + FeatureRows + atom];
                    PackWeight(weight, place, Weights.AsSpan((output * KernelRows + row) * Moments));
                }
            }
        }
    }
}
