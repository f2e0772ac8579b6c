using System.Text;

namespace SmokFast.Native.Boundary;

/// <summary>A C string that stays in place for as long as this object lives.</summary>
internal sealed unsafe class PinnedText
{
    private static readonly PinnedText Nothing = new("");

    private readonly byte[] bytes;

    public PinnedText(string text)
    {
        bytes = GC.AllocateArray<byte>(Encoding.UTF8.GetByteCount(text) + 1, pinned: true);
        Encoding.UTF8.GetBytes(text, bytes);
    }

    public static byte* Empty => Nothing.Start;

    public byte* Start => Pointers.AddressOf(bytes);
}
