using System.Runtime.InteropServices;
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

    /// <summary>Fetches up to so many of the first items.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Fetch<T>(ReadOnlySpan<T> items, int count)
    {
        // The items are not pinned. If they move, the wrong lines are fetched, which does no harm.
        byte* line = (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(items));
        byte* end = line + (nint)Math.Min(count, items.Length) * Unsafe.SizeOf<T>();
        for (; line < end; line += DoublesInCacheLine * sizeof(double))
        {
            Simd.Prefetch((double*)line);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Fetch(int part, int parts) =>
        FetchRows(Rows.AsSpan((Rows.Length * part / parts)..(Rows.Length * (part + 1) / parts)));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void FetchRows(ReadOnlySpan<int> rows)
    {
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
