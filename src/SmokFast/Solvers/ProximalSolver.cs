using SmokFast.Faults;
using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>
/// Solves a small linear program with the projection that the engine already has: step against the cost, project, and
/// repeat. On a polyhedron this proximal iteration reaches an optimum in finitely many steps, usually one.
/// </summary>
internal sealed class ProximalSolver : LinearSolver
{
    public static ProximalSolver Instance { get; } = new();

    internal override ILinearSession Open(LinearProgram program, bool warm) => new Session(program);

    private sealed class Session : ILinearSession
    {
        private const double FirstStep = 1e3,
            LastStep = 1e12;

        private readonly LinearProgram program;
        private readonly ActiveSetSolver solver;
        private readonly double[] matrix,
            norms;
        private readonly int stride;

        public Session(LinearProgram program)
        {
            (this.program, stride) = (program, Simd.RoundUp(program.Cost.Length));
            Limits.CheckMemory(
                8.0 * program.Limits.Length * (stride + program.Limits.Length),
                "Solving the last stage without a simplex solver"
            );
            solver = new(program.Cost.Length, program.Limits.Length);
            (matrix, norms) = (new double[stride * program.Limits.Length], new double[program.Limits.Length]);
        }

        public LinearOutcome Solve(Span<double> solution, Span<double> duals)
        {
            Load();
            solution.Clear();
            for (double step = FirstStep; step <= LastStep; step *= 4)
            {
                for (int j = 0; j < solution.Length; j++)
                {
                    solver.Point[j] = solution[j] - step * program.Cost[j];
                }

                if (!solver.Solve())
                {
                    return LinearOutcome.Infeasible;
                }

                double moved = 0;
                for (int j = 0; j < solution.Length; j++)
                {
                    moved = Math.Max(moved, Math.Abs(solver.Point[j] - solution[j]));
                    solution[j] = solver.Point[j];
                }

                if (moved <= 1e-11 * step)
                {
                    solver.GetMultipliers(duals);
                    for (int k = 0; k < duals.Length; k++)
                    {
                        duals[k] /= -step * norms[k];
                    }

                    return LinearOutcome.Optimal;
                }
            }

            return LinearOutcome.Unbounded;
        }

        public void Dispose() => solver.Dispose();

        private void Load()
        {
            solver.Use(matrix, program.IsEquality, program.Cost.Length);
            program.Lower.CopyTo(solver.Lower, 0);
            program.Upper.CopyTo(solver.Upper, 0);
            for (int k = 0; k < norms.Length; k++)
            {
                double[] coefficients = program.Coefficients[k];
                double norm = System.Numerics.Tensors.TensorPrimitives.Norm(coefficients);
                norms[k] = norm > 0 ? norm : 1;
                solver.Limits[k] = program.Limits[k] / norms[k];
                for (int term = 0; term < coefficients.Length; term++)
                {
                    matrix[k * stride + program.Variables[k][term]] = coefficients[term] / norms[k];
                }
            }
        }
    }
}
