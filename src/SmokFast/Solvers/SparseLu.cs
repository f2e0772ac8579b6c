using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>
/// Factors a basis into an <see cref="EtaFile"/>. Rows that hold one column alone come first, and for a plan over time they are
/// nearly all. The rest is eliminated column by column, the shortest first, with threshold pivoting. Any set of columns will
/// do: those that depend on others are left out, and a row that gets none is left open.
/// </summary>
internal sealed class SparseLu(SparseMatrix matrix, EtaFile inverse)
{
    /// <summary>A row that no variable is basic in yet.</summary>
    public const int Open = -1;

    /// <summary>A column whose best pivot is below this depends on the others.</summary>
    private const double SingularPivot = 1e-10;

    /// <summary>A pivot is at least this share of its column's best, and among those lies in the shortest row.</summary>
    private const double Threshold = 0.1;

    /// <summary>For each row, how many columns that still wait it holds, and the exclusive or of their numbers.</summary>
    private readonly (int Count, int Columns)[] rows = new (int, int)[matrix.RowCount];

    /// <summary>For each column, how many open rows it is in; or −1 if it does not wait.</summary>
    private readonly int[] lengths = [.. Enumerable.Repeat(-1, matrix.ColumnCount)];

    private readonly int[] singletons = new int[Math.Max(matrix.RowCount, matrix.ColumnCount) + 1];
    private readonly bool[] hasLowerEta = new bool[matrix.RowCount];
    private readonly double[] work = new double[Simd.RoundUp(matrix.RowCount)];
    private readonly Nonzero[] eliminated = new Nonzero[matrix.RowCount];
    private readonly EtaFile upper = new(matrix.RowCount);
    private int singletonCount;
    private int firstLower;

    /// <param name="columns">The columns to place. They are shuffled.</param>
    /// <param name="basic">Each row's variable. Those that are not <see cref="Open"/> hold a column of the identity.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Factor(Span<int> columns, Span<int> basic)
    {
        inverse.Clear();
        Array.Clear(rows);
        foreach (int column in columns)
        {
            lengths[column] = 0;
            foreach (Nonzero entry in matrix.Column(column))
            {
                if (entry.Value != 0)
                {
                    rows[entry.Index].Count++;
                    rows[entry.Index].Columns ^= column;
                }
            }
        }

        TakeRowSingletons(basic);
        if (inverse.Count < columns.Length)
        {
            Eliminate(columns, basic);
        }
    }

    /// <summary>These columns form a triangle as they stand, so each is its own eta.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void TakeRowSingletons(Span<int> basic)
    {
        Span<(int Count, int Columns)> tallies = rows.AsSpan(0, basic.Length);
        int[] stack = singletons;
        int height = 0;
        for (int row = basic.Length - 1; row >= 0; row--)
        {
            stack[height] = row;
            height += tallies[row].Count == 1 & basic[row] == Open ? 1 : 0;
        }

        while (height > 0)
        {
            int row = stack[--height];
            if (tallies[row].Count != 1)
            {
                continue;
            }

            int column = tallies[row].Columns;
            ReadOnlySpan<Nonzero> entries = matrix.Column(column);
            Span<Nonzero> eta = inverse.Open(entries.Length);
            int count = 0;
            double pivot = 0;
            foreach (Nonzero entry in entries)
            {
                if (entry.Index == row)
                {
                    pivot = entry.Value;
                }
                else if (entry.Value != 0)
                {
                    eta[count++] = entry;
                    ref (int Count, int Columns) tally = ref tallies[entry.Index];
                    tally.Columns ^= column;
                    stack[height] = entry.Index;
                    height += --tally.Count == 1 & basic[entry.Index] == Open ? 1 : 0;
                }
            }

            lengths[column] = -1;
            if (Math.Abs(pivot) >= SingularPivot)
            {
                inverse.Close(row, pivot, count);
                basic[row] = column;
            }
            else
            {
                tallies[row] = default;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Eliminate(Span<int> columns, Span<int> basic)
    {
        int waiting = 0;
        foreach (int column in columns)
        {
            if (lengths[column] == 0)
            {
                columns[waiting++] = column;
                CountOpenRows(column, basic);
            }
        }

        upper.Clear();
        Array.Clear(hasLowerEta);
        firstLower = inverse.Count;
        columns = columns[..waiting];
        for (int left = waiting; left > 0; left--)
        {
            Place(singletonCount > 0 ? singletons[--singletonCount] : Shortest(ref columns), basic);
        }

        inverse.AddReversed(upper);
    }

    private void CountOpenRows(int column, Span<int> basic)
    {
        foreach (Nonzero entry in matrix.Column(column))
        {
            lengths[column] += entry.Value != 0 && basic[entry.Index] == Open ? 1 : 0;
        }

        if (lengths[column] <= 1)
        {
            singletons[singletonCount++] = column;
        }
    }

    /// <summary>The waiting column in the fewest open rows, where none is a singleton. Those that no longer wait are dropped on the way.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Shortest(ref Span<int> columns)
    {
        int best = -1;
        int fewest = int.MaxValue;
        for (int at = columns.Length - 1; at >= 0 && fewest > 2; at--)
        {
            int length = lengths[columns[at]];
            if (length < 0)
            {
                columns[at] = columns[^1];
                columns = columns[..^1];
            }
            else if (length < fewest)
            {
                fewest = length;
                best = columns[at];
            }
        }

        return best;
    }

    /// <summary>Divides a column between the lower factor, which takes the open rows, and the upper one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Place(int column, Span<int> basic)
    {
        lengths[column] = -1;
        foreach (Nonzero entry in matrix.Column(column))
        {
            rows[entry.Index].Count -= entry.Value != 0 ? 1 : 0;
        }

        ReadOnlySpan<Nonzero> entries = Eliminated(column);
        (int row, double pivot) = ChoosePivot(entries, basic);
        if (row < 0)
        {
            return;
        }

        Span<Nonzero> below = inverse.Open(entries.Length);
        Span<Nonzero> above = upper.Open(entries.Length);
        int belowCount = 0;
        int aboveCount = 0;
        foreach (Nonzero entry in entries)
        {
            if (entry.Value != 0 && basic[entry.Index] != Open)
            {
                above[aboveCount++] = entry;
            }
            else if (entry.Value != 0 && entry.Index != row)
            {
                below[belowCount++] = entry with { Value = entry.Value / pivot };
            }
        }

        upper.Close(row, pivot, aboveCount);
        if (belowCount > 0)
        {
            inverse.Close(row, 1, belowCount);
            hasLowerEta[row] = true;
        }

        basic[row] = column;
        CloseRow(row);
    }

    /// <summary>A column after the lower factor so far.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<Nonzero> Eliminated(int column)
    {
        bool isTouched = false;
        foreach (Nonzero entry in matrix.Column(column))
        {
            isTouched |= hasLowerEta[entry.Index];
        }

        if (!isTouched)
        {
            return matrix.Column(column);
        }

        foreach (Nonzero entry in matrix.Column(column))
        {
            work[entry.Index] = entry.Value;
        }

        inverse.Solve(work, firstLower);
        Span<Nonzero> entries = eliminated.AsSpan(0, EtaFile.Compress(work, 0, eliminated));
        Array.Clear(work);
        return entries;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Nonzero ChoosePivot(ReadOnlySpan<Nonzero> entries, Span<int> basic)
    {
        double largest = 0;
        foreach (Nonzero entry in entries)
        {
            largest = basic[entry.Index] == Open ? double.MaxNative(largest, Math.Abs(entry.Value)) : largest;
        }

        double least = Math.Max(Threshold * largest, SingularPivot);
        Nonzero best = new(-1, 0);
        foreach (Nonzero entry in entries)
        {
            bool isSafe = basic[entry.Index] == Open && Math.Abs(entry.Value) >= least;
            if (isSafe && (best.Index < 0 || rows[entry.Index].Count < rows[best.Index].Count))
            {
                best = entry;
            }
        }

        return best;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void CloseRow(int row)
    {
        ReadOnlySpan<int> variables = matrix.VariablesOf(row);
        ReadOnlySpan<double> coefficients = matrix.CoefficientsOf(row);
        for (int term = 0; term < variables.Length; term++)
        {
            if (lengths[variables[term]] > 0 && coefficients[term] != 0 && --lengths[variables[term]] == 1)
            {
                singletons[singletonCount++] = variables[term];
            }
        }
    }
}
