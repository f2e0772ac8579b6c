using SmokFast.Solvers;

namespace SmokFast.LinearPrograms;

/// <summary>Solves exact last stages with the GLOP simplex solver of Google OR-Tools, in process.</summary>
public sealed class OrToolsSolver : LinearSolver
{
    private OrToolsSolver() { }

    /// <summary>The solver, for <see cref="TrainingOptions.Solver"/> and <see cref="Policy.WithSolver"/>. Any number of threads may share it.</summary>
    public static OrToolsSolver Instance { get; } = new();

    internal override ILinearSession Open(LinearProgram program, bool warm) =>
        new GlopSession(program, warm, presolve: false);
}
