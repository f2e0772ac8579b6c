using Google.OrTools.LinearSolver;

namespace SmokFast.Examples;

/// <summary>The campaign is on or off, so the optimum is two ordinary two-stage linear programs over the test paths themselves.</summary>
internal sealed class Shipment() : Example("shipment", 1_000, 600, 0.01)
{
    private static readonly double[][] Freight =
    [
        [1, 4, 9],
        [8, 3, 2],
    ];

    protected override double[] Draw(Random random, int index) =>
        [
            index % 2,
            (index % 2 == 1 ? 70 : 30) * (0.5 + random.NextDouble()),
            40 * (0.5 + random.NextDouble()),
            25 * (0.5 + random.NextDouble()),
        ];

    protected override double Optimum(double[][] test) => test.GroupBy(path => path[0]).Sum(TotalCost) / test.Length;

    private static double TotalCost(IEnumerable<double[]> paths)
    {
        using Solver solver = Solver.CreateSolver("GLOP");
        Variable Priced(double price)
        {
            Variable variable = solver.MakeNumVar(0, double.PositiveInfinity, "");
            solver.Objective().SetCoefficient(variable, price);
            return variable;
        }

        Variable[] produce = Array.ConvertAll(Freight, _ => Priced(5 * paths.Count()));
        foreach (double[] path in paths)
        {
            Variable[][] ship = Array.ConvertAll(Freight, plant => Array.ConvertAll(plant, Priced));
            for (int plant = 0; plant < 2; plant++)
            {
                solver.Add(ship[plant][0] + ship[plant][1] + ship[plant][2] <= produce[plant] + Priced(40));
            }

            for (int city = 0; city < 3; city++)
            {
                solver.Add(ship[0][city] + ship[1][city] >= path[1 + city]);
            }
        }

        solver.Solve();
        return solver.Objective().Value();
    }
}
