using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>Kingma and Ba's Adam, with decoupled weight decay, on the weights, the projections and the atoms of one rule.</summary>
internal sealed class Adam
{
    /// <summary>A batch whose gradient is over this many times the usual length is cut down to it: one freak window must not steer.</summary>
    private const double LongestGradient = 3;

    /// <summary>A projection's entries all move its coordinate at once, so each takes shorter steps.</summary>
    private const double ProjectionPace = 0.5;

    /// <summary>Of the kernels' decay. An affine weight has few ways to overfit, and a clear effect needs a large one.</summary>
    private const double AffineDecayShare = 0.1;

    private readonly Part weights;
    private readonly Part projections;
    private readonly Part atoms;
    private double usualLength;
    private int steps;

    public Adam(StageRule rule)
    {
        // Constants and the response to states are what a rule is there for, and are never drawn to zero.
        double[] byInput = Array.ConvertAll(rule.Inputs, input => input.IsFeedback ? 0.0 : 1.0);
        double[] byFeature =
        [
            0,
            .. byInput.Select(share => AffineDecayShare * share),
            .. Enumerable.Repeat(1.0, rule.GroupedAtomCount),
        ];
        weights = new(rule.Weights, 1, byFeature);
        projections = new(rule.Groups?.Projections ?? [], ProjectionPace, byInput);
        atoms = new(rule.Groups?.Atoms ?? [], 1, [0]);
    }

    public void Step(RuleSlopes gradient, double stepSize, double decay)
    {
        double length = Reductions.Norm(gradient.Weights);
        if (
            !double.IsFinite(length)
            || length == 0
            || !Lanes.AllFinite(gradient.Projections)
            || !Lanes.AllFinite(gradient.Atoms)
        )
        {
            return;
        }

        usualLength = steps == 0 ? length : usualLength;
        double kept = Math.Min(length, LongestGradient * usualLength);
        usualLength = double.Lerp(kept, usualLength, AdamMoments.Momentum);
        weights.Step(gradient.Weights, kept / length, stepSize, steps, decay);
        projections.Step(gradient.Projections, kept / length, stepSize, steps, decay);
        atoms.Step(gradient.Atoms, kept / length, stepSize, steps, decay);
        steps++;
    }

    /// <param name="values">The parameters, row after row.</param>
    /// <param name="pace">Their step size, beside the weights'.</param>
    /// <param name="rowShares">For each place in a row, its share of the decay.</param>
    private sealed class Part(double[] values, double pace, double[] rowShares)
    {
        private readonly double[] decayShares = [.. values.Select((_, at) => rowShares[at % rowShares.Length])];
        private readonly AdamMoments moments = new(values.Length);

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Step(double[] slopes, double share, double stepSize, int step, double decay)
        {
            TensorPrimitives.Multiply(slopes, share, slopes);
            ReadOnlySpan<double> directions = moments.Directions(slopes, AdamMoments.GatheredAfter(step));
            double unbias = 1 / (1 - Math.Pow(AdamMoments.Momentum, step + 1));
            double length = pace * stepSize;
            for (int i = 0; i < values.Length; i++)
            {
                values[i] -= length * (unbias * directions[i] + decay * decayShares[i] * values[i]);
            }
        }
    }
}
