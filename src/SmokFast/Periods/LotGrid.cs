namespace SmokFast.Periods;

/// <summary>The values that a decision may take: multiples of a step, and nothing between zero and a least size.</summary>
/// <param name="Step">Zero if any amount will do.</param>
/// <param name="Least">Zero if there is no least size.</param>
internal readonly record struct LotGrid(double Step, double Least)
{
    /// <summary>A limit of 11.999999999999998 is meant to be 12. In steps, and well within a constraint's allowance.</summary>
    private const double Slack = 1e-10;

    /// <summary>The largest allowed value that is not above <paramref name="value"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Floor(double value)
    {
        double below = Step > 0 ? Multiple(Math.Floor(value / Step + Slack)) : value;
        if (below <= 0 || below >= Least)
        {
            return below;
        }

        return below >= Least * (1 - Slack) ? Least : 0;
    }

    /// <summary>The smallest allowed value that is not below <paramref name="value"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Ceiling(double value)
    {
        double raised = value > Slack * (Step > 0 ? Step : Least) ? Math.Max(value, Least) : Math.Min(value, 0);
        return Step > 0 ? Multiple(Math.Ceiling(raised / Step - Slack)) : raised;
    }

    public bool Fits(double low, double high) => Ceiling(low) <= Floor(high);

    public double Nearest(double value)
    {
        double below = Floor(value);
        double above = Ceiling(value);
        return value - below <= above - value ? below : above;
    }

    /// <summary>
    /// The two neighbouring allowed values within some limits that a value lies between, or else is nearest to. They are
    /// equal where there is nothing to choose, and the wrong way round where no value fits the limits.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (double Below, double Above) Around(double value, double low, double high)
    {
        double lowest = Ceiling(low);
        double highest = Floor(high);
        if (lowest >= highest)
        {
            return (lowest, highest);
        }

        double below = double.MaxNative(Floor(value), lowest);
        if (Step == 0)
        {
            return (Math.Min(below, highest), Math.Clamp(Ceiling(value), lowest, highest));
        }

        return below >= highest ? (Floor(highest - Step / 2), highest) : (below, Ceiling(below + Step / 2));
    }

    /// <summary>
    /// <see cref="Around"/> for four lanes with no least size. Returns the lanes in which it has the same answer: those with a whole step,
    /// a value of a usual size, and room within their limits.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad AroundInWholeSteps(Quad step, Quad value, Quad low, Quad high, out Quad below, out Quad above)
    {
        const double LargestExact = 1e14;
        Quad slack = Vector256.Create(Slack);
        Quad raised = Vector256.ConditionalSelect(
            Vector256.GreaterThan(low, slack * step),
            low,
            Vector256.MinNative(low, Quad.Zero)
        );
        Quad lowest = Vector256.Ceiling(raised / step - slack) * step + Quad.Zero;
        Quad highest = Vector256.Floor(high / step + slack) * step + Quad.Zero;
        below = Vector256.MaxNative(Vector256.Floor(value / step + slack) * step + Quad.Zero, lowest);
        above = Vector256.MinNative(below + step, highest);
        below = Vector256.MaxNative(above - step, lowest);
        return Vector256.Equals(step, Vector256.MaxNative(Vector256.Floor(step), Quad.One))
            & Vector256.LessThan(Vector256.Abs(value) + step, Vector256.Create(LargestExact))
            & Vector256.LessThanOrEqual(lowest, highest);
    }

    /// <summary>Three tenths are 0.3, not 0.30000000000000004.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Multiple(double count) =>
        double.IsInteger(Step) || Step < 1e-4 ? count * Step + 0.0 : Math.Round(count * Step, 12) + 0.0;
}
