using SmokFast.Numerics;

namespace SmokFast;

/// <summary>How a policy did on some paths. Figures are totals of the objective, without penalties, in the problem's own sense.</summary>
public sealed class Evaluation
{
    private readonly double[] sorted;

    internal Evaluation(Problem problem, double[] totals, int deadEnds, ConstraintUse[] constraints)
    {
        (Totals, DeadEnds, Constraints) = (totals, deadEnds, constraints);
        sorted = [.. totals];
        Array.Sort(sorted);
        (Mean, Margin) = Statistics.MeanAndMargin(totals);
        CvarLevel = problem.Model.Spec.Risk?.Level ?? 0.9;
        double sign = problem.Model.Sign,
            weight = problem.Model.Spec.Risk?.Weight ?? 0;
        Cvar = sign * Statistics.UpperTailMean(Array.ConvertAll(totals, total => sign * total), CvarLevel);
        RiskAdjusted = (1 - weight) * Mean + weight * Cvar;
    }

    /// <summary>The total of each path, in order.</summary>
    public ReadOnlyMemory<double> Totals { get; }

    /// <summary>The mean total.</summary>
    public double Mean { get; }

    /// <summary>Half the width of the mean's 95% interval, taking the paths as independent. Infinite for a single path.</summary>
    public double Margin { get; }

    /// <summary>The level of <see cref="Cvar"/>: the problem's own, or 0.9.</summary>
    public double CvarLevel { get; }

    /// <summary>The conditional value at risk: the mean of the worst 1 − <see cref="CvarLevel"/> share of totals.</summary>
    public double Cvar { get; }

    /// <summary>The mix of mean and CVaR that the problem optimizes; the mean if it has no risk setting.</summary>
    public double RiskAdjusted { get; }

    /// <summary>The number of paths on which some stage had no feasible choice.</summary>
    public int DeadEnds { get; }

    /// <summary>Each constraint as written, bounds included.</summary>
    public IReadOnlyList<ConstraintUse> Constraints { get; }

    /// <summary>The total that a share of the paths lie at or below, interpolated.</summary>
    /// <param name="share">From 0 to 1.</param>
    public double Quantile(double share) =>
        share is >= 0 and <= 1
            ? Statistics.Quantile(sorted, share)
            : throw new ArgumentOutOfRangeException(nameof(share));

    /// <summary>The evaluations of several policies for one problem, each on its own paths, as one.</summary>
    internal static Evaluation Pool(Problem problem, IReadOnlyList<Evaluation> parts)
    {
        double count = parts.Sum(part => part.Totals.Length);
        return new(
            problem,
            [.. parts.SelectMany(part => part.Totals.ToArray())],
            parts.Sum(part => part.DeadEnds),
            [
                .. parts
                    .SelectMany(part => part.Constraints.Select(use => (Use: use, Share: part.Totals.Length / count)))
                    .GroupBy(entry => entry.Use.Name)
                    .Select(uses =>
                    {
                        double broken = uses.Sum(entry => entry.Share * entry.Use.BrokenShare);
                        return new ConstraintUse
                        {
                            Name = uses.Key,
                            IsPenalized = uses.Any(entry => entry.Use.IsPenalized),
                            TightShare = uses.Sum(entry => entry.Share * entry.Use.TightShare),
                            BrokenShare = broken,
                            MeanViolation =
                                broken == 0
                                    ? 0
                                    : uses.Sum(entry => entry.Share * entry.Use.BrokenShare * entry.Use.MeanViolation)
                                        / broken,
                            MaxViolation = uses.Max(entry => entry.Use.MaxViolation),
                        };
                    }),
            ]
        );
    }
}

/// <summary>How one constraint fared, over all its stages and members.</summary>
public sealed class ConstraintUse
{
    internal ConstraintUse() { }

    /// <summary>The constraint as written.</summary>
    public string Name { get; internal init; } = "";

    /// <summary>Whether it can only be penalized, in at least one stage.</summary>
    public bool IsPenalized { get; internal init; }

    /// <summary>The share of its stages and members, over all paths, in which it has no slack.</summary>
    public double TightShare { get; internal init; }

    /// <summary>The share of paths that break it anywhere.</summary>
    public double BrokenShare { get; internal init; }

    /// <summary>Over the paths that break it, the mean of each one's largest violation.</summary>
    public double MeanViolation { get; internal init; }

    /// <summary>The largest violation on any path.</summary>
    public double MaxViolation { get; internal init; }
}
