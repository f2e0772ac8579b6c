using SmokFast.Solvers;

namespace SmokFast.LinearPrograms;

/// <summary>Solves periods with the GLOP simplex solver of Google OR-Tools, in process. Any number of threads may share one.</summary>
public sealed class OrToolsSolver : LinearSolver
{
    private const int MostPracticalRows = 100_000;

    private readonly long mostDenseEntries;

    private OrToolsSolver(long mostDenseEntries) => this.mostDenseEntries = mostDenseEntries;

    /// <summary>GLOP for every program, for <see cref="TrainingOptions.Solver"/> and <see cref="Policy.WithSolver"/>.</summary>
    public static OrToolsSolver Instance { get; } = new(-1);

    /// <summary>The engine's own solver for small programs, and GLOP for large ones and wherever the other fails. The tool uses this.</summary>
    public static OrToolsSolver ForLargePrograms { get; } = new(MostCachedEntries);

    internal override ILinearSession Open(LinearProgram program, bool warm) =>
        (long)program.Limits.Length * program.Cost.Length <= mostDenseEntries
            ? new DenseFirst(program, warm)
            : new GlopSession(program, warm, presolve: false);

    internal override bool IsPractical(int rows, int variables) => Math.Max(rows, variables) <= MostPracticalRows;

    internal override double? SolveInSteps(
        LinearProgram program,
        double[] steps,
        double[] solution,
        Func<bool> shouldStop
    ) => ScipSearch.Solve(program, steps, solution, shouldStop);

    private sealed class DenseFirst(LinearProgram program, bool warm) : ILinearSession
    {
        private readonly DualSimplex dense = new(program, warm);
        private GlopSession? sparse;
        private bool hasFailed;

        public LinearOutcome Solve(Span<double> solution, Span<double> duals) =>
            OrFallBack(dense.Solve(solution, duals), solution, duals);

        public LinearOutcome SolveWithNewRow(int row, Span<double> solution, Span<double> duals) =>
            hasFailed
                ? Solve(solution, duals)
                : OrFallBack(dense.SolveWithNewRow(row, solution, duals), solution, duals);

        public void Dispose()
        {
            dense.Dispose();
            sparse?.Dispose();
        }

        private LinearOutcome OrFallBack(LinearOutcome outcome, Span<double> solution, Span<double> duals)
        {
            hasFailed = outcome == LinearOutcome.Failed;
            return hasFailed ? (sparse ??= new(program, warm: false, presolve: true)).Solve(solution, duals) : outcome;
        }
    }
}
