using System.Buffers;
using System.Text;
using System.Text.Unicode;
using SmokFast.Faults;

namespace SmokFast.Data;

/// <summary>
/// A user's file, which can be read more than once: settling its encoding or an ambiguous number may take a pass of its own.
/// Standard input and pipes are copied to a temporary file for that, so memory stays constant.
/// </summary>
internal sealed class Source : IDisposable
{
    public const string StandardInput = "-";

    private readonly FileStream file;
    private readonly byte[] head = new byte[64];
    private Encoding? detected;

    static Source() => Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);

    private Source(FileStream file, string name)
    {
        (this.file, Name) = (file, name);
        Array.Resize(ref head, RandomAccess.Read(file.SafeFileHandle, head, 0));
    }

    public string Name { get; }

    public long Length => file.Length;

    public bool IsWorkbook => head is [0x50, 0x4B, 3, 4, ..] or [0xD0, 0xCF, 0x11, 0xE0, ..];

    public static Source Open(string path)
    {
        if (Directory.Exists(path))
        {
            throw new InputException(path, "this is a folder, not a file.");
        }

        Stream input =
            path == StandardInput
                ? Console.OpenStandardInput()
                : new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, 0);
        if (input is FileStream { CanSeek: true } seekable)
        {
            return new(seekable, path);
        }

        using (input)
        {
            FileStream copy = TemporaryFile();
            input.CopyTo(copy);
            copy.Flush();
            return new(copy, path == StandardInput ? "standard input" : path);
        }
    }

    /// <summary>A file for this process alone, which leaves nothing behind.</summary>
    public static FileStream TemporaryFile()
    {
        string path = Path.GetTempFileName();
        var stream = new FileStream(path, FileMode.Open, FileAccess.ReadWrite, FileShare.Delete, 1 << 16);
        File.Delete(path);
        return stream;
    }

    public Stream OpenBytes() => new View(file);

    public TextReader OpenText(string? encoding) =>
        new StreamReader(
            OpenBytes(),
            encoding is null ? detected ??= Detect() : Named(encoding),
            detectEncodingFromByteOrderMarks: true,
            1 << 16
        );

    public void Dispose() => file.Dispose();

    private static Encoding Named(string name)
    {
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

    private Encoding Detect()
    {
        int Zeros(int parity) => head.Where((value, at) => value == 0 && at % 2 == parity).Count();
        return head is [0x1F, 0x8B, ..]
                ? throw new InputException(
                    Name,
                    "this file is compressed with gzip; unpack it, or pipe it in through zcat with - as the file."
                )
            : head is [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..] ? Encoding.Unicode
            : Zeros(1) > head.Length / 4 ? Encoding.Unicode
            : Zeros(0) > head.Length / 4 ? Encoding.BigEndianUnicode
            : IsUtf8() ? Encoding.UTF8
            : Encoding.GetEncoding(1252);
    }

    /// <summary>A code page's bytes are hardly ever valid UTF-8, so a file with plenty that are and a few that are not is damaged, or mixed.</summary>
    private bool IsUtf8()
    {
        (byte[] bytes, char[] chars) = (new byte[1 << 16], new char[1 << 16]);
        (long valid, long invalid, long line) = (0, 0, 1);
        for (long at = 0; RandomAccess.Read(file.SafeFileHandle, bytes, at) is > 0 and int count; )
        {
            bool broken =
                Utf8.ToUtf16(
                    bytes.AsSpan(0, count),
                    chars,
                    out int read,
                    out int written,
                    replaceInvalidSequences: false,
                    isFinalBlock: count < bytes.Length
                ) == OperationStatus.InvalidData;
            line += invalid == 0 ? bytes.AsSpan(0, read).Count((byte)'\n') : 0;
            (valid, invalid, at) = (valid + read - written, invalid + (broken ? 1 : 0), at + read + (broken ? 1 : 0));
            if (invalid > valid + 100)
            {
                return false;
            }
        }

        return invalid == 0
            || (
                valid < invalid
                    ? false
                    : throw new InputException(
                        $"{Name}:{line}",
                        "this line is not UTF-8, though other text in the file is; correct it, or name the encoding with --encoding."
                    )
            );
    }

    /// <summary>Reads the file at a position of its own.</summary>
    private sealed class View(FileStream file) : Stream
    {
        public override bool CanRead => true;

        public override bool CanSeek => true;

        public override bool CanWrite => false;

        public override long Length => file.Length;

        public override long Position { get; set; }

        public override int Read(byte[] buffer, int offset, int count)
        {
            int read = RandomAccess.Read(file.SafeFileHandle, buffer.AsSpan(offset, count), Position);
            Position += read;
            return read;
        }

        public override long Seek(long offset, SeekOrigin origin) =>
            Position =
                offset
                + (
                    origin == SeekOrigin.Begin ? 0
                    : origin == SeekOrigin.Current ? Position
                    : Length
                );

        public override void Flush() { }

        public override void SetLength(long value) => throw new NotSupportedException();

        public override void Write(byte[] buffer, int offset, int count) => throw new NotSupportedException();
    }
}
