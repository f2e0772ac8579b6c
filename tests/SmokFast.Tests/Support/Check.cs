namespace SmokFast.Tests;

internal static class Check
{
    /// <summary>Fails on NaN. The absolute part of the tolerance is zero unless it is asked for.</summary>
    public static void Close(double expected, double actual, double relative, double absolute = 0) =>
        Assert.True(
            Math.Abs(expected - actual) <= relative * Math.Abs(expected) + absolute,
            $"expected {expected:R}, got {actual:R}"
        );

    public static void Close(
        IReadOnlyList<double> expected,
        IReadOnlyList<double> actual,
        double relative,
        double absolute = 0
    )
    {
        Assert.Equal(expected.Count, actual.Count);
        for (int i = 0; i < expected.Count; i++)
        {
            Close(expected[i], actual[i], relative, absolute);
        }
    }

    public static void Mentions(string text, params string[] parts) =>
        Assert.All(parts, part => Assert.Contains(part, text, StringComparison.Ordinal));

    public static void Refused(Action action, params string[] parts) =>
        Mentions(Assert.Throws<InputException>(action).Message, parts);

    /// <summary>The runtime's own one-off work, such as for a collection that another test starts, can land in one count but not in all.</summary>
    public static void AllocatesNothing(Action action) =>
        Assert.Equal(0, Enumerable.Range(0, 3).Min(_ => BytesAllocatedBy(action)));

    public static long BytesAllocatedBy(Action action)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        action();
        return GC.GetAllocatedBytesForCurrentThread() - before;
    }
}
