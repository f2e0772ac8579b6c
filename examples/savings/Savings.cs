using Google.OrTools.LinearSolver;

namespace SmokFast.Examples;

/// <summary>Each period is good or bad with equal chance. The optimum is that of the deterministic equivalent over the eight paths.</summary>
internal sealed class Savings() : Example("savings", 8, 8, 0.002)
{
    private static readonly double[][] Growth =
    [
        [1.25, 1.14],
        [1.06, 1.12],
    ];

    protected override double[] Draw(Random random, int index) =>
        [.. Enumerable.Range(0, 3).SelectMany(stage => Growth[index >> stage & 1])];

    protected override double Optimum(double[][] test)
    {
        using Solver solver = Solver.CreateSolver("GLOP");
        void Branch(LinearExpr wealth, int stage)
        {
            (Variable first, Variable second) = (
                solver.MakeNumVar(0, double.PositiveInfinity, ""),
                solver.MakeNumVar(0, double.PositiveInfinity, "")
            );
            if (stage == 3)
            {
                // At a leaf the two variables are the surplus and the shortfall.
                solver.Add(wealth - first + second == 80);
                solver.Objective().SetCoefficient(first, -1.0 / 8);
                solver.Objective().SetCoefficient(second, 4.0 / 8);
                return;
            }

            solver.Add(first + second == wealth);
            Array.ForEach(Growth, growth => Branch(growth[0] * first + growth[1] * second, stage + 1));
        }

        Branch(1 * solver.MakeNumVar(55, 55, ""), 0);
        solver.Solve();
        return solver.Objective().Value();
    }
}
