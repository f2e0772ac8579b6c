using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;
using System.Text;

namespace SmokFast.Benchmarks;

/// <summary>The CPU being measured. Virtual machines give vague names, so the family and model are part of it.</summary>
internal static class Processor
{
    public static string Name { get; } =
        X86Base.IsSupported ? $"{Brand()} ({Signature()})" : RuntimeInformation.ProcessArchitecture.ToString();

    public static string Slug { get; } =
        string.Join(
            '-',
            new string([.. Name.ToLowerInvariant().Select(c => char.IsAsciiLetterOrDigit(c) ? c : ' ')]).Split(
                ' ',
                StringSplitOptions.RemoveEmptyEntries
            )
        );

    private static string Brand() =>
        Encoding
            .ASCII.GetString(
                MemoryMarshal.AsBytes<int>([
                    .. Enumerable
                        .Range(2, 3)
                        .Select(leaf => X86Base.CpuId(unchecked((int)0x80000000) + leaf, 0))
                        .SelectMany(words => new[] { words.Eax, words.Ebx, words.Ecx, words.Edx }),
                ])
            )
            .Trim('\0', ' ');

    private static string Signature()
    {
        int bits = X86Base.CpuId(1, 0).Eax;
        return $"family {(bits >> 8 & 15) + (bits >> 20 & 255)}, model {(bits >> 4 & 15) + (bits >> 12 & 240)}";
    }
}
