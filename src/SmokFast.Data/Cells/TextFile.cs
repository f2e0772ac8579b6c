using System.Text;
using SmokFast.Faults;
using UtfUnknown;

namespace SmokFast.Data.Cells;

/// <summary>A file as text. ASCII reads the same in every code page, so its encoding shows only from the first other byte.</summary>
/// <param name="source">The file.</param>
/// <param name="named">The encoding of files that are not in Unicode; null for Windows-1252.</param>
internal sealed class TextFile(Source source, string? named)
{
    /// <summary>Stands for bytes that mean nothing in the encoding. Unicode sets it aside for such use.</summary>
    public const char Undecodable = '\uFFFF';

    private const string WesternCodePage = "windows-1252";

    private const int BlockBytes = 1 << 16;

    public Source Source => source;

    public Encoding Encoding => field ??= Named(Detect());

    public static Encoding Named(string name)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        try
        {
            return Encoding.GetEncoding(
                name,
                EncoderFallback.ReplacementFallback,
                new DecoderReplacementFallback($"{Undecodable}")
            );
        }
        catch (Exception fault) when (fault is ArgumentException or NotSupportedException)
        {
            throw new InputException(
                $"{Quote.Of(name)} is not an encoding; try utf-8, utf-16, windows-1252 or windows-1250."
            );
        }
    }

    public StreamReader Open() =>
        new(source.OpenBytes(), Encoding, detectEncodingFromByteOrderMarks: false, BlockBytes);

    /// <summary>Code pages cannot be told apart by a few names, so the detector is only asked whether a line is Unicode.</summary>
    private string Detect()
    {
        // It doubts UTF-8 until it has seen six accents, and a line may hold just one.
        byte[] sample = [.. Enumerable.Repeat(FirstLineBeyondAscii(), 6).SelectMany(line => line)];
        Encoding? found =
            sample.Length == 0 ? Encoding.UTF8 : CharsetDetector.DetectFromBytes(sample).Detected?.Encoding;
        return found is UTF8Encoding or UnicodeEncoding or UTF32Encoding ? found.WebName : named ?? WesternCodePage;
    }

    /// <summary>From the first such byte on; empty if there is none.</summary>
    private byte[] FirstLineBeyondAscii()
    {
        using Stream stream = source.OpenBytes();
        Span<byte> block = new byte[BlockBytes];
        while (stream.Read(block) is > 0 and int length)
        {
            if (block[..length].IndexOfAnyExceptInRange((byte)1, (byte)127) is >= 0 and int other)
            {
                stream.Position -= length - other;
                Span<byte> rest = block[..stream.Read(block)];
                return rest[..(rest.IndexOfAny("\r\n"u8) is >= 0 and int end ? end : rest.Length)].ToArray();
            }
        }

        return [];
    }
}
