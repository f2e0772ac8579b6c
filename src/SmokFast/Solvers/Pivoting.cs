using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>
/// The simplex method's iterations on a scaled tableau whose largest cost is about 1. The dual method reaches a feasible
/// point, and the primal method takes back any shift of the costs that the dual one needed.
/// </summary>
internal sealed class Pivoting(Tableau tableau)
{
    /// <summary>Reduced costs below this count as zero. It is small, as a period's costs can span ten orders.</summary>
    public const double CostTolerance = 1e-12;

    /// <summary>Violations below this share of the largest value count as rounding.</summary>
    private const double ValueTolerance = 1e-13;

    /// <summary>It takes this many tolerances to call a program infeasible or unbounded, which no later step could correct.</summary>
    private const double ProofMargin = 1e3;

    private const double SmallestPivot = 1e-9;

    /// <summary>A pivot below this costs so many digits that it counts as many ordinary ones.</summary>
    private const double SmallPivot = 1e-4;

    private const int WearOfSmallPivot = 1_000;

    /// <summary>Values that follow this many pivots still have all but a digit or two.</summary>
    private const int FreshPivots = 32;

    /// <summary>Well above the tolerance, so that it breaks ties, and too small to change many choices.</summary>
    private const double Perturbation = 1e-8;

    private readonly double[] ratios = new double[Simd.RoundUp(tableau.ColumnCount)];

    /// <summary>A solve rarely needs more pivots than this unless it is circling among ties.</summary>
    private readonly int patience = 20 + 2 * tableau.RowCount + tableau.ColumnCount / 2;

    private double tolerance;
    private int wearOfValues;

    /// <summary>How much rounding the tableau has gathered since it was built, in pivots.</summary>
    public int Wear { get; set; }

    /// <summary>Whether the reduced costs are not those of the program.</summary>
    public bool HasShiftedCosts { get; set; }

    /// <summary>Whether the basic variables have been through so many pivots, or past such large values, that they have lost digits.</summary>
    public bool AreValuesStale =>
        Wear - wearOfValues > FreshPivots || tolerance > FreshPivots * ValueTolerance * tableau.LargestValue();

    private int MostIterations => 50 * patience;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ComputeBasics()
    {
        for (int row = 0; row < tableau.RowCount; row++)
        {
            tableau.ComputeBasic(row);
        }

        tolerance = ValueTolerance * tableau.LargestValue();
        wearOfValues = Wear;
    }

    /// <summary>Gives a nonbasic variable a small reduced cost of the sign that suits its place.</summary>
    public void ShiftCost(int column, double from)
    {
        TableauSide side = tableau.Nonbasic;
        double size = Math.Abs(from) + Perturbation * (1 + Scatter(side.Variables[column]));
        bool canFall = side.Values[column] > side.Lower[column],
            canRise = side.Values[column] < side.Upper[column];
        tableau.ReducedCosts[column] = (canRise ? size : 0) - (canFall ? size : 0);
        HasShiftedCosts = true;
    }

    /// <summary>The dual method. The reduced costs must suit the nonbasic variables' places, and go on doing so.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LinearOutcome ReachFeasibility()
    {
        TableauSide basic = tableau.Basic;
        for (int iteration = 1; iteration <= MostIterations; iteration++)
        {
            int row = MostViolatedRow();
            if (row < 0)
            {
                return LinearOutcome.Optimal;
            }

            if (iteration % patience == 0)
            {
                PerturbCosts();
            }

            double bound = basic.Values[row] < basic.Lower[row] ? basic.Lower[row] : basic.Upper[row];
            int column = ChooseEntering(row, bound);
            if (column >= 0)
            {
                Exchange(row, column, bound);
            }
            else if (Math.Abs(bound - basic.Values[row]) <= ProofMargin * tolerance)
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
        TableauSide nonbasic = tableau.Nonbasic;
        for (int iteration = 1; iteration <= MostIterations; iteration++)
        {
            int column = MostPromisingColumn(iteration);
            if (column < 0)
            {
                return LinearOutcome.Optimal;
            }

            double slope = tableau.ReducedCosts[column];
            double ownBound = slope < 0 ? nonbasic.Upper[column] : nonbasic.Lower[column];
            int row = ChooseLeaving(column, ownBound - nonbasic.Values[column], out double bound);
            if (row >= 0)
            {
                Exchange(row, column, bound);
            }
            else if (double.IsFinite(ownBound))
            {
                Move(column, ownBound);
            }
            else if (Math.Abs(slope) <= ProofMargin * CostTolerance)
            {
                tableau.ReducedCosts[column] = 0;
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
        TableauSide basic = tableau.Basic;
        int worstRow = -1;
        double worst = tolerance;
        for (int row = 0; row < tableau.RowCount; row++)
        {
            double value = basic.Values[row];
            double violation = double.MaxNative(basic.Lower[row] - value, value - basic.Upper[row]);
            if (violation > worst)
            {
                worst = violation;
                worstRow = row;
            }
        }

        return worstRow;
    }

    /// <summary>
    /// The bound-flipping ratio test. Variables are taken cheapest first, and each that cannot close the row's gap alone
    /// goes to its other bound without a pivot: one iteration walks up a whole merit order.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int ChooseEntering(int row, double bound)
    {
        TableauSide nonbasic = tableau.Nonbasic;
        double direction = Math.CopySign(1, bound - tableau.Basic.Values[row]);
        FillRatios(row, direction);
        int column = TakeSmallestRatio();
        while (column >= 0)
        {
            double entry = tableau[row, column];
            bool rises = direction * entry > 0;
            double otherBound = rises ? nonbasic.Upper[column] : nonbasic.Lower[column];
            double reach = Math.Abs(entry * (otherBound - nonbasic.Values[column]));
            bool closesGap = reach >= Math.Abs(bound - tableau.Basic.Values[row]) - tolerance;
            int next = closesGap ? -1 : TakeSmallestRatio();
            if (next < 0)
            {
                // A reduced cost a hair on the wrong side would make the step go backwards.
                ref double slope = ref tableau.ReducedCosts[column];
                slope = rises ? double.MaxNative(slope, 0) : double.MinNative(slope, 0);
                break;
            }

            Move(column, otherBound);
            column = next;
        }

        return column;
    }

    /// <summary>
    /// What a unit of the gap costs through each variable, or infinity. Adding the tolerance to every cost is Harris's
    /// rule in one pass: of those that tie, the largest pivot comes first.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void FillRatios(int row, double direction)
    {
        Span<Quad> result = ratios.AsSpan().Quads();
        Span<Quad> entries = tableau.Row(row).Quads()[..result.Length],
            slopes = tableau.ReducedCosts.Quads()[..result.Length],
            values = tableau.Nonbasic.Values.AsSpan().Quads()[..result.Length],
            lower = tableau.Nonbasic.Lower.AsSpan().Quads()[..result.Length],
            upper = tableau.Nonbasic.Upper.AsSpan().Quads()[..result.Length];
        Quad smallest = Vector256.Create(SmallestPivot),
            slack = Vector256.Create(CostTolerance),
            never = Vector256.Create(double.PositiveInfinity),
            signBit = Vector256.Create(-0.0);
        for (int i = 0; i < result.Length; i++)
        {
            Quad entry = entries[i] * direction;
            Quad rises = Vector256.GreaterThan(entry, smallest) & Vector256.LessThan(values[i], upper[i]);
            Quad falls = Vector256.LessThan(entry, -smallest) & Vector256.GreaterThan(values[i], lower[i]);
            Quad price = Vector256.MaxNative(slopes[i] ^ (entry & signBit), Quad.Zero) + slack;
            result[i] = Vector256.ConditionalSelect(rises | falls, price / Vector256.Abs(entry), never);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int TakeSmallestRatio()
    {
        int column = Extremes.IndexOfLeast(ratios.AsSpan().Quads(), out double least);
        if (!(least < double.PositiveInfinity))
        {
            return -1;
        }

        ratios[column] = double.PositiveInfinity;
        return column;
    }

    /// <summary>The variable along which the cost falls fastest. Once the method seems to circle, the choice is scattered.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int MostPromisingColumn(int iteration)
    {
        Span<Quad> gains = ratios.AsSpan().Quads();
        Span<Quad> slopes = tableau.ReducedCosts.Quads()[..gains.Length],
            values = tableau.Nonbasic.Values.AsSpan().Quads()[..gains.Length],
            lower = tableau.Nonbasic.Lower.AsSpan().Quads()[..gains.Length],
            upper = tableau.Nonbasic.Upper.AsSpan().Quads()[..gains.Length];
        for (int i = 0; i < gains.Length; i++)
        {
            gains[i] = Vector256.MinNative(
                slopes[i] & Vector256.LessThan(values[i], upper[i]),
                -slopes[i] & Vector256.GreaterThan(values[i], lower[i])
            );
        }

        // The dual method may leave one tolerance, which should not start the primal one.
        const double Threshold = -2 * CostTolerance;
        for (int j = 0; iteration > patience && j < tableau.ColumnCount; j++)
        {
            ratios[j] = ratios[j] < Threshold ? -1 - Scatter(unchecked(j * iteration + iteration)) : 0;
        }

        int column = Extremes.IndexOfLeast(gains, out double least);
        return least < Threshold ? column : -1;
    }

    /// <summary>The row whose bound first stops a variable on its way; negative if it can go the whole way.</summary>
    private int ChooseLeaving(int column, double way, out double bound)
    {
        TableauSide basic = tableau.Basic;
        double shortest = Math.Abs(way);
        int leaving = -1;
        bound = 0;
        for (int row = 0; row < tableau.RowCount; row++)
        {
            double rate = Math.CopySign(1, way) * tableau[row, column];
            if (Math.Abs(rate) > SmallestPivot)
            {
                double limit = rate > 0 ? basic.Upper[row] : basic.Lower[row];

                // The tolerance can be zero at the origin, where ties should still go to the largest pivot.
                double slack = Math.Max(tolerance, 1e-300) / Math.Abs(rate);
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

    /// <summary>Moves a nonbasic variable until a basic one is at a bound, and exchanges the two.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Exchange(int row, int column, double bound)
    {
        double pivot = tableau[row, column];
        Move(column, tableau.Nonbasic.Values[column] + (bound - tableau.Basic.Values[row]) / pivot);
        tableau.Basic.Values[row] = bound;
        tableau.Pivot(row, column);
        Wear += Math.Abs(pivot) < SmallPivot ? WearOfSmallPivot : 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Move(int column, double value)
    {
        tableau.Move(column, value);
        tolerance = double.MaxNative(tolerance, ValueTolerance * Math.Abs(value));
    }

    private void PerturbCosts()
    {
        for (int column = 0; column < tableau.ColumnCount; column++)
        {
            ShiftCost(column, tableau.ReducedCosts[column]);
        }
    }
}
