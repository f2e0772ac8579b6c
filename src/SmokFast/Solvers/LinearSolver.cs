using SmokFast.Solvers;

namespace SmokFast;

/// <summary>
/// Solves the last stage's linear program. The engine has a small dense method of its own, which is the default;
/// the SmokFast.LinearPrograms package offers a simplex solver.
/// </summary>
public abstract class LinearSolver
{
    internal LinearSolver() { }

    /// <param name="program">The program; its numbers may change between solves, but not its shape.</param>
    /// <param name="warm">Whether a solve may start from the last one's solution, and so break ties by it.</param>
    internal abstract ILinearSession Open(LinearProgram program, bool warm);
}
