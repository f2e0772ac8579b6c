namespace SmokFast.Numerics;

/// <summary>A number as a type, so that a kernel is compiled for it and its tests on that number cost nothing.</summary>
internal interface IRowCount
{
    static abstract int Count { get; }
}

/// <summary>Work on some rows of a result, a tile's worth at a time.</summary>
internal interface ITiled
{
    void Run<T, TRows>(nint firstRow)
        where T : unmanaged, IFloats<T>
        where TRows : struct, IRowCount;
}

/// <summary>The driver of the single-precision products: it picks the vectors' width, and a tile that fits the rows left.</summary>
internal static class FloatTiles
{
    public const int MostRows = 6;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Run<TWork>(ref TWork work, int rowCount)
        where TWork : struct, ITiled
    {
        if (Eight.IsFast)
        {
            Run<SixteenFloats, TWork>(ref work, rowCount);
        }
        else
        {
            Run<EightFloats, TWork>(ref work, rowCount);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Run<T, TWork>(ref TWork work, int rowCount)
        where T : unmanaged, IFloats<T>
        where TWork : struct, ITiled
    {
        for (int row = 0; row < rowCount; row += MostRows)
        {
            switch (rowCount - row)
            {
                case 1:
                    work.Run<T, OneRow>(row);
                    break;
                case 2:
                    work.Run<T, TwoRows>(row);
                    break;
                case 3:
                    work.Run<T, ThreeRows>(row);
                    break;
                case 4:
                    work.Run<T, FourRows>(row);
                    break;
                case 5:
                    work.Run<T, FiveRows>(row);
                    break;
                default:
                    work.Run<T, SixRows>(row);
                    break;
            }
        }
    }

    internal struct OneRow : IRowCount
    {
        public static int Count => 1;
    }

    internal struct TwoRows : IRowCount
    {
        public static int Count => 2;
    }

    internal struct ThreeRows : IRowCount
    {
        public static int Count => 3;
    }

    internal struct FourRows : IRowCount
    {
        public static int Count => 4;
    }

    internal struct FiveRows : IRowCount
    {
        public static int Count => 5;
    }

    internal struct SixRows : IRowCount
    {
        public static int Count => MostRows;
    }
}

/// <summary>
/// Running sums for up to six rows of two vectors. Twelve sums, two operands and a factor fill AVX2's sixteen registers,
/// and take eight loads for twelve multiply-adds.
/// </summary>
internal unsafe struct FloatTile<T, TRows>
    where T : unmanaged, IFloats<T>
    where TRows : struct, IRowCount
{
    private Pair a;
    private Pair b;
    private Pair c;
    private Pair d;
    private Pair e;
    private Pair f;

    /// <summary>Adds factors[row] · (low, high) to each row.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddScaled(float* factors, T low, T high)
    {
        a.Add(T.Of(factors[0]), low, high);
        if (TRows.Count > 1)
        {
            b.Add(T.Of(factors[1]), low, high);
        }

        if (TRows.Count > 2)
        {
            c.Add(T.Of(factors[2]), low, high);
        }

        if (TRows.Count > 3)
        {
            d.Add(T.Of(factors[3]), low, high);
        }

        if (TRows.Count > 4)
        {
            e.Add(T.Of(factors[4]), low, high);
        }

        if (TRows.Count > 5)
        {
            f.Add(T.Of(factors[5]), low, high);
        }
    }

    /// <summary>The same, with a vector of factors from each of some rows of lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddProducts(float* rows, T low, T high)
    {
        a.Add(T.Load(rows), low, high);
        if (TRows.Count > 1)
        {
            b.Add(T.Load(rows + FloatRows.Width), low, high);
        }

        if (TRows.Count > 2)
        {
            c.Add(T.Load(rows + 2 * FloatRows.Width), low, high);
        }

        if (TRows.Count > 3)
        {
            d.Add(T.Load(rows + 3 * FloatRows.Width), low, high);
        }

        if (TRows.Count > 4)
        {
            e.Add(T.Load(rows + 4 * FloatRows.Width), low, high);
        }

        if (TRows.Count > 5)
        {
            f.Add(T.Load(rows + 5 * FloatRows.Width), low, high);
        }
    }

    /// <summary>Writes to rows of lanes, with each high vector <paramref name="apart"/> floats after its low one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Store(float* rows, int apart)
    {
        a.Store(rows, apart);
        if (TRows.Count > 1)
        {
            b.Store(rows + FloatRows.Width, apart);
        }

        if (TRows.Count > 2)
        {
            c.Store(rows + 2 * FloatRows.Width, apart);
        }

        if (TRows.Count > 3)
        {
            d.Store(rows + 3 * FloatRows.Width, apart);
        }

        if (TRows.Count > 4)
        {
            e.Store(rows + 4 * FloatRows.Width, apart);
        }

        if (TRows.Count > 5)
        {
            f.Store(rows + 5 * FloatRows.Width, apart);
        }
    }

    private struct Pair
    {
        private T lowSum;
        private T highSum;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(T factor, T low, T high)
        {
            lowSum = T.MulAdd(factor, low, lowSum);
            highSum = T.MulAdd(factor, high, highSum);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Store(float* to, int apart)
        {
            T.Store(lowSum, to);
            T.Store(highSum, to + apart);
        }
    }
}
