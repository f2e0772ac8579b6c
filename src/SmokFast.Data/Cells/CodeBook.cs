using System.IO.Hashing;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace SmokFast.Data.Cells;

/// <summary>Numbers distinct runs of bytes in the order met, with no object for each.</summary>
internal sealed class CodeBook
{
    private const int SlotsForEachCode = 4;

    private byte[] bytes = new byte[256];
    private int[] starts = new int[17];

    /// <summary>One more than each code, at or after the slot of its hash; 0 where free. Few are taken, as each collision costs a mispredicted branch.</summary>
    private int[] slots = new int[16 * SlotsForEachCode];
    private int latest;

    /// <summary>0 while values repeat, 1 while they come in the order first met, and anything else while they do neither.</summary>
    private int stride;

    public int Count { get; private set; }

    public ReadOnlySpan<byte> this[int code] => bytes.AsSpan(starts[code], starts[code + 1] - starts[code]);

    public ReadOnlySpan<char> TextOf(int code) => MemoryMarshal.Cast<byte, char>(this[code]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int CodeOf(ReadOnlySpan<char> text) => CodeOf(MemoryMarshal.AsBytes(text));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int CodeOf(long value) => CodeOf(MemoryMarshal.AsBytes(new ReadOnlySpan<long>(in value)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int CodeOf(ReadOnlySpan<byte> value)
    {
        // Most files keep a series' rows together, or list the series in the same order for each period.
        int guess = latest + stride;
        bool isRight = stride is 0 or 1 && guess < Count && AreSame(value, this[guess]);
        return latest = isRight ? guess : Find(value);
    }

    /// <summary>Most names, dates and numbers take one or two words, which a call would take longer to reach than to compare.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool AreSame(ReadOnlySpan<byte> x, ReadOnlySpan<byte> y) =>
        x.Length == y.Length
        && x.Length switch
        {
            4 => MemoryMarshal.Read<int>(x) == MemoryMarshal.Read<int>(y),
            >= 8 and <= 16 => MemoryMarshal.Read<long>(x) == MemoryMarshal.Read<long>(y)
                && MemoryMarshal.Read<long>(x[^8..]) == MemoryMarshal.Read<long>(y[^8..]),
            _ => x.SequenceEqual(y),
        };

    private int Find(ReadOnlySpan<byte> value)
    {
        int code = slots[SlotOf(value)] - 1;
        code = code < 0 ? Add(value) : code;
        stride = code - latest;
        return code;
    }

    /// <summary>The slot that holds a value, or else the free one where it belongs.</summary>
    private int SlotOf(ReadOnlySpan<byte> value)
    {
        int slot = (int)XxHash3.HashToUInt64(value) & (slots.Length - 1);
        while (slots[slot] > 0 && !AreSame(value, this[slots[slot] - 1]))
        {
            slot = (slot + 1) & (slots.Length - 1);
        }

        return slot;
    }

    private int Add(ReadOnlySpan<byte> value)
    {
        if (SlotsForEachCode * Count == slots.Length)
        {
            slots = new int[2 * slots.Length];
            Array.Resize(ref starts, 2 * Count + 1);
            for (int code = 0; code < Count; code++)
            {
                slots[SlotOf(this[code])] = code + 1;
            }
        }

        int end = starts[Count + 1] = checked(starts[Count] + value.Length);
        Array.Resize(ref bytes, end > bytes.Length ? (int)Math.Min(2L * end, Array.MaxLength) : bytes.Length);
        value.CopyTo(bytes.AsSpan(starts[Count]));
        slots[SlotOf(value)] = Count + 1;
        return Count++;
    }
}
