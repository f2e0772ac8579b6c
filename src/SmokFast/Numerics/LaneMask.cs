using System.Numerics;

namespace SmokFast.Numerics;

/// <summary>Some of a block's lanes.</summary>
internal sealed class LaneMask(int width)
{
    private const int Bits = 64;

    private readonly ulong[] words = new ulong[(width + Bits - 1) / Bits];

    public bool IsEmpty => Next(0) < 0;

    public void Clear() => words.AsSpan().Clear();

    public bool Contains(int lane) => (words[lane / Bits] >> lane & 1) != 0;

    /// <summary>Adds one lane; or some of a vector's that start there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int lane, ulong bits = 1) => words[lane / Bits] |= bits << lane;

    /// <summary>The first from a lane on; −1 if there is none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Next(int from)
    {
        for (int word = from / Bits; word < words.Length; word++, from = 0)
        {
            if ((words[word] & (ulong.MaxValue << from)) is not 0 and ulong rest)
            {
                return word * Bits + BitOperations.TrailingZeroCount(rest);
            }
        }

        return -1;
    }
}
