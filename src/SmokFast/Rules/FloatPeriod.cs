using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Periods;
using static SmokFast.Numerics.FloatGaussians;
using static SmokFast.Numerics.FloatRows;

namespace SmokFast.Rules;

/// <summary>What a period of training needs of its rule.</summary>
internal enum PeriodUse
{
    /// <summary>Nothing, as its decisions come too late to change a cost. It proposes the plan.</summary>
    Rests,

    /// <summary>Only its decisions.</summary>
    Plays,

    /// <summary>Also how they respond to the states, so that earlier periods can learn.</summary>
    Responds,

    /// <summary>Also the gradient in its parameters.</summary>
    Learns,
}

/// <summary>Plays a <see cref="FloatRule"/> for one period of a block of lanes, forward and backward, a tile of lanes at a time. One thread at a time.</summary>
internal sealed class FloatPeriod : IDisposable
{
    private readonly FloatRule rule;
    private readonly FloatRecords records;
    private readonly int firstRecord;
    private readonly PeriodUse use;
    private readonly Feedback[] feedback;

    /// <summary>For each lane, what is left of the outputs after their <see cref="Fade"/>; empty if they have none.</summary>
    private readonly float[] shares;

    /// <summary>For each feedback input, what its value is multiplied by in each lane.</summary>
    private AlignedBuffer factors;

    /// <summary>Each output's slopes in the coordinates, as [tile][group][output][dimension].</summary>
    private AlignedBuffer slopes;

    /// <param name="rule">The rule.</param>
    /// <param name="records">Its working rows. The caller disposes of them.</param>
    /// <param name="record">This period's among those, each of which has one for each tile. Periods that do not learn may share one.</param>
    /// <param name="use">What to work out.</param>
    public FloatPeriod(FloatRule rule, FloatRecords records, int record, PeriodUse use)
    {
        this.rule = rule;
        this.records = records;
        firstRecord = record * records.Tiles;
        this.use = use;
        feedback = Array.ConvertAll(rule.Feedback, index =>
        {
            RuleInput input = rule.Stage.Rule.Inputs[index];
            return new Feedback(rule.Stage.InputSlots[index][0], input.Unit, 1 / input.Scale, input.Center);
        });
        shares = new float[rule.Stage.Rule.Fade is null ? 0 : records.Tiles * Width];
        factors = BufferPool.Rent(records.Tiles * feedback.Length * Width);
        for (int at = 0; at < records.Tiles * feedback.Length; at++)
        {
            factors.Span.Slice(at * Width, Width).Fill(feedback[at % feedback.Length].Factor);
        }

        int slopeRows = use <= PeriodUse.Plays ? 0 : rule.Groups * rule.Outputs * Dimensions;
        slopes = BufferPool.Rent(records.Tiles * slopeRows * Width / 2, zeroed: false);
    }

    /// <summary>The next period's rows, which are fetched while this one's products run.</summary>
    public Prefetcher? Upcoming { get; init; }

    /// <summary>The rows of the inputs that are data, which the caller fills before <see cref="Evaluate"/>. None are needed at rest.</summary>
    public Span<float> DataRows(int tile) =>
        use == PeriodUse.Rests ? [] : records.Features(firstRecord + tile)[Width..];

    /// <summary>One standardized input in one lane, by its number in the rule.</summary>
    public float Input(int input, int lane) =>
        DataRows(lane / Width)[Array.IndexOf(rule.InputOrder, input) * Width + lane % Width];

    /// <summary>Writes the raw decisions and the switches' logits, as <see cref="StageEvaluator.Evaluate"/> does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Evaluate(in RuleLanes lanes, Span<double> raw, Span<double> logits)
    {
        int width = lanes.Width;
        int count = Math.Min(width, Width);
        int decisions = rule.Stage.DecisionCount;
        for (int tile = 0; tile < records.Tiles; tile++)
        {
            Span<float> linear = records.Linear(firstRecord + tile);
            Prefetcher? upcoming = tile == 0 ? Upcoming : null;
            if (use == PeriodUse.Rests)
            {
                upcoming?.Fetch(0, 1);
                linear[..(rule.Outputs * Width)].Clear();
            }
            else
            {
                ComputeOutputs(lanes, tile, count, upcoming);
            }

            for (int output = 0; output < rule.Outputs; output++)
            {
                Span<double> row =
                    output < decisions ? raw[(output * width)..] : logits[((output - decisions) * width)..];
                Widen(linear[(output * Width)..], row.Slice(tile * Width, count));
            }
        }

        rule.Stage.ToRawDecisions(lanes, raw, logits);
    }

    /// <summary>Passes the outputs' adjoints on to the states that the rule read, and leaves in the record what the gradient needs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(ReadOnlySpan<double> outputAdjoints, LaneTape tape, Span<float> scratch)
    {
        for (int tile = 0; use != PeriodUse.Rests && tile < records.Tiles; tile++)
        {
            Backward(tile, outputAdjoints, tape, scratch);
        }
    }

    public void Dispose()
    {
        BufferPool.Return(ref factors);
        BufferPool.Return(ref slopes);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Backward(int tile, ReadOnlySpan<double> outputAdjoints, LaneTape tape, Span<float> scratch)
    {
        int outputs = rule.Outputs;
        Span<float> linear = records.Linear(firstRecord + tile);
        for (int output = 0; output < outputs; output++)
        {
            Narrow(
                outputAdjoints.Slice(output * tape.Width + tile * Width, Width),
                1 / rule.AdjointUnit,
                linear[(output * Width)..]
            );
        }

        // The fade is a guard and no part of what is learned, so its own slope is left out.
        MultiplyByShares(tile, linear);
        for (int group = 0; group < rule.Groups; group++)
        {
            FloatGaussians.Backward(
                linear[..(outputs * Width)],
                SlopesOf(tile, group, 0),
                linear[((outputs + group * Dimensions) * Width)..],
                use == PeriodUse.Learns
                    ? records.Weighted(firstRecord + tile)[(group * outputs * Moments * Width)..]
                    : []
            );
        }

        FloatProducts.Combine(rule.ToFeedback, linear, rule.LinearRows, Width, scratch, feedback.Length);
        for (int at = 0; at < feedback.Length; at++)
        {
            Span<double> adjoint = tape.Adjoint(feedback[at].Slot).Doubles().Slice(tile * Width, Width);
            AddProduct(scratch[(at * Width)..], rule.AdjointUnit, FactorsOf(tile, at), adjoint);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<float> SlopesOf(int tile, int group, int output) =>
        use == PeriodUse.Plays
            ? []
            : slopes.Span.Floats()[(((tile * rule.Groups + group) * rule.Outputs + output) * Dimensions * Width)..];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> FactorsOf(int tile, int input) =>
        factors.Span.Slice((tile * feedback.Length + input) * Width, Width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputeOutputs(in RuleLanes lanes, int tile, int count, Prefetcher? upcoming)
    {
        Span<float> features = records.Features(firstRecord + tile);
        Span<float> linear = records.Linear(firstRecord + tile);
        ReadFeedback(lanes, tile, count, features[((rule.FeatureRows - feedback.Length) * Width)..]);
        upcoming?.Fetch(0, 1 + rule.Groups);
        FloatProducts.Combine(rule.Linear, features, rule.FeatureRows, count, linear, rule.LinearRows);
        for (int group = 0; group < rule.Groups; group++)
        {
            upcoming?.Fetch(1 + group, 1 + rule.Groups);
            AddGroup(tile, group, linear, count);
        }

        if (rule.Stage.Rule.Fade is { } fade)
        {
            Span<float> own = shares.AsSpan(tile * Width, Width);
            own.Fill(1);
            for (int row = rule.FeatureRows - feedback.Length; row < rule.FeatureRows; row++)
            {
                fade.Limit<float>(features.Slice(row * Width, Width), own);
            }

            MultiplyByShares(tile, linear);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MultiplyByShares(int tile, Span<float> outputs)
    {
        for (int output = 0; shares.Length > 0 && output < rule.Outputs; output++)
        {
            Span<float> row = outputs.Slice(output * Width, Width);
            TensorPrimitives.Multiply(row, shares.AsSpan(tile * Width, Width), row);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadFeedback(in RuleLanes lanes, int tile, int count, Span<float> rows)
    {
        for (int at = 0; at < feedback.Length; at++)
        {
            (int slot, int? unit, double factor, double center) = feedback[at];
            Span<double> own = FactorsOf(tile, at)[..count];
            if (unit is not null && at > 0 && unit == feedback[at - 1].Unit)
            {
                // Stocks and orders mostly share their unit, and dividing takes far longer than multiplying.
                Span<double> previous = FactorsOf(tile, at - 1)[..count];
                Lanes.Affine(previous.Quads(), factor / feedback[at - 1].Factor, 0, own.Quads());
            }
            else if (unit is int signal)
            {
                Lanes.Divide(factor, lanes.Signal(signal).Doubles().Slice(tile * Width, count).Quads(), own.Quads());
            }

            Standardize(
                lanes.Tape.Lanes(slot).Slice(tile * Width, count),
                own,
                -center * factor,
                (float)StageRule.InputLimit,
                rows[(at * Width)..]
            );
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddGroup(int tile, int group, Span<float> linear, int count)
    {
        int first = rule.KernelStarts[group];
        int packed = (rule.KernelStarts[group + 1] - first) * Moments;
        Span<float> points = linear[((rule.Outputs + group * Dimensions) * Width)..];

        // Kernels that the gradient will not read again all go to the same rows, which stay in the cache.
        Span<float> kernels = records.Kernels(firstRecord + tile)[(use == PeriodUse.Learns ? first * Width : 0)..];
        Kernels(rule.Atoms.AsSpan(first * Moments, packed), points, count, kernels);
        for (int output = 0; output < rule.Outputs; output++)
        {
            ReadOnlySpan<float> weights = rule.Weights.AsSpan((output * rule.KernelRows + first) * Moments, packed);
            AddSum(weights, kernels, points, count, linear[(output * Width)..], SlopesOf(tile, group, output));
        }
    }

    /// <summary>An input that is (value in its slot / unit − center) · factor.</summary>
    private readonly record struct Feedback(int Slot, int? Unit, double Factor, double Center);
}
