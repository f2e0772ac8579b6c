using SmokFast.Solvers;

namespace SmokFast;

/// <summary>
/// Solves the linear programs of solved periods and trees. The default is the engine's own simplex method, which suits up
/// to a few thousand constraints; the SmokFast.LinearPrograms package offers OR-Tools for larger programs.
/// </summary>
public abstract class LinearSolver
{
    /// <summary>Up to here the engine's own method is faster than handing a program to GLOP.</summary>
    internal const int MostOwnRows = 2_000;

    internal LinearSolver() { }

    /// <summary>The engine's own solver.</summary>
    internal static LinearSolver Default { get; } = new OwnSolver();

    /// <param name="program">The program; its numbers may change between solves, but not its shape.</param>
    /// <param name="warm">Whether a solve may start from the last one's solution, and so break ties by it.</param>
    internal abstract ILinearSession Open(LinearProgram program, bool warm);

    /// <summary>Whether a program with so many rows can be solved in seconds.</summary>
    internal abstract bool IsPractical(long rows);

    /// <summary>
    /// Solves a program with its steps, and its exclusions as far as its rows keep them. Returns how far the solution's cost may
    /// be above the optimum, or null if there is no solution to show.
    /// </summary>
    internal virtual double? SolveInSteps(LinearProgram program, double[] solution, Func<bool> shouldStop)
    {
        // Each node takes a few passes over the whole program, so this is a few seconds.
        const double EntriesInAll = 2e8;
        int mostNodes = (int)Math.Min(EntriesInAll / (program.Coefficients.Length + 1), 200_000);
        using ILinearSession session = Open(program, warm: true);
        var search = new BranchAndBound(program, session);
        return search.Solve(solution, mostNodes, shouldStop) && search.IsProved ? 0 : null;
    }

    private sealed class OwnSolver : LinearSolver
    {
        private const int MostPracticalRows = 10_000;

        internal override ILinearSession Open(LinearProgram program, bool warm) => new DualSimplex(program, warm);

        internal override bool IsPractical(long rows) => rows <= MostPracticalRows;
    }
}
