using System.Numerics;
using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>
/// Solves a sparse linear program again and again as its numbers change, without allocating once warm. A warm session starts
/// from the last basis, which stays dual feasible when only limits move; a cold one gives bits that depend on the program
/// alone. This class keeps the <see cref="Basis"/> in step with the program, and <see cref="Pivoting"/> iterates on it.
/// </summary>
internal sealed class DualSimplex : ILinearSession
{
    /// <summary>A variable never starts at a bound beyond this, such as a "max" of 1e99, which would drown all other digits.</summary>
    private const double FarBound = 1e9;

    /// <summary>The duals count as at least this share of the largest cost, which leaves a cost of 1e-15 of that three digits.</summary>
    private const double LeastDualShare = 1e-6;

    /// <summary>Each round ends with a check from fresh numbers, and it is rare for a second one to find anything.</summary>
    private const int MostRounds = 12;

    private readonly LinearProgram program;
    private readonly bool warm;
    private readonly ProgramScaling scaling;
    private readonly SparseMatrix matrix;
    private readonly Basis basis;
    private readonly Pivoting pivoting;

    // The numbers that were read last, to tell what has changed.
    private readonly double[] readCoefficients;
    private readonly double[] readCosts;

    private readonly double[] replacedRow;

    /// <summary>For each row, the most that its slack may be if that is not its least: infinity, or minus that for an equality.</summary>
    private readonly double[] slackCeilings;

    private LinearOutcome last = LinearOutcome.Failed;

    public DualSimplex(LinearProgram program, bool warm)
    {
        this.program = program;
        this.warm = warm;
        scaling = new(program);
        matrix = new(program, scaling.Coefficients);
        basis = new(matrix);
        pivoting = new(basis);
        readCoefficients = program.Coefficients.ToArray();
        readCosts = new double[program.VariableCount];
        replacedRow = new double[program.VariableCount];
        slackCeilings = Array.ConvertAll(program.IsEquality.ToArray(), isEquality =>
            isEquality ? double.NegativeInfinity : double.PositiveInfinity
        );
        scaling.Fit();
        matrix.Transpose(0, program.RowCount);
    }

    /// <summary>Where each variable stands, as in <see cref="Basis.Statuses"/>.</summary>
    public Span<double> VariableStatuses => basis.Statuses.AsSpan(0, program.VariableCount);

    /// <summary>Where each row's slack stands.</summary>
    public Span<double> RowStatuses => basis.Statuses.AsSpan(basis.FirstSlack, program.RowCount);

    /// <inheritdoc cref="Pivoting.PivotCount"/>
    public long PivotCount => pivoting.PivotCount;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LinearOutcome Solve(Span<double> solution)
    {
        bool isSameMatrix = ReadMatrix();
        LinearOutcome outcome =
            !warm || last == LinearOutcome.Failed ? LinearOutcome.Failed
            : isSameMatrix ? Resume()
            : Start();
        return Finish(outcome, solution);
    }

    /// <summary>Solves from the statuses as the caller has set them. The bits depend on those and on the program alone.</summary>
    public LinearOutcome SolveFromStatuses(Span<double> solution)
    {
        ReadMatrix();
        return Finish(Start(), solution);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LinearOutcome SolveWithNewRow(int row, Span<double> solution)
    {
        int place = basis.RowOf(basis.FirstSlack + row);
        if (place < 0)
        {
            ReadMatrix();
            return Finish(Start(), solution);
        }

        matrix.CoefficientsOf(row).CopyTo(replacedRow);
        ReadRows(row, row + 1);
        basis.ReplaceRow(row, replacedRow);
        basis.Basic.Lower[place] = -program.Limits[row] * scaling.RowFactors[row];
        basis.Basic.Upper[place] = Math.Max(basis.Basic.Lower[place], slackCeilings[row]);
        return Finish(Iterate(), solution);
    }

    public double Dual(int row) => -SlopeOf(basis.FirstSlack + row) * scaling.RowFactors[row];

    public double ReducedCost(int variable) => SlopeOf(variable) * scaling.Factors[variable];

    public void Dispose() { }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Scale(ReadOnlySpan<double> values, double[] factors, Span<double> result)
    {
        ReadOnlySpan<Quad> quads = values.Quads();
        Span<Quad> times = factors.AsSpan().Quads()[..quads.Length];
        Span<Quad> products = result.Quads()[..quads.Length];
        for (int i = 0; i < quads.Length; i++)
        {
            products[i] = quads[i] * times[i];
        }

        for (int j = quads.Length * Simd.Width; j < values.Length; j++)
        {
            result[j] = values[j] * factors[j];
        }
    }

    private double SlopeOf(int variable) => basis.RowOf(variable) < 0 ? basis.ReducedCosts[variable] : 0;

    /// <summary>Hands out the result. Where a start from some basis gave up, it first solves from nothing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearOutcome Finish(LinearOutcome outcome, Span<double> solution)
    {
        if (outcome == LinearOutcome.Failed)
        {
            Array.Clear(basis.Statuses);
            outcome = Start();
        }

        last = outcome;
        if (outcome != LinearOutcome.Optimal)
        {
            return outcome;
        }

        double[] units = scaling.Units;
        Scale(basis.Nonbasic.Values.AsSpan(0, solution.Length), units, solution);
        for (int row = 0; row < basis.Variables.Length; row++)
        {
            int variable = basis.Variables[row];
            if (variable < solution.Length)
            {
                solution[variable] = basis.Basic.Values[row] * units[variable];
            }
        }

        return outcome;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearOutcome Start()
    {
        basis.Factor();
        ReadCosts();
        return PlaceVariables() ? Iterate() : LinearOutcome.Infeasible;
    }

    /// <summary>Goes on with the last factors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearOutcome Resume()
    {
        if (pivoting.HasShiftedCosts || !Lanes.SameBits(readCosts, program.Cost))
        {
            ReadCosts();
        }

        return PlaceVariables() ? Iterate() : LinearOutcome.Infeasible;
    }

    /// <summary>Pivots until a verdict holds up on numbers that are not worn.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearOutcome Iterate()
    {
        for (int round = 0; round < MostRounds; round++)
        {
            LinearOutcome outcome = pivoting.ReachFeasibility();
            if (outcome == LinearOutcome.Optimal)
            {
                if (pivoting.HasShiftedCosts || pivoting.AreCostsStale)
                {
                    ReadCosts();
                }

                outcome = pivoting.ReachOptimum();
            }

            // A claim that there is no optimum is worth the price of fresh factors.
            if (outcome is LinearOutcome.Infeasible or LinearOutcome.Unbounded && !pivoting.IsFresh)
            {
                pivoting.Refresh();
            }
            else if (outcome == LinearOutcome.Optimal && (pivoting.AreValuesStale || pivoting.AreCostsStale))
            {
                pivoting.ComputeValues();
            }
            else
            {
                bool isFinite = Lanes.AllFinite(basis.Basic.Values) && Lanes.AllFinite(basis.ReducedCosts);
                return isFinite ? outcome : LinearOutcome.Failed;
            }
        }

        return LinearOutcome.Failed;
    }

    /// <summary>Takes up the coefficients, and returns whether they are as they were.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool ReadMatrix()
    {
        if (Lanes.SameBits(readCoefficients, program.Coefficients))
        {
            return true;
        }

        int firstPassing = program.RowCount - program.PassingRows;
        Range lasting = ..program.RowStarts[firstPassing];
        if (Lanes.SameBits(readCoefficients.AsSpan(lasting), program.Coefficients[lasting]))
        {
            ReadRows(firstPassing, program.RowCount);
            return false;
        }

        program.Coefficients.CopyTo(readCoefficients);
        scaling.Fit();
        matrix.Transpose(0, program.RowCount);
        return false;
    }

    /// <summary>Takes up some rows in the variables' present units.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ReadRows(int first, int end)
    {
        Range terms = program.RowStarts[first]..program.RowStarts[end];
        program.Coefficients[terms].CopyTo(readCoefficients.AsSpan(terms));
        scaling.FitRows(first, end);
        matrix.Transpose(first, end);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ReadCosts()
    {
        program.Cost.CopyTo(readCosts);
        Scale(readCosts, scaling.Units, basis.Costs);
        basis.Costs.AsSpan(basis.FirstSlack).Clear();
        double largest = Extremes.LargestMagnitude(basis.Costs.AsSpan(0, basis.FirstSlack));
        pivoting.LeastDual = largest > 0 ? LeastDualShare * largest : 1;
        pivoting.HasShiftedCosts = false;
        pivoting.ComputeReducedCosts();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ReadBounds()
    {
        BoundedValues nonbasic = basis.Nonbasic;
        Scale(program.Lower, scaling.Factors, nonbasic.Lower);
        Scale(program.Upper, scaling.Factors, nonbasic.Upper);
        ReadOnlySpan<double> limits = program.Limits;
        Span<double> floors = nonbasic.Lower.AsSpan(basis.FirstSlack, limits.Length);
        Span<double> ceilings = nonbasic.Upper.AsSpan(basis.FirstSlack, limits.Length);
        for (int row = 0; row < limits.Length; row++)
        {
            floors[row] = -limits[row] * scaling.RowFactors[row];
            ceilings[row] = double.MaxNative(floors[row], slackCeilings[row]);
        }
    }

    /// <summary>Reads the bounds, and puts each nonbasic variable where its reduced cost wants it. False if bounds cross.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool PlaceVariables()
    {
        ReadBounds();
        Span<Quad> values = basis.Nonbasic.Values.AsSpan().Quads();
        Span<Quad> lower = basis.Nonbasic.Lower.AsSpan().Quads()[..values.Length];
        Span<Quad> upper = basis.Nonbasic.Upper.AsSpan().Quads()[..values.Length];
        Span<Quad> slopes = basis.ReducedCosts.AsSpan().Quads()[..values.Length];
        Span<Quad> statuses = basis.Statuses.AsSpan().Quads()[..values.Length];
        Quad indifference = Vector256.Create(2 * pivoting.CostTolerance);
        Quad atUpper = Vector256.Create(Basis.AtUpper);
        Quad crosses = Quad.Zero;
        for (int i = 0; i < values.Length; i++)
        {
            Quad isBasic = Vector256.Equals(statuses[i], Vector256.Create(Basis.IsBasic));
            Quad staysUp = Vector256.Equals(statuses[i], atUpper) & Vector256.LessThanOrEqual(slopes[i], indifference);
            Quad wantsUpper = staysUp | Vector256.LessThan(slopes[i], -indifference);
            values[i] = Vector256.ConditionalSelect(wantsUpper, upper[i], lower[i]);
            statuses[i] = Vector256.ConditionalSelect(isBasic, statuses[i], wantsUpper & atUpper);
            crosses |= Vector256.GreaterThan(lower[i], upper[i]);
            Quad isFar = Vector256.GreaterThan(Vector256.Abs(values[i]), Vector256.Create(FarBound));
            for (uint far = Vector256.AndNot(isFar, isBasic).ExtractMostSignificantBits(); far != 0; far &= far - 1)
            {
                Park(i * Simd.Width + BitOperations.TrailingZeroCount(far));
            }
        }

        basis.TakeBasicValues();
        pivoting.ComputeValues();
        return crosses.ExtractMostSignificantBits() == 0;
    }

    /// <summary>A variable that wants a far bound waits as near to zero as it may, at a cost that keeps it there until the primal method's turn.</summary>
    private void Park(int variable)
    {
        BoundedValues nonbasic = basis.Nonbasic;
        double low = nonbasic.Lower[variable];
        double high = nonbasic.Upper[variable];
        double wanted = nonbasic.Values[variable];
        double other = wanted == high ? low : high;
        nonbasic.Values[variable] = Math.Abs(other) <= FarBound ? other : Math.Min(Math.Max(0, low), high);
        basis.Statuses[variable] = nonbasic.Values[variable] == high ? Basis.AtUpper : Basis.AtLower;
        if (Math.Abs(basis.ReducedCosts[variable]) > 2 * pivoting.CostTolerance && nonbasic.Values[variable] != wanted)
        {
            pivoting.ShiftCost(variable, 0);
        }
    }
}
