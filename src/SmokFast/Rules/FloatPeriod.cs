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

/// <summary>Plays a <see cref="FloatRule"/> for one period of a block of lanes, forward and backward. One thread at a time.</summary>
internal sealed class FloatPeriod : IDisposable
{
    private readonly FloatRule rule;
    private readonly FloatRecords records;
    private readonly int record;
    private readonly PeriodUse use;
    private readonly Feedback[] feedback;

    /// <summary>For each lane, what is left of the outputs after their <see cref="Fade"/>; empty if they have none.</summary>
    private readonly float[] shares;

    /// <summary>For each feedback input, what its value is multiplied by in each lane.</summary>
    private AlignedBuffer factors;

    /// <summary>Each output's slopes in the coordinates, as [group][output][dimension].</summary>
    private AlignedBuffer slopes;

    /// <param name="rule">The rule.</param>
    /// <param name="records">Its working rows. The caller disposes of them.</param>
    /// <param name="record">This period's among those. Periods that do not learn may share one.</param>
    /// <param name="use">What to work out.</param>
    public FloatPeriod(FloatRule rule, FloatRecords records, int record, PeriodUse use)
    {
        this.rule = rule;
        this.records = records;
        this.record = record;
        this.use = use;
        feedback = Array.ConvertAll(rule.Feedback, index =>
        {
            RuleInput input = rule.Stage.Rule.Inputs[index];
            return new Feedback(rule.Stage.InputSlots[index][0], input.Unit, 1 / input.Scale, input.Center);
        });
        shares = new float[rule.Stage.Rule.Fade is null ? 0 : Width];
        factors = BufferPool.Rent(feedback.Length * Width);
        for (int at = 0; at < feedback.Length; at++)
        {
            factors.Span.Slice(at * Width, Width).Fill(feedback[at].Factor);
        }

        int slopeRows = use <= PeriodUse.Plays ? 0 : rule.Groups * rule.Outputs * Dimensions;
        slopes = BufferPool.Rent(slopeRows * Width / 2, zeroed: false);
    }

    /// <summary>The next period's rows, which are fetched while this one's products run.</summary>
    public Prefetcher? Upcoming { get; init; }

    /// <summary>The rows of the inputs that are data, which the caller fills before <see cref="Evaluate"/>. None are needed at rest.</summary>
    public Span<float> DataRows => use == PeriodUse.Rests ? [] : records.Features(record)[Width..];

    /// <summary>One standardized input, by its number in the rule.</summary>
    public ReadOnlySpan<float> Input(int input) => DataRows.Slice(Array.IndexOf(rule.InputOrder, input) * Width, Width);

    /// <summary>Writes the raw decisions and the switches' logits, as <see cref="StageEvaluator.Evaluate"/> does.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Evaluate(in RuleLanes lanes, Span<double> raw, Span<double> logits)
    {
        int count = lanes.Width;
        Span<float> linear = records.Linear(record);
        if (use == PeriodUse.Rests)
        {
            Upcoming?.Fetch(0, 1);
            linear[..(rule.Outputs * Width)].Clear();
        }
        else
        {
            ComputeOutputs(lanes, linear);
        }

        int decisions = rule.Stage.DecisionCount;
        for (int output = 0; output < rule.Outputs; output++)
        {
            Span<double> row = output < decisions ? raw[(output * count)..] : logits[((output - decisions) * count)..];
            Widen(linear[(output * Width)..], row[..count]);
        }

        rule.Stage.ToRawDecisions(lanes, raw, logits);
    }

    /// <summary>Passes the outputs' adjoints on to the states that the rule read, and leaves in the record what the gradient needs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(ReadOnlySpan<double> outputAdjoints, LaneTape tape, Span<float> scratch)
    {
        if (use == PeriodUse.Rests)
        {
            return;
        }

        int outputs = rule.Outputs;
        Span<float> linear = records.Linear(record);
        Narrow(outputAdjoints[..(outputs * Width)], 1 / rule.AdjointUnit, linear);

        // The fade is a guard and no part of what is learned, so its own slope is left out.
        MultiplyByShares(linear);
        for (int group = 0; group < rule.Groups; group++)
        {
            FloatGaussians.Backward(
                linear[..(outputs * Width)],
                SlopesOf(group, 0),
                linear[((outputs + group * Dimensions) * Width)..],
                use == PeriodUse.Learns ? records.Weighted(record)[(group * outputs * Moments * Width)..] : []
            );
        }

        FloatProducts.Combine(rule.ToFeedback, linear, rule.LinearRows, Width, scratch, feedback.Length);
        for (int at = 0; at < feedback.Length; at++)
        {
            Span<double> adjoint = tape.Adjoint(feedback[at].Slot).Doubles();
            AddProduct(scratch[(at * Width)..], rule.AdjointUnit, factors.Span[(at * Width)..], adjoint);
        }
    }

    public void Dispose()
    {
        BufferPool.Return(ref factors);
        BufferPool.Return(ref slopes);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<float> SlopesOf(int group, int output) =>
        use == PeriodUse.Plays ? [] : slopes.Span.Floats()[((group * rule.Outputs + output) * Dimensions * Width)..];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ComputeOutputs(in RuleLanes lanes, Span<float> linear)
    {
        Span<float> features = records.Features(record);
        ReadFeedback(lanes, features[((rule.FeatureRows - feedback.Length) * Width)..]);
        Upcoming?.Fetch(0, 1 + rule.Groups);
        FloatProducts.Combine(rule.Linear, features, rule.FeatureRows, lanes.Width, linear, rule.LinearRows);
        for (int group = 0; group < rule.Groups; group++)
        {
            Upcoming?.Fetch(1 + group, 1 + rule.Groups);
            AddGroup(group, linear, lanes.Width);
        }

        if (rule.Stage.Rule.Fade is { } fade)
        {
            shares.AsSpan().Fill(1);
            for (int row = rule.FeatureRows - feedback.Length; row < rule.FeatureRows; row++)
            {
                fade.Limit<float>(features.Slice(row * Width, Width), shares);
            }

            MultiplyByShares(linear);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MultiplyByShares(Span<float> outputs)
    {
        for (int output = 0; output < rule.Outputs; output++)
        {
            Span<float> row = outputs.Slice(output * Width, shares.Length);
            TensorPrimitives.Multiply(row, shares, row);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadFeedback(in RuleLanes lanes, Span<float> rows)
    {
        for (int at = 0; at < feedback.Length; at++)
        {
            (int slot, int? unit, double factor, double center) = feedback[at];
            Span<double> own = factors.Span.Slice(at * Width, lanes.Width);
            if (unit is not null && at > 0 && unit == feedback[at - 1].Unit)
            {
                // Stocks and orders mostly share their unit, and dividing takes far longer than multiplying.
                Span<double> previous = factors.Span.Slice((at - 1) * Width, lanes.Width);
                Lanes.Affine(previous.Quads(), factor / feedback[at - 1].Factor, 0, own.Quads());
            }
            else if (unit is int signal)
            {
                Lanes.Divide(factor, lanes.Signal(signal), own.Quads());
            }

            Standardize(
                lanes.Tape.Lanes(slot),
                own,
                -center * factor,
                (float)StageRule.InputLimit,
                rows[(at * Width)..]
            );
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddGroup(int group, Span<float> linear, int count)
    {
        int first = rule.KernelStarts[group];
        int packed = (rule.KernelStarts[group + 1] - first) * Moments;
        Span<float> points = linear[((rule.Outputs + group * Dimensions) * Width)..];

        // Kernels that the gradient will not read again all go to the same rows, which stay in the cache.
        Span<float> kernels = records.Kernels(record)[(use == PeriodUse.Learns ? first * Width : 0)..];
        Kernels(rule.Atoms.AsSpan(first * Moments, packed), points, count, kernels);
        for (int output = 0; output < rule.Outputs; output++)
        {
            ReadOnlySpan<float> weights = rule.Weights.AsSpan((output * rule.KernelRows + first) * Moments, packed);
            AddSum(weights, kernels, points, count, linear[(output * Width)..], SlopesOf(group, output));
        }
    }

    /// <summary>An input that is (value in its slot / unit − center) · factor.</summary>
    private readonly record struct Feedback(int Slot, int? Unit, double Factor, double Center);
}
