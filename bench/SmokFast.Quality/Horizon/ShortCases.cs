using Google.OrTools.LinearSolver;

namespace SmokFast.Quality.Horizon;

/// <summary>Histories of a few dozen paths at most.</summary>
internal static class ShortCases
{
    private const int Histories = 4;

    public static Case[] All =>
        [
            Rows("rows-30-one", 30, 1, x => 50 + 40 * x[0]),
            Rows("rows-30-four", 30, 4, x => 50 + 40 * x[0] - 30 * x[1] + 25 * x[2] + 20 * x[3]),
            Rows("rows-30-weak", 30, 3, x => 50 + 12 * x[0] + 8 * x[1] - 6 * x[2]),
            Rows("rows-30-idle", 30, 8, x => 50 + 30 * x[0]),
            Rows("rows-30-six", 30, 6, x => 50 + 15 * x[..6].Sum()),
            Rows("rows-30-sharp", 30, 2, x => 50 + 300 * x[0] + 40 * x[1]),
            Rows("rows-80-bent", 80, 3, x => 50 + 100 * Math.Pow(x[0] - 0.4, 2) + 10 * x[1]),
            Weeks(),
            SlowWeeks(),
        ];

    private static HorizonCase Rows(string name, int rows, int covariates, Func<double[], double> mean) =>
        Stock.WithNormalDemand(name, 1, covariates, rows, (x, _) => mean(x), _ => 5) with
        {
            Histories = Histories,
            TestPaths = 2000,
            Reference = QuantileRegression,
            ReferenceName = "quantile regression",
        };

    /// <summary>Seven real weeks, which are not a list of all that can happen.</summary>
    private static HorizonCase Weeks() =>
        Stock.WithNormalDemand("weeks-7", 5, 0, 7, (_, day) => 40 + 5 * day, _ => 8) with
        {
            Histories = Histories / 2,
            TestPaths = 2000,
        };

    /// <summary>Twenty weeks of an item that sells about two a day, so that the same few values recur.</summary>
    private static HorizonCase SlowWeeks() =>
        new("weeks-20-slow", Stock.Problem(5, ""), Stock.Demands(5), 20, (random, _) =>
            Draws.Many(5, _ => random.Poisson(2))
        )
        {
            Histories = Histories / 2,
            TestPaths = 2000,
            Reference = Stock.OrderUpTo(5, (_, _) => 3),
        };

    /// <summary>The test cost of the affine order that costs least on the history.</summary>
    private static double QuantileRegression(double[][] training, double[][] test)
    {
        using var program = Solver.CreateSolver("GLOP");
        Variable[] weights = program.MakeNumVarArray(
            training[0].Length,
            double.NegativeInfinity,
            double.PositiveInfinity
        );
        foreach (double[] path in training)
        {
            Variable cost = program.MakeNumVar(0, double.PositiveInfinity, "");
            LinearExpr stock = weights[^1] - path[^1];
            for (int column = 0; column < path.Length - 1; column++)
            {
                stock += path[column] * weights[column];
            }

            program.Add(cost >= stock);
            program.Add(cost >= -Stock.Shortage * stock);
            program.Objective().SetCoefficient(cost, 1);
        }

        if (program.Solve() != Solver.ResultStatus.OPTIMAL)
        {
            throw new InvalidOperationException("The quantile regression was not solved.");
        }

        double[] fitted = Array.ConvertAll(weights, weight => weight.SolutionValue());
        double Order(double[] path) => fitted[^1] + path[..^1].Zip(fitted, (x, weight) => x * weight).Sum();
        return test.Average(path => Stock.Cost(Math.Max(Order(path), 0) - path[^1]));
    }
}
