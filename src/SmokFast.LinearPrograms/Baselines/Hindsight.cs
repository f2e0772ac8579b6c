using SmokFast.Decisions;
using SmokFast.Periods;
using SmokFast.Training.Solved;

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
        double[] scales = DecisionSizes.Of(contest.Run).Scales;
        double[] Totals(PathSet test, int[] rows)
        {
            using var values = new LaneTape(tape, Chunk, differentiable: false);
            using var solver = new PeriodSolver(model, values, scales, OrToolsSolver.ForLargePrograms, warm: true);
            values.Load(test.Table, rows, test.Width);
            values.ForwardAll();
            return
            [
                .. rows.Select(
                    (row, lane) =>
                        problem.Sign
                        * (values.At(tape.SlotOf(model.Cost.Rest), lane) + Best(solver, lane, test.Place(row)))
                ),
            ];
        }

        return test =>
        {
            int[][] chunks = [.. Enumerable.Range(0, test.Count).Chunk(Chunk)];
            (int Job, double[] Totals)[] done = contest.AsFarAs(
                chunks.Length,
                chunk => Totals(test, chunks[chunk]),
                contest.Deadline
            );
            Entry entry = Entry.Of(
                test,
                [.. done.SelectMany(chunk => chunks[chunk.Job])],
                [.. done.SelectMany(chunk => chunk.Totals)],
                0,
                []
            );
            return entry with { Note = "a bound, not a policy: it sees the future" };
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
