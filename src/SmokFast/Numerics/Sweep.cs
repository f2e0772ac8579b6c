namespace SmokFast.Numerics;

/// <summary>Work on rows of lanes, written for one pack. It steps through a row by <c>T.Count</c>, with no tail.</summary>
internal interface ISweep
{
    void Run<T>()
        where T : unmanaged, IPack<T>;
}

/// <summary>The one driver of widths for <see cref="ISweep"/>.</summary>
internal static class Sweep
{
    /// <summary>Runs a sweep with the largest pack that divides a block's width.</summary>
    /// <remarks>Its caller must not be inlined, or the JIT's budget for inlining can run out inside the sweep's loop.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AtWidth<TSweep>(ref TSweep sweep, int width)
        where TSweep : struct, ISweep
    {
        if (Eight.IsFast && width % Twofold<Twofold<Eight>>.Count == 0)
        {
            sweep.Run<Twofold<Twofold<Eight>>>();
        }
        else if (width % Twofold<Twofold<Four>>.Count == 0)
        {
            sweep.Run<Twofold<Twofold<Four>>>();
        }
        else
        {
            Simd.Require(width % Four.Count == 0);
            sweep.Run<Four>();
        }
    }
}
