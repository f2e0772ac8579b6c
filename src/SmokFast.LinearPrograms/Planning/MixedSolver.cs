using System.Globalization;
using SmokFast.Solvers;
using Scip = Google.OrTools.ModelBuilder;

namespace SmokFast.LinearPrograms.Planning;

/// <summary>What a search for the best plan found.</summary>
/// <param name="Solution">The best plan found, if any.</param>
/// <param name="Bound">No plan costs less. Minus infinity if nothing was proved, and infinity if there is no plan.</param>
/// <param name="IsOptimal">Whether the solution meets the bound.</param>
internal sealed record Search(double[]? Solution, double Bound, bool IsOptimal);

/// <summary>Solves the relaxation of a mixed program by the simplex method, and the program itself with OR-Tools' SCIP.</summary>
internal static class MixedSolver
{
    /// <summary>With a larger limit in a row, a yes/no variable that is zero within the solver's tolerance would let a whole unit through.</summary>
    private const double LargestBigM = 1e5;

    /// <summary>Up to here the engine's dense simplex method is faster than handing the program to GLOP.</summary>
    private const long MostDenseEntries = 120_000;

    /// <exception cref="SolverException">The solver gave up.</exception>
    public static (LinearOutcome Outcome, double[] Solution) Relax(MixedProgram mixed, CancellationToken deadline)
    {
        deadline.ThrowIfCancellationRequested();
        double[] solution = new double[mixed.Variables.Count];
        if (mixed.Variables.Exists(variable => variable.Low > variable.High))
        {
            return (LinearOutcome.Infeasible, solution);
        }

        LinearProgram program = Relaxation(mixed);
        using ILinearSession session =
            (long)program.Limits.Length * solution.Length <= MostDenseEntries
                ? OrToolsSolver.ForLargePrograms.Open(program, warm: false)
                : new GlopSession(program, warm: true, presolve: true) { Deadline = deadline };
        LinearOutcome outcome = session.Solve(solution, []);
        return outcome == LinearOutcome.Failed ? throw new SolverException("a plan's program") : (outcome, solution);
    }

    /// <summary>Branches and bounds until the optimum is proved, or the time or the nodes are spent.</summary>
    public static Search Solve(MixedProgram mixed, TimeSpan time, int mostNodes, CancellationToken deadline)
    {
        var model = new Scip.Model();
        using Scip.ModelBuilderHelper native = model.Helper;
        Write(mixed, native);

        using var solver = new Scip.ModelSolverHelper("scip");
        solver.SetTimeLimitInSeconds(time.TotalSeconds);

        // Left to itself, SCIP would take Ctrl+C away from the tool.
        solver.SetSolverSpecificParameters(
            string.Create(
                CultureInfo.InvariantCulture,
                $"limits/nodes = {mostNodes}\nlimits/gap = 0\nmisc/catchctrlc = FALSE"
            )
        );
        solver.Solve(native);
        deadline.ThrowIfCancellationRequested();
        if (solver.Status() is not (Scip.SolveStatus.OPTIMAL or Scip.SolveStatus.FEASIBLE))
        {
            bool hasNoPlan = solver.Status() == Scip.SolveStatus.INFEASIBLE;
            return new(null, hasNoPlan ? double.PositiveInfinity : double.NegativeInfinity, false);
        }

        // SCIP writes 1e20 for infinity.
        double bound = solver.BestObjectiveBound() > -1e19 ? solver.BestObjectiveBound() : double.NegativeInfinity;
        double[] solution = [.. Enumerable.Range(0, mixed.Variables.Count).Select(solver.VariableValue)];
        return new(solution, bound, solver.Status() == Scip.SolveStatus.OPTIMAL);
    }

    private static LinearProgram Relaxation(MixedProgram mixed)
    {
        List<(Amount Gap, bool IsEquality)> rows = [.. mixed.Rows];
        foreach (Condition condition in mixed.Conditions)
        {
            rows.AddRange(AsRow(mixed, condition) is { IsConstant: false } gap ? [(gap, false)] : []);
        }

        var program = new LinearProgram(
            mixed.Variables.Count,
            [.. rows.Select(row => Array.ConvertAll(row.Gap.Terms, term => term.Variable))],
            [.. rows.Select(row => row.IsEquality)]
        );
        foreach ((int row, (Amount gap, _)) in rows.Index())
        {
            program.Coefficients[row] = Array.ConvertAll(gap.Terms, term => term.Coefficient);
            program.Limits[row] = -gap.Constant;
        }

        foreach ((int variable, (double low, double high, _)) in mixed.Variables.Index())
        {
            program.Lower[variable] = low;
            program.Upper[variable] = high;
        }

        CostsOf(mixed).CopyTo(program.Cost, 0);
        return program;
    }

    private static double[] CostsOf(MixedProgram mixed)
    {
        double[] costs = new double[mixed.Variables.Count];
        foreach ((int variable, double coefficient) in mixed.Costs.SelectMany(cost => cost.Terms))
        {
            costs[variable] += coefficient;
        }

        return costs;
    }

    /// <summary>A condition as one row, if its gap has a proven limit. A guessed limit could cut off the optimum, and spoil the bound.</summary>
    private static Amount? AsRow(MixedProgram mixed, Condition condition)
    {
        double limit = mixed.RangeOf(condition.Gap).High;
        var choice = Amount.OfVariable(condition.Switch);
        return limit switch
        {
            <= 0 => (Amount)0,
            <= LargestBigM => condition.Gap - limit * (condition.When ? 1 - choice : choice),
            _ => null,
        };
    }

    private static void Write(MixedProgram mixed, Scip.ModelBuilderHelper model)
    {
        int AddVariable(double low, double high, bool isWhole, double cost)
        {
            int variable = model.AddVar();
            model.SetVarLowerBound(variable, low);
            model.SetVarUpperBound(variable, high);
            model.SetVarIntegrality(variable, isWhole);
            model.SetVarObjectiveCoefficient(variable, cost);
            return variable;
        }

        double[] costs = CostsOf(mixed);
        foreach ((int index, (double low, double high, bool isWhole)) in mixed.Variables.Index())
        {
            AddVariable(low, high, isWhole, costs[index]);
        }

        model.SetObjectiveOffset(mixed.Costs.Sum(cost => cost.Constant));
        mixed.Rows.ForEach(row => WriteRow(model, row.Gap, row.IsEquality));
        mixed.Conditions.ForEach(condition => WriteCondition(model, mixed, condition));
        foreach (Parts parts in SplitsAtRisk(mixed, costs))
        {
            int isPositive = AddVariable(0, 1, true, 0);
            WriteCondition(model, mixed, new(isPositive, false, Amount.OfVariable(parts.Positive)));
            WriteCondition(model, mixed, new(isPositive, true, Amount.OfVariable(parts.Negative)));
        }
    }

    /// <summary>Only where raising both parts alike could lower the cost, or ease a row, does a kink need a yes/no variable.</summary>
    private static IEnumerable<Parts> SplitsAtRisk(MixedProgram mixed, double[] costs)
    {
        Dictionary<int, Parts> owners = [];
        foreach (Parts parts in mixed.Splits)
        {
            owners[parts.Positive] = parts;
            owners[parts.Negative] = parts;
        }

        bool HasFloor(Parts parts) =>
            mixed.Variables[parts.Positive].Low > 0 || mixed.Variables[parts.Negative].Low > 0;
        IEnumerable<Parts> easing = mixed
            .Rows.Concat(mixed.Conditions.Select(condition => (condition.Gap, IsEquality: false)))
            .SelectMany(row =>
                row.Gap.Terms.Where(term => owners.ContainsKey(term.Variable))
                    .GroupBy(term => owners[term.Variable], term => term.Coefficient)
                    .Where(slopes => row.IsEquality ? slopes.Sum() != 0 : slopes.Sum() < 0)
                    .Select(slopes => slopes.Key)
            );
        return mixed
            .Splits.Where(parts => costs[parts.Positive] + costs[parts.Negative] < 0 || HasFloor(parts))
            .Union(easing);
    }

    private static void WriteRow(Scip.ModelBuilderHelper model, Amount gap, bool isEquality)
    {
        int row = model.AddLinearConstraint();
        model.SetConstraintLowerBound(row, isEquality ? -gap.Constant : double.NegativeInfinity);
        model.SetConstraintUpperBound(row, -gap.Constant);
        Array.ForEach(gap.Terms, term => model.AddConstraintTerm(row, term.Variable, term.Coefficient));
    }

    private static void WriteCondition(Scip.ModelBuilderHelper model, MixedProgram mixed, Condition condition)
    {
        if (AsRow(mixed, condition) is { } gap)
        {
            WriteRow(model, gap, isEquality: false);
            return;
        }

        int row = model.AddEnforcedLinearConstraint();
        model.SetEnforcedIndicatorVariableIndex(row, condition.Switch);
        model.SetEnforcedIndicatorValue(row, condition.When);
        model.SetEnforcedConstraintLowerBound(row, double.NegativeInfinity);
        model.SetEnforcedConstraintUpperBound(row, -condition.Gap.Constant);
        Array.ForEach(condition.Gap.Terms, term =>
            model.AddEnforcedConstraintTerm(row, term.Variable, term.Coefficient)
        );
    }
}
