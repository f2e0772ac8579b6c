using SmokFast.Solvers;
using Glop = Google.OrTools.LinearSolver;

namespace SmokFast.LinearPrograms;

/// <summary>One program held in GLOP. Only the numbers that changed cross into native code again.</summary>
internal sealed class GlopSession : ILinearSession
{
    /// <summary>GLOP refuses magnitudes over 1e30, and loses all precision well before, so a bound beyond this is none.</summary>
    private const double FarBound = 1e20;

    private readonly LinearProgram program,
        sent;
    private readonly Glop.Solver solver = Glop.Solver.CreateSolver("GLOP");
    private readonly Glop.Variable[] variables;
    private readonly Glop.Constraint[] rows;
    private readonly Glop.Objective objective;
    private readonly bool warm;

    public GlopSession(LinearProgram program, bool warm, bool presolve)
    {
        this.program = program;
        this.warm = warm;
        sent = new(program.Cost.Length, program.Variables, program.IsEquality);
        variables = Array.ConvertAll(program.Cost, _ => solver.MakeNumVar(0, 0, ""));
        rows = Array.ConvertAll(program.IsEquality, equality =>
            solver.MakeConstraint(equality ? 0 : double.NegativeInfinity, 0)
        );
        objective = solver.Objective();

        // A small program arrives scaled, and presolving it would take longer than solving it.
        solver.SetSolverSpecificParametersAsString(
            presolve ? "" : "use_dual_simplex:true use_preprocessing:false use_scaling:false"
        );
    }

    /// <summary>When it is cancelled, a solve throws <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken Deadline { get; init; }

    public LinearOutcome Solve(Span<double> solution, Span<double> duals)
    {
        Send();
        if (!warm)
        {
            solver.Reset();
        }

        return SolveAsSent(solution, duals);
    }

    public LinearOutcome SolveWithNewRow(int row, Span<double> solution, Span<double> duals)
    {
        Send();
        return SolveAsSent(solution, duals);
    }

    /// <summary>The optimal cost, or NaN, and its slopes in the first variables, which are fixed. It reads nothing else back.</summary>
    public double SolveForSlopes(Span<double> slopes)
    {
        if (Solve([], []) != LinearOutcome.Optimal)
        {
            return double.NaN;
        }

        for (int j = 0; j < slopes.Length; j++)
        {
            slopes[j] = variables[j].ReducedCost();
        }

        return objective.Value();
    }

    private static double Widen(double bound) =>
        Math.Abs(bound) > FarBound ? Math.CopySign(double.PositiveInfinity, bound) : bound;

    private LinearOutcome SolveAsSent(Span<double> solution, Span<double> duals)
    {
        Glop.Solver.ResultStatus status = Run();
        if (
            status
            is not (
                Glop.Solver.ResultStatus.OPTIMAL
                or Glop.Solver.ResultStatus.INFEASIBLE
                or Glop.Solver.ResultStatus.UNBOUNDED
            )
        )
        {
            // Numerical trouble: start afresh with every safeguard, and accept a solution that is a little imprecise.
            solver.Reset();
            solver.SetSolverSpecificParametersAsString("change_status_to_imprecise:false");
            status = Run();
        }

        if (status != Glop.Solver.ResultStatus.OPTIMAL)
        {
            return status switch
            {
                Glop.Solver.ResultStatus.UNBOUNDED => LinearOutcome.Unbounded,
                Glop.Solver.ResultStatus.INFEASIBLE => LinearOutcome.Infeasible,
                _ => LinearOutcome.Failed,
            };
        }

        for (int j = 0; j < solution.Length; j++)
        {
            solution[j] = variables[j].SolutionValue();
        }

        for (int k = 0; k < duals.Length; k++)
        {
            duals[k] = rows[k].DualValue();
        }

        return LinearOutcome.Optimal;
    }

    public void Dispose()
    {
        Array.ForEach(variables, variable => variable.Dispose());
        Array.ForEach(rows, row => row.Dispose());
        objective.Dispose();
        solver.Dispose();
    }

    private Glop.Solver.ResultStatus Run()
    {
        Deadline.ThrowIfCancellationRequested();
        using CancellationTokenRegistration interruption = Deadline.Register(
            static state => ((Glop.Solver)state!).InterruptSolve(),
            solver
        );
        Glop.Solver.ResultStatus status = solver.Solve();
        Deadline.ThrowIfCancellationRequested();
        return status;
    }

    private void Send()
    {
        for (int j = 0; j < variables.Length; j++)
        {
            if (sent.Lower[j] != program.Lower[j] || sent.Upper[j] != program.Upper[j])
            {
                sent.Lower[j] = program.Lower[j];
                sent.Upper[j] = program.Upper[j];
                variables[j].SetBounds(Widen(program.Lower[j]), Widen(program.Upper[j]));
            }

            if (sent.Cost[j] != program.Cost[j])
            {
                objective.SetCoefficient(variables[j], sent.Cost[j] = program.Cost[j]);
            }
        }

        for (int k = 0; k < rows.Length; k++)
        {
            if (sent.Limits[k] != program.Limits[k])
            {
                sent.Limits[k] = program.Limits[k];
                double limit = Widen(program.Limits[k]);
                rows[k].SetBounds(program.IsEquality[k] ? limit : double.NegativeInfinity, limit);
            }

            for (int term = 0; term < program.Variables[k].Length; term++)
            {
                if (sent.Coefficients[k][term] != program.Coefficients[k][term])
                {
                    rows[k]
                        .SetCoefficient(
                            variables[program.Variables[k][term]],
                            sent.Coefficients[k][term] = program.Coefficients[k][term]
                        );
                }
            }
        }
    }
}
