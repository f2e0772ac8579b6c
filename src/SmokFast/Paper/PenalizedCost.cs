using SmokFast.Language;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Problems;

namespace SmokFast.Paper;

/// <summary>
/// The paper's loss on one path, c + Σ ψ_q · max(0, g_q)², and its subgradient in the raw decisions. A step of FSGD has
/// one path and so no lanes to fill: this runs the tape on scalars, with the constraints as sparse rows beside it.
/// </summary>
internal sealed class PenalizedCost
{
    private readonly ICost? customCost;
    private readonly Tape tape;
    private readonly double[] values,
        adjoints,
        lower,
        upper,
        boundWeights,
        rowCoefficients;
    private readonly int[] rowSlots;
    private readonly PenaltyRow[] rows;
    private readonly int costSlot,
        firstDecision,
        decisionCount;
    private readonly bool needsTape,
        hasBounds;

    /// <param name="problem">The problem.</param>
    /// <param name="weightOf">ψ_q for a constraint's gap.</param>
    public PenalizedCost(Problem problem, Func<Node, double> weightOf)
    {
        Model model = problem.Model;
        (customCost, firstDecision, decisionCount) = (problem.CustomCost, model.Columns.Length, model.Decisions.Length);
        int padded = Simd.RoundUp(decisionCount);
        (lower, upper, boundWeights) = (new double[padded], new double[padded], new double[padded]);
        Array.Fill(lower, double.NegativeInfinity);
        Array.Fill(upper, double.PositiveInfinity);
        List<Constraint> general = [];
        foreach (Constraint constraint in model.Unrolled.Constraints.Where(constraint => constraint.Gap.HasDecisions))
        {
            if (constraint.Bound is { Limit.Op: Op.Constant } bound)
            {
                (bound.Kind == BoundKind.Lower ? lower : upper)[bound.Decision] = bound.Limit.Constant;
                (boundWeights[bound.Decision], hasBounds) = (weightOf(constraint.Gap), true);
            }
            else
            {
                general.Add(constraint);
            }
        }

        static Node[] Parts(Node gap) => gap is { Op: Op.Linear, IsState: false } ? gap.Arguments : [gap];
        tape = model.TapeOf(general.SelectMany(constraint => Parts(constraint.Gap)).Append(model.Cost));
        (values, adjoints) = (new double[tape.SlotCount + Simd.Width], new double[tape.SlotCount + Simd.Width]);
        Array.ForEach(tape.Constants, constant => values[tape.SlotOf(constant)] = constant.Constant);
        (List<int> slots, List<double> coefficients) = ([], []);
        rows =
        [
            .. general.Select(constraint =>
            {
                (Node gap, int[] own) = (constraint.Gap, Array.ConvertAll(Parts(constraint.Gap), tape.SlotOf));
                (double[] factors, double constant) =
                    Parts(gap)[0] == gap ? ([1], 0) : (gap.Coefficients, gap.Constant);
                int start = slots.Count;
                slots.AddRange(own.Skip(2));
                coefficients.AddRange(factors.Skip(2));
                return new PenaltyRow(
                    own[0],
                    own[Math.Min(1, own.Length - 1)],
                    factors[0],
                    factors.ElementAtOrDefault(1),
                    start,
                    slots.Count,
                    constant,
                    weightOf(gap),
                    constraint.IsEquality
                );
            }),
        ];
        (rowSlots, rowCoefficients) = ([.. slots], [.. coefficients]);
        (costSlot, needsTape) = (tape.SlotOf(model.Cost), customCost is null || general.Count > 0 || hasBounds);
    }

    /// <summary>Returns the cost without penalties. <paramref name="costWeight"/> turns it into its weight in the subgradient.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Evaluate(
        ReadOnlySpan<double> path,
        ReadOnlySpan<double> decisions,
        Span<double> subgradient,
        TailWeight costWeight
    )
    {
        double cost = customCost is null ? 0 : CheckedCost.Evaluate(customCost, path, decisions, subgradient);
        if (needsTape)
        {
            path.CopyTo(values);
            decisions.CopyTo(values.AsSpan(firstDecision));
            Forward();
            cost = customCost is null ? values[costSlot] : cost;
        }

        double weight = costWeight.Of(cost);
        for (int j = 0; customCost is not null && weight != 1 && j < subgradient.Length; j++)
        {
            subgradient[j] *= weight;
        }

        if (needsTape)
        {
            adjoints.AsSpan(firstDecision).Clear();
            Span<double> own = adjoints.AsSpan(firstDecision, decisionCount);
            if (customCost is not null)
            {
                subgradient.CopyTo(own);
            }

            adjoints[costSlot] += weight;
            Penalize();
            Backward();
            own.CopyTo(subgradient);
        }

        return cost;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Forward()
    {
        (double[] all, int[] operands, double[] coefficients) = (values, tape.Operands, tape.Coefficients);
        foreach (ref readonly Tape.Step step in tape.Steps.AsSpan())
        {
            double a = all[operands[step.First]];
            if (step.Op == Op.Linear)
            {
                // Two sums, as one would wait four cycles for each term.
                double sum = double.MultiplyAddEstimate(a, coefficients[step.First], step.Constant),
                    other = 0;
                for (int k = step.First + 1, end = step.First + step.Count; k < end; k++)
                {
                    (other, sum) = (sum, double.MultiplyAddEstimate(all[operands[k]], coefficients[k], other));
                }

                all[step.Target] = sum + other;
                continue;
            }

            double b = all[operands[step.First + step.Count - 1]];
            all[step.Target] = step.Op switch
            {
                Op.Max => double.MaxNative(b, a),
                Op.Min => double.MinNative(b, a),
                Op.Abs => Math.Abs(a),
                Op.Reciprocal => 1 / a,
                Op.Step => a > 0 ? 1 : 0,
                _ => a * b,
            };
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Penalize()
    {
        (double[] all, double[] bars) = (values, adjoints);
        if (hasBounds)
        {
            Span<Quad> wanted = all.AsSpan(firstDecision, lower.Length).Quads(),
                slopes = bars.AsSpan(firstDecision, lower.Length).Quads();
            Span<Quad> low = lower.AsSpan().Quads(),
                high = upper.AsSpan().Quads(),
                weights = boundWeights.AsSpan().Quads();
            for (int i = 0; i < wanted.Length; i++)
            {
                slopes[i] = Simd.MulAdd(
                    wanted[i] - Vector256.ClampNative(wanted[i], low[i], high[i]),
                    weights[i] + weights[i],
                    slopes[i]
                );
            }
        }

        (int[] slots, double[] coefficients) = (rowSlots, rowCoefficients);
        foreach (ref readonly PenaltyRow row in rows.AsSpan())
        {
            (int first, int second) = (row.FirstSlot, row.SecondSlot);
            double gap = double.MultiplyAddEstimate(
                all[first],
                row.FirstCoefficient,
                double.MultiplyAddEstimate(all[second], row.SecondCoefficient, row.Constant)
            );
            for (int k = row.Start; k < row.End; k++)
            {
                gap = double.MultiplyAddEstimate(all[slots[k]], coefficients[k], gap);
            }

            if (gap > 0 || row.IsEquality)
            {
                double slope = 2 * row.Weight * gap;
                bars[first] += slope * row.FirstCoefficient;
                bars[second] += slope * row.SecondCoefficient;
                for (int k = row.Start; k < row.End; k++)
                {
                    bars[slots[k]] += slope * coefficients[k];
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Backward()
    {
        (double[] all, double[] bars, int[] operands, double[] coefficients) = (
            values,
            adjoints,
            tape.Operands,
            tape.Coefficients
        );
        for (int at = tape.Steps.Length - 1; at >= 0; at--)
        {
            ref readonly Tape.Step step = ref tape.Steps[at];
            double bar = bars[step.Target];
            if (step.Op == Op.Linear || step.Varying == 0)
            {
                for (int k = step.First, end = step.First + step.Varying; k < end; k++)
                {
                    bars[operands[k]] = double.MultiplyAddEstimate(bar, coefficients[k], bars[operands[k]]);
                }

                continue;
            }

            int first = operands[step.First],
                last = operands[step.First + step.Count - 1];
            if (step.Op is Op.Max or Op.Min)
            {
                // Which side wins is a coin toss at the optimum, so it is arithmetic and not a branch.
                bars[last + (first - last) * (all[first] == all[step.Target] ? 1 : 0)] += bar;
                continue;
            }

            (int slot, double factor) = step.Op switch
            {
                Op.Product => (last, all[first]),
                Op.Square => (first, 2 * all[first]),
                _ => (first, Math.CopySign(1, all[first])),
            };
            bars[slot] += bar * factor;
        }
    }

    /// <summary>Most rows have one or two terms, so those are held in place; any others lie from <c>Start</c> to <c>End</c>.</summary>
    private readonly record struct PenaltyRow(
        int FirstSlot,
        int SecondSlot,
        double FirstCoefficient,
        double SecondCoefficient,
        int Start,
        int End,
        double Constant,
        double Weight,
        bool IsEquality
    );
}

/// <summary>A path's weight in the subgradient of a mix of mean and CVaR: larger if its cost is above the value at risk.</summary>
internal readonly record struct TailWeight(double Threshold, double Below, double Above)
{
    public static TailWeight Neutral => new(0, 1, 1);

    public static TailWeight For(RiskSpec? risk, double threshold) =>
        risk is null ? Neutral : new(threshold, 1 - risk.Weight, 1 - risk.Weight + risk.Weight / (1 - risk.Level));

    public double Of(double cost) => cost > Threshold ? Above : Below;
}
