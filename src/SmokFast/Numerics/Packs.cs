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

    static abstract T operator |(T left, T right);

    static abstract T operator &(T left, T right);

    static abstract T Of(double value);

    /// <summary>Four lanes, again and again.</summary>
    static abstract T Repeat(Quad four);

    /// <summary>The sum of each four lanes with the next four, and so on by pairs.</summary>
    static abstract Quad SumOfQuads(T values);

    static abstract T Load(double* from);

    static abstract void Store(T values, double* to);

    /// <summary>a·b + c.</summary>
    static abstract T MulAdd(T a, T b, T c);

    /// <summary>c − a·b.</summary>
    static abstract T MulSub(T a, T b, T c);

    /// <summary>sum += a·b.</summary>
    static abstract void AddProduct(ref T sum, T a, T b);

    /// <summary>sum += factor · the pack at from[offset]. With a constant offset, the load is part of the one instruction.</summary>
    static abstract void AddProduct(ref T sum, T factor, double* from, nint offset);

    /// <summary>
    /// The same for a sum that is a part of a larger pack. Writing its field saves the move that the JIT otherwise puts
    /// after every second multiply-add, which a processor that issues four instructions a cycle cannot hide. On a whole
    /// local it would force that local onto the stack.
    /// </summary>
    static abstract void AddToPart(ref T sum, T a, T b);

    /// <inheritdoc cref="AddToPart(ref T, T, T)"/>
    static abstract void AddToPart(ref T sum, T factor, double* from, nint offset);

    /// <summary>The larger of the two. A NaN among the values stays.</summary>
    static abstract T AtLeast(T floor, T values);

    /// <summary>The smaller of the two. A NaN among the values stays.</summary>
    static abstract T AtMost(T ceiling, T values);

    /// <summary>A mask: all bits set in the lanes where the left is greater, which a NaN never is.</summary>
    static abstract T Greater(T left, T right);

    /// <summary>Whether a mask has any lane set.</summary>
    static abstract bool Any(T mask);

    /// <summary>Bit i is set if a mask has lane i set.</summary>
    static abstract uint Bits(T mask);

    /// <summary>Moves each lane's lowest bits into its exponent.</summary>
    static abstract T LowBitsAsExponent(T values);
}

/// <summary>A pack that is one register.</summary>
internal unsafe interface IRegister<T> : IPack<T>
    where T : unmanaged, IRegister<T>
{
    /// <summary>Returns what is left of each exponent after its nearest eighth, and gives the <see cref="PowerTable"/>'s power for that.</summary>
    static abstract Twofold<T> SplitExponents(Twofold<T> exponents, double* table, out Twofold<T> powers);
}

/// <summary>Four doubles: AVX2, or two halves elsewhere.</summary>
internal unsafe struct Four(Quad lanes) : IRegister<Four>
{
    private Quad lanes = lanes;

    public static int Count => 4;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four operator +(Four left, Four right) => new(left.lanes + right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four operator -(Four left, Four right) => new(left.lanes - right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four operator *(Four left, Four right) => new(left.lanes * right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four operator |(Four left, Four right) => new(left.lanes | right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four operator &(Four left, Four right) => new(left.lanes & right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four Of(double value) => new(Vector256.Create(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four Repeat(Quad four) => new(four);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad SumOfQuads(Four values) => values.lanes;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four Load(double* from) => new(Vector256.Load(from));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Four values, double* to) => values.lanes.Store(to);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four MulAdd(Four a, Four b, Four c) => new(Simd.MulAdd(a.lanes, b.lanes, c.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four MulSub(Four a, Four b, Four c) => new(Simd.MulSub(a.lanes, b.lanes, c.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddProduct(ref Four sum, Four a, Four b) => sum = MulAdd(a, b, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddProduct(ref Four sum, Four factor, double* from, nint offset) =>
        sum = MulAdd(factor, Load(from + offset), sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddToPart(ref Four sum, Four a, Four b) =>
        sum.lanes = Fma.IsSupported ? Fma.MultiplyAdd(a.lanes, b.lanes, sum.lanes) : MulAdd(a, b, sum).lanes;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddToPart(ref Four sum, Four factor, double* from, nint offset) =>
        sum.lanes = Fma.IsSupported
            ? Fma.MultiplyAdd(factor.lanes, Vector256.Load(from + offset), sum.lanes)
            : MulAdd(factor, Load(from + offset), sum).lanes;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four AtLeast(Four floor, Four values) =>
        new(Avx.IsSupported ? Avx.Max(floor.lanes, values.lanes) : Vector256.Max(floor.lanes, values.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four AtMost(Four ceiling, Four values) =>
        new(Avx.IsSupported ? Avx.Min(ceiling.lanes, values.lanes) : Vector256.Min(ceiling.lanes, values.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four Greater(Four left, Four right) => new(Vector256.GreaterThan(left.lanes, right.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any(Four mask) => Bits(mask) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<Four> SplitExponents(Twofold<Four> exponents, double* table, out Twofold<Four> powers)
    {
        Twofold<Four> rounder = Twofold<Four>.Of(PowerTable.Rounder);
        Twofold<Four> rounded = exponents + rounder;
        Twofold<Four> rests = exponents - (rounded - rounder);
        PowerTable.LookUp(table, rounded.First.lanes, rounded.Second.lanes, out Quad first, out Quad second);
        powers = new(new(first), new(second));
        return rests;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Four LowBitsAsExponent(Four values) => new((values.lanes.AsInt64() << 52).AsDouble());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Bits(Four mask) => (uint)mask.lanes.ExtractMostSignificantBits();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad SumEach(Four a, Four b, Four c, Four d) => Simd.SumEach(a.lanes, b.lanes, c.lanes, d.lanes);
}

/// <summary>Eight doubles: AVX-512. Only for use where <see cref="IsFast"/>.</summary>
internal unsafe struct Eight(Vector512<double> lanes) : IRegister<Eight>
{
    private Vector512<double> lanes = lanes;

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
    public static Eight operator |(Eight left, Eight right) => new(left.lanes | right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight operator &(Eight left, Eight right) => new(left.lanes & right.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight Of(double value) => new(Vector512.Create(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight Repeat(Quad four) => Join(four, four);

    /// <summary>Vector512.Create would also wait for whatever its register held before.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight Join(Quad lower, Quad upper) => new(lower.ToVector512Unsafe().WithUpper(upper));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad SumOfQuads(Eight values) => values.lanes.GetLower() + values.lanes.GetUpper();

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
    public static void AddProduct(ref Eight sum, Eight a, Eight b) => sum = MulAdd(a, b, sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddProduct(ref Eight sum, Eight factor, double* from, nint offset) =>
        sum = MulAdd(factor, Load(from + offset), sum);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddToPart(ref Eight sum, Eight a, Eight b) =>
        sum.lanes = Avx512F.FusedMultiplyAdd(a.lanes, b.lanes, sum.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddToPart(ref Eight sum, Eight factor, double* from, nint offset) =>
        sum.lanes = Avx512F.FusedMultiplyAdd(factor.lanes, Vector512.Load(from + offset), sum.lanes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight AtLeast(Eight floor, Eight values) => new(Avx512F.Max(floor.lanes, values.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight AtMost(Eight ceiling, Eight values) => new(Avx512F.Min(ceiling.lanes, values.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight Greater(Eight left, Eight right) => new(Vector512.GreaterThan(left.lanes, right.lanes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any(Eight mask) => Bits(mask) != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<Eight> SplitExponents(Twofold<Eight> exponents, double* table, out Twofold<Eight> powers)
    {
        // Keep three bits after the point, round to the nearest, and raise no flag.
        const byte ToEighths = 0b0011_1000;
        Vector512<double> rounder = Vector512.Create(PowerTable.Rounder);
        Vector512<double> first = exponents.First.lanes;
        Vector512<double> second = exponents.Second.lanes;
        powers = new(new(PowerTable.LookUp(table, first + rounder)), new(PowerTable.LookUp(table, second + rounder)));
        return new(new(Avx512DQ.Reduce(first, ToEighths)), new(Avx512DQ.Reduce(second, ToEighths)));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Eight LowBitsAsExponent(Eight values) => new((values.lanes.AsInt64() << 52).AsDouble());

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Bits(Eight mask) => (uint)mask.lanes.ExtractMostSignificantBits();
}
