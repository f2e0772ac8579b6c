using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

internal readonly record struct MatrixEntry(int Row, int Column, double Value);

/// <summary>
/// A sparse matrix, stored four rows at a time by diagonals. A constraint over a set or over the stages repeats one pattern
/// a column further on in each row, so one load and one multiply-add serve four rows. At worst they serve one entry.
/// </summary>
internal sealed unsafe class BandedMatrix
{
    /// <summary>A diagonal is loaded whole, so a vector must have so many values before its first one and after its last.</summary>
    public const int Margin = Width;

    private readonly Diagonal[] diagonals;

    /// <summary>For each four rows, where their diagonals end.</summary>
    private readonly int[] ends;
    private readonly int vectorLength;

    /// <param name="rows">The number of rows.</param>
    /// <param name="entries">Their columns count the margin.</param>
    public BandedMatrix(int rows, IEnumerable<MatrixEntry> entries)
    {
        ILookup<int, MatrixEntry> slices = entries.ToLookup(entry => entry.Row / Width);
        List<Diagonal> all = [];
        ends = new int[RoundUp(rows) / Width];
        for (int slice = 0; slice < ends.Length; slice++)
        {
            all.AddRange(slices[slice].GroupBy(entry => entry.Column - entry.Row % Width).Select(Diagonal.Of));
            ends[slice] = all.Count;
        }

        diagonals = [.. all];
        Require(all.TrueForAll(diagonal => diagonal.Start >= 0));
        vectorLength = all.Select(diagonal => diagonal.Start + Width).DefaultIfEmpty().Max();
    }

    /// <summary>result = this · vector. A value that has no entry in a row cannot reach it, even if it is not finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Multiply(ReadOnlySpan<double> vector, Span<Quad> result)
    {
        Require(vector.Length >= vectorLength);
        ReadOnlySpan<int> sliceEnds = ends;
        result = result[..sliceEnds.Length];
        fixed (double* values = vector)
        fixed (Diagonal* first = diagonals)
        {
            Diagonal* next = first;
            for (int slice = 0; slice < sliceEnds.Length; slice++)
            {
                Quad sum = default;
                for (Diagonal* end = first + sliceEnds[slice]; next < end; next++)
                {
                    sum = MulAdd(Vector256.Load(values + next->Start) & next->Mask, next->Values, sum);
                }

                result[slice] = sum;
            }
        }
    }

    /// <summary>The entries of four rows, at four columns from the start.</summary>
    private readonly record struct Diagonal(Quad Values, Quad Mask, int Start)
    {
        public static Diagonal Of(IGrouping<int, MatrixEntry> entries)
        {
            double[] four = new double[Width];
            foreach (MatrixEntry entry in entries)
            {
                four[entry.Row % Width] += entry.Value;
            }

            Quad values = Vector256.Create(four);
            return new(values, ~Vector256.Equals(values, Quad.Zero), entries.Key);
        }
    }
}
