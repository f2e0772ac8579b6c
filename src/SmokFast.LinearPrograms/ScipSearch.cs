using Google.OrTools.LinearSolver;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms;

/// <summary>Solves a program in which some variables must be multiples of a step, with OR-Tools' SCIP.</summary>
internal static class ScipSearch
{
    /// <summary>The search is limited by its nodes and not by the clock, so that runs repeat. SCIP must leave Ctrl+C to the tool.</summary>
    private const string Parameters = "limits/nodes = 5000\nmisc/catchctrlc = FALSE";

    private const double WantedGap = 1e-6;

    private static readonly TimeSpan BetweenChecks = TimeSpan.FromMilliseconds(100);

    /// <inheritdoc cref="SmokFast.LinearSolver.SolveInSteps"/>
    public static double? Solve(LinearProgram program, double[] solution, Func<bool> shouldStop)
    {
        using var sent = new OrToolsProgram(program, keepsSteps: true);
        sent.Send();
        if (Run(sent.Solver, shouldStop) is not (Solver.ResultStatus.OPTIMAL or Solver.ResultStatus.FEASIBLE))
        {
            return null;
        }

        sent.Read(solution);
        return sent.Gap;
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
