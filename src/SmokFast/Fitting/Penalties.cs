using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>The price of a violation of one scale and of its square, as multiples of the largest slope of the cost.</summary>
internal sealed record Penalties(double Linear, double Quadratic)
{
    /// <summary>At this many times the cost's slope, about one path in as many is left breaking a constraint.</summary>
    public const double LeastPrice = 50;

    /// <summary>A dead end breaks a hard constraint, so it stays dear however low the user sets the penalty.</summary>
    private const double LeastDeadEndPrice = 20;

    // Scenarios are all that can happen, so the price must hold even the rarest, with room to spare. A price far above the
    // cost's slope makes the descent rough, so there is a cap.
    private const double RoomToSpare = 3;
    private const double LeastScenarioPrice = 10;
    private const double MostPrice = 1000;

    public static Penalties None { get; } = new(0, 0);

    /// <summary>The default method's penalty is linear, and so exact. The paper's ψ is on the square.</summary>
    public static Penalties For(TrainingRun run)
    {
        if (run.Options.Penalty is { } given)
        {
            return run.Options.Method == TrainingMethod.Auto ? new(given, 0) : new(0, given);
        }

        if (!run.AreScenarios)
        {
            return ForSample(run.Paths.Count);
        }

        double rarest = run.Paths.Weights.Min() / run.Paths.Weights.Sum();
        return new(Math.Clamp(RoomToSpare / rarest, LeastScenarioPrice, MostPrice), 0);
    }

    /// <summary>Dear enough that about one of the paths or periods at most is left breaking a constraint.</summary>
    public static Penalties ForSample(int count) => new(Math.Clamp(count, LeastPrice, MostPrice), 0);

    public ViolationPrices In(Units units)
    {
        double slope = units.LargestSlope;
        double deadEnd = this == None ? 0 : Math.Max(Linear, LeastDeadEndPrice);
        return new(Linear * slope, Quadratic * slope, deadEnd * slope, units.ScaleOf);
    }
}
