using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;

namespace SmokFast.Fitting;

/// <summary>
/// Moves one stage's parameters. Weights take momentum steps in whitened features, normalized so that the step size is in
/// scales of the decision; bandwidths and atoms take Adam steps.
/// </summary>
internal sealed class StageOptimizer
{
    private const double Momentum = 0.9,
        Memory = 0.99;

    /// <summary>Added to the features' variances before whitening.</summary>
    private const double KernelDamping = 0.005,
        DataDamping = 0.03,
        FeedbackDamping = 0.5;

    /// <summary>Step sizes relative to the weights'.</summary>
    private const double BandwidthRate = 0.6,
        AtomRate = 1.2;

    private readonly StageEvaluator stage;
    private readonly StageGradient gradient;
    private readonly Shrinkage[] shrinkages;
    private readonly int count,
        stride;
    private readonly double[] covariance,
        whitener,
        direction,
        velocity,
        energy,
        noise;
    private readonly AdamMoments sharpness,
        atoms;

    public StageOptimizer(StageEvaluator stage, StageGradient gradient, Model model)
    {
        (this.stage, this.gradient) = (stage, gradient);
        Range[] families =
        [
            .. Enumerable
                .Range(0, gradient.Outputs)
                .GroupBy(i => model.Decisions[stage.FirstDecision + i].Quantity)
                .Select(family => family.First()..(family.Last() + 1)),
        ];
        shrinkages =
            families.Length == gradient.Outputs
                ? [new(stage, gradient, families, shared: true)]
                : [new(stage, gradient, families, shared: true), new(stage, gradient, families, shared: false)];
        (count, stride) = (
            stage.Rule.FeatureCount,
            stage.Rule.FeatureCount <= Simd.Width ? Simd.Width : Simd.RoundUp(stage.Rule.FeatureCount, 16)
        );
        (covariance, whitener) = (new double[count * count], new double[count * stride]);
        (direction, velocity, energy, noise) = (
            new double[gradient.Outputs * stride],
            new double[gradient.Outputs * stride],
            new double[gradient.Outputs],
            new double[gradient.Outputs]
        );
        (sharpness, atoms) = (new(gradient.LogSharpness.Length), new(gradient.Atoms.Length));
    }

    public void BeginSurvey()
    {
        Array.Clear(covariance);
        Array.Clear(noise);
    }

    /// <summary>Adds a block's features and per-path gradients to the survey.</summary>
    public void Survey(Span<double> features, Span<double> outputAdjoints, int width, int lanes)
    {
        for (int row = 0; lanes < width && row < count; row++)
        {
            features.Slice(row * width + lanes, width - lanes).Clear();
        }

        for (int row = 0; row < count; row += 8)
        {
            int rows = Math.Min(8, count - row);
            LaneProducts.Correlate(
                features[(row * width)..],
                rows,
                features,
                row + rows,
                width,
                covariance.AsSpan(row * count),
                count
            );
        }

        for (int i = 0; i < noise.Length; i++)
        {
            Span<Quad> slopes = outputAdjoints.Slice(i * width, width).Quads();
            noise[i] += Lanes.Dot(slopes, slopes);
        }
    }

    /// <summary>Inverts the features' covariance, damped by the curvature of the shrinkage.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void EndSurvey(int paths, double strength)
    {
        for (int i = 0; i < covariance.Length; i++)
        {
            covariance[i] /= paths;
        }

        Array.ForEach(shrinkages, shrinkage =>
            shrinkage.Calibrate(Array.ConvertAll(noise, squares => Math.Sqrt(squares / paths)), covariance, strength)
        );
        shrinkages[0].AddCurvature(covariance);
        using var factor = new CholeskyFactor(count);
        for (int i = 0; i < count; i++)
        {
            double diagonal = covariance[i * count + i];
            for (
                double ridge = DampingOf(i) + 1e-9 * diagonal;
                !factor.TryAppend(covariance.AsSpan(i * count, i), diagonal + ridge);
                ridge *= 100
            )
            {
                Simd.Require(double.IsFinite(ridge));
            }
        }

        Array.Clear(whitener);
        for (int i = 0; i < count; i++)
        {
            whitener[i * stride + i] = 1;
            factor.Solve(whitener.AsSpan(i * stride, count));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(int step, Schedule schedule, double rate, double kernelShrinkage)
    {
        StageRule rule = stage.Rule;
        gradient.Settle();
        foreach (Shrinkage shrinkage in shrinkages)
        {
            shrinkage.AddGradient(refresh: step % 8 == 0, kernelShrinkage);
        }

        double unbias = 1 - Math.Pow(Memory, step + 1);
        LaneProducts.Combine(gradient.Weights, count, 1, whitener, count, stride, direction, gradient.Outputs);
        for (int i = 0; i < energy.Length; i++)
        {
            Span<double> weights = rule.Weights.AsSpan(i * count, count),
                toward = direction.AsSpan(i * stride, count),
                moving = velocity.AsSpan(i * stride, count);
            double squares = System.Numerics.Tensors.TensorPrimitives.Dot(
                toward,
                gradient.Weights.AsSpan(i * count, count)
            );
            if (!(squares >= 0 && double.IsFinite(squares)))
            {
                continue;
            }

            // A rare huge gradient is cut down, or it would silence this output for the next hundred steps.
            double usual = step > 10 && energy[i] > 0 ? 100 * energy[i] / unbias : double.PositiveInfinity,
                cut = squares > usual ? Math.Sqrt(usual / squares) : 1;
            energy[i] = Memory * energy[i] + (1 - Memory) * Math.Min(squares, usual);
            double gain = energy[i] > 0 ? (1 - Momentum) * cut / Math.Sqrt(energy[i] / unbias) : 0;
            for (int k = 0; k < weights.Length; k++)
            {
                moving[k] = Momentum * moving[k] + gain * toward[k];
                weights[k] -= rate * moving[k];
            }
        }

        if (schedule.LearnsBandwidths && rule.AtomCount > 0)
        {
            MoveGeometry(rule, rate, schedule.MovesAtoms, unbias);
        }

        gradient.Clear();
    }

    /// <summary>A weight on a state changes the loop's dynamics even where it hardly changes today's decisions, so it gets no long steps.</summary>
    private double DampingOf(int feature) =>
        feature == 0 ? 0
        : feature > stage.Rule.Inputs.Length ? KernelDamping
        : stage.Rule.Inputs[feature - 1].Kind is InputKind.State or InputKind.Decision
            ? FeedbackDamping * gradient.Outputs
        : DataDamping;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MoveGeometry(StageRule rule, double rate, bool movesAtoms, double unbias)
    {
        (double[] bandwidths, double[] positions) = (rule.Bandwidths, rule.Atoms);
        ReadOnlySpan<double> moves = sharpness.Directions(gradient.LogSharpness, unbias);
        for (int c = 0; c < bandwidths.Length; c++)
        {
            bandwidths[c] = Math.Clamp(bandwidths[c] * (1 + BandwidthRate * rate * moves[c]), 0.05, 1000);
        }

        moves = movesAtoms ? atoms.Directions(gradient.Atoms, unbias) : [];
        for (int c = 0; c < bandwidths.Length; c++)
        {
            double reach = AtomRate * rate * Math.Min(bandwidths[c], 1);
            for (int at = c; at < moves.Length; at += bandwidths.Length)
            {
                positions[at] -= reach * moves[at];
            }
        }

        stage.Refresh();
    }

    private sealed class AdamMoments(int count)
    {
        private readonly Quad[] mean = new Quad[Simd.RoundUp(count) / Simd.Width],
            energy = new Quad[Simd.RoundUp(count) / Simd.Width];
        private readonly double[] directions = new double[Simd.RoundUp(count)];

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public ReadOnlySpan<double> Directions(double[] slopes, double unbias)
        {
            slopes.CopyTo(directions, 0);
            Span<Quad> values = directions.AsSpan().Quads();
            for (int i = 0; i < values.Length; i++)
            {
                Quad slope = values[i] & Vector256.IsFinite(values[i] * values[i]);
                mean[i] = mean[i] * Momentum + slope * (1 - Momentum);
                energy[i] = energy[i] * Memory + slope * slope * (1 - Memory);
                values[i] =
                    (mean[i] / Vector256.Sqrt(energy[i] * (1 / unbias))) & Vector256.GreaterThan(energy[i], Quad.Zero);
            }

            return directions.AsSpan(0, count);
        }
    }
}
