using System.Numerics;
using SmokFast.Numerics;

namespace SmokFast.Solvers;

/// <summary>
/// The inverse of a basis, as a product of etas: matrices that differ from the identity in one column. Triangular factors
/// and updates are all of that form. It grows as needed and never shrinks, so it soon stops allocating.
/// </summary>
internal sealed class EtaFile(int rowCount)
{
    private Eta[] etas = new Eta[4 * rowCount + 16];
    private Nonzero[] entries = new Nonzero[16 * rowCount + 16];
    private int entryCount;

    public int Count { get; private set; }

    /// <summary>The steps of one solve.</summary>
    public int Size => Count + entryCount;

    /// <summary>Writes the entries of a vector that are above some size, and returns how many there are.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int Compress(ReadOnlySpan<double> vector, double negligible, Span<Nonzero> result)
    {
        ReadOnlySpan<Quad> quads = vector.Quads();
        Quad least = Vector256.Create(negligible);
        int count = 0;
        for (int quad = 0; quad < quads.Length; quad++)
        {
            uint kept = Vector256.GreaterThan(Vector256.Abs(quads[quad]), least).ExtractMostSignificantBits();
            for (; kept != 0; kept &= kept - 1)
            {
                int index = quad * Simd.Width + BitOperations.TrailingZeroCount(kept);
                result[count++] = new(index, vector[index]);
            }
        }

        return count;
    }

    public void Clear() => Count = entryCount = 0;

    /// <summary>Room for the entries of the next eta, of which <see cref="Close"/> keeps some.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<Nonzero> Open(int most)
    {
        if (Count == etas.Length || entryCount + most > entries.Length)
        {
            Grow(most);
        }

        return entries.AsSpan(entryCount, most);
    }

    /// <summary>Ends an eta whose column has a pivot in one row, and the first so many entries in others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Close(int row, double pivot, int count)
    {
        etas[Count++] = new(row, entryCount, entryCount + count, 1 / pivot);
        entryCount += count;
    }

    /// <summary>Adds another file's etas, the last first.</summary>
    public void AddReversed(EtaFile other)
    {
        for (int k = other.Count - 1; k >= 0; k--)
        {
            Eta eta = other.etas[k];
            other.entries.AsSpan(eta.Start..eta.End).CopyTo(Open(eta.End - eta.Start));
            etas[Count++] = eta with { Start = entryCount, End = entryCount += eta.End - eta.Start };
        }
    }

    /// <summary>Multiplies a column by the inverse, or by its etas from one on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(Span<double> column, int first = 0)
    {
        Nonzero[] all = entries;
        foreach (ref readonly Eta eta in etas.AsSpan(first..Count))
        {
            if (column[eta.Row] != 0)
            {
                double value = column[eta.Row] *= eta.Inverse;
                for (int at = eta.Start; at < eta.End; at++)
                {
                    column[all[at].Index] -= value * all[at].Value;
                }
            }
        }
    }

    /// <summary>Multiplies a row by the inverse.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SolveTransposed(Span<double> row)
    {
        Nonzero[] all = entries;
        ReadOnlySpan<Eta> file = etas.AsSpan(0, Count);
        for (int k = file.Length - 1; k >= 0; k--)
        {
            ref readonly Eta eta = ref file[k];
            double value = row[eta.Row];
            for (int at = eta.Start; at < eta.End; at++)
            {
                value -= all[at].Value * row[all[at].Index];
            }

            row[eta.Row] = value * eta.Inverse;
        }
    }

    private void Grow(int most)
    {
        Array.Resize(ref etas, Math.Max(etas.Length, 2 * Count));
        Array.Resize(ref entries, Math.Max(entries.Length, 2 * (entryCount + most)));
    }

    private readonly record struct Eta(int Row, int Start, int End, double Inverse);
}
