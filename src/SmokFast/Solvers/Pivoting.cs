using System.Numerics;
using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>
/// The simplex method's iterations on a scaled program. The dual method reaches a feasible point, and the primal method takes
/// back any shift of the costs that the dual one needed. Tolerances follow the values and the duals that are in play, so a huge
/// bound or penalty costs no digits while it does not bind.
/// </summary>
internal sealed class Pivoting(Basis basis)
{
    /// <summary>Reduced costs below this share of the largest dual count as zero.</summary>
    private const double CostShare = 1e-12;

    /// <summary>Violations below this share of the largest value count as rounding.</summary>
    private const double ValueShare = 1e-13;

    /// <summary>It takes this many tolerances to call a program infeasible or unbounded, which no later step could correct.</summary>
    private const double ProofMargin = 1e3;

    private const double SmallestPivot = 1e-9;

    /// <summary>A pivot below this costs so many digits that all is computed afresh.</summary>
    private const double SmallPivot = 1e-4;

    /// <summary>Numbers that follow this many pivots, or others this many times as large, still have all but a digit or two.</summary>
    private const int FreshPivots = 32;

    /// <summary>In tolerances: enough to break ties, and too small to change many choices.</summary>
    private const double Perturbation = 1e4;

    private readonly double[] pivotRow = new double[basis.Costs.Length];
    private readonly double[] pivotColumn = new double[basis.Basic.Values.Length];
    private readonly double[] scores = new double[basis.Costs.Length + Simd.Width];
    private readonly int[] candidates = new int[basis.Costs.Length];

    /// <summary>A solve rarely needs more pivots than this unless it is circling among ties.</summary>
    private readonly int patience = 20 + 2 * basis.Variables.Length + basis.FirstSlack / 2;

    private double valueTolerance;
    private int pivotsSinceValues;
    private int pivotsSinceCosts;

    /// <summary>The duals count as at least this large.</summary>
    public double LeastDual { get; set; }

    public double CostTolerance { get; private set; }

    /// <summary>Whether the basis's costs are not those of the program.</summary>
    public bool HasShiftedCosts { get; set; }

    /// <summary>All pivots so far, as a measure of work.</summary>
    public long PivotCount { get; private set; }

    /// <summary>Whether nothing has moved since all was computed.</summary>
    public bool IsFresh => pivotsSinceValues == 0 && pivotsSinceCosts == 0;

    public bool AreValuesStale => pivotsSinceValues > FreshPivots || valueTolerance > FreshPivots * FreshValueTolerance;

    public bool AreCostsStale => pivotsSinceCosts > 4 * FreshPivots || CostTolerance > FreshPivots * FreshCostTolerance;

    private double FreshValueTolerance => ValueShare * Extremes.LargestMagnitude(basis.Nonbasic.Values);

    private double FreshCostTolerance =>
        CostShare * Math.Max(Extremes.LargestMagnitude(basis.ReducedCosts.AsSpan(basis.FirstSlack)), LeastDual);

    private int MostIterations => 50 * patience;

    public void ComputeValues()
    {
        basis.ComputeValues();
        valueTolerance = FreshValueTolerance;
        pivotsSinceValues = 0;
    }

    public void ComputeReducedCosts()
    {
        basis.ComputeReducedCosts();
        CostTolerance = FreshCostTolerance;
        pivotsSinceCosts = 0;
    }

    public void Refresh()
    {
        basis.Refactor();
        ComputeValues();
        ComputeReducedCosts();
    }

    /// <summary>Gives a nonbasic variable a small reduced cost of the sign that suits its place.</summary>
    public void ShiftCost(int variable, double from)
    {
        BoundedValues nonbasic = basis.Nonbasic;
        double size = Math.Abs(from) + Perturbation * CostTolerance * (1 + Scatter(variable));
        bool canFall = nonbasic.Values[variable] > nonbasic.Lower[variable];
        bool canRise = nonbasic.Values[variable] < nonbasic.Upper[variable];
        if (canFall || canRise)
        {
            double slope = (canRise ? size : 0) - (canFall ? size : 0);
            basis.Costs[variable] = basis.Costs[variable] - basis.ReducedCosts[variable] + slope;
            basis.ReducedCosts[variable] = slope;
            HasShiftedCosts = true;
        }
    }

    /// <summary>The dual method. The reduced costs must suit the nonbasic variables' places, and go on doing so.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LinearOutcome ReachFeasibility()
    {
        BoundedValues basic = basis.Basic;
        for (int iteration = 1; iteration <= MostIterations; iteration++)
        {
            int row = MostViolatedRow();
            if (row < 0)
            {
                return LinearOutcome.Optimal;
            }

            for (int variable = 0; iteration % patience == 0 && variable < pivotRow.Length; variable++)
            {
                ShiftCost(variable, basis.ReducedCosts[variable]);
            }

            double bound = basic.Values[row] < basic.Lower[row] ? basic.Lower[row] : basic.Upper[row];
            basis.ComputeRow(row, pivotRow);
            int entering = ChooseEntering(bound - basic.Values[row]);
            if (entering >= 0)
            {
                ComputeColumn(entering);
                Exchange(row, entering, bound);
            }
            else if (Math.Abs(bound - basic.Values[row]) <= ProofMargin * valueTolerance)
            {
                basic.Values[row] = bound;
            }
            else
            {
                return LinearOutcome.Infeasible;
            }
        }

        return LinearOutcome.Failed;
    }

    /// <summary>The primal method, from a feasible point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LinearOutcome ReachOptimum()
    {
        BoundedValues nonbasic = basis.Nonbasic;
        for (int iteration = 1; iteration <= MostIterations; iteration++)
        {
            int entering = MostPromisingVariable(iteration);
            if (entering < 0)
            {
                return LinearOutcome.Optimal;
            }

            double slope = basis.ReducedCosts[entering];
            double ownBound = slope < 0 ? nonbasic.Upper[entering] : nonbasic.Lower[entering];
            ComputeColumn(entering);
            int row = ChooseLeaving(ownBound - nonbasic.Values[entering], out double bound);
            if (row >= 0)
            {
                basis.ComputeRow(row, pivotRow);
                Exchange(row, entering, bound);
            }
            else if (double.IsFinite(ownBound))
            {
                Follow(Move(entering, ownBound));
            }
            else if (Math.Abs(slope) <= ProofMargin * CostTolerance)
            {
                basis.ReducedCosts[entering] = 0;
            }
            else
            {
                return LinearOutcome.Unbounded;
            }
        }

        return LinearOutcome.Failed;
    }

    /// <summary>A number in [0, 1) that looks random, but is the same on every run.</summary>
    private static double Scatter(int seed) => unchecked((uint)(seed + 1) * 2654435761u) / 4294967296.0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int MostViolatedRow()
    {
        Span<Quad> values = basis.Basic.Values.AsSpan().Quads();
        Span<Quad> lower = basis.Basic.Lower.AsSpan().Quads()[..values.Length];
        Span<Quad> upper = basis.Basic.Upper.AsSpan().Quads()[..values.Length];
        Span<Quad> room = scores.AsSpan().Quads()[..values.Length];
        for (int i = 0; i < values.Length; i++)
        {
            room[i] = Vector256.MinNative(values[i] - lower[i], upper[i] - values[i]);
        }

        int row = Extremes.IndexOfLeast(room, out double least);
        return least < -valueTolerance ? row : -1;
    }

    /// <summary>
    /// The bound-flipping ratio test. Variables are taken cheapest first, and each that cannot close the row's gap alone
    /// goes to its other bound without a pivot: one iteration walks up a whole merit order.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ChooseEntering(double gap)
    {
        BoundedValues nonbasic = basis.Nonbasic;
        double direction = -Math.CopySign(1, gap);
        int count = ListCandidates(direction);
        Span<Quad> ratios = scores.AsSpan(0, Simd.RoundUp(count)).Quads();
        double left = Math.Abs(gap);
        for (int flips = 0; flips < count; flips++)
        {
            int cheapest = Math.Max(Extremes.IndexOfLeast(ratios, out _), 0);
            int variable = candidates[cheapest];
            bool rises = direction * pivotRow[variable] > 0;
            double otherBound = rises ? nonbasic.Upper[variable] : nonbasic.Lower[variable];
            left -= Math.Abs(pivotRow[variable] * (otherBound - nonbasic.Values[variable]));
            if (left <= valueTolerance || flips == count - 1)
            {
                // A reduced cost a hair on the wrong side would make the step go backwards.
                ref double slope = ref basis.ReducedCosts[variable];
                slope = rises ? double.MaxNative(slope, 0) : double.MinNative(slope, 0);
                if (flips > 0)
                {
                    basis.Solve(pivotColumn);
                    Follow(1);
                }

                return variable;
            }

            if (flips == 0)
            {
                Array.Clear(pivotColumn);
            }

            scores[cheapest] = double.PositiveInfinity;
            basis.AddColumn(variable, Move(variable, otherBound), pivotColumn);
        }

        return -1;
    }

    /// <summary>
    /// Lists the variables that can close a gap, with what a unit of it costs through each. Adding the tolerance to every cost
    /// is Harris's rule in one pass: of those that tie, the largest pivot comes first.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ListCandidates(double direction)
    {
        Span<Quad> entries = pivotRow.AsSpan().Quads();
        Span<Quad> values = basis.Nonbasic.Values.AsSpan().Quads()[..entries.Length];
        Span<Quad> lower = basis.Nonbasic.Lower.AsSpan().Quads()[..entries.Length];
        Span<Quad> upper = basis.Nonbasic.Upper.AsSpan().Quads()[..entries.Length];
        Span<Quad> slopes = basis.ReducedCosts.AsSpan().Quads()[..entries.Length];
        Quad smallest = Vector256.Create(SmallestPivot);
        Quad slack = Vector256.Create(CostTolerance);
        Quad signBit = Vector256.Create(-0.0);
        int[] found = candidates;
        double[] ratios = scores;
        int count = 0;
        for (int i = 0; i < entries.Length; i++)
        {
            Quad entry = entries[i] * direction;
            Quad rises = Vector256.GreaterThan(entry, smallest) & Vector256.LessThan(values[i], upper[i]);
            Quad falls = Vector256.LessThan(entry, -smallest) & Vector256.GreaterThan(values[i], lower[i]);
            uint usable = (rises | falls).ExtractMostSignificantBits();
            if (usable == 0)
            {
                continue;
            }

            Quad ratio = (Vector256.MaxNative(slopes[i] ^ (entry & signBit), Quad.Zero) + slack) / Vector256.Abs(entry);
            for (; usable != 0; usable &= usable - 1)
            {
                int lane = BitOperations.TrailingZeroCount(usable);
                found[count] = i * Simd.Width + lane;
                ratios[count++] = ratio[lane];
            }
        }

        Vector256.Create(double.PositiveInfinity).CopyTo(ratios, count);
        return count;
    }

    /// <summary>The variable along which the cost falls fastest. Once the method seems to circle, the choice is scattered.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int MostPromisingVariable(int iteration)
    {
        Span<Quad> slopes = basis.ReducedCosts.AsSpan().Quads();
        Span<Quad> values = basis.Nonbasic.Values.AsSpan().Quads()[..slopes.Length];
        Span<Quad> lower = basis.Nonbasic.Lower.AsSpan().Quads()[..slopes.Length];
        Span<Quad> upper = basis.Nonbasic.Upper.AsSpan().Quads()[..slopes.Length];
        Span<Quad> gains = scores.AsSpan().Quads()[..slopes.Length];
        Quad best = Quad.Zero;
        for (int i = 0; i < slopes.Length; i++)
        {
            gains[i] = Vector256.MinNative(
                slopes[i] & Vector256.LessThan(values[i], upper[i]),
                -slopes[i] & Vector256.GreaterThan(values[i], lower[i])
            );
            best = Vector256.MinNative(best, gains[i]);
        }

        // The dual method may leave one tolerance, which should not start the primal one.
        double threshold = -2 * CostTolerance;
        if (!Vector256.LessThanAny(best, Vector256.Create(threshold)))
        {
            return -1;
        }

        for (int j = 0; iteration > patience && j < pivotRow.Length; j++)
        {
            scores[j] = scores[j] < threshold ? -1 - Scatter(unchecked(j * iteration + iteration)) : 0;
        }

        return Extremes.IndexOfLeast(gains, out _);
    }

    /// <summary>The row whose bound first stops the pivot column's variable on its way; negative if it can go the whole way.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ChooseLeaving(double way, out double bound)
    {
        BoundedValues basic = basis.Basic;
        double shortest = Math.Abs(way);
        double direction = -Math.CopySign(1, way);
        int leaving = -1;
        bound = 0;
        for (int row = 0; row < pivotColumn.Length; row++)
        {
            double rate = direction * pivotColumn[row];
            if (Math.Abs(rate) > SmallestPivot)
            {
                double limit = rate > 0 ? basic.Upper[row] : basic.Lower[row];

                // The tolerance can be zero at the origin, where ties should still go to the largest pivot.
                double slack = Math.Max(valueTolerance, 1e-300) / Math.Abs(rate);
                double step = Math.Max((limit - basic.Values[row]) / rate, 0) + slack;
                if (step < shortest)
                {
                    shortest = step;
                    leaving = row;
                    bound = limit;
                }
            }
        }

        return leaving;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ComputeColumn(int variable)
    {
        Array.Clear(pivotColumn);
        basis.AddColumn(variable, 1, pivotColumn);
        basis.Solve(pivotColumn);
    }

    /// <summary>Moves a nonbasic variable until a basic one is at a bound, and exchanges the two.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Exchange(int row, int entering, double bound)
    {
        // The row and the column each hold the pivot. Where they disagree, the updates have lost too many digits.
        double pivot = pivotColumn[row];
        if (!(Math.Abs(pivot - pivotRow[entering]) <= SmallPivot * Math.Abs(pivot)))
        {
            Refresh();
            return;
        }

        Follow(Move(entering, basis.Nonbasic.Values[entering] + (basis.Basic.Values[row] - bound) / pivot));
        basis.Basic.Values[row] = bound;

        double step = -basis.ReducedCosts[entering] / pivotRow[entering];
        Lanes.AddScaled(pivotRow.AsSpan().Quads(), step, basis.ReducedCosts.AsSpan().Quads());
        basis.ReducedCosts[basis.Variables[row]] = step;
        CostTolerance = double.MaxNative(CostTolerance, CostShare * Math.Abs(step));

        basis.Exchange(row, entering, pivotColumn);
        PivotCount++;
        pivotsSinceValues++;
        pivotsSinceCosts++;
        if (Math.Abs(pivot) < SmallPivot || (basis.IsBloated && pivotsSinceValues > FreshPivots))
        {
            Refresh();
        }
        else if (basis.IsBloated)
        {
            basis.Refactor();
        }
    }

    /// <summary>Sets a nonbasic variable, and returns its step. The basic ones have yet to follow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Move(int variable, double value)
    {
        double step = value - basis.Nonbasic.Values[variable];
        basis.Nonbasic.Values[variable] = value;
        basis.Statuses[variable] = step > 0 ? Basis.AtUpper : Basis.AtLower;
        valueTolerance = double.MaxNative(valueTolerance, ValueShare * Math.Abs(value));
        return step;
    }

    /// <summary>Moves the basic variables for a step along the pivot column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Follow(double step) =>
        Lanes.AddScaled(pivotColumn.AsSpan().Quads(), -step, basis.Basic.Values.AsSpan().Quads());
}
