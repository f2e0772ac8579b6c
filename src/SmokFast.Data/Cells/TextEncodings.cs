using System.Buffers;
using System.Text;
using System.Text.Unicode;
using SmokFast.Faults;

namespace SmokFast.Data.Cells;

/// <summary>Finds the encoding of a text file.</summary>
internal static class TextEncodings
{
    private const int BlockBytes = 1 << 16;
    private const int WesternCodePage = 1252;

    /// <summary>By so many more invalid sequences than valid ones, the rest of the file need not be read.</summary>
    private const int DecisiveLead = 100;

    /// <summary>.NET knows only the Unicode encodings until it is told of the others.</summary>
    public static void RegisterCodePages() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    public static Encoding Named(string name)
    {
        RegisterCodePages();
        try
        {
            return Encoding.GetEncoding(name);
        }
        catch (Exception fault) when (fault is ArgumentException or NotSupportedException)
        {
            throw new InputException(
                $"{Quote.Of(name)} is not an encoding; try utf-8, utf-16, windows-1252 or windows-1250."
            );
        }
    }

    /// <summary>A byte-order mark overrules the result when the file is read.</summary>
    public static Encoding Detect(Source source, byte[] head)
    {
        if (head is [0x1F, 0x8B, ..])
        {
            throw new InputException(
                source.Name,
                "this file is compressed with gzip; unpack it, or pipe it in through zcat with - as the file."
            );
        }

        // In UTF-16, every other byte of a digit or a Latin letter is zero.
        bool HasZeros(int parity) =>
            head.Where((value, at) => value == 0 && at % 2 == parity).Count() > head.Length / 4;
        if (head is [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..] || HasZeros(parity: 1))
        {
            return Encoding.Unicode;
        }

        if (HasZeros(parity: 0))
        {
            return Encoding.BigEndianUnicode;
        }

        return IsUtf8(source) ? Encoding.UTF8 : CodePagesEncodingProvider.Instance.GetEncoding(WesternCodePage)!;
    }

    /// <summary>A code page's bytes are hardly ever valid UTF-8, so a file with plenty that are and a few that are not is damaged, or mixed.</summary>
    private static bool IsUtf8(Source source)
    {
        using Stream stream = source.OpenBytes();
        byte[] bytes = new byte[BlockBytes];
        char[] characters = new char[BlockBytes];
        long valid = 0;
        long invalid = 0;
        long firstInvalidLine = 1;
        while (invalid <= valid + DecisiveLead && stream.Read(bytes) is > 0 and int count)
        {
            OperationStatus status = Utf8.ToUtf16(
                bytes.AsSpan(0, count),
                characters,
                out int read,
                out int written,
                replaceInvalidSequences: false,
                isFinalBlock: count < bytes.Length
            );
            firstInvalidLine += invalid == 0 ? bytes.AsSpan(0, read).Count((byte)'\n') : 0;
            valid += read - written;
            int skipped = status == OperationStatus.InvalidData ? 1 : 0;
            invalid += skipped;
            stream.Position += read + skipped - count;
        }

        if (invalid > 0 && valid >= invalid)
        {
            throw new InputException(
                $"{source.Name}:{firstInvalidLine}",
                "this line is not UTF-8, though other text in the file is; correct it, or name the encoding with --encoding."
            );
        }

        return invalid == 0;
    }
}
