using Google.OrTools.ModelBuilder;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms.Planning;

/// <summary>What a search for the best plan found. Costs are those of the program's variables alone.</summary>
/// <param name="Solution">The best plan found, if any.</param>
/// <param name="Bound">No plan costs less. Minus infinity if nothing was proved, and infinity if there is no plan.</param>
/// <param name="IsOptimal">Whether the solution meets the bound.</param>
internal sealed record Search(double[]? Solution, double Bound, bool IsOptimal);

/// <summary>
/// Solves a program with its steps and exclusions by SCIP. An exclusion is an indicator constraint, which needs no limit on its
/// amount and lets nothing through. Only this interface of OR-Tools has those, and it cannot be interrupted.
/// </summary>
internal static class ExactSearch
{
    /// <summary>SCIP writes 1e20 for infinity.</summary>
    private const double NoBound = -1e19;

    public static Search Run(LinearProgram program, TimeSpan time)
    {
        var units = new OrToolsUnits(program, countsSteps: true);
        units.Fit();
        using ModelBuilderHelper model = new Model().Helper;
        Write(program, units, model);
        program.Exclusions.ForEach(exclusion => Write(exclusion, units, model));

        // Left to itself, SCIP would take Ctrl+C away from the tool.
        using var solver = new ModelSolverHelper("scip");
        solver.SetTimeLimitInSeconds(time.TotalSeconds);
        solver.SetSolverSpecificParameters("limits/gap = 0\nmisc/catchctrlc = FALSE");
        solver.Solve(model);
        if (solver.Status() is not (SolveStatus.OPTIMAL or SolveStatus.FEASIBLE))
        {
            bool hasNoPlan = solver.Status() == SolveStatus.INFEASIBLE;
            return new(null, hasNoPlan ? double.PositiveInfinity : double.NegativeInfinity, false);
        }

        double bound = solver.BestObjectiveBound() > NoBound ? solver.BestObjectiveBound() : double.NegativeInfinity;
        double[] solution =
        [
            .. Enumerable.Range(0, program.VariableCount).Select(j => solver.VariableValue(j) * units.UnitOf(j)),
        ];
        return new(solution, bound * units.CostUnit, solver.Status() == SolveStatus.OPTIMAL);
    }

    private static int AddVariable(ModelBuilderHelper model, (double Low, double High) bounds, bool isWhole)
    {
        int variable = model.AddVar();
        model.SetVarLowerBound(variable, bounds.Low);
        model.SetVarUpperBound(variable, bounds.High);
        model.SetVarIntegrality(variable, isWhole);
        return variable;
    }

    private static void Write(LinearProgram program, OrToolsUnits units, ModelBuilderHelper model)
    {
        for (int j = 0; j < program.VariableCount; j++)
        {
            model.SetVarObjectiveCoefficient(AddVariable(model, units.Bounds(j), units.IsWhole(j)), units.Cost(j));
        }

        for (int row = 0; row < program.RowCount; row++)
        {
            model.AddLinearConstraint();
            model.SetConstraintLowerBound(row, units.Limits(row).Low);
            model.SetConstraintUpperBound(row, units.Limits(row).High);
            for (int term = program.RowStarts[row]; term < program.RowStarts[row + 1]; term++)
            {
                model.AddConstraintTerm(row, program.Variables[term], units.Coefficient(row, term));
            }
        }
    }

    /// <summary>The two parts of a kink get a yes/no variable that chooses between them.</summary>
    private static void Write(Exclusion exclusion, OrToolsUnits units, ModelBuilderHelper model)
    {
        if (units.IsWhole(exclusion.Other))
        {
            RequireZero(model, exclusion.Variable, exclusion.Other, when: exclusion.Value == 0);
            return;
        }

        int choice = AddVariable(model, (0, 1), isWhole: true);
        RequireZero(model, exclusion.Variable, choice, when: false);
        RequireZero(model, exclusion.Other, choice, when: true);
    }

    private static void RequireZero(ModelBuilderHelper model, int variable, int choice, bool when)
    {
        int row = model.AddEnforcedLinearConstraint();
        model.SetEnforcedIndicatorVariableIndex(row, choice);
        model.SetEnforcedIndicatorValue(row, when);
        model.SetEnforcedConstraintLowerBound(row, model.VarLowerBound(variable) < 0 ? 0 : double.NegativeInfinity);
        model.SetEnforcedConstraintUpperBound(row, 0);
        model.AddEnforcedConstraintTerm(row, variable, 1);
    }
}
