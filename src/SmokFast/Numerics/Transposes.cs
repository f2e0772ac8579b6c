using static SmokFast.Numerics.Simd;

namespace SmokFast.Numerics;

/// <summary>Moves consecutive rows of a table into lanes and back, four rows by two columns at a time.</summary>
internal static unsafe class Transposes
{
    /// <summary>lanes[column, lane] = table[lane · stride + column], for a row in every lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void ToLanes(ReadOnlySpan<double> table, int stride, int columns, int width, Span<double> lanes)
    {
        Require(width % Width == 0 && columns <= stride);
        Require(table.Length >= (width - 1) * stride + columns && lanes.Length >= columns * width);
        nint second = stride;
        nint third = 2 * second;
        nint fourth = 3 * second;
        fixed (
            double* rows = table,
                all = lanes
        )
        {
            for (nint column = 0; column < columns; column += 2)
            {
                double* from = rows + column;
                double* to = all + column * width;
                double* end = to + width;
                if (column + 1 == columns)
                {
                    for (; to < end; to += Width, from += Width * second)
                    {
                        Vector256.Create(*from, from[second], from[third], from[fourth]).Store(to);
                    }

                    break;
                }

                for (; to < end; to += Width, from += Width * second)
                {
                    Quad even = Vector256.Create(Vector128.Load(from), Vector128.Load(from + third));
                    Quad odd = Vector256.Create(Vector128.Load(from + second), Vector128.Load(from + fourth));
                    Interleave(ref even, ref odd);
                    even.Store(to);
                    odd.Store(to + width);
                }
            }
        }
    }

    /// <summary>table[lane · columns + column] = lanes[column, lane], for the first <paramref name="count"/> lanes. −0 becomes 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void ToRows(ReadOnlySpan<double> lanes, int width, int count, int columns, Span<double> table)
    {
        Require(count <= width && lanes.Length >= columns * width && table.Length >= count * columns);
        nint second = columns;
        nint third = 2 * second;
        nint fourth = 3 * second;
        fixed (
            double* rows = table,
                all = lanes
        )
        {
            // A last odd column overlaps the pair before it. Adding zero is what clears the sign of −0.
            nint whole = columns < 2 ? 0 : count & ~(Width - 1);
            for (nint next = 0; next < columns; next += 2)
            {
                nint column = Math.Min(next, columns - 2);
                double* to = rows + column;
                double* from = all + column * width;
                for (double* end = from + whole; from < end; from += Width, to += Width * second)
                {
                    Quad even = Vector256.Load(from) + Quad.Zero;
                    Quad odd = Vector256.Load(from + width) + Quad.Zero;
                    Interleave(ref even, ref odd);
                    even.GetLower().Store(to);
                    odd.GetLower().Store(to + second);
                    even.GetUpper().Store(to + third);
                    odd.GetUpper().Store(to + fourth);
                }
            }

            for (nint lane = whole; lane < count; lane++)
            {
                for (nint column = 0; column < columns; column++)
                {
                    rows[lane * columns + column] = all[column * width + lane] + 0.0;
                }
            }
        }
    }
}
