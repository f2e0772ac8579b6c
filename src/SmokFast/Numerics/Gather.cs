using System.Runtime.InteropServices;

namespace SmokFast.Numerics;

/// <summary>Turns rows of a table into lanes.</summary>
internal static unsafe class Gather
{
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
        Simd.Require(
            !rows.IsEmpty
                && width % Simd.Width == 0
                && lanes.Length >= (long)columns * width
                && Holds(table.Length, stride, rows, columns)
        );
        fixed (
            double* cells = table,
                to = lanes
        )
        fixed (int* row = rows)
        {
            int whole = Math.Min(rows.Length, width) / Simd.Width * Simd.Width;
            nint column = 0;
            for (; column + Simd.Width <= columns; column += Simd.Width)
            {
                Transpose(cells + column, stride, row, whole, to + column * width, width);
            }

            for (; column < columns; column++)
            {
                Pick(cells + column, stride, row, whole, to + column * width);
            }

            for (nint lane = whole; lane < width; lane++)
            {
                double* from = cells + (nint)row[Math.Min(lane, rows.Length - 1)] * stride;
                for (column = 0; column < columns; column++)
                {
                    to[column * width + lane] = from[column];
                }
            }
        }
    }

    /// <summary>Whether a table of this length has the first so many columns of each of the rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Holds(int length, int stride, ReadOnlySpan<int> rows, int columns)
    {
        // Without its sign, a negative row counts as a vast one.
        Vector256<uint> each = default;
        ReadOnlySpan<Vector256<uint>> octets = MemoryMarshal.Cast<int, Vector256<uint>>(rows);
        foreach (Vector256<uint> octet in octets)
        {
            each = Vector256.Max(each, octet);
        }

        Vector128<uint> four = Vector128.Max(each.GetLower(), each.GetUpper());
        uint last = Math.Max(Math.Max(four[0], four[1]), Math.Max(four[2], four[3]));
        foreach (int row in rows[(octets.Length * Vector256<uint>.Count)..])
        {
            last = Math.Max(last, (uint)row);
        }

        return columns == 0 || (stride > 0 && (long)last * stride + columns <= length);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Transpose(double* cells, nint stride, int* rows, nint count, double* to, nint width)
    {
        for (nint lane = 0; lane < count; lane += Simd.Width)
        {
            Quad a = Vector256.Load(cells + rows[lane] * stride);
            Quad b = Vector256.Load(cells + rows[lane + 1] * stride);
            Quad c = Vector256.Load(cells + rows[lane + 2] * stride);
            Quad d = Vector256.Load(cells + rows[lane + 3] * stride);
            Simd.Transpose(ref a, ref b, ref c, ref d);
            a.Store(to + lane);
            b.Store(to + width + lane);
            c.Store(to + 2 * width + lane);
            d.Store(to + 3 * width + lane);
        }
    }

    /// <summary>Whole vectors are stored, as the loads that follow could not be served from four separate stores.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Pick(double* cells, nint stride, int* rows, nint count, double* to)
    {
        for (nint lane = 0; lane < count; lane += Simd.Width)
        {
            Vector256
                .Create(
                    cells[rows[lane] * stride],
                    cells[rows[lane + 1] * stride],
                    cells[rows[lane + 2] * stride],
                    cells[rows[lane + 3] * stride]
                )
                .Store(to + lane);
        }
    }
}
