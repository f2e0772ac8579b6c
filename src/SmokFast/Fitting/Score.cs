using System.Diagnostics;
using SmokFast.Language;
using SmokFast.Numerics;

namespace SmokFast.Fitting;

/// <summary>A rule's result on some paths. Both figures are risk-adjusted if the problem is.</summary>
internal sealed class Score
{
    private readonly double[] costs;
    private readonly double[] losses;
    private readonly double[] weights;
    private readonly RiskSpec? risk;

    /// <summary>What each path adds to <see cref="Loss"/>.</summary>
    private readonly double[] contributions;

    public Score(double[] costs, double[] losses, double[] weights, RiskSpec? risk)
    {
        Debug.Assert(costs.Length == weights.Length && losses.Length == weights.Length);
        this.costs = costs;
        this.losses = losses;
        this.weights = weights;
        this.risk = risk;
        contributions = Contributions(losses, weights, risk);
        double loss = Mean(contributions);
        Loss = double.IsFinite(loss) ? loss : double.PositiveInfinity;
        Cost = Mean(Contributions(costs, weights, risk));
    }

    /// <summary>What rules are compared by: the cost plus penalties. It is never NaN.</summary>
    public double Loss { get; }

    /// <summary>What the user is told.</summary>
    public double Cost { get; }

    public static Score Pool(Score[] parts) =>
        new(
            [.. parts.SelectMany(part => part.costs)],
            [.. parts.SelectMany(part => part.losses)],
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
        double tailLeft = 0;
        for (int path = 0; path < losses.Length; path++)
        {
            order[path] = path;
            keys[path] = -losses[path];
            tailLeft += (1 - risk.Level) * weights[path];
        }

        keys.Sort(order);
        double valueAtRisk = 0;
        foreach (int path in order)
        {
            // The path on the tail's edge is in it only in part.
            double inTail = Math.Clamp(tailLeft, 0, weights[path]);
            valueAtRisk = tailLeft > 0 ? losses[path] : valueAtRisk;
            tailLeft -= weights[path];
            weights[path] = (1 - risk.Weight) * weights[path] + risk.Weight * inTail / (1 - risk.Level);
        }

        return valueAtRisk;
    }

    /// <summary>What each path adds to the risk-adjusted value, which is their weighted mean (Rockafellar and Uryasev).</summary>
    public static double[] Contributions(double[] values, double[] weights, RiskSpec? risk)
    {
        if (risk is null)
        {
            return values;
        }

        double valueAtRisk = WeighTail(values, [.. weights], risk, new int[values.Length], new double[values.Length]);
        double InTail(double value) => valueAtRisk + Math.Max(value - valueAtRisk, 0) / (1 - risk.Level);
        return Array.ConvertAll(values, value => (1 - risk.Weight) * value + risk.Weight * InTail(value));
    }

    /// <summary>Whether it is better than another rule's result on the same paths, by so many standard errors; below zero, not worse by more.</summary>
    public bool Beats(Score other, double errors)
    {
        double lead = other.Loss - Loss;
        if (errors == 0 || !double.IsFinite(lead))
        {
            return lead > 0;
        }

        double margin = errors * ErrorAgainst(other);
        return errors < 0 ? lead >= margin : lead > margin;
    }

    /// <summary>The standard error of the difference from another rule's loss on the same paths.</summary>
    public double ErrorAgainst(Score other)
    {
        Debug.Assert(other.weights.Length == weights.Length, "Rules are compared path by path.");
        double squares = 0;
        for (int path = 0; path < weights.Length; path++)
        {
            double surprise = contributions[path] - other.contributions[path] - (Loss - other.Loss);
            squares += Math.Pow(weights[path] * surprise, 2);
        }

        return Math.Sqrt(squares) / weights.Sum();
    }

    private double Mean(double[] values) => Reductions.Dot(values, weights) / weights.Sum();
}
