using System.Diagnostics;
using SmokFast.Faults;
using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>Some of a tableau's variables, in the order of its rows or columns. Padding is fixed at zero.</summary>
internal sealed class TableauSide(int count)
{
    public int[] Variables { get; } = new int[count];

    public double[] Values { get; } = new double[Simd.RoundUp(count)];

    public double[] Lower { get; } = new double[Simd.RoundUp(count)];

    public double[] Upper { get; } = new double[Simd.RoundUp(count)];
}

/// <summary>
/// A dense simplex tableau: each basic variable, and last the cost, as a sum of the nonbasic ones. The variables are
/// the program's own and then one for each row's sum, so every limit is a bound and there is no right-hand side.
/// </summary>
internal sealed class Tableau
{
    private readonly double[] entries;
    private readonly int stride;

    /// <summary>For each variable, its column, or the complement of its row.</summary>
    private readonly int[] places;

    public Tableau(int rowCount, int columnCount)
    {
        RowCount = rowCount;
        ColumnCount = columnCount;
        stride = Simd.RoundUp(columnCount);
        Limits.CheckMemory(8.0 * (rowCount + 1) * stride, "Solving a period without OR-Tools");
        entries = new double[(rowCount + 1) * stride];
        places = new int[rowCount + columnCount];
        Basic = new(rowCount);
        Nonbasic = new(columnCount);
    }

    public int RowCount { get; }

    public int ColumnCount { get; }

    public TableauSide Basic { get; }

    public TableauSide Nonbasic { get; }

    /// <summary>The cost's slope in each nonbasic variable.</summary>
    public Span<double> ReducedCosts => Row(RowCount);

    public double this[int row, int column] => entries[row * stride + column];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Row(int row) => entries.AsSpan(row * stride, stride);

    /// <summary>A variable's row; negative if it is not basic.</summary>
    public int RowOf(int variable) => ~places[variable];

    /// <summary>A variable's column; negative if it is basic.</summary>
    public int ColumnOf(int variable) => places[variable];

    /// <summary>Makes the rows' sums the basis. The entries are left for the caller to write.</summary>
    public void ResetBasis()
    {
        for (int column = 0; column < ColumnCount; column++)
        {
            Nonbasic.Variables[column] = column;
            places[column] = column;
        }

        for (int row = 0; row < RowCount; row++)
        {
            Basic.Variables[row] = ColumnCount + row;
            places[ColumnCount + row] = ~row;
        }
    }

    /// <summary>Adds a multiple of any variable to a row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddTerm(int row, int variable, double coefficient)
    {
        int place = places[variable];
        if (place >= 0)
        {
            entries[row * stride + place] += coefficient;
        }
        else if (coefficient != 0)
        {
            Lanes.AddScaled(Row(~place).Quads(), coefficient, Row(row).Quads());
        }
    }

    /// <summary>Computes a basic variable afresh.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void ComputeBasic(int row) =>
        Basic.Values[row] = Lanes.Dot(Nonbasic.Values.AsSpan().Quads(), Row(row).Quads());

    /// <summary>The largest magnitude of a nonbasic variable, which sets the rounding in the basic ones.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double LargestValue()
    {
        Quad largest = default;
        foreach (Quad value in Nonbasic.Values.AsSpan().Quads())
        {
            largest = Vector256.MaxNative(largest, Vector256.Abs(value));
        }

        return Math.Max(Math.Max(largest[0], largest[1]), Math.Max(largest[2], largest[3]));
    }

    /// <summary>Sets a nonbasic variable, and lets the basic ones follow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Move(int column, double value)
    {
        double step = value - Nonbasic.Values[column];
        Nonbasic.Values[column] = value;
        Span<double> basics = Basic.Values.AsSpan(0, RowCount);
        for (int row = 0, at = column; row < basics.Length; row++, at += stride)
        {
            basics[row] += step * entries[at];
        }
    }

    /// <summary>Exchanges a basic variable for a nonbasic one. No value changes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Pivot(int row, int column)
    {
        Span<double> pivotRow = Row(row);
        Debug.Assert(pivotRow[column] != 0, "A zero pivot would make the basis singular.");
        double inverse = 1 / pivotRow[column];
        Span<Quad> solved = pivotRow.Quads();
        Lanes.Affine(solved, -inverse, 0, solved);
        for (int other = 0; other <= RowCount; other++)
        {
            Span<double> target = Row(other);
            double factor = target[column];
            if (factor != 0 && other != row)
            {
                Lanes.AddScaled(solved, factor, target.Quads());
                target[column] = factor * inverse;
            }
        }

        pivotRow[column] = inverse;
        Swap(ref Basic.Variables[row], ref Nonbasic.Variables[column]);
        Swap(ref Basic.Values[row], ref Nonbasic.Values[column]);
        Swap(ref Basic.Lower[row], ref Nonbasic.Lower[column]);
        Swap(ref Basic.Upper[row], ref Nonbasic.Upper[column]);
        places[Basic.Variables[row]] = ~row;
        places[Nonbasic.Variables[column]] = column;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Swap<T>(ref T left, ref T right) => (left, right) = (right, left);
}
