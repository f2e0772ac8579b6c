using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace SmokFast.Numerics;

/// <summary>
/// The few operations that differ between instruction sets. Data is laid out for four doubles; without AVX2
/// those are two Vector128 halves, so layouts and the order of sums are the same on every machine.
/// </summary>
internal static class Simd
{
    public const int Width = 4;

    public static string InstructionSet =>
        Eight.IsFast ? "AVX2 and FMA (Vector256), with AVX-512 in the widest loops"
        : Avx2.IsSupported ? "AVX2 and FMA (Vector256)"
        : Vector128.IsHardwareAccelerated ? "128-bit SIMD (Vector128)"
        : "scalar (no intrinsics)";

    public static int RoundUp(int count, int multiple = Width) => (count + multiple - 1) / multiple * multiple;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<Quad> Quads(this Span<double> values) => MemoryMarshal.Cast<double, Quad>(values);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<Quad> Quads(this ReadOnlySpan<double> values) =>
        MemoryMarshal.Cast<double, Quad>(values);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<double> Doubles(this Span<Quad> values) => MemoryMarshal.Cast<Quad, double>(values);

    /// <summary>The values as whole vectors, with zeros after the last.</summary>
    public static Quad[] Padded(ReadOnlySpan<double> values)
    {
        var quads = new Quad[RoundUp(values.Length) / Width];
        values.CopyTo(quads.AsSpan().Doubles());
        return quads;
    }

    /// <summary>A value of each of up to four items, with zeros after the last.</summary>
    public static Quad QuadOf<T>(T[] items, Converter<T, double> value) => Padded(Array.ConvertAll(items, value))[0];

    /// <summary>a·b + c, fused where the processor can.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad MulAdd(Quad a, Quad b, Quad c) =>
        Fma.IsSupported
            ? Fma.MultiplyAdd(a, b, c)
            : Vector256.Create(
                Vector128.MultiplyAddEstimate(a.GetLower(), b.GetLower(), c.GetLower()),
                Vector128.MultiplyAddEstimate(a.GetUpper(), b.GetUpper(), c.GetUpper())
            );

    /// <summary>c − a·b, fused where the processor can.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad MulSub(Quad a, Quad b, Quad c) =>
        Fma.IsSupported ? Fma.MultiplyAddNegated(a, b, c) : MulAdd(-a, b, c);

    /// <summary>Lane i of the result is the sum of the i-th argument.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad SumEach(Quad a, Quad b, Quad c, Quad d)
    {
        Transpose(ref a, ref b, ref c, ref d);
        return a + b + (c + d);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Transpose(ref Quad a, ref Quad b, ref Quad c, ref Quad d)
    {
        if (Avx.IsSupported)
        {
            Quad even = Avx.UnpackLow(a, b);
            Quad odd = Avx.UnpackHigh(a, b);
            Quad nextEven = Avx.UnpackLow(c, d);
            Quad nextOdd = Avx.UnpackHigh(c, d);
            a = Avx.InsertVector128(even, nextEven.GetLower(), 1);
            b = Avx.InsertVector128(odd, nextOdd.GetLower(), 1);
            c = Avx.Permute2x128(even, nextEven, 0x31);
            d = Avx.Permute2x128(odd, nextOdd, 0x31);
            return;
        }

        (a, b, c, d) = (
            Vector256.Create(a[0], b[0], c[0], d[0]),
            Vector256.Create(a[1], b[1], c[1], d[1]),
            Vector256.Create(a[2], b[2], c[2], d[2]),
            Vector256.Create(a[3], b[3], c[3], d[3])
        );
    }

    /// <summary>Turns a₀a₁a₂a₃ and b₀b₁b₂b₃ into a₀b₀a₂b₂ and a₁b₁a₃b₃, which is its own inverse.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Interleave(ref Quad a, ref Quad b)
    {
        Quad even = Avx.IsSupported ? Avx.UnpackLow(a, b) : Vector256.Create(a[0], b[0], a[2], b[2]);
        b = Avx.IsSupported ? Avx.UnpackHigh(a, b) : Vector256.Create(a[1], b[1], a[3], b[3]);
        a = even;
    }

    /// <summary>Starts fetching a cache line into L2. It cannot fault, wherever it points.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static unsafe void Prefetch(double* line)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch1(line);
        }
    }

    /// <summary>Guards the pointer code: a failure here is a bug in the caller, never bad input.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Require(bool holds)
    {
        if (!holds)
        {
            ThrowTooShort();
        }
    }

    private static void ThrowTooShort() =>
        throw new InvalidOperationException("A buffer does not fit the shape given to a numeric kernel.");

    /// <summary>Whether the kernels take so many lanes: one vector, or whole pairs of the widest ones.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsBlockWidth(int lanes) => lanes == Width || lanes % 16 == 0;
}
