using System.Collections.Concurrent;

namespace SmokFast.Native.Boundary;

/// <summary>What a handle stands for.</summary>
/// <param name="kind">What messages call it.</param>
internal abstract class HandleTarget(string kind)
{
    public string Kind => kind;

    /// <summary>Writes the members of smokfast_describe's object.</summary>
    public abstract void Describe(Utf8JsonWriter json);

    public virtual string ToText() => throw new BadCallException($"a {Kind} has no text.");

    public virtual void Save(string path) => throw new BadCallException($"a {Kind} cannot be saved.");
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

    public static HandleTarget Get(ulong handle) => Live.GetValueOrDefault(handle) ?? throw Unknown(handle);

    /// <param name="handle">The handle.</param>
    /// <param name="kind">What messages call a <typeparamref name="T"/>.</param>
    public static T Get<T>(ulong handle, string kind)
        where T : HandleTarget
    {
        HandleTarget target = Get(handle);
        return target as T
            ?? throw new BadCallException($"a {kind} is needed, and the handle {handle} is a {target.Kind}.");
    }

    public static void Free(ulong handle)
    {
        if (!Live.TryRemove(handle, out _))
        {
            throw Unknown(handle);
        }
    }

    private static BadCallException Unknown(ulong handle) =>
        new($"{handle} is not a handle: it was never issued, or has been freed.");
}
