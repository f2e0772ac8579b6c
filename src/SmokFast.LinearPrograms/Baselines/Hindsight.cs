using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.LinearPrograms;

/// <summary>
/// The perfect-information bound: each path's best total, had all of it been known. Penalized constraints are left out, as a policy may break
/// them.
/// </summary>
internal static class Hindsight
{
    private const int Chunk = 64;

    public static Contestant Prepare(Contest contest)
    {
        Model problem = contest.Run.Model;
        LinearModel model = LinearModel.Build(
            problem,
            0,
            problem
                .Unrolled.Constraints.Except(problem.Feasible.Penalized)
                .Where(constraint => constraint.Bound is null && constraint.Gap.HasDecisions)
        ) ?? throw new NotApplicableException("the cost is not piecewise linear");
        Tape tape = problem.TapeOf(model.Nodes.Append(model.Cost.Rest));
        return test =>
        {
            double[] totals = new double[test.Count];
            Workers.Run((test.Count + Chunk - 1) / Chunk, contest.Threads, chunk =>
            {
                contest.Deadline.ThrowIfCancellationRequested();
                int[] rows = [.. Enumerable.Range(chunk * Chunk, Math.Min(Chunk, test.Count - chunk * Chunk))];
                using var values = new LaneTape(tape, Chunk, differentiable: false);
                using var solver = new PeriodSolver(
                    model,
                    values,
                    contest.Run.Units.Scales,
                    OrToolsSolver.ForLargePrograms,
                    warm: true
                );
                values.Load(test.Table, rows, test.Width);
                values.ForwardAll();
                for (int lane = 0; lane < rows.Length; lane++)
                {
                    totals[rows[lane]] =
                        problem.Sign
                        * (
                            values.Values[tape.SlotOf(model.Cost.Rest) * Chunk + lane]
                            + Best(solver, lane, test.Place(rows[lane]))
                        );
                }
            });
            return new(new(test.Problem, totals, 0, []), null, "a bound, not a policy: it sees the future");
        };
    }

    private static double Best(PeriodSolver solver, int lane, string place)
    {
        try
        {
            double cost = solver.SolveLinked(lane, []);
            return solver.WasFeasible
                ? cost
                : throw new NotApplicableException($"{place} has no feasible plan, even in hindsight");
        }
        catch (InputException)
        {
            throw new NotApplicableException($"with hindsight, the objective is unbounded on {place}");
        }
    }
}
