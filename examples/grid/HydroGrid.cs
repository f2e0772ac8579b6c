namespace SmokFast.Examples;

/// <summary>
/// All the grid's numbers are whole and its constraints form a network, so some optimal policy moves whole units of water.
/// A dynamic program over the 77 pairs of stored volumes therefore gives the exact optimum.
/// </summary>
public sealed class HydroGrid() : Example("grid", 2_000, 1_000, 0.003)
{
    public const int Months = 6;

    private const int Turbine = 6,
        Line = 2;
    private const double Toll = 2,
        Shed = 500;

    private static readonly int[] Demand = [4, 7],
        Capacity = [10, 6];
    private static readonly double[][] Fuel =
    [
        [10, 45, 120],
        [20, 60, 150],
    ];

    /// <summary>A month's inflows in the north and the south, all equally likely.</summary>
    public static IReadOnlyList<(int North, int South)> Inflows { get; } =
    [(0, 1), (1, 0), (2, 3), (4, 2), (6, 4), (9, 5)];

    /// <summary>The least expected cost of so many months, by what is stored at their start.</summary>
    public static double[,] Values(int months)
    {
        double[,] values = new double[Capacity[0] + 1, Capacity[1] + 1];
        double[,]? later = months == 0 ? null : Values(months - 1);
        for (int north = 0; later is not null && north <= Capacity[0]; north++)
        {
            for (int south = 0; south <= Capacity[1]; south++)
            {
                values[north, south] = Inflows.Average(inflow =>
                    Best(north + inflow.North, south + inflow.South, later).Total
                );
            }
        }

        return values;
    }

    /// <summary>The best use of the water at hand, given what stored water is worth.</summary>
    public static (double Total, double Cost, int North, int South) Best(int north, int south, double[,] later) =>
        (
            from releasedNorth in Enumerable.Range(0, Math.Min(north, Turbine) + 1)
            from releasedSouth in Enumerable.Range(0, Math.Min(south, Turbine) + 1)
            let cost = Dispatch(releasedNorth, releasedSouth)
            let keptNorth = Math.Min(north - releasedNorth, Capacity[0])
            let keptSouth = Math.Min(south - releasedSouth, Capacity[1])
            select (cost + later[keptNorth, keptSouth], cost, keptNorth, keptSouth)
        ).Min();

    protected override double[] Draw(Random random, int index) =>
        [
            .. Enumerable
                .Range(0, Months)
                .Select(_ => Inflows[random.Next(Inflows.Count)])
                .SelectMany(inflow => (double[])[inflow.North, inflow.South]),
        ];

    protected override double Optimum(double[][] test)
    {
        double[][,] later = [.. Enumerable.Range(0, Months).Select(month => Values(Months - 1 - month))];
        return test.Average(path =>
        {
            (int North, int South) stored = (5, 3);
            double total = 0;
            for (int month = 0; month < Months; month++)
            {
                (_, double cost, stored.North, stored.South) = Best(
                    stored.North + (int)path[2 * month],
                    stored.South + (int)path[2 * month + 1],
                    later[month]
                );
                total += cost;
            }

            return total;
        });
    }

    private static double Dispatch(int north, int south) =>
        Enumerable
            .Range(-Line, 2 * Line + 1)
            .Min(southward =>
                Toll * Math.Abs(southward)
                + Thermal(0, Demand[0] - north + southward)
                + Thermal(1, Demand[1] - south - southward)
            );

    /// <summary>The cheapest plants first, and then shedding. Water that is not needed is spilled.</summary>
    private static double Thermal(int region, int load) =>
        Fuel[region].Take(Math.Max(load, 0)).Sum() + Shed * Math.Max(load - Fuel[region].Length, 0);
}
