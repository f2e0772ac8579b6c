using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using static SmokFast.Fitting.AdamMoments;

namespace SmokFast.Fitting;

/// <summary>
/// Moves one stage's parameters. Weights take momentum steps in whitened features, normalized so that the step size is in
/// scales of the decision. Bandwidths and atoms take Adam steps.
/// </summary>
internal sealed class StageOptimizer
{
    // Added to the features' variances before whitening, so that a direction in which they hardly vary gets no huge steps.
    // Kernels overlap, and do their work in such directions, so they are damped least. A weight on a state changes the
    // loop's dynamics even where it hardly changes today's decisions, so it is damped most.
    private const double KernelDamping = 0.005;
    private const double DataDamping = 0.03;
    private const double FeedbackDamping = 0.5;

    // Step sizes relative to the weights'.
    private const double BandwidthStep = 0.6;
    private const double AtomStep = 1.2;

    // In standard deviations of the input. A narrower kernel would fit single paths, and a wider one is flat.
    private const double LeastBandwidth = 0.05;
    private const double MostBandwidth = 1000;

    /// <summary>A gradient is cut to ten times the usual length, or a rare huge one would silence its output for a hundred steps.</summary>
    private const double MostSquaresOverUsual = 100;
    private const int StepsToKnowUsual = 10;

    /// <summary>The atoms move slowly, so the kernel matrix of the shrinkage serves for this many steps.</summary>
    private const int StepsPerKernelMatrix = 8;

    private readonly StageEvaluator stage;
    private readonly StageGradient gradient;
    private readonly Shrinkage[] shrinkages;
    private readonly AdamMoments bandwidthMoments;
    private readonly AdamMoments atomMoments;
    private readonly int features;

    /// <summary>The length of a padded row of features.</summary>
    private readonly int stride;

    /// <summary>The features' second moments, in the lower triangle.</summary>
    private readonly double[] moments;
    private readonly double[] inverseMoments;

    // For each output: the whitened gradient, its running mean, its usual squared length, and one path's squared slope.
    private readonly double[] directions;
    private readonly double[] velocities;
    private readonly double[] meanSquares;
    private readonly double[] squaredSlopes;

    public StageOptimizer(StageEvaluator stage, StageGradient gradient, Model model)
    {
        this.stage = stage;
        this.gradient = gradient;
        shrinkages = Shrinkage.AllOf(stage, gradient, model);
        bandwidthMoments = new(gradient.LogSharpness.Length);
        atomMoments = new(gradient.Atoms.Length);
        features = stage.Rule.FeatureCount;
        stride = features <= Simd.Width ? Simd.Width : Simd.RoundUp(features, 16);
        moments = new double[features * features];
        inverseMoments = new double[features * stride];
        directions = new double[gradient.Outputs * stride];
        velocities = new double[gradient.Outputs * stride];
        meanSquares = new double[gradient.Outputs];
        squaredSlopes = new double[gradient.Outputs];
    }

    public void BeginSurvey()
    {
        Array.Clear(moments);
        Array.Clear(squaredSlopes);
    }

    /// <summary>Adds a block's features and each path's slopes to the survey.</summary>
    public void Survey(Span<double> featureLanes, Span<double> outputAdjoints, int width, int lanes)
    {
        for (int row = 0; lanes < width && row < features; row++)
        {
            featureLanes.Slice(row * width + lanes, width - lanes).Clear();
        }

        // A few rows at a time, so that little is computed above the diagonal.
        const int RowsAtOnce = 8;
        for (int row = 0; row < features; row += RowsAtOnce)
        {
            int rows = Math.Min(RowsAtOnce, features - row);
            Span<double> sums = moments.AsSpan(row * features);
            LaneProducts.Correlate(
                featureLanes[(row * width)..],
                rows,
                featureLanes,
                row + rows,
                width,
                sums,
                features
            );
        }

        for (int output = 0; output < squaredSlopes.Length; output++)
        {
            Span<Quad> slopes = outputAdjoints.Slice(output * width, width).Quads();
            squaredSlopes[output] += Lanes.Dot(slopes, slopes);
        }
    }

    /// <summary>Prices the shrinkage, and inverts the features' damped second moments.</summary>
    public void EndSurvey(int paths, double strength)
    {
        TensorPrimitives.Divide(moments, paths, moments);
        double[] noise = Array.ConvertAll(squaredSlopes, squares => Math.Sqrt(squares / paths));
        Array.ForEach(shrinkages, shrinkage => shrinkage.Calibrate(noise, moments, strength));
        shrinkages[0].AddCurvature(moments);
        InvertMoments();
    }

    /// <summary>Takes a step along the gradient that has been added up, and clears it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(int step, Schedule schedule, double stepSize, double kernelShrinkage)
    {
        gradient.Settle();
        foreach (Shrinkage shrinkage in shrinkages)
        {
            shrinkage.AddGradient(renewsKernelMatrix: step % StepsPerKernelMatrix == 0, kernelShrinkage);
        }

        double gathered = GatheredAfter(step);
        LaneProducts.Combine(
            gradient.Weights,
            features,
            1,
            inverseMoments,
            features,
            stride,
            directions,
            gradient.Outputs
        );
        for (int output = 0; output < gradient.Outputs; output++)
        {
            MoveWeights(output, stepSize, gathered, cutsOutliers: step > StepsToKnowUsual);
        }

        if (schedule.LearnsBandwidths && stage.Rule.AtomCount > 0)
        {
            MoveBandwidths(stepSize, gathered);
            if (schedule.MovesAtoms)
            {
                MoveAtoms(stepSize, gathered);
            }

            stage.Refresh();
        }

        gradient.Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void InvertMoments()
    {
        using var factor = new CholeskyFactor(features);
        for (int i = 0; i < features; i++)
        {
            double diagonal = moments[i * features + i];
            double ridge = DampingOf(i) + 1e-9 * diagonal;
            while (!factor.TryAppend(moments.AsSpan(i * features, i), diagonal + ridge))
            {
                // Only rounding can make the moments indefinite, so a larger ridge always ends this.
                ridge *= 100;
                Simd.Require(double.IsFinite(ridge));
            }
        }

        Array.Clear(inverseMoments);
        for (int i = 0; i < features; i++)
        {
            inverseMoments[i * stride + i] = 1;
            factor.Solve(inverseMoments.AsSpan(i * stride, features));
        }
    }

    private double DampingOf(int feature)
    {
        if (feature == 0)
        {
            return 0;
        }

        if (feature > stage.Rule.Inputs.Length)
        {
            return KernelDamping;
        }

        return stage.Rule.Inputs[feature - 1].IsFeedback ? FeedbackDamping * gradient.Outputs : DataDamping;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MoveWeights(int output, double stepSize, double gathered, bool cutsOutliers)
    {
        Span<double> weights = stage.Rule.Weights.AsSpan(output * features, features);
        Span<double> direction = directions.AsSpan(output * stride, features);
        Span<double> velocity = velocities.AsSpan(output * stride, features);
        double squares = Reductions.Dot(direction, gradient.Weights.AsSpan(output * features, features));
        if (!(squares >= 0 && double.IsFinite(squares)))
        {
            return;
        }

        ref double meanSquare = ref meanSquares[output];
        double most = cutsOutliers && meanSquare > 0 ? MostSquaresOverUsual * meanSquare / gathered : double.MaxValue;
        double cut = squares > most ? Math.Sqrt(most / squares) : 1;
        meanSquare = Memory * meanSquare + (1 - Memory) * Math.Min(squares, most);
        double gain = meanSquare > 0 ? (1 - Momentum) * cut / Math.Sqrt(meanSquare / gathered) : 0;
        for (int k = 0; k < weights.Length; k++)
        {
            velocity[k] = Momentum * velocity[k] + gain * direction[k];
            weights[k] -= stepSize * velocity[k];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MoveBandwidths(double stepSize, double gathered)
    {
        // The gradient is in the logarithm of the reciprocal, so descending it means widening.
        double[] bandwidths = stage.Rule.Bandwidths;
        ReadOnlySpan<double> moves = bandwidthMoments.Directions(gradient.LogSharpness, gathered);
        for (int c = 0; c < bandwidths.Length; c++)
        {
            double widened = bandwidths[c] * (1 + BandwidthStep * stepSize * moves[c]);
            bandwidths[c] = Math.Clamp(widened, LeastBandwidth, MostBandwidth);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MoveAtoms(double stepSize, double gathered)
    {
        double[] bandwidths = stage.Rule.Bandwidths;
        double[] atoms = stage.Rule.Atoms;
        ReadOnlySpan<double> moves = atomMoments.Directions(gradient.Atoms, gathered);
        for (int c = 0; c < bandwidths.Length; c++)
        {
            // Along an input with a wide kernel an atom must not stray far from the data.
            double reach = AtomStep * stepSize * Math.Min(bandwidths[c], 1);
            for (int at = c; at < moves.Length; at += bandwidths.Length)
            {
                atoms[at] -= reach * moves[at];
            }
        }
    }
}
