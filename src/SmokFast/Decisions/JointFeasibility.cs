using SmokFast.Faults;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>Tells a problem that no plan can satisfy, even in hindsight, from one whose dead ends can be avoided.</summary>
internal static class JointFeasibility
{
    /// <summary>One feasible path clears the problem, so a few spread over the history are enough.</summary>
    private const int MostPaths = 16;

    /// <summary>The solver is dense, so the check is left out of problems larger than these.</summary>
    private const int MostDecisions = 600;
    private const int MostRows = 3_000;

    /// <summary>Throws, naming the constraints in conflict, if none of some paths has any plan that keeps all hard constraints.</summary>
    public static void Require(PathSet history, int[] rows, double[] scales)
    {
        Model model = history.Problem.Model;
        Constraint[] hard =
        [
            .. model
                .Unrolled.Constraints.Except(model.Feasible.Penalized)
                .Where(constraint => constraint.Gap.HasDecisions),
        ];
        bool isLinear = !Node.Closure(hard.Select(constraint => constraint.Gap), node => node.HasDecisions)
            .Exists(node => node.BendsFrom(0));
        if (!isLinear || scales.Length > MostDecisions || hard.Length > MostRows)
        {
            return;
        }

        using var tape = new LaneTape(
            model.TapeOf(hard.Select(constraint => constraint.Gap)),
            MostPaths,
            differentiable: true
        );
        rows = [.. rows.Where((_, i) => i % ((rows.Length + MostPaths - 1) / MostPaths) == 0)];
        tape.Load(history.Table, rows, history.Width);
        tape.ForwardAll();
        using var solver = new ActiveSetSolver(scales.Length, hard.Length);
        int stride = Simd.RoundUp(scales.Length);
        double[] matrix = new double[hard.Length * stride];
        solver.Use(matrix, Array.ConvertAll(hard, constraint => constraint.IsEquality), scales.Length);
        Array.Fill(solver.Lower, double.NegativeInfinity);
        Array.Fill(solver.Upper, double.PositiveInfinity);
        for (int lane = rows.Length - 1; lane >= 0; lane--)
        {
            for (int k = 0; k < hard.Length; k++)
            {
                solver.Limits[k] = ReadRow(tape, hard[k].Gap, lane, scales, matrix.AsSpan(k * stride, stride));
            }

            Array.Clear(solver.Point);
            if (solver.Solve())
            {
                return;
            }
        }

        Array.Clear(solver.Point);
        solver.Solve(ActiveSetSolver.LeastViolation);
        double[] pressure = new double[hard.Length];
        solver.GetMultipliers(pressure);
        double largest = pressure.Max(Math.Abs);
        Constraint[] conflict =
        [
            .. hard.Where((_, k) => Math.Abs(pressure[k]) > 1e-3 * largest)
                .OrderBy(constraint => constraint.Bound is not null),
        ];
        throw new InputException(
            conflict.FirstOrDefault()?.Source.Formula.Place,
            $"the problem is infeasible: even in hindsight, no decisions keep {Quote.List(conflict.Select(constraint => constraint.Name))} together, on {history.Place(rows[0])} or on any other path tried."
        );
    }

    /// <summary>Fills a unit row with a gap's scaled derivatives, and returns its limit.</summary>
    private static double ReadRow(LaneTape tape, Node gap, int lane, double[] scales, Span<double> row)
    {
        tape.Adjoints.Clear();
        tape.Adjoint(tape.Tape.SlotOf(gap)).Fill(Quad.One);
        for (int phase = gap.Phase; phase >= 0; phase--)
        {
            tape.Backward(phase);
        }

        for (int j = 0; j < scales.Length; j++)
        {
            row[j] = tape.Adjoints[(tape.Tape.ColumnCount + j) * tape.Width + lane] * scales[j];
        }

        double norm = Math.Sqrt(Lanes.Dot(row.Quads(), row.Quads()));
        norm = norm > 0 ? norm : 1;
        Lanes.Affine(row.Quads(), 1 / norm, 0, row.Quads());
        return -tape.Values[tape.Tape.SlotOf(gap) * tape.Width + lane] / norm;
    }
}
