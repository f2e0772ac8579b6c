using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>Tells a problem that no plan can satisfy, even in hindsight, from one whose dead ends can be avoided.</summary>
internal static class JointFeasibility
{
    /// <summary>One feasible path clears the problem, so a few spread over the history are enough.</summary>
    private const int MostPaths = 16;

    /// <summary>The check is left out of larger problems, where it would take seconds.</summary>
    private const int MostRows = 3_000;

    /// <summary>A constraint is part of a conflict if loosening it by a unit saves this share of a unit of violation.</summary>
    private const double LeastPressure = 1e-3;

    /// <summary>Throws, naming the constraints in conflict, if none of some paths has any plan that keeps all hard constraints.</summary>
    public static void Require(PathSet history, int[] rows, double[] scales)
    {
        Model model = history.Problem.Model;
        if (
            model.Unrolled.Constraints.Count(rule => rule.Bound is null) > MostRows
            || Linearization.OfConstraints(model) is not { } linear
        )
        {
            return;
        }

        using var data = new PlanData(model, linear, periods: 1);
        DualSimplex Open(int row, bool isElastic, out LinearProgram program)
        {
            var plan = new PlanProgram(data, new(linear, data.Tape, scales, isElastic), _ => 1);
            data.Set(0, history[row]);
            data.Compute([]);
            plan.Load([]);
            plan.Writer.PriceSlacks(1);
            return new(program = plan.Program, warm: false);
        }

        int stride = (rows.Length + MostPaths - 1) / MostPaths;
        if (
            rows.Where((_, i) => i % stride == 0)
                .Any(row => Open(row, isElastic: false, out _).Solve([]) != LinearOutcome.Infeasible)
        )
        {
            return;
        }

        using DualSimplex leastViolation = Open(rows[0], isElastic: true, out LinearProgram elastic);
        leastViolation.Solve([]);
        IEnumerable<Constraint?> pressed = linear.Rows.Select(
            (row, k) => Math.Abs(leastViolation.Dual(k)) * elastic.UnitOfRow(k) > LeastPressure ? row.Constraint : null
        );
        IEnumerable<Constraint?> BoundsInConflict(int j)
        {
            Unknown decision = linear.Unknowns[j];
            double pressure = leastViolation.ReducedCost(j) * scales[j];
            bool crosses = decision is { Lower: { } low, Upper: { } high } && data.ValueOf(low) > data.ValueOf(high);
            return
            [
                crosses || pressure > LeastPressure ? model.Feasible.Lower[j] : null,
                crosses || pressure < -LeastPressure ? model.Feasible.Upper[j] : null,
            ];
        }

        Constraint[] conflict =
        [
            .. pressed.Concat(Enumerable.Range(0, scales.Length).SelectMany(BoundsInConflict)).OfType<Constraint>(),
        ];
        throw new InputException(
            conflict.FirstOrDefault()?.Source.Formula.Place,
            $"the problem is infeasible: even in hindsight, no decisions keep {Quote.List(conflict.Select(constraint => constraint.Name))} together, on {history.Place(rows[0])} or on any other path tried."
        );
    }
}
