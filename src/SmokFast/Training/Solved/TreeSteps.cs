using SmokFast.Solvers;

namespace SmokFast.Training.Solved;

/// <summary>Solves a tree's program where some variables come in steps.</summary>
internal static class TreeSteps
{
    /// <summary>
    /// In scales. A rule gives an order back only to within rounding, and an order that falls short by that much would
    /// force another one, with its fee. So where there are fees, each constraint is kept with this much to spare.
    /// </summary>
    private const double Spare = 1e-8;

    /// <summary>Returns how far the solution's cost may be above the optimum; null if there is no solution.</summary>
    /// <param name="program">The program. Its bounds and limits are changed.</param>
    /// <param name="steps">Each variable's step, or zero.</param>
    /// <param name="fragileRows">The rows that must hold with something to spare, if they can.</param>
    /// <param name="solution">Receives the solution.</param>
    /// <param name="solver">The solver.</param>
    /// <param name="shouldStop">Ends the search with the best solution so far.</param>
    public static double? Solve(
        LinearProgram program,
        double[] steps,
        List<int> fragileRows,
        double[] solution,
        LinearSolver solver,
        Func<bool> shouldStop
    )
    {
        if (solver.SolveInSteps(program, steps, solution, shouldStop) is not { } gap)
        {
            return null;
        }

        // A "no" that is zero only within the search's tolerance lets a little through a large M. Held exactly, it does not.
        foreach ((int variable, double step) in steps.Index().Where(pair => pair.Item > 0))
        {
            program.Lower[variable] = program.Upper[variable] = step * Math.Round(solution[variable] / step);
        }

        if (!TryAgain(program, solver, solution))
        {
            return null;
        }

        if (fragileRows.Count > 0)
        {
            fragileRows.ForEach(row => program.Limits[row] -= Spare);
            TryAgain(program, solver, solution);
        }

        return gap;
    }

    /// <summary>The solution is only replaced by an optimal one.</summary>
    private static bool TryAgain(LinearProgram program, LinearSolver solver, double[] solution)
    {
        double[] found = new double[solution.Length];
        using ILinearSession session = solver.Open(program, warm: false);
        if (session.Solve(found, []) != LinearOutcome.Optimal)
        {
            return false;
        }

        found.CopyTo(solution, 0);
        return true;
    }
}
