using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>The price of a violation of one scale and of its square, as multiples of the largest slope of the cost.</summary>
internal sealed record Penalties(double Linear, double Quadratic)
{
    /// <summary>At this many times the cost's slope, about one path in as many is left breaking a constraint.</summary>
    public const double UsualPrice = 50;

    private const double LeastDeadEndPrice = 20;

    public static Penalties None { get; } = new(0, 0);

    /// <summary>A linear penalty is exact. Scenarios are all that can happen, so there it is high enough for the rarest. The paper's ψ is on the square.</summary>
    public static Penalties For(TrainingRun run, bool scenarios)
    {
        if (run.Options.Penalty is { } given)
        {
            return run.Options.Method == TrainingMethod.Auto ? new(given, 0) : new(0, given);
        }

        return new(scenarios ? Math.Clamp(3 * run.History.Count / run.Paths.Weights.Min(), 10, 1000) : UsualPrice, 0);
    }

    public ViolationPrices In(Units units)
    {
        double deadEnd = this == None ? 0 : Math.Max(Linear, LeastDeadEndPrice);
        return new(
            Linear * units.LargestSlope,
            Quadratic * units.LargestSlope,
            deadEnd * units.LargestSlope,
            units.ScaleOf
        );
    }
}

/// <summary>The loss on rows of a history of paths.</summary>
internal sealed class PathLoss(TrainingRun run, Units units, int width, CutPool? cuts, Penalties penalties)
    : Loss(
        new(run.Problem, TapeUse.Training, units.Scales, width, cuts is null ? null : run.Solver),
        penalties.In(units),
        cuts
    )
{
    public Outliers Outliers => run.Outliers;

    /// <summary>Loads some rows, rolls them out and prices them.</summary>
    public void Play(
        Rollout rollout,
        ReadOnlySpan<int> rows,
        double solvedShare = 0,
        IPerturbation? perturbation = null
    )
    {
        Simulator.Load(run.History.Table, rows, run.History.Width);
        rollout.Run(perturbation);
        Price(rows, solvedShare);
    }

    /// <summary>A rule's result on a sample: the true one, unless an exact last stage is partly read from the cuts.</summary>
    public Score Evaluate(Rule rule, Sample sample, double solvedShare = 1)
    {
        using var rollout = new Rollout(Simulator, rule, keepsFeatures: false);
        double[] costs = new double[sample.Count];
        double[] losses = new double[sample.Count];
        for (int first = 0; first < sample.Count; first += rollout.Width)
        {
            int count = Math.Min(rollout.Width, sample.Count - first);
            Play(rollout, sample.Rows.AsSpan(first, count), solvedShare);
            Costs[..count].CopyTo(costs.AsSpan(first));
            Losses[..count].CopyTo(losses.AsSpan(first));
        }

        return new(costs, losses, sample.Weights, Simulator.Model.Spec.Risk);
    }
}
