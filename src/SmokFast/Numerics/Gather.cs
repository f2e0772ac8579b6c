namespace SmokFast.Numerics;

/// <summary>Turns rows of a table into lanes.</summary>
internal static class Gather
{
    private const int DoublesInCacheLine = 8;

    /// <summary>Starts fetching rows that will be gathered soon. Rows at random places are what the processor cannot foresee.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static unsafe void Prefetch(ReadOnlySpan<double> table, int stride, ReadOnlySpan<int> rows)
    {
        fixed (double* first = table)
        {
            for (int lane = 0; System.Runtime.Intrinsics.X86.Sse.IsSupported && lane < rows.Length; lane++)
            {
                // A prefetch cannot fault, wherever it points.
                double* row = first + (nint)rows[lane] * stride;
                for (int at = 0; at < stride; at += DoublesInCacheLine)
                {
                    System.Runtime.Intrinsics.X86.Sse.Prefetch1(row + at);
                }
            }
        }
    }

    /// <summary>lanes[column, lane] = table[rows[lane] · stride + column]. Lanes past the last row repeat it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Rows(
        ReadOnlySpan<double> table,
        int stride,
        ReadOnlySpan<int> rows,
        int columns,
        int width,
        Span<double> lanes
    )
    {
        int last = rows.Length - 1;
        int quads = width / Simd.Width;
        Span<Quad> result = lanes.Quads();
        for (int quad = 0; quad < quads; quad++)
        {
            int lane = quad * Simd.Width;
            ReadOnlySpan<double> a = table.Slice(rows[Math.Min(lane, last)] * stride, columns);
            ReadOnlySpan<double> b = table.Slice(rows[Math.Min(lane + 1, last)] * stride, columns);
            ReadOnlySpan<double> c = table.Slice(rows[Math.Min(lane + 2, last)] * stride, columns);
            ReadOnlySpan<double> d = table.Slice(rows[Math.Min(lane + 3, last)] * stride, columns);
            int column = 0;
            for (; column + Simd.Width <= columns; column += Simd.Width)
            {
                Quad e = Vector256.Create(a[column..]);
                Quad f = Vector256.Create(b[column..]);
                Quad g = Vector256.Create(c[column..]);
                Quad h = Vector256.Create(d[column..]);
                Simd.Transpose(ref e, ref f, ref g, ref h);
                result[column * quads + quad] = e;
                result[(column + 1) * quads + quad] = f;
                result[(column + 2) * quads + quad] = g;
                result[(column + 3) * quads + quad] = h;
            }

            for (; column < columns; column++)
            {
                result[column * quads + quad] = Vector256.Create(a[column], b[column], c[column], d[column]);
            }
        }
    }
}
