namespace SmokFast.Policies;

/// <summary>Keeps a few idle workspaces, without locks or allocation. One that is not returned is left to the garbage collector.</summary>
internal sealed class IdlePool<T>
    where T : class
{
    // Each thread starts at a slot of its own, a cache line from the next, so that threads seldom touch the same one.
    private const int Spacing = 8;

    private readonly Slot[] slots = new Slot[
        Spacing * (int)System.Numerics.BitOperations.RoundUpToPowerOf2((uint)(2 * Environment.ProcessorCount))
    ];

    public T? Take()
    {
        for (int i = 0, start = Environment.CurrentManagedThreadId * Spacing; i < slots.Length; i += Spacing)
        {
            ref T? slot = ref slots[(start + i) & (slots.Length - 1)].Item;
            if (slot is not null && Interlocked.Exchange(ref slot, null) is { } item)
            {
                return item;
            }
        }

        return null;
    }

    public void Return(T item)
    {
        for (int i = 0, start = Environment.CurrentManagedThreadId * Spacing; i < slots.Length; i += Spacing)
        {
            if (Interlocked.CompareExchange(ref slots[(start + i) & (slots.Length - 1)].Item, item, null) is null)
            {
                return;
            }
        }

        (item as IDisposable)?.Dispose();
    }

    private struct Slot
    {
        public T? Item;
    }
}
