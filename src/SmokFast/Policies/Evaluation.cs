using SmokFast.Numerics;
using SmokFast.Policies;

namespace SmokFast;

/// <summary>How a policy did on some paths. Figures are totals of the objective, without penalties, in the problem's own sense.</summary>
public sealed class Evaluation
{
    private readonly double[] sorted;

    internal Evaluation(
        Problem problem,
        double[] totals,
        int deadEnds,
        ConstraintUse[] constraints,
        double[]? weights = null
    )
    {
        Weights = weights;
        Totals = totals;
        DeadEnds = deadEnds;
        Constraints = constraints;

        sorted = [.. totals];
        Array.Sort(sorted);
        (Mean, Margin) = weights is null ? Statistics.MeanAndMargin(totals) : Weighted.MeanAndMargin(totals, weights);
        CvarLevel = problem.Model.Spec.Risk?.Level ?? 0.9;
        double sign = problem.Model.Sign;
        double weight = problem.Model.Spec.Risk?.Weight ?? 0;
        double[] costs = Array.ConvertAll(totals, total => sign * total);
        double tailCost = weights is null
            ? Statistics.UpperTailMean(costs, CvarLevel)
            : Weighted.UpperTailMean(costs, weights, CvarLevel);
        Cvar = sign * tailCost;
        RiskAdjusted = (1 - weight) * Mean + weight * Cvar;
    }

    /// <summary>The total of each path; or the objective of each priced period, one series after another.</summary>
    public ReadOnlyMemory<double> Totals { get; }

    /// <summary>The mean total.</summary>
    public double Mean { get; }

    /// <summary>Half the width of the mean's 95% interval, taking paths, or long stretches of time, as independent. Infinite for a single one.</summary>
    public double Margin
    {
        get => IsExact ? 0 : field;
        internal init;
    }

    /// <summary>Whether the paths are a whole scenario tree. The mean is then no estimate, and <see cref="Margin"/> is zero.</summary>
    public bool IsExact { get; internal init; }

    /// <summary>The level of <see cref="Cvar"/>: the problem's own, or 0.9.</summary>
    public double CvarLevel { get; }

    /// <summary>The conditional value at risk: the mean of the worst 1 − <see cref="CvarLevel"/> share of totals.</summary>
    public double Cvar { get; }

    /// <summary>The mix of mean and CVaR that the problem optimizes; the mean if it has no risk setting.</summary>
    public double RiskAdjusted { get; }

    /// <summary>The number of paths, or periods, in which some stage had no feasible choice.</summary>
    public int DeadEnds { get; }

    /// <summary>Each constraint as written, bounds included.</summary>
    public IReadOnlyList<ConstraintUse> Constraints { get; }

    /// <summary>Each constraint on means, for each of its classes.</summary>
    public IReadOnlyList<TargetUse> Targets { get; internal init; } = [];

    /// <summary>The weight of each total, if they have any.</summary>
    internal double[]? Weights { get; }

    /// <summary>The margin, where there is an interval to show.</summary>
    internal double? SamplingMargin => IsExact ? null : Margin;

    /// <summary>The mean's 95% interval, if it has one. Where no total crosses zero, nor does this.</summary>
    internal (double Low, double High)? Interval =>
        SamplingMargin is { } margin && double.IsFinite(margin)
            ? (
                sorted[0] >= 0 ? Math.Max(Mean - margin, 0) : Mean - margin,
                sorted[^1] <= 0 ? Math.Min(Mean + margin, 0) : Mean + margin
            )
            : null;

    /// <summary>For series, each one's part. In a pool of stretches, a series has one for each.</summary>
    internal SeriesResult[] Series { get; init; } = [];

    /// <summary>How well demand was served from stock, if the problem has any.</summary>
    internal Service Service => Service.Sum(Series.Select(one => one.Service));

    /// <summary>The length of a period, for series with dates.</summary>
    internal double? StepDays { get; init; }

    /// <summary>The mean of each state, decision and cost term.</summary>
    internal Figure[] Figures { get; init; } = [];

    /// <summary>For series, the period on the timeline of each of the totals.</summary>
    internal int[]? Periods { get; init; }

    /// <summary>For a problem with a discount, the discounted sum from the start of play, averaged over the series.</summary>
    internal double? Discounted { get; set; }

    /// <summary>Set if some of what was priced was censored.</summary>
    internal CensoredPart? Censored { get; init; }

    /// <summary>The total that a share of the paths lie at or below; interpolated, unless they have weights.</summary>
    /// <param name="share">From 0 to 1.</param>
    public double Quantile(double share)
    {
        if (share is not (>= 0 and <= 1))
        {
            throw new ArgumentOutOfRangeException(nameof(share));
        }

        return Weights is null
            ? Statistics.Quantile(sorted, share)
            : Weighted.Quantile(Totals.ToArray(), Weights, share);
    }

    /// <summary>The objective on some of its paths alone, to pair with a method that reached only those.</summary>
    internal Evaluation On(Problem problem, int[] rows)
    {
        double[]? weights = Weights is { } all ? Array.ConvertAll(rows, row => all[row]) : null;
        return new(
            problem,
            Array.ConvertAll(rows, row => Totals.Span[row]),
            0,
            [],
            weights?.Sum() > 0 ? weights : null
        );
    }

    /// <summary>The evaluations of several policies for one problem, each on its own paths, as one.</summary>
    internal static Evaluation Pool(Problem problem, IReadOnlyList<Evaluation> parts)
    {
        double[] totals = [.. parts.SelectMany(part => part.Totals.ToArray())];
        int[]? periods = parts[0].Periods is null ? null : [.. parts.SelectMany(part => part.Periods!)];
        double ShareOf(Evaluation part) => (double)part.Totals.Length / totals.Length;
        double Pooled(Func<Evaluation, double> figure) => parts.Sum(part => ShareOf(part) * figure(part));
        ConstraintUse[] constraints =
        [
            .. parts
                .SelectMany(part => part.Constraints.Select(use => (Use: use, Share: ShareOf(part))))
                .GroupBy(entry => entry.Use.Name)
                .Select(Pool),
        ];
        double[]? weights = parts.All(part => part.Weights is null)
            ? null
            : [.. parts.SelectMany(part => part.Weights ?? Enumerable.Repeat(1.0, part.Totals.Length))];
        double margin = weights is null
            ? Statistics.MeanAndMargin(totals).Margin
            : Weighted.MeanAndMargin(totals, weights).Margin;
        return new(problem, totals, parts.Sum(part => part.DeadEnds), constraints, weights)
        {
            Margin = periods is null ? margin : BatchMeans.Margin(totals, periods),
            IsExact = weights is not null && parts.All(part => part.IsExact),
            Periods = periods,
            Series = [.. parts.SelectMany(part => part.Series)],
            StepDays = parts[0].StepDays,
            Figures =
            [
                .. parts
                    .SelectMany(part =>
                        part.Figures.Select(figure => figure with { Mean = ShareOf(part) * figure.Mean })
                    )
                    .GroupBy(figure => (figure.Kind, figure.Name))
                    .Select(shares => shares.First() with { Mean = shares.Sum(share => share.Mean) }),
            ],
            Targets = TargetUse.Pool(problem.Model, parts.SelectMany(part => part.Targets)),
            Discounted = parts.Average(part => part.Discounted),
            Censored = parts.Any(part => part.Censored is not null)
                ? new(
                    Pooled(part => part.Censored?.Share ?? 0),
                    Pooled(part => part.Censored?.MeanAsRecorded ?? part.Mean)
                )
                : null,
        };
    }

    private static ConstraintUse Pool(IGrouping<string, (ConstraintUse Use, double Share)> uses)
    {
        double broken = uses.Sum(entry => entry.Share * entry.Use.BrokenShare);
        double violation = uses.Sum(entry => entry.Share * entry.Use.BrokenShare * entry.Use.MeanViolation);
        return new()
        {
            Name = uses.Key,
            IsPenalized = uses.Any(entry => entry.Use.IsPenalized),
            TightShare = uses.Sum(entry => entry.Share * entry.Use.TightShare),
            BrokenShare = broken,
            MeanViolation = broken == 0 ? 0 : violation / broken,
            MaxViolation = uses.Max(entry => entry.Use.MaxViolation),
        };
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
