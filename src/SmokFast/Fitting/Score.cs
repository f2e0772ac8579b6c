using SmokFast.Language;

namespace SmokFast.Fitting;

/// <summary>A rule's result on some paths: what each contributes to the risk-adjusted loss, and the risk-adjusted cost.</summary>
internal sealed class Score
{
    private readonly double[] pathCosts,
        pathLosses,
        weights,
        contributions;
    private readonly RiskSpec? risk;

    public Score(double[] costs, double[] losses, double[] weights, RiskSpec? risk)
    {
        (pathCosts, pathLosses, this.weights, this.risk) = (costs, losses, weights, risk);
        contributions = Contributions(losses, weights, risk);
        Loss = Mean(contributions) is var loss && double.IsFinite(loss) ? loss : double.PositiveInfinity;
        Cost = Mean(Contributions(costs, weights, risk));
    }

    public double Loss { get; }

    public double Cost { get; }

    public static Score Pool(Score[] parts) =>
        new(
            [.. parts.SelectMany(part => part.pathCosts)],
            [.. parts.SelectMany(part => part.pathLosses)],
            [.. parts.SelectMany(part => part.weights)],
            parts[0].risk
        );

    /// <summary>
    /// Multiplies each weight by its path's share in (1 − w)·mean + w·CVaR, and returns the value at risk.
    /// <paramref name="order"/> and <paramref name="keys"/> are scratch space.
    /// </summary>
    public static double WeighTail(
        ReadOnlySpan<double> losses,
        Span<double> weights,
        RiskSpec risk,
        Span<int> order,
        Span<double> keys
    )
    {
        double tail = 0,
            threshold = 0;
        for (int i = 0; i < losses.Length; i++)
        {
            (order[i], keys[i]) = (i, -losses[i]);
            tail += (1 - risk.Level) * weights[i];
        }

        keys.Sort(order);
        foreach (int i in order)
        {
            double inTail = Math.Clamp(tail, 0, weights[i]);
            (threshold, tail) = (tail > 0 ? losses[i] : threshold, tail - weights[i]);
            weights[i] = (1 - risk.Weight) * weights[i] + risk.Weight * inTail / (1 - risk.Level);
        }

        return threshold;
    }

    /// <summary>The standard error of the difference from another rule's loss on the same paths.</summary>
    public double ErrorAgainst(Score other)
    {
        double total = 0,
            squares = 0;
        for (int i = 0; i < weights.Length; i++)
        {
            total += weights[i];
            squares += Math.Pow(weights[i] * (contributions[i] - other.contributions[i] - (Loss - other.Loss)), 2);
        }

        return Math.Sqrt(squares) / total;
    }

    private double Mean(double[] values) =>
        System.Numerics.Tensors.TensorPrimitives.Dot(values, weights) / weights.Sum();

    /// <summary>What each path adds to the risk-adjusted cost, which is their weighted mean.</summary>
    public static double[] Contributions(double[] values, double[] weights, RiskSpec? risk)
    {
        if (risk is null)
        {
            return values;
        }

        double threshold = WeighTail(values, [.. weights], risk, new int[values.Length], new double[values.Length]);
        return Array.ConvertAll(values, value =>
            (1 - risk.Weight) * value + risk.Weight * (threshold + Math.Max(value - threshold, 0) / (1 - risk.Level))
        );
    }
}
