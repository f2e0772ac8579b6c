using System.Runtime.Intrinsics.X86;

namespace SmokFast.Numerics;

/// <summary>What <see cref="IPack{T}"/> is for doubles: a vector of floats, at either width with the same bits.</summary>
internal unsafe interface IFloats<T>
    where T : unmanaged, IFloats<T>
{
    static abstract int Count { get; }

    static abstract T operator +(T left, T right);

    static abstract T operator -(T left, T right);

    static abstract T operator *(T left, T right);

    static abstract T Of(float value);

    static abstract T Load(float* from);

    static abstract void Store(T values, float* to);

    /// <summary>a·b + c.</summary>
    static abstract T MulAdd(T a, T b, T c);

    /// <summary>c − a·b.</summary>
    static abstract T MulSub(T a, T b, T c);

    /// <summary>The larger of the two, where neither is NaN.</summary>
    static abstract T Max(T left, T right);

    /// <summary>values · 2^n, for the whole number n in the lowest bits of <paramref name="powers"/>. It must not leave the normal range.</summary>
    static abstract T AddToExponent(T values, T powers);
}

/// <summary>Eight floats: AVX2, or two halves elsewhere.</summary>
internal readonly unsafe struct EightFloats(Vector256<float> lanes) : IFloats<EightFloats>
{
    private readonly Vector256<float> lanes = lanes;

    public static int Count => 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightFloats operator +(EightFloats left, EightFloats right) => new(left.lanes + right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightFloats operator -(EightFloats left, EightFloats right) => new(left.lanes - right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightFloats operator *(EightFloats left, EightFloats right) => new(left.lanes * right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightFloats Of(float value) => new(Vector256.Create(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightFloats Load(float* from) => new(Vector256.Load(from));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(EightFloats values, float* to) => values.lanes.Store(to);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightFloats MulAdd(EightFloats a, EightFloats b, EightFloats c) =>
        new(
            Fma.IsSupported
                ? Fma.MultiplyAdd(a.lanes, b.lanes, c.lanes)
                : Vector256.MultiplyAddEstimate(a.lanes, b.lanes, c.lanes)
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightFloats MulSub(EightFloats a, EightFloats b, EightFloats c) =>
        Fma.IsSupported ? new(Fma.MultiplyAddNegated(a.lanes, b.lanes, c.lanes)) : MulAdd(new(-a.lanes), b, c);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightFloats Max(EightFloats left, EightFloats right) =>
        new(Vector256.MaxNative(left.lanes, right.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EightFloats AddToExponent(EightFloats values, EightFloats powers) =>
        new((values.lanes.AsInt32() + (powers.lanes.AsInt32() << 23)).AsSingle());
}

/// <summary>Sixteen floats: AVX-512. Only for use where <see cref="Eight.IsFast"/>.</summary>
internal readonly unsafe struct SixteenFloats(Vector512<float> lanes) : IFloats<SixteenFloats>
{
    private readonly Vector512<float> lanes = lanes;

    public static int Count => 16;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static SixteenFloats operator +(SixteenFloats left, SixteenFloats right) => new(left.lanes + right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static SixteenFloats operator -(SixteenFloats left, SixteenFloats right) => new(left.lanes - right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static SixteenFloats operator *(SixteenFloats left, SixteenFloats right) => new(left.lanes * right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static SixteenFloats Of(float value) => new(Vector512.Create(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static SixteenFloats Load(float* from) => new(Vector512.Load(from));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(SixteenFloats values, float* to) => values.lanes.Store(to);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static SixteenFloats MulAdd(SixteenFloats a, SixteenFloats b, SixteenFloats c) =>
        new(Avx512F.FusedMultiplyAdd(a.lanes, b.lanes, c.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static SixteenFloats MulSub(SixteenFloats a, SixteenFloats b, SixteenFloats c) =>
        new(Avx512F.FusedMultiplyAddNegated(a.lanes, b.lanes, c.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static SixteenFloats Max(SixteenFloats left, SixteenFloats right) =>
        new(Avx512F.Max(left.lanes, right.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static SixteenFloats AddToExponent(SixteenFloats values, SixteenFloats powers) =>
        new((values.lanes.AsInt32() + (powers.lanes.AsInt32() << 23)).AsSingle());
}
