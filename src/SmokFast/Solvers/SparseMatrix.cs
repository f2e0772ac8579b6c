using System.Numerics;
using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>A program's scaled coefficients, by rows and by columns. Some of them may be zero.</summary>
internal sealed class SparseMatrix
{
    private readonly int[] rowStarts;
    private readonly int[] variables;
    private readonly double[] byRows;
    private readonly int[] columnStarts;
    private readonly Nonzero[] byColumns;

    /// <summary>For each term of the rows, its place among those of the columns.</summary>
    private readonly int[] places;

    /// <param name="program">Gives the shape.</param>
    /// <param name="coefficients">The numbers by rows. Whoever changes them calls <see cref="Transpose"/>.</param>
    public SparseMatrix(LinearProgram program, double[] coefficients)
    {
        rowStarts = program.RowStarts.ToArray();
        variables = program.Variables.ToArray();
        byRows = coefficients;
        columnStarts = new int[program.VariableCount + 1];
        foreach (int variable in variables)
        {
            columnStarts[variable + 1]++;
        }

        for (int j = 0; j < program.VariableCount; j++)
        {
            columnStarts[j + 1] += columnStarts[j];
        }

        int[] ends = [.. columnStarts];
        byColumns = new Nonzero[variables.Length];
        places = new int[variables.Length];
        for (int row = 0; row < RowCount; row++)
        {
            for (int term = rowStarts[row]; term < rowStarts[row + 1]; term++)
            {
                places[term] = ends[variables[term]]++;
                byColumns[places[term]].Index = row;
            }
        }
    }

    public int RowCount => rowStarts.Length - 1;

    public int ColumnCount => columnStarts.Length - 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<Nonzero> Column(int j) => byColumns.AsSpan(columnStarts[j]..columnStarts[j + 1]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> VariablesOf(int row) => variables.AsSpan(rowStarts[row]..rowStarts[row + 1]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> CoefficientsOf(int row) => byRows.AsSpan(rowStarts[row]..rowStarts[row + 1]);

    /// <summary>Copies some rows' numbers to the columns.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Transpose(int first, int end)
    {
        for (int term = rowStarts[first]; term < rowStarts[end]; term++)
        {
            byColumns[places[term]].Value = byRows[term];
        }
    }

    /// <summary>sums += matrix · values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddProduct(ReadOnlySpan<double> values, Span<double> sums)
    {
        int[] starts = rowStarts;
        int[] columns = variables;
        double[] numbers = byRows;
        for (int row = 0, term = 0; row < starts.Length - 1; row++)
        {
            double sum = sums[row];
            for (int end = starts[row + 1]; term < end; term++)
            {
                sum += numbers[term] * values[columns[term]];
            }

            sums[row] = sum;
        }
    }

    /// <summary>sums += the rows, each times its weight. The weights fill whole vectors, and few need be other than zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddRows(ReadOnlySpan<double> weights, Span<double> sums)
    {
        int[] starts = rowStarts;
        int[] columns = variables;
        double[] numbers = byRows;
        ReadOnlySpan<Quad> quads = weights.Quads();
        for (int quad = 0; quad < quads.Length; quad++)
        {
            uint used = (~Vector256.Equals(quads[quad], Quad.Zero)).ExtractMostSignificantBits();
            for (; used != 0; used &= used - 1)
            {
                int row = quad * Simd.Width + BitOperations.TrailingZeroCount(used);
                double weight = weights[row];
                for (int term = starts[row], end = starts[row + 1]; term < end; term++)
                {
                    sums[columns[term]] += weight * numbers[term];
                }
            }
        }
    }
}
