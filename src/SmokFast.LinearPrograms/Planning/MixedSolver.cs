using SmokFast.Solvers;
using Scip = Google.OrTools.ModelBuilder;

namespace SmokFast.LinearPrograms.Planning;

/// <summary>What a search for the best plan found.</summary>
/// <param name="Solution">The best plan found, if any.</param>
/// <param name="Bound">No plan costs less. Minus infinity if nothing was proved, and infinity if there is no plan.</param>
/// <param name="IsOptimal">Whether the solution meets the bound.</param>
internal sealed record Search(double[]? Solution, double Bound, bool IsOptimal);

/// <summary>Solves the relaxation of a mixed program by the simplex method, and the program itself by branch and bound.</summary>
internal static class MixedSolver
{
    /// <summary>With a larger limit in a row, a yes/no variable that is zero within the solver's tolerance would let a whole unit through.</summary>
    private const double LargestBigM = 1e5;

    /// <summary>Up to here the engine's dense simplex method is faster than handing the program to GLOP.</summary>
    private const long MostDenseEntries = 120_000;

    /// <summary>Enough to try every pattern of orders in a dozen periods. A limit on nodes, unlike one on time, gives the same plan on every run.</summary>
    private const int MostQuickNodes = 2_000;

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
        using ILinearSession session = IsSmall(program)
            ? OrToolsSolver.ForLargePrograms.Open(program, warm: false)
            : new GlopSession(program, warm: true, presolve: true) { Deadline = deadline };
        LinearOutcome outcome = session.Solve(solution, []);
        return outcome == LinearOutcome.Failed ? throw new SolverException("a plan's program") : (outcome, solution);
    }

    /// <summary>
    /// Looks for a good plan of a small program, by the engine's own search: SCIP takes longer to start than that takes to finish.
    /// The program gains switches for its kinks.
    /// </summary>
    public static double[]? Improvise(MixedProgram mixed, TimeSpan time, CancellationToken deadline)
    {
        mixed.SwitchKinks();
        LinearProgram program = Relaxation(mixed);
        if (IsSmall(program) && mixed.Conditions.TrueForAll(condition => AsRow(mixed, condition) is not null))
        {
            using ILinearSession session = OrToolsSolver.ForLargePrograms.Open(program, warm: true);
            var search = new BranchAndBound(program, session);
            mixed.Variables.ConvertAll(variable => variable.IsWhole ? 1.0 : 0).CopyTo(search.Steps);
            double[] solution = new double[mixed.Variables.Count];
            if (search.Solve(solution, MostQuickNodes))
            {
                return solution;
            }
        }

        return RunScip(mixed, time, $"limits/nodes = {MostQuickNodes}", deadline).Solution;
    }

    /// <summary>Branches and bounds until the optimum is proved, or the time is spent. The program gains switches for its kinks.</summary>
    public static Search Prove(MixedProgram mixed, TimeSpan time, CancellationToken deadline)
    {
        mixed.SwitchKinks();
        return RunScip(mixed, time, "", deadline);
    }

    private static bool IsSmall(LinearProgram program) =>
        (long)program.Limits.Length * program.Cost.Length <= MostDenseEntries;

    private static Search RunScip(MixedProgram mixed, TimeSpan time, string settings, CancellationToken deadline)
    {
        var model = new Scip.Model();
        using Scip.ModelBuilderHelper native = model.Helper;
        Write(mixed, native);

        using var solver = new Scip.ModelSolverHelper("scip");
        solver.SetTimeLimitInSeconds(time.TotalSeconds);

        // Left to itself, SCIP would take Ctrl+C away from the tool.
        solver.SetSolverSpecificParameters($"limits/gap = 0\nmisc/catchctrlc = FALSE\n{settings}");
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

        mixed.UnitCosts().CopyTo(program.Cost, 0);
        return program;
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
        foreach (((double low, double high, bool isWhole), double cost) in mixed.Variables.Zip(mixed.UnitCosts()))
        {
            int variable = model.AddVar();
            model.SetVarLowerBound(variable, low);
            model.SetVarUpperBound(variable, high);
            model.SetVarIntegrality(variable, isWhole);
            model.SetVarObjectiveCoefficient(variable, cost);
        }

        model.SetObjectiveOffset(mixed.Costs.Sum(cost => cost.Constant));
        mixed.Rows.ForEach(row => WriteRow(model, row.Gap, row.IsEquality));
        mixed.Conditions.ForEach(condition => WriteCondition(model, mixed, condition));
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
