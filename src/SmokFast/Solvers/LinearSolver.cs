using SmokFast.Solvers;

namespace SmokFast;

/// <summary>
/// Solves the linear programs of solved periods. The default is the engine's own dense simplex method, which suits up
/// to a few hundred constraints; the SmokFast.LinearPrograms package offers a sparse one for larger programs.
/// </summary>
public abstract class LinearSolver
{
    /// <summary>Up to here the engine's dense tableau stays in a 1 MB cache, and is faster than a sparse solver.</summary>
    internal const long MostCachedEntries = 120_000;

    internal LinearSolver() { }

    /// <summary>The engine's own solver.</summary>
    internal static LinearSolver Default { get; } = new DenseSolver();

    /// <param name="program">The program; its numbers may change between solves, but not its shape.</param>
    /// <param name="warm">Whether a solve may start from the last one's solution, and so break ties by it.</param>
    internal abstract ILinearSession Open(LinearProgram program, bool warm);

    /// <summary>Whether a program of this size can be solved in seconds.</summary>
    internal abstract bool IsPractical(int rows, int variables);

    /// <summary>
    /// Solves a program in which some variables must be multiples of a step; the others have a step of zero. Returns how far
    /// the solution's cost may be above the optimum, or null if there is no solution to show.
    /// </summary>
    internal virtual double? SolveInSteps(
        LinearProgram program,
        double[] steps,
        double[] solution,
        Func<bool> shouldStop
    )
    {
        // Each node takes a few pivots over the whole tableau, so this is a few seconds.
        const double EntriesInAll = 2e9;
        int mostNodes = (int)Math.Min(EntriesInAll / ((program.Limits.Length + 1.0) * steps.Length), 200_000);
        using ILinearSession session = Open(program, warm: true);
        var search = new BranchAndBound(program, session);
        steps.CopyTo(search.Steps, 0);
        return search.Solve(solution, mostNodes, shouldStop) && search.IsProved ? 0 : null;
    }

    private sealed class DenseSolver : LinearSolver
    {
        /// <summary>A tableau of 8 MB, whose thousand or so pivots take about a second.</summary>
        private const long MostPracticalEntries = 1_000_000;

        internal override ILinearSession Open(LinearProgram program, bool warm) => new DualSimplex(program, warm);

        internal override bool IsPractical(int rows, int variables) => (long)rows * variables <= MostPracticalEntries;
    }
}
