using System.Numerics.Tensors;
using SmokFast.Numerics;
using static SmokFast.Numerics.FloatGaussians;
using static SmokFast.Numerics.FloatRows;

namespace SmokFast.Rules;

/// <summary>The gradient of the loss in an ongoing rule's parameters, laid out as they are.</summary>
internal sealed class RuleSlopes(StageRule rule)
{
    public double[] Weights { get; } = new double[rule.Weights.Length];

    public double[] Projections { get; } = new double[rule.Groups?.Projections.Length ?? 0];

    public double[] Atoms { get; } = new double[rule.Groups?.Atoms.Length ?? 0];
}

/// <summary>Sums the gradient in a <see cref="FloatRule"/>'s packed parameters, from the records of periods that were swept back.</summary>
internal sealed class FloatGradient(FloatRule rule)
{
    /// <summary>A tile reads eight rows of each period. For so many periods that is 24 KB, which the next tile finds in L1.</summary>
    private const int PeriodsAtOnce = 12;

    private readonly int momentsAt = rule.Linear.Length;

    /// <summary>As [feature][linear row], and then as [kernel row][output][moment].</summary>
    private readonly float[] sums = new float[rule.Linear.Length + rule.Weights.Length];

    public void Clear() => Array.Clear(sums);

    public void Add(FloatGradient other) => TensorPrimitives.Add(sums, other.sums, sums);

    /// <summary>Adds the records of the first so many periods.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(FloatRecords records, int learning)
    {
        int count = learning * records.Tiles;
        int weightedRows = rule.Outputs * Moments;
        for (int first = 0; first < count; first += PeriodsAtOnce)
        {
            int periods = Math.Min(PeriodsAtOnce, count - first);
            FloatProducts.Correlate(
                records.Linear(first),
                rule.LinearRows,
                records.Features(first),
                rule.FeatureRows,
                periods,
                records.Stride,
                sums
            );
            for (int group = 0; group < rule.Groups; group++)
            {
                int row = rule.KernelStarts[group];
                FloatProducts.Correlate(
                    records.Weighted(first)[(group * weightedRows * Width)..],
                    weightedRows,
                    records.Kernels(first)[(row * Width)..],
                    rule.KernelStarts[group + 1] - row,
                    periods,
                    records.Stride,
                    sums.AsSpan(momentsAt + row * weightedRows)
                );
            }
        }
    }

    /// <summary>Writes the sums as the gradient in the rule's own parameters.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Unpack(RuleSlopes slopes)
    {
        StageRule own = rule.Stage.Rule;
        for (int output = 0; output < rule.Outputs; output++)
        {
            Span<double> weights = slopes.Weights.AsSpan(output * own.FeatureCount);
            weights[0] = rule.AdjointUnit * sums[output];
            UnpackLinear(output, weights[1..]);
        }

        if (own.Groups is { } groups)
        {
            for (int direction = 0; direction < groups.Directions; direction++)
            {
                UnpackLinear(rule.RowOfDirection(direction), slopes.Projections.AsSpan(direction * own.Inputs.Length));
            }

            UnpackKernels(own, groups, slopes);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void UnpackLinear(int row, Span<double> byInput)
    {
        for (int at = 0; at < rule.InputOrder.Length; at++)
        {
            byInput[rule.InputOrder[at]] = rule.AdjointUnit * sums[(1 + at) * rule.LinearRows + row];
        }
    }

    /// <summary>With s_0 = Σ adjoint·k and s_d = Σ adjoint·k·u_d, a weight's slope is s_0, and its atom's is w·(s_d − a_d·s_0).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void UnpackKernels(StageRule own, KernelGroups groups, RuleSlopes slopes)
    {
        Array.Clear(slopes.Atoms);
        int features = own.FeatureCount;
        int atom = 0;
        for (int group = 0; group < rule.Groups; group++)
        {
            int first = rule.KernelStarts[group];
            for (int row = first; row < first + groups.AtomCounts[group]; row++, atom++)
            {
                for (int output = 0; output < rule.Outputs; output++)
                {
                    ReadOnlySpan<float> moments = sums.AsSpan(momentsAt + (row * rule.Outputs + output) * Moments);
                    int weight = output * features + rule.FeatureRows + atom;
                    slopes.Weights[weight] = rule.AdjointUnit * moments[0];
                    for (int d = 0, at = atom * groups.Dimensions; d < groups.Dimensions; d++, at++)
                    {
                        double towards = moments[1 + d] - groups.Atoms[at] * moments[0];
                        slopes.Atoms[at] += rule.AdjointUnit * own.Weights[weight] * towards;
                    }
                }
            }
        }
    }
}
