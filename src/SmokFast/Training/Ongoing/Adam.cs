using System.Numerics.Tensors;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>Kingma and Ba's Adam, with decoupled weight decay, on the weights, the projections and the atoms of one rule.</summary>
internal sealed class Adam
{
    private static readonly double Momentum = Knob.Of("B1", 0.9);
    private static readonly double Memory = Knob.Of("B2", 0.99);

    /// <summary>A batch whose gradient is over this many times the usual length is cut down to it: one freak window must not steer.</summary>
    private static readonly double LongestGradient = Knob.Of("CLIP", 3);

    private readonly Part weights;
    private readonly Part projections;
    private readonly Part atoms;
    private double usualLength;
    private int steps;

    public Adam(StageRule rule)
    {
        int inputs = rule.Inputs.Length;

        // Constants and the response to states are what a rule is there for, and are never drawn to zero.
        double DecayOfInput(int input) => rule.Inputs[input].IsFeedback ? 0 : 1;
        double DecayOfFeature(int feature) =>
            feature == 0 ? 0
            : feature <= inputs ? DecayOfInput(feature - 1)
            : Knob.Of("KDECAY", 1);
        weights = new(rule.Weights, 1, [.. rule.Weights.Select((_, at) => DecayOfFeature(at % rule.FeatureCount))]);
        double[] directions = rule.Groups?.Projections ?? [];
        projections = new(
            directions,
            Knob.Of("PRATE", 0.5),
            [.. directions.Select((_, at) => DecayOfInput(at % inputs))]
        );
        double[] positions = rule.Groups?.Atoms ?? [];
        atoms = new(positions, Knob.Of("ARATE", 1), new double[positions.Length]);
    }

    public void Step(StageGradient gradient, double stepSize, double decay)
    {
        double length = TensorPrimitives.Norm(gradient.Weights);
        if (!double.IsFinite(length) || !Numerics.Lanes.AllFinite(gradient.Projections) || length == 0)
        {
            return;
        }

        usualLength = steps == 0 ? length : usualLength;
        double kept = Math.Min(length, LongestGradient * usualLength);
        usualLength = double.Lerp(kept, usualLength, Momentum);
        steps++;
        double unbias = Math.Sqrt(1 - Math.Pow(Memory, steps)) / (1 - Math.Pow(Momentum, steps));
        weights.Step(gradient.Weights, kept / length, stepSize, unbias, decay);
        projections.Step(gradient.Projections, kept / length, stepSize, unbias, decay);
        atoms.Step(gradient.GroupAtoms, kept / length, stepSize, unbias, decay);
    }

    private sealed class Part(double[] values, double pace, double[] decayShares)
    {
        private readonly double[] means = new double[values.Length];
        private readonly double[] energies = new double[values.Length];

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Step(double[] slopes, double share, double stepSize, double unbias, double decay)
        {
            for (int i = 0; i < values.Length; i++)
            {
                double slope = share * slopes[i];
                means[i] = Momentum * means[i] + (1 - Momentum) * slope;
                energies[i] = Memory * energies[i] + (1 - Memory) * slope * slope;
                double direction = energies[i] > 1e-290 ? unbias * means[i] / Math.Sqrt(energies[i]) : 0;
                values[i] -= pace * stepSize * (direction + decay * decayShares[i] * values[i]);
            }
        }
    }
}
