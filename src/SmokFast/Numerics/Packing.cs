namespace SmokFast.Numerics;

internal static class Packing
{
    /// <summary>Packs some things into blocks of lanes, in order, with none split.</summary>
    public static IEnumerable<T[]> InBlocks<T>(this IEnumerable<T> items, Func<T, int> lanesOf, int width)
    {
        List<T> block = [];
        int used = 0;
        foreach (T item in items)
        {
            if (used > 0 && used + lanesOf(item) > width)
            {
                yield return [.. block];
                block.Clear();
                used = 0;
            }

            block.Add(item);
            used += lanesOf(item);
        }

        if (block.Count > 0)
        {
            yield return [.. block];
        }
    }
}
