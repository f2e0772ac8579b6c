using System.Collections.Concurrent;

namespace SmokFast.Native.Boundary;

/// <summary>What a handle stands for.</summary>
/// <param name="kind">What messages call it.</param>
internal abstract class HandleTarget(string kind)
{
    /// <summary>Its handle, and each call that is using it.</summary>
    private int holders = 1;

    public string Kind => kind;

    /// <summary>False if it has been let go of for good.</summary>
    public bool TryHold()
    {
        int before = Volatile.Read(ref holders);
        return before > 0 && (Interlocked.CompareExchange(ref holders, before + 1, before) == before || TryHold());
    }

    public void LetGo()
    {
        if (Interlocked.Decrement(ref holders) == 0)
        {
            Release();
        }
    }

    /// <summary>Writes the members of smokfast_describe's object.</summary>
    public abstract void Describe(Utf8JsonWriter json);

    public virtual string ToText() => throw new BadCallException($"a {Kind} has no text.");

    public virtual void Save(string path) => throw new BadCallException($"a {Kind} cannot be saved.");

    /// <summary>Gives back what it has of the caller's memory, which must not wait for the collector.</summary>
    protected virtual void Release() { }
}

/// <summary>The live handles. They are numbers and never addresses, so a bad one is found out before it is followed.</summary>
internal static class Handles
{
    private static readonly ConcurrentDictionary<ulong, HandleTarget> Live = new();

    /// <summary>Above any count that could be passed by mistake, and exact in every reader of JSON.</summary>
    private static ulong latest = 1UL << 40;

    public static ulong Add(HandleTarget target)
    {
        ulong handle = Interlocked.Increment(ref latest);
        Live[handle] = target;
        return handle;
    }

    /// <summary>The object, which is held until this thread's call returns.</summary>
    public static HandleTarget Get(ulong handle) =>
        Live.GetValueOrDefault(handle) is { } target && target.TryHold() ? Call.Holding(target) : throw Unknown(handle);

    /// <param name="handle">The handle.</param>
    /// <param name="kind">What messages call a <typeparamref name="T"/>.</param>
    public static T Get<T>(ulong handle, string kind)
        where T : HandleTarget
    {
        HandleTarget target = Get(handle);
        return target as T
            ?? throw new BadCallException($"a {kind} is needed, and the handle {handle} is a {target.Kind}.");
    }

    public static void Free(ulong handle) =>
        (Live.TryRemove(handle, out HandleTarget? target) ? target : throw Unknown(handle)).LetGo();

    private static BadCallException Unknown(ulong handle) =>
        new($"{handle} is not a handle: it was never issued, or has been freed.");
}
