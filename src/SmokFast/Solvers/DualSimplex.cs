using System.Runtime.InteropServices;
using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>
/// Solves a small linear program again and again as its numbers change, without allocating. A warm session starts from
/// the last basis, which stays dual feasible when only limits move; a cold one gives bits that depend on the program
/// alone. This class keeps the <see cref="Tableau"/> in step with the program, and <see cref="Pivoting"/> iterates on it.
/// </summary>
internal sealed class DualSimplex : ILinearSession
{
    /// <summary>A variable never starts at a bound beyond this, such as a "max" of 1e99, which would drown all other digits.</summary>
    private const double FarBound = 1e9;

    /// <summary>When a basis is rebuilt, a variable whose best pivot is below this is left out of it.</summary>
    private const double SingularPivot = 1e-10;

    /// <summary>Each round ends with a check from fresh numbers, and it is rare for a second one to find anything.</summary>
    private const int MostRounds = 12;

    private readonly LinearProgram program;
    private readonly bool warm;
    private readonly Tableau tableau;
    private readonly Pivoting pivoting;
    private readonly ProgramScaling scaling;
    private readonly int variableCount,
        mostWear;

    // The numbers that the tableau was written from, to tell what has changed.
    private readonly double[][] writtenRows;
    private readonly double[] writtenCosts;
    private readonly double[] writtenLower;
    private readonly double[] writtenUpper;

    // For each variable and row, as of the last time that they were needed.
    private readonly bool[] wasBasic,
        wasAtUpper;

    private double costUnit;
    private LinearOutcome last = LinearOutcome.Failed;

    public DualSimplex(LinearProgram program, bool warm)
    {
        this.program = program;
        this.warm = warm;
        variableCount = program.Cost.Length;
        int rowCount = program.Limits.Length;
        tableau = new(rowCount, variableCount);
        pivoting = new(tableau);
        scaling = new(program);
        writtenRows = Array.ConvertAll(program.Variables, row => new double[row.Length]);
        writtenCosts = new double[variableCount];
        writtenLower = new double[variableCount];
        writtenUpper = new double[variableCount];
        wasBasic = new bool[variableCount + rowCount];
        wasAtUpper = new bool[variableCount + rowCount];

        // Rebuilding takes up to a pivot for each row, so this keeps it to a small share of the work.
        mostWear = Math.Min(100 + 4 * rowCount, 900);
    }

    public LinearOutcome Solve(Span<double> solution, Span<double> duals)
    {
        LinearOutcome outcome = warm && last != LinearOutcome.Failed ? Resume() : LinearOutcome.Failed;
        return Finish(outcome, solution, duals);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LinearOutcome SolveWithNewRow(int row, Span<double> solution, Span<double> duals)
    {
        int place = tableau.RowOf(variableCount + row);
        if (place < 0)
        {
            return Finish(Resume(), solution, duals);
        }

        WriteRow(row);
        ReadBounds(variableCount + row, tableau.Basic, place);
        tableau.ComputeBasic(place);
        return Finish(Iterate(), solution, duals);
    }

    public void Dispose() { }

    /// <summary>Hands out the result. Unless a warm start found an optimum it first solves from nothing, as old units can mislead.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearOutcome Finish(LinearOutcome outcome, Span<double> solution, Span<double> duals)
    {
        if (outcome != LinearOutcome.Optimal)
        {
            Array.Clear(wasAtUpper);
            scaling.Fit();
            WriteSlackBasis();
            WriteCosts();
            outcome = Optimize();
        }

        last = outcome;
        if (outcome != LinearOutcome.Optimal)
        {
            return outcome;
        }

        double[] units = scaling.Units,
            basics = tableau.Basic.Values,
            nonbasics = tableau.Nonbasic.Values;
        for (int j = 0; j < solution.Length; j++)
        {
            int column = tableau.ColumnOf(j);
            solution[j] = units[j] * (column >= 0 ? nonbasics[column] : basics[~column]);
        }

        for (int row = 0; row < duals.Length; row++)
        {
            int column = tableau.ColumnOf(variableCount + row);
            duals[row] = column < 0 ? 0 : tableau.ReducedCosts[column] * costUnit / units[variableCount + row];
        }

        return outcome;
    }

    private LinearOutcome Optimize() => PlaceVariables() ? Iterate() : LinearOutcome.Infeasible;

    /// <summary>Pivots until a verdict holds up on freshly computed values, from a tableau that is not too worn.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearOutcome Iterate()
    {
        for (int round = 0; round < MostRounds; round++)
        {
            LinearOutcome outcome = pivoting.ReachFeasibility();
            if (pivoting.HasShiftedCosts)
            {
                WriteCosts();
            }

            outcome = outcome == LinearOutcome.Optimal ? pivoting.ReachOptimum() : outcome;
            if (outcome == LinearOutcome.Failed)
            {
                return outcome;
            }

            // A claim that there is no optimum is worth the price of an exact tableau.
            if (pivoting.Wear > (outcome == LinearOutcome.Optimal ? mostWear : 0))
            {
                NoteSides();
                Rebuild();
                PlaceVariables();
            }
            else if (outcome == LinearOutcome.Optimal && pivoting.AreValuesStale)
            {
                pivoting.ComputeBasics();
            }
            else
            {
                bool isFinite = Lanes.AllFinite(tableau.Basic.Values) && Lanes.AllFinite(tableau.ReducedCosts);
                return isFinite ? outcome : LinearOutcome.Failed;
            }
        }

        return LinearOutcome.Failed;
    }

    /// <summary>Takes up whatever has changed, and goes on from the last basis.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearOutcome Resume()
    {
        for (int row = 0; row < writtenRows.Length; row++)
        {
            if (SameBits(writtenRows[row], program.Coefficients[row]))
            {
                continue;
            }

            // Only a basic sum appears in no other row of the tableau.
            if (tableau.RowOf(variableCount + row) < 0)
            {
                NoteSides();
                Rebuild();
                return Optimize();
            }

            WriteRow(row);
        }

        bool sameCosts = SameBits(writtenCosts, program.Cost);
        bool sameBounds = SameBits(writtenLower, program.Lower) && SameBits(writtenUpper, program.Upper);
        if (last == LinearOutcome.Optimal && sameCosts && sameBounds && TryMoveLimits())
        {
            return Iterate();
        }

        NoteSides();
        if (!sameCosts)
        {
            WriteCosts();
        }

        return Optimize();
    }

    /// <summary>The usual change, which leaves all of the program's own variables in their places. False if a row cannot follow its limit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryMoveLimits()
    {
        for (int row = 0; row < writtenRows.Length; row++)
        {
            int column = tableau.ColumnOf(variableCount + row);
            if (column < 0)
            {
                ReadBounds(variableCount + row, tableau.Basic, ~column);
            }
            else if (Math.Abs(program.Limits[row]) <= FarBound)
            {
                ReadBounds(variableCount + row, tableau.Nonbasic, column);
                tableau.Nonbasic.Values[column] = tableau.Nonbasic.Upper[column];
            }
            else
            {
                return false;
            }
        }

        pivoting.ComputeBasics();
        return true;
    }

    private static bool SameBits(ReadOnlySpan<double> left, ReadOnlySpan<double> right) =>
        MemoryMarshal.AsBytes(left).SequenceEqual(MemoryMarshal.AsBytes(right));

    /// <summary>Remembers which bound each nonbasic variable is at, for those whose cost will not say.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void NoteSides()
    {
        TableauSide side = tableau.Nonbasic;
        for (int column = 0; column < side.Variables.Length; column++)
        {
            wasAtUpper[side.Variables[column]] = side.Values[column] == side.Upper[column];
        }
    }

    /// <summary>Reads the bounds, and puts each nonbasic variable where its reduced cost wants it. False if bounds cross.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool PlaceVariables()
    {
        program.Lower.CopyTo(writtenLower.AsSpan());
        program.Upper.CopyTo(writtenUpper.AsSpan());
        bool ordered = true;
        for (int row = 0; row < tableau.RowCount; row++)
        {
            ordered &= ReadBounds(tableau.Basic.Variables[row], tableau.Basic, row);
        }

        TableauSide side = tableau.Nonbasic;
        Span<double> slopes = tableau.ReducedCosts;
        for (int column = 0; column < side.Variables.Length; column++)
        {
            int variable = side.Variables[column];
            ordered &= ReadBounds(variable, side, column);
            bool isIndifferent = Math.Abs(slopes[column]) <= 2 * Pivoting.CostTolerance;
            bool wantsUpper = isIndifferent ? wasAtUpper[variable] : slopes[column] < 0;
            double wanted = wantsUpper ? side.Upper[column] : side.Lower[column];
            if (Math.Abs(wanted) * scaling.Units[variable] <= FarBound)
            {
                side.Values[column] = wanted;
                continue;
            }

            // It waits as near to zero as it may, at a cost that keeps it there until the primal method's turn.
            double other = wantsUpper ? side.Lower[column] : side.Upper[column];
            side.Values[column] =
                Math.Abs(other) * scaling.Units[variable] <= FarBound
                    ? other
                    : Math.Min(Math.Max(0, side.Lower[column]), side.Upper[column]);
            if (!isIndifferent && side.Values[column] != wanted)
            {
                pivoting.ShiftCost(column, 0);
            }
        }

        pivoting.ComputeBasics();
        if (!ordered)
        {
            WriteCosts();
        }

        return ordered;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool ReadBounds(int variable, TableauSide side, int place)
    {
        double lower,
            upper;
        if (variable < variableCount)
        {
            lower = program.Lower[variable];
            upper = program.Upper[variable];
        }
        else
        {
            upper = program.Limits[variable - variableCount];
            lower = program.IsEquality[variable - variableCount] ? upper : double.NegativeInfinity;
        }

        side.Lower[place] = lower * scaling.Factors[variable];
        side.Upper[place] = upper * scaling.Factors[variable];
        return lower <= upper;
    }

    /// <summary>Writes the tableau of the present basis from the program's own numbers, which clears its rounding errors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Rebuild()
    {
        for (int variable = 0; variable < wasBasic.Length; variable++)
        {
            wasBasic[variable] = tableau.RowOf(variable) >= 0;
        }

        WriteSlackBasis();
        for (int variable = 0; variable < variableCount; variable++)
        {
            int best = -1;
            double largest = SingularPivot;
            for (int row = 0; wasBasic[variable] && row < tableau.RowCount; row++)
            {
                double size = Math.Abs(tableau[row, variable]);
                if (size > largest && !wasBasic[tableau.Basic.Variables[row]])
                {
                    largest = size;
                    best = row;
                }
            }

            if (best >= 0)
            {
                tableau.Pivot(best, variable);
            }
        }

        WriteCosts();
    }

    private void WriteSlackBasis()
    {
        tableau.ResetBasis();
        for (int row = 0; row < tableau.RowCount; row++)
        {
            WriteRow(row);
        }

        pivoting.Wear = 0;
    }

    /// <summary>Writes a row of the program whose sum is basic.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteRow(int row)
    {
        int place = tableau.RowOf(variableCount + row);
        int[] variables = program.Variables[row];
        double[] coefficients = program.Coefficients[row];
        coefficients.CopyTo(writtenRows[row].AsSpan());
        scaling.FitRow(row);
        double factor = scaling.Factors[variableCount + row];
        tableau.Row(place).Clear();
        for (int term = 0; term < variables.Length; term++)
        {
            tableau.AddTerm(place, variables[term], coefficients[term] * scaling.Units[variables[term]] * factor);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteCosts()
    {
        double[] costs = program.Cost;
        costs.CopyTo(writtenCosts.AsSpan());
        double largest = 0;
        for (int j = 0; j < costs.Length; j++)
        {
            largest = double.MaxNative(largest, Math.Abs(costs[j]) * scaling.Units[j]);
        }

        costUnit = largest > 0 ? largest : 1;
        double factor = 1 / costUnit;
        tableau.ReducedCosts.Clear();
        for (int j = 0; j < costs.Length; j++)
        {
            tableau.AddTerm(tableau.RowCount, j, costs[j] * scaling.Units[j] * factor);
        }

        pivoting.HasShiftedCosts = false;
    }
}
