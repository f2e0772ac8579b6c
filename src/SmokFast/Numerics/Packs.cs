using System.Runtime.Intrinsics.X86;

namespace SmokFast.Numerics;

/// <summary>
/// A vector of doubles, for the kernels that are written once and compiled at two widths. They work lane by lane, so both
/// widths give the same bits.
/// </summary>
internal unsafe interface IPack<T>
    where T : unmanaged, IPack<T>
{
    static abstract int Count { get; }

    static abstract T operator +(T left, T right);

    static abstract T operator -(T left, T right);

    static abstract T operator *(T left, T right);

    static abstract T Of(double value);

    /// <summary>The value that is in all four lanes, in all of these.</summary>
    static abstract T Widen(Quad same);

    static abstract T Load(double* from);

    static abstract void Store(T values, double* to);

    /// <summary>a·b + c.</summary>
    static abstract T MulAdd(T a, T b, T c);

    /// <summary>c − a·b.</summary>
    static abstract T MulSub(T a, T b, T c);

    /// <summary>The larger of the two. A NaN among the values stays.</summary>
    static abstract T AtLeast(T floor, T values);

    /// <summary>Moves each lane's lowest bits into its exponent.</summary>
    static abstract T LowBitsAsExponent(T values);

    /// <summary>Bit i is set if lane i is not greater on the left, which includes NaN.</summary>
    static abstract uint NotGreater(T left, T right);
}

/// <summary>Four doubles: AVX2, or two halves elsewhere.</summary>
internal readonly unsafe struct Four(Quad lanes) : IPack<Four>
{
    private readonly Quad lanes = lanes;

    public static int Count => 4;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four operator +(Four left, Four right) => new(left.lanes + right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four operator -(Four left, Four right) => new(left.lanes - right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four operator *(Four left, Four right) => new(left.lanes * right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four Of(double value) => new(Vector256.Create(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four Widen(Quad same) => new(same);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four Load(double* from) => new(Vector256.Load(from));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Four values, double* to) => values.lanes.Store(to);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four MulAdd(Four a, Four b, Four c) => new(Simd.MulAdd(a.lanes, b.lanes, c.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four MulSub(Four a, Four b, Four c) => new(Simd.MulSub(a.lanes, b.lanes, c.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four AtLeast(Four floor, Four values) =>
        new(Avx.IsSupported ? Avx.Max(floor.lanes, values.lanes) : Vector256.Max(floor.lanes, values.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four LowBitsAsExponent(Four values) => new((values.lanes.AsInt64() << 52).AsDouble());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint NotGreater(Four left, Four right) =>
        Vector256.GreaterThan(left.lanes, right.lanes).ExtractMostSignificantBits() ^ 0xF;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad SumEach(Four a, Four b, Four c, Four d) => Simd.SumEach(a.lanes, b.lanes, c.lanes, d.lanes);
}

/// <summary>Eight doubles: AVX-512. Only for use where <see cref="IsFast"/>.</summary>
internal readonly unsafe struct Eight(Vector512<double> lanes) : IPack<Eight>
{
    private readonly Vector512<double> lanes = lanes;

    /// <summary>False also on the early AVX-512 processors that lower their clock for it.</summary>
    public static bool IsFast => Vector512.IsHardwareAccelerated && Avx512F.IsSupported;

    public static int Count => 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight operator +(Eight left, Eight right) => new(left.lanes + right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight operator -(Eight left, Eight right) => new(left.lanes - right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight operator *(Eight left, Eight right) => new(left.lanes * right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight Of(double value) => new(Vector512.Create(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight Widen(Quad same) => new(Avx512F.BroadcastScalarToVector512(same.GetLower()));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight Load(double* from) => new(Vector512.Load(from));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Eight values, double* to) => values.lanes.Store(to);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight MulAdd(Eight a, Eight b, Eight c) => new(Avx512F.FusedMultiplyAdd(a.lanes, b.lanes, c.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight MulSub(Eight a, Eight b, Eight c) =>
        new(Avx512F.FusedMultiplyAddNegated(a.lanes, b.lanes, c.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight AtLeast(Eight floor, Eight values) => new(Avx512F.Max(floor.lanes, values.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight LowBitsAsExponent(Eight values) => new((values.lanes.AsInt64() << 52).AsDouble());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint NotGreater(Eight left, Eight right) =>
        (uint)Vector512.GreaterThan(left.lanes, right.lanes).ExtractMostSignificantBits() ^ 0xFF;
}
