namespace SmokFast.Numerics;

/// <summary>
/// Two packs side by side, each in its own registers. A formula on these is two independent chains, and on two of these
/// it is four, which hides the latency of each step and shares the loop's own work among them.
/// </summary>
internal unsafe struct Twofold<T> : IPack<Twofold<T>>
    where T : unmanaged, IPack<T>
{
    private T first;
    private T second;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Twofold(T first, T second)
    {
        this.first = first;
        this.second = second;
    }

    public static int Count
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => 2 * T.Count;
    }

    public readonly T First
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => first;
    }

    public readonly T Second
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => second;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> operator +(Twofold<T> left, Twofold<T> right) =>
        new(left.first + right.first, left.second + right.second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> operator -(Twofold<T> left, Twofold<T> right) =>
        new(left.first - right.first, left.second - right.second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> operator *(Twofold<T> left, Twofold<T> right) =>
        new(left.first * right.first, left.second * right.second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> operator |(Twofold<T> left, Twofold<T> right) =>
        new(left.first | right.first, left.second | right.second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> operator &(Twofold<T> left, Twofold<T> right) =>
        new(left.first & right.first, left.second & right.second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> Of(double value) => Twice(T.Of(value));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> Repeat(Quad four) => Twice(T.Repeat(four));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad SumOfQuads(Twofold<T> values) => T.SumOfQuads(values.first) + T.SumOfQuads(values.second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> Load(double* from) => new(T.Load(from), T.Load(from + T.Count));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Store(Twofold<T> values, double* to)
    {
        T.Store(values.first, to);
        T.Store(values.second, to + T.Count);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> MulAdd(Twofold<T> a, Twofold<T> b, Twofold<T> c) =>
        new(T.MulAdd(a.first, b.first, c.first), T.MulAdd(a.second, b.second, c.second));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> MulSub(Twofold<T> a, Twofold<T> b, Twofold<T> c) =>
        new(T.MulSub(a.first, b.first, c.first), T.MulSub(a.second, b.second, c.second));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddProduct(ref Twofold<T> sum, Twofold<T> a, Twofold<T> b)
    {
        T.AddToPart(ref sum.first, a.first, b.first);
        T.AddToPart(ref sum.second, a.second, b.second);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddProduct(ref Twofold<T> sum, Twofold<T> factor, double* from, nint offset)
    {
        T.AddToPart(ref sum.first, factor.first, from, offset);
        T.AddToPart(ref sum.second, factor.second, from, offset + T.Count);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddToPart(ref Twofold<T> sum, Twofold<T> a, Twofold<T> b) => AddProduct(ref sum, a, b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddToPart(ref Twofold<T> sum, Twofold<T> factor, double* from, nint offset) =>
        AddProduct(ref sum, factor, from, offset);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> AtLeast(Twofold<T> floor, Twofold<T> values) =>
        new(T.AtLeast(floor.first, values.first), T.AtLeast(floor.second, values.second));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> AtMost(Twofold<T> ceiling, Twofold<T> values) =>
        new(T.AtMost(ceiling.first, values.first), T.AtMost(ceiling.second, values.second));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> Greater(Twofold<T> left, Twofold<T> right) =>
        new(T.Greater(left.first, right.first), T.Greater(left.second, right.second));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Twofold<T> LowBitsAsExponent(Twofold<T> values) =>
        new(T.LowBitsAsExponent(values.first), T.LowBitsAsExponent(values.second));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any(Twofold<T> mask) => T.Any(mask.first | mask.second);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Bits(Twofold<T> mask) => T.Bits(mask.first) | (T.Bits(mask.second) << T.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Twofold<T> Twice(T pack) => new(pack, pack);
}
