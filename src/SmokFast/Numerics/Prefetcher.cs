using System.Runtime.Intrinsics.X86;

namespace SmokFast.Numerics;

/// <summary>
/// Fetches rows of a table that will be gathered soon, as rows at random places are what the processor cannot foresee. It can
/// wait for only a few dozen lines at once, so fetching a part now and then between other work hides what all at once would not.
/// </summary>
internal sealed unsafe class Prefetcher(AlignedBuffer table, int stride)
{
    private const int DoublesInCacheLine = 8;

    public int[] Rows { get; set; } = [];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Fetch(int part, int parts)
    {
        ReadOnlySpan<int> rows = Rows.AsSpan((Rows.Length * part / parts)..(Rows.Length * (part + 1) / parts));
        nint length = stride;

        // Counting from a row's end misses at most the line that it shares with the row before, which is mostly at hand.
        for (nint at = length - 1; Sse.IsSupported && at >= 0; at -= DoublesInCacheLine)
        {
            double* column = (double*)table.Pointer + at;
            foreach (int row in rows)
            {
                // A prefetch cannot fault, wherever it points.
                Sse.Prefetch1(column + row * length);
            }
        }
    }
}
