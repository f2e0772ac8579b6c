using System.Globalization;
using SmokFast.Numerics;

namespace SmokFast.Data.Samples;

/// <summary>
/// Shipment planning after Bertsimas and Kallus (2020): locations on the unit circle, facilities on a circle of radius 0.85,
/// freight at 10 a unit of distance, and demands driven by three covariates that follow an ARMA(2, 2) process.
/// </summary>
internal sealed class ShipmentSample(int facilities = 4, int locations = 12) : SampleProblem
{
    private const int BurnIn = 100;

    private static readonly double[][] Autoregression =
    [
        [0.5, -0.9, 0, 0, -0.5, 0],
        [1.1, -0.7, 0, -0.5, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
    ];
    private static readonly double[][] MovingAverage =
    [
        [0.4, 0.8, 0, 0, 0.8, 0],
        [-1.1, -0.3, 0, -1.1, 0, 0],
        [0, 0, 0, 0, 0, 0],
    ];

    /// <summary>The Cholesky factor of the shocks' covariance, [[1, 0.5, 0], [0.5, 1.2, 0.5], [0, 0.5, 0.8]].</summary>
    private static readonly double[][] Mixing =
    [
        [1, 0, 0],
        [0.5, Math.Sqrt(0.95), 0],
        [0, 0.5 / Math.Sqrt(0.95), Math.Sqrt(0.8 - 0.25 / 0.95)],
    ];

    public override string Text =>
        $$"""
            # Produce cheaply before demand is seen; then ship, and make up any shortfall at a high price.
            stages = 2
            covariates = ["x1", "x2", "x3"]
            maximize = [
                { expr = "-5 * sum(produce)", stages = [1] },
                { expr = "90 * sum(demand) - sum(freight * ship) - 100 * sum(max(sum(ship, location) - lag(produce), 0))", stages = [2] },
            ]
            constraints = [{ expr = "sum(ship, facility) >= demand", stages = [2] }]

            [sets]
            facility = {{facilities}}
            location = {{locations}}

            [parameters.freight]
            over = ["facility", "location"]
            values = [
            {{string.Join(
                '\n',
                Enumerable.Range(0, facilities).Select(facility =>
                    $"    [{string.Join(", ", Enumerable.Range(0, locations).Select(location => Freight(facility, location)))}],"
                )
            )}}
            ]

            [uncertain]
            demand = { over = ["location"], stages = [2], seen = "before" }

            [decisions]
            produce = { over = ["facility"], stages = [1], min = 0 }
            ship = { over = ["facility", "location"], stages = [2], min = 0 }

            """;

    public override IEnumerable<double[]> Draw(Random random)
    {
        // The two latest values of each, the newer first.
        (double[] past, double[] pastShocks) = (new double[6], new double[6]);
        for (long step = 0; ; step++)
        {
            double[] noise = [random.NextNormal(), random.NextNormal(), random.NextNormal()],
                shocks = Array.ConvertAll(Mixing, row => Reductions.Dot(row, noise));
            double[] x =
            [
                .. shocks.Select(
                    (shock, k) =>
                        shock + Reductions.Dot(Autoregression[k], past) + Reductions.Dot(MovingAverage[k], pastShocks)
                ),
            ];
            (past, pastShocks) = ([.. x, .. past[..3]], [.. shocks, .. pastShocks[..3]]);
            if (step >= BurnIn)
            {
                yield return [.. x, .. Enumerable.Range(0, locations).Select(location => Demand(location, x, random))];
            }
        }
    }

    /// <summary>A location's mean follows one covariate most; its spread follows the other two, with signs that cycle.</summary>
    private static double Demand(int location, double[] x, Random random)
    {
        int own = location % 3,
            signs = location / 3 % 4;
        double mean = x.Select((value, k) => (k == own ? 2 : 0.25) * (value + random.NextNormal() / 4)).Sum();
        double spread =
            7.5 * x.Where((_, k) => k != own).Select((value, k) => (signs >> (1 - k) & 1) == 1 ? value : -value).Sum();
        return Math.Max(mean + spread * random.NextNormal(), 0);
    }

    private string Freight(int facility, int location)
    {
        double angle = 2 * Math.PI * ((double)facility / facilities - (double)location / locations);
        return (10 * Math.Sqrt(1 + 0.85 * 0.85 - 2 * 0.85 * Math.Cos(angle))).ToString(
            "0.0#",
            CultureInfo.InvariantCulture
        );
    }
}
