using Google.OrTools.LinearSolver;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms;

/// <summary>Solves a program in which some variables must be multiples of a step, with OR-Tools' SCIP.</summary>
internal static class ScipSearch
{
    /// <summary>The search is limited by its nodes and not by the clock, so that runs repeat. SCIP must leave Ctrl+C to the tool.</summary>
    private const string Parameters = "limits/nodes = 5000\nmisc/catchctrlc = FALSE";

    private const double WantedGap = 1e-6;

    /// <summary>SCIP takes this for infinity.</summary>
    private const double FarBound = 1e20;

    private static readonly TimeSpan BetweenChecks = TimeSpan.FromMilliseconds(100);

    /// <inheritdoc cref="SmokFast.LinearSolver.SolveInSteps"/>
    public static double? Solve(LinearProgram program, double[] steps, double[] solution, Func<bool> shouldStop)
    {
        // SCIP's variable counts the steps.
        double[] units = Array.ConvertAll(steps, step => step > 0 ? step : 1);
        using Solver solver = Solver.CreateSolver("SCIP");
        double Bound(double value, int j) => Math.Clamp(value / units[j], -FarBound, FarBound);
        Variable Declare(double step, int j) =>
            solver.MakeVar(Bound(program.Lower[j], j), Bound(program.Upper[j], j), step > 0, "");
        Variable[] variables = [.. steps.Select(Declare)];
        foreach ((int j, Variable variable) in variables.Index())
        {
            solver.Objective().SetCoefficient(variable, program.Cost[j] * units[j]);
        }

        foreach ((int k, double limit) in program.Limits.Index())
        {
            Constraint row = solver.MakeConstraint(program.IsEquality[k] ? limit : double.NegativeInfinity, limit);
            foreach ((int j, double coefficient) in program.Variables[k].Zip(program.Coefficients[k]))
            {
                row.SetCoefficient(variables[j], coefficient * units[j]);
            }
        }

        if (Run(solver, shouldStop) is not (Solver.ResultStatus.OPTIMAL or Solver.ResultStatus.FEASIBLE))
        {
            return null;
        }

        variables.Select((variable, j) => variable.SolutionValue() * units[j]).ToArray().CopyTo(solution, 0);
        return Math.Max(solver.Objective().Value() - solver.Objective().BestBound(), 0);
    }

    private static Solver.ResultStatus Run(Solver solver, Func<bool> shouldStop)
    {
        using var parameters = new MPSolverParameters();
        parameters.SetDoubleParam(MPSolverParameters.DoubleParam.RELATIVE_MIP_GAP, WantedGap);
        solver.SetSolverSpecificParametersAsString(Parameters);
        Task<Solver.ResultStatus> search = Task.Factory.StartNew(
            () => solver.Solve(parameters),
            CancellationToken.None,
            TaskCreationOptions.LongRunning,
            TaskScheduler.Default
        );
        while (!search.Wait(BetweenChecks))
        {
            if (shouldStop())
            {
                solver.InterruptSolve();
            }
        }

        return search.Result;
    }
}
