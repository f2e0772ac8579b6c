using System.Text;
using SmokFast.Faults;
using UtfUnknown;

namespace SmokFast.Data.Cells;

/// <summary>A file as text. ASCII reads the same in every code page, so the encoding is asked for only at the first other byte.</summary>
/// <param name="source">The file.</param>
/// <param name="named">The encoding of files that are not in Unicode; null for Windows-1252.</param>
internal sealed class TextFile(Source source, string? named)
{
    /// <summary>Stands for bytes that mean nothing in the encoding. Unicode sets it aside for such use.</summary>
    public const char Undecodable = '\uFFFF';

    private const string WesternCodePage = "windows-1252";

    private const int BlockBytes = 1 << 16;

    public Source Source => source;

    /// <summary>Null while only ASCII has been read.</summary>
    public Encoding? Encoding { get; private set; }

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

    public TextReader Open() => new Reader(this);

    /// <summary>Code pages cannot be told apart by a few names, so the detector is only asked whether a line is Unicode.</summary>
    private Encoding EncodingAt(long position)
    {
        byte[] bytes = new byte[BlockBytes];
        using Stream stream = source.OpenBytes();
        stream.Position = position;
        ReadOnlySpan<byte> text = bytes.AsSpan(0, stream.Read(bytes));
        byte[] line = [.. text[..(text.IndexOfAny("\r\n"u8) is >= 0 and int end ? end : text.Length)]];

        // It doubts UTF-8 until it has seen six accents, and a line may hold just one.
        Encoding? found = CharsetDetector
            .DetectFromBytes([.. Enumerable.Repeat(line, 6).SelectMany(copy => copy)])
            .Detected?.Encoding;
        return Named(
            found is UTF8Encoding or UnicodeEncoding or UTF32Encoding ? found.WebName : named ?? WesternCodePage
        );
    }

    private sealed class Reader(TextFile file) : TextReader
    {
        private readonly byte[] bytes = GC.AllocateUninitializedArray<byte>(BlockBytes);
        private readonly char[] characters = GC.AllocateUninitializedArray<char>(2 * BlockBytes);
        private readonly Stream stream = file.Source.OpenBytes();
        private Decoder? decoder;
        private int next;
        private int end;

        public override int Peek() => HasMore() ? characters[next] : -1;

        public override int Read() => HasMore() ? characters[next++] : -1;

        public override int Read(char[] buffer, int index, int count) => Read(buffer.AsSpan(index, count));

        public override int Read(Span<char> buffer)
        {
            int count = HasMore() ? Math.Min(end - next, buffer.Length) : 0;
            characters.AsSpan(next, count).CopyTo(buffer);
            next += count;
            return count;
        }

        private bool HasMore()
        {
            if (next < end)
            {
                return true;
            }

            ReadOnlySpan<byte> block = bytes.AsSpan(0, stream.Read(bytes));
            if (decoder is null && block.IndexOfAnyExceptInRange((byte)1, (byte)127) is >= 0 and int other)
            {
                decoder = (file.Encoding ??= file.EncodingAt(stream.Position - block.Length + other)).GetDecoder();
            }

            end = decoder?.GetChars(block, characters, flush: block.IsEmpty)
                ?? Encoding.Latin1.GetChars(block, characters);
            next = 0;
            return end > 0;
        }
    }
}
