using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace SmokFast.Numerics;

/// <summary>
/// Rows of lanes in single precision, which fit twice the lanes in a vector, and the ways in and out of them. A row always has
/// room for <see cref="Width"/> lanes, so that the kernels' strides are constants; they may use only its first half.
/// </summary>
internal static unsafe class FloatRows
{
    public const int Width = 64;

    /// <summary>A table's rows are gathered this many columns at a time, so it pads them to a multiple.</summary>
    public const int ColumnStep = 4;

    private const int Octet = 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsLaneCount(int lanes) => lanes is Width or Width / 2;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<float> Floats(this Span<double> room) => MemoryMarshal.Cast<double, float>(room);

    /// <summary>The first place in some room, which has a row to spare, where no vector straddles two cache lines.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static float* OnCacheLine(float* room) => (float*)(((nint)room + 63) & ~63);

    /// <summary>result[column] = table[rows[lane] · stride + column] + shifts[column]. Lanes past the last row may hold any row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Gather(
        ReadOnlySpan<float> table,
        int stride,
        ReadOnlySpan<int> rows,
        int columns,
        ReadOnlySpan<float> shifts,
        Span<float> result
    )
    {
        Simd.Require(
            rows.Length is > 0 and <= Width
                && columns % ColumnStep == 0
                && shifts.Length >= columns * Width
                && result.Length >= columns * Width
                && Numerics.Gather.Holds(table.Length, stride, rows, columns)
        );
        fixed (
            float* cells = table,
                shift = shifts,
                to = result
        )
        fixed (int* row = rows)
        {
            int whole = rows.Length / Octet * Octet;
            Vector256<int> rest = default;
            for (int lane = whole; lane < rows.Length; lane++)
            {
                ((int*)&rest)[lane - whole] = row[lane];
            }

            for (nint lane = 0; lane < rows.Length; lane += Octet)
            {
                GatherOctet(cells, stride, columns, lane < whole ? row + lane : (int*)&rest, shift + lane, to + lane);
            }
        }
    }

    /// <summary>result = factor · source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Narrow(ReadOnlySpan<double> source, double factor, Span<float> result)
    {
        Simd.Require(source.Length % Octet == 0 && result.Length >= source.Length);
        fixed (double* from = source)
        fixed (float* to = result)
        {
            Quad times = Vector256.Create(factor);
            for (nint at = 0; at < source.Length; at += Octet)
            {
                Quad low = Vector256.Load(from + at) * times;
                Quad high = Vector256.Load(from + at + Simd.Width) * times;
                Vector256.Narrow(low, high).Store(to + at);
            }
        }
    }

    /// <summary>result = source · factors + offset, within ±limit. The sum is in double, so a large offset costs no digits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Standardize(
        ReadOnlySpan<double> source,
        ReadOnlySpan<double> factors,
        double offset,
        float limit,
        Span<float> result
    )
    {
        Simd.Require(source.Length % Octet == 0 && factors.Length >= source.Length && result.Length >= source.Length);
        fixed (
            double* from = source,
                factor = factors
        )
        fixed (float* to = result)
        {
            Quad plus = Vector256.Create(offset);
            Vector256<float> most = Vector256.Create(limit);
            Vector256<float> least = -most;
            for (nint at = 0; at < source.Length; at += Octet)
            {
                Quad low = Simd.MulAdd(Vector256.Load(from + at), Vector256.Load(factor + at), plus);
                nint next = at + Simd.Width;
                Quad high = Simd.MulAdd(Vector256.Load(from + next), Vector256.Load(factor + next), plus);
                Vector256.MinNative(Vector256.MaxNative(Vector256.Narrow(low, high), least), most).Store(to + at);
            }
        }
    }

    /// <summary>result = source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Widen(ReadOnlySpan<float> source, Span<double> result)
    {
        Simd.Require(result.Length % Simd.Width == 0 && source.Length >= result.Length);
        fixed (float* from = source)
        fixed (double* to = result)
        {
            for (nint at = 0; at < result.Length; at += Simd.Width)
            {
                LoadQuad(from + at).Store(to + at);
            }
        }
    }

    /// <summary>result += factor · source · factors.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddProduct(
        ReadOnlySpan<float> source,
        double factor,
        ReadOnlySpan<double> factors,
        Span<double> result
    )
    {
        Simd.Require(
            result.Length % Simd.Width == 0 && source.Length >= result.Length && factors.Length >= result.Length
        );
        fixed (float* from = source)
        fixed (
            double* each = factors,
                to = result
        )
        {
            Quad times = Vector256.Create(factor);
            for (nint at = 0; at < result.Length; at += Simd.Width)
            {
                Quad term = LoadQuad(from + at) * times;
                Simd.MulAdd(term, Vector256.Load(each + at), Vector256.Load(to + at)).Store(to + at);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad LoadQuad(float* from) => Vector256.WidenLower(Vector128.Load(from).ToVector256Unsafe());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void GatherOctet(float* cells, nint stride, nint columns, int* rows, float* shift, float* to)
    {
        if (!Avx.IsSupported)
        {
            for (nint at = 0; at < columns * Octet; at++)
            {
                (nint column, nint lane) = Math.DivRem(at, Octet);
                to[column * Width + lane] = cells[rows[lane] * stride + column] + shift[column * Width + lane];
            }

            return;
        }

        float* r0 = cells + rows[0] * stride;
        float* r1 = cells + rows[1] * stride;
        float* r2 = cells + rows[2] * stride;
        float* r3 = cells + rows[3] * stride;
        float* r4 = cells + rows[4] * stride;
        float* r5 = cells + rows[5] * stride;
        float* r6 = cells + rows[6] * stride;
        float* r7 = cells + rows[7] * stride;
        for (nint at = 0; at < columns; at += ColumnStep, shift += ColumnStep * Width, to += ColumnStep * Width)
        {
            // Lanes four apart are loaded into the two halves of a vector, so no shuffle has to cross between them.
            Vector256<float> a = Vector256.Create(Vector128.Load(r0 + at), Vector128.Load(r4 + at));
            Vector256<float> b = Vector256.Create(Vector128.Load(r1 + at), Vector128.Load(r5 + at));
            Vector256<float> c = Vector256.Create(Vector128.Load(r2 + at), Vector128.Load(r6 + at));
            Vector256<float> d = Vector256.Create(Vector128.Load(r3 + at), Vector128.Load(r7 + at));
            Vector256<double> early = Avx.UnpackLow(a, b).AsDouble();
            Vector256<double> late = Avx.UnpackHigh(a, b).AsDouble();
            Vector256<double> nextEarly = Avx.UnpackLow(c, d).AsDouble();
            Vector256<double> nextLate = Avx.UnpackHigh(c, d).AsDouble();
            StoreShifted(Avx.UnpackLow(early, nextEarly), shift, to, 0);
            StoreShifted(Avx.UnpackHigh(early, nextEarly), shift, to, Width);
            StoreShifted(Avx.UnpackLow(late, nextLate), shift, to, 2 * Width);
            StoreShifted(Avx.UnpackHigh(late, nextLate), shift, to, 3 * Width);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void StoreShifted(Vector256<double> column, float* shift, float* to, int at) =>
        (column.AsSingle() + Vector256.Load(shift + at)).Store(to + at);
}
