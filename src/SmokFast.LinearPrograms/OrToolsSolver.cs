using SmokFast.Solvers;

namespace SmokFast.LinearPrograms;

/// <summary>Solves periods with the GLOP simplex solver of Google OR-Tools, in process. Any number of threads may share one.</summary>
public sealed class OrToolsSolver : LinearSolver
{
    private const int MostPracticalRows = 100_000;

    private readonly int mostOwnRows;

    private OrToolsSolver(int mostOwnRows) => this.mostOwnRows = mostOwnRows;

    /// <summary>GLOP for every program, for <see cref="TrainingOptions.Solver"/> and <see cref="Policy.WithSolver"/>.</summary>
    public static OrToolsSolver Instance { get; } = new(-1);

    /// <summary>The engine's own solver for small programs, and GLOP for large ones and wherever the other fails. The tool uses this.</summary>
    public static OrToolsSolver ForLargePrograms { get; } = new(MostOwnRows);

    /// <summary>A session for a plan in hindsight, which presolving may shrink a great deal, and which a deadline ends.</summary>
    internal static ILinearSession OpenUntil(LinearProgram program, CancellationToken deadline) =>
        program.RowCount <= MostOwnRows
            ? new OwnFirst(program, warm: true)
            : new GlopSession(program, warm: true, presolve: true) { Deadline = deadline };

    internal override ILinearSession Open(LinearProgram program, bool warm) =>
        program.RowCount <= mostOwnRows ? new OwnFirst(program, warm) : new GlopSession(program, warm, presolve: false);

    internal override bool IsPractical(long rows) => rows <= MostPracticalRows;

    internal override double? SolveInSteps(LinearProgram program, double[] solution, Func<bool> shouldStop) =>
        ScipSearch.Solve(program, solution, shouldStop);

    private sealed class OwnFirst(LinearProgram program, bool warm) : ILinearSession
    {
        private readonly DualSimplex own = new(program, warm);
        private GlopSession? glop;
        private bool hasFailed;

        private ILinearSession Last => hasFailed ? glop! : own;

        public LinearOutcome Solve(Span<double> solution) => OrFallBack(own.Solve(solution), solution);

        public LinearOutcome SolveWithNewRow(int row, Span<double> solution) =>
            hasFailed ? Solve(solution) : OrFallBack(own.SolveWithNewRow(row, solution), solution);

        public double Dual(int row) => Last.Dual(row);

        public double ReducedCost(int variable) => Last.ReducedCost(variable);

        public void Dispose()
        {
            own.Dispose();
            glop?.Dispose();
        }

        private LinearOutcome OrFallBack(LinearOutcome outcome, Span<double> solution)
        {
            hasFailed = outcome == LinearOutcome.Failed;
            return hasFailed ? (glop ??= new(program, warm: false, presolve: true)).Solve(solution) : outcome;
        }
    }
}
