using System.Numerics;
using System.Runtime.InteropServices;

namespace SmokFast.Numerics;

/// <summary>Doubles that start on a cache line, so that no vector load straddles two.</summary>
internal readonly unsafe struct AlignedBuffer(double[] pinned, int offset, int length)
{
    private readonly double* start = (double*)Marshal.UnsafeAddrOfPinnedArrayElement(pinned, offset);

    public int Length => length;

    public double[] Storage => pinned;

    /// <summary>Valid for as long as this handle is kept.</summary>
    public Quad* Pointer => (Quad*)start;

    public Span<double> Span
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => MemoryMarshal.CreateSpan(ref *start, length);
    }

    public Span<Quad> Quads
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => MemoryMarshal.CreateSpan(ref *(Quad*)start, length >> 2);
    }
}

/// <summary>Recycles aligned buffers by size class. They are pinned managed arrays, so one that is never returned is simply collected.</summary>
internal static class BufferPool
{
    private const int Slack = 64 / sizeof(double);
    private const int LargestClass = 21;
    private const int KeptDoublesPerClass = 1 << 22;
    private const int KeptBuffersPerClass = 256;

    private static readonly Stack<double[]>?[] Free = new Stack<double[]>?[LargestClass + 1];
    private static readonly Lock Gate = new();

    public static AlignedBuffer Rent(int length, bool zeroed = true)
    {
        int sizeClass = BitOperations.Log2((uint)Math.Max(length, 16) * 2 - 1);
        double[]? array = null;
        if (sizeClass <= LargestClass)
        {
            lock (Gate)
            {
                Free[sizeClass]?.TryPop(out array);
            }
        }

        array ??= GC.AllocateUninitializedArray<double>(
            (sizeClass <= LargestClass ? 1 << sizeClass : length) + Slack,
            pinned: true
        );
        int offset = (int)(-Marshal.UnsafeAddrOfPinnedArrayElement(array, 0) & 63) / sizeof(double);
        var buffer = new AlignedBuffer(array, offset, length);
        if (zeroed)
        {
            buffer.Span.Clear();
        }

        return buffer;
    }

    /// <summary>Takes the buffer back and empties the caller's handle, so that a second return does nothing.</summary>
    public static void Return(ref AlignedBuffer buffer)
    {
        double[]? array = buffer.Storage;
        buffer = default;
        if (array is null || array.Length - Slack > 1 << LargestClass)
        {
            return;
        }

        int sizeClass = BitOperations.Log2((uint)(array.Length - Slack));
        lock (Gate)
        {
            Stack<double[]> free = Free[sizeClass] ??= new();
            if (free.Count < Math.Min(KeptBuffersPerClass, KeptDoublesPerClass >> sizeClass))
            {
                free.Push(array);
            }
        }
    }
}
