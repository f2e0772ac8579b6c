using SmokFast.Solvers;
using static Google.OrTools.LinearSolver.Solver;

namespace SmokFast.LinearPrograms;

/// <summary>Solves one program with OR-Tools' GLOP.</summary>
internal sealed class GlopSession : ILinearSession
{
    private readonly OrToolsProgram sent;
    private readonly bool warm;

    public GlopSession(LinearProgram program, bool warm, bool presolve)
    {
        this.warm = warm;
        sent = new(program, keepsSteps: false);

        // A program arrives scaled, and presolving one that is solved again and again would take longer than solving it.
        sent.Solver.SetSolverSpecificParametersAsString(
            presolve ? "" : "use_dual_simplex:true use_preprocessing:false use_scaling:false"
        );
    }

    /// <summary>When it is cancelled, a solve throws <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken Deadline { get; init; }

    public LinearOutcome Solve(Span<double> solution)
    {
        if (!warm)
        {
            sent.Solver.Reset();
        }

        return SolveWithNewRow(0, solution);
    }

    public LinearOutcome SolveWithNewRow(int row, Span<double> solution)
    {
        sent.Send();
        LinearOutcome outcome = Run();
        if (outcome == LinearOutcome.Failed)
        {
            // Numerical trouble: start afresh with every safeguard, and accept a solution that is a little imprecise.
            sent.Solver.Reset();
            sent.Solver.SetSolverSpecificParametersAsString("change_status_to_imprecise:false");
            outcome = Run();
        }

        sent.Read(outcome == LinearOutcome.Optimal ? solution : []);
        return outcome;
    }

    public double Dual(int row) => sent.Rows[row].DualValue() * sent.Units.CostUnit * sent.Units.FactorOf(row);

    public double ReducedCost(int variable) =>
        sent.Variables[variable].ReducedCost() * sent.Units.CostUnit / sent.Units.UnitOf(variable);

    public void Dispose() => sent.Dispose();

    private LinearOutcome Run()
    {
        Deadline.ThrowIfCancellationRequested();
        using CancellationTokenRegistration interruption = Deadline.Register(() => sent.Solver.InterruptSolve());
        ResultStatus status = sent.Solver.Solve();
        Deadline.ThrowIfCancellationRequested();
        return status switch
        {
            ResultStatus.OPTIMAL => LinearOutcome.Optimal,
            ResultStatus.UNBOUNDED => LinearOutcome.Unbounded,
            ResultStatus.INFEASIBLE => LinearOutcome.Infeasible,
            _ => LinearOutcome.Failed,
        };
    }
}
