using System.Diagnostics;
using System.Numerics;
using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>Values of some variables with their bounds. Padding is fixed at zero.</summary>
internal sealed class BoundedValues(int count)
{
    public double[] Values { get; } = new double[Simd.RoundUp(count)];

    public double[] Lower { get; } = new double[Simd.RoundUp(count)];

    public double[] Upper { get; } = new double[Simd.RoundUp(count)];

    /// <summary>Hands one variable over, and leaves its place fixed at zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Move(int place, BoundedValues target, int targetPlace)
    {
        target.Values[targetPlace] = Values[place];
        target.Lower[targetPlace] = Lower[place];
        target.Upper[targetPlace] = Upper[place];
        Values[place] = Lower[place] = Upper[place] = 0;
    }
}

/// <summary>
/// Where the revised simplex method stands. The variables are the program's own, and from <see cref="FirstSlack"/> on one for
/// each row that brings its sum to zero, so every limit is a bound and there is no right-hand side.
/// </summary>
internal sealed class Basis
{
    /// <summary>The <see cref="Statuses"/>. They are doubles so that they select among vectors, and all zeros is a cold start.</summary>
    public const double AtLower = 0,
        AtUpper = 1,
        IsBasic = 2;

    /// <summary>What is left of an entry that should have cancelled.</summary>
    private const double Negligible = 1e-14;

    /// <summary>Factoring takes about as long as this many solves.</summary>
    private const int SolvesInFactoring = 8;

    private readonly SparseMatrix matrix;
    private readonly EtaFile inverse;
    private readonly SparseLu lu;
    private readonly int[] columns;

    /// <summary>For each basic variable, its row.</summary>
    private readonly int[] places;

    private int factoredSize;
    private long spentOnUpdates;

    public Basis(SparseMatrix matrix)
    {
        this.matrix = matrix;
        inverse = new(matrix.RowCount);
        lu = new(matrix, inverse);
        FirstSlack = Simd.RoundUp(matrix.ColumnCount);
        int count = FirstSlack + Simd.RoundUp(matrix.RowCount);
        columns = new int[count];
        places = new int[count];
        Statuses = new double[count];
        Costs = new double[count];
        ReducedCosts = new double[count];
        Nonbasic = new(count);
        Basic = new(matrix.RowCount);
        Variables = new int[matrix.RowCount];
    }

    public int FirstSlack { get; }

    /// <summary>Each row's basic variable.</summary>
    public int[] Variables { get; }

    /// <summary>By rows.</summary>
    public BoundedValues Basic { get; }

    /// <summary>By variables. A basic one is fixed at zero here, so that loops need not tell it apart.</summary>
    public BoundedValues Nonbasic { get; }

    public double[] Statuses { get; }

    public double[] Costs { get; }

    public double[] ReducedCosts { get; }

    /// <summary>Whether the updates have slowed the solves by as much as factoring afresh would take.</summary>
    public bool IsBloated => spentOnUpdates > SolvesInFactoring * (factoredSize + Variables.Length + 16L);

    /// <summary>
    /// Factors the basis that the statuses name, and mends it if it is none. The result depends on nothing but them and the
    /// matrix. No value moves: the caller fills or empties <see cref="Basic"/>.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Factor()
    {
        int[] basic = Variables;
        for (int row = 0; row < basic.Length; row++)
        {
            basic[row] = Statuses[FirstSlack + row] == IsBasic ? FirstSlack + row : SparseLu.Open;
        }

        lu.Factor(columns.AsSpan(0, TakeBasicColumns()), basic);
        for (int row = 0; row < basic.Length; row++)
        {
            int variable = basic[row] = basic[row] == SparseLu.Open ? FirstSlack + row : basic[row];
            Statuses[variable] = IsBasic;
            places[variable] = row;
        }

        factoredSize = inverse.Size;
        spentOnUpdates = 0;
    }

    /// <summary>Factors the present basis afresh, which clears the inverse's rounding errors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Refactor()
    {
        for (int row = 0; row < Variables.Length; row++)
        {
            Basic.Move(row, Nonbasic, Variables[row]);
        }

        Factor();
        TakeBasicValues();
    }

    /// <summary>Moves the basic variables' values and bounds to their rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void TakeBasicValues()
    {
        for (int row = 0; row < Variables.Length; row++)
        {
            Nonbasic.Move(Variables[row], Basic, row);
        }
    }

    public int RowOf(int variable) => Statuses[variable] == IsBasic ? places[variable] : -1;

    /// <summary>Computes the basic variables from the others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ComputeValues()
    {
        Span<double> values = Basic.Values;
        Nonbasic.Values.AsSpan(FirstSlack).CopyTo(values);
        matrix.AddProduct(Nonbasic.Values, values);
        Lanes.Affine(values.Quads(), -1, 0, values.Quads());
        inverse.Solve(values);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ComputeReducedCosts()
    {
        Span<double> duals = ReducedCosts.AsSpan(FirstSlack);
        for (int row = 0; row < Variables.Length; row++)
        {
            duals[row] = -Costs[Variables[row]];
        }

        inverse.SolveTransposed(duals);
        Costs.AsSpan(0, FirstSlack).CopyTo(ReducedCosts);
        matrix.AddRows(duals, ReducedCosts);
        Lanes.AddScaled(Costs.AsSpan(FirstSlack).Quads(), 1, duals.Quads());
    }

    /// <summary>How far a row's basic variable falls for each unit that any variable rises.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ComputeRow(int row, Span<double> result)
    {
        result.Clear();
        result[FirstSlack + row] = 1;
        inverse.SolveTransposed(result[FirstSlack..]);
        matrix.AddRows(result[FirstSlack..], result);
    }

    /// <summary>Adds a multiple of a variable's column of the matrix.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddColumn(int variable, double factor, Span<double> sums)
    {
        if (variable >= FirstSlack)
        {
            sums[variable - FirstSlack] += factor;
            return;
        }

        foreach (Nonzero entry in matrix.Column(variable))
        {
            sums[entry.Index] += factor * entry.Value;
        }
    }

    /// <summary>Turns a sum of columns into how far each basic variable falls for it.</summary>
    public void Solve(Span<double> sums) => inverse.Solve(sums);

    /// <summary>Puts a variable in the place of a row's basic one. No value changes.</summary>
    /// <param name="row">The row.</param>
    /// <param name="entering">The variable.</param>
    /// <param name="column">Its column, solved. It is spoilt.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Exchange(int row, int entering, Span<double> column)
    {
        double pivot = column[row];
        Debug.Assert(pivot != 0, "A zero pivot would make the basis singular.");
        column[row] = 0;
        inverse.Close(row, pivot, EtaFile.Compress(column, Negligible, inverse.Open(column.Length)));
        spentOnUpdates += 2 * (inverse.Size - factoredSize);

        int leaving = Variables[row];
        Statuses[leaving] = Basic.Values[row] == Basic.Upper[row] ? AtUpper : AtLower;
        Basic.Move(row, Nonbasic, leaving);
        Nonbasic.Move(entering, Basic, row);
        Statuses[entering] = IsBasic;
        Variables[row] = entering;
        places[entering] = row;
    }

    /// <summary>Follows a change in a row whose slack is basic, which moves nothing but that slack.</summary>
    /// <param name="row">The row, as the matrix now has it.</param>
    /// <param name="before">Its coefficients as they were.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ReplaceRow(int row, ReadOnlySpan<double> before)
    {
        int slackRow = RowOf(FirstSlack + row);
        ReadOnlySpan<int> variables = matrix.VariablesOf(row);
        ReadOnlySpan<double> coefficients = matrix.CoefficientsOf(row);
        double sum = 0;
        for (int term = 0; term < variables.Length; term++)
        {
            int place = RowOf(variables[term]);
            sum += coefficients[term] * (place < 0 ? Nonbasic.Values[variables[term]] : Basic.Values[place]);
            if (place >= 0 && coefficients[term] != before[term])
            {
                inverse.Open(1)[0] = new(slackRow, coefficients[term] - before[term]);
                inverse.Close(place, 1, 1);
            }
        }

        Basic.Values[slackRow] = -sum;
    }

    /// <summary>Lists the program's own basic variables, and marks them as not basic until they have a row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int TakeBasicColumns()
    {
        Span<Quad> statuses = Statuses.AsSpan(0, FirstSlack).Quads();
        int[] found = columns;
        int count = 0;
        for (int quad = 0; quad < statuses.Length; quad++)
        {
            Quad isBasic = Vector256.Equals(statuses[quad], Vector256.Create(IsBasic));
            statuses[quad] = Vector256.AndNot(statuses[quad], isBasic);
            for (uint left = isBasic.ExtractMostSignificantBits(); left != 0; left &= left - 1)
            {
                found[count++] = quad * Simd.Width + BitOperations.TrailingZeroCount(left);
            }
        }

        return count;
    }
}
