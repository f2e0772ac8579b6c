namespace SmokFast.Numerics;

/// <summary>Work on a range of rows of one panel of a factor. The range is whole packs.</summary>
internal interface IPanelWork
{
    void Run<T>(nint first, nint end)
        where T : unmanaged, IPack<T>;
}

/// <summary>Four columns of a factor.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly unsafe struct Panel(double* first, nint stride)
{
    /// <summary>Shorter columns gain nothing from AVX-512.</summary>
    private const int LeastRowsForEight = 48;

    public readonly double* A = first;
    public readonly double* B = first + stride;
    public readonly double* C = first + 2 * stride;
    public readonly double* D = first + 3 * stride;

    /// <summary>The one driver of widths and tails. Eight lanes take the whole cache lines among the rows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Run<TWork>(TWork work, nint first, nint end)
        where TWork : struct, IPanelWork
    {
        if (Eight.IsFast && end - first >= LeastRowsForEight)
        {
            nint firstLine = (first + 4) & ~7;
            work.Run<Four>(first, firstLine);
            first = end & ~7;
            work.Run<Eight>(firstLine, first);
        }

        work.Run<Four>(first, end);
    }
}

/// <summary>A number for each column of a panel, in all lanes.</summary>
[method: MethodImpl(MethodImplOptions.AggressiveInlining)]
internal readonly struct ByColumn(Quad a, Quad b, Quad c, Quad d)
{
    public readonly Quad A = a;
    public readonly Quad B = b;
    public readonly Quad C = c;
    public readonly Quad D = d;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ByColumn(Quad four)
        : this(Lane(four, 0), Lane(four, 1), Lane(four, 2), Lane(four, 3)) { }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Quad Lane(Quad values, long lane) => Vector256.Shuffle(values, Vector256.Create(lane));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Widen<T>(out T first, out T second, out T third, out T fourth)
        where T : unmanaged, IPack<T>
    {
        first = T.Repeat(A);
        second = T.Repeat(B);
        third = T.Repeat(C);
        fourth = T.Repeat(D);
    }
}
