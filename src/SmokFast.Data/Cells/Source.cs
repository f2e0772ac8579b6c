using Microsoft.Win32.SafeHandles;

namespace SmokFast.Data.Cells;

/// <summary>
/// A user's file, which can be read more than once: settling an ambiguous number may take a pass of its own.
/// Standard input and pipes are copied to a temporary file for that, so memory stays constant.
/// </summary>
internal sealed class Source : IDisposable
{
    public const string StandardInput = "-";

    private readonly FileStream file;
    private readonly byte[] head = new byte[8];

    private Source(FileStream file, string name)
    {
        this.file = file;
        Name = name;
        Array.Resize(ref head, RandomAccess.Read(file.SafeFileHandle, head, 0));
    }

    public string Name { get; }

    public long Length => file.Length;

    public bool IsZip => head is [(byte)'P', (byte)'K', 3, 4, ..];

    public bool IsWorkbook => IsZip || head is [0xD0, 0xCF, 0x11, 0xE0, ..];

    public bool IsParquet =>
        head.AsSpan().StartsWith("PAR1"u8) && head is [_, _, _, _, < 0x20 and not (9 or 10 or 13), ..];

    public static Source Open(string path)
    {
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
        string path = Directory.Exists(Path.GetTempPath())
            ? Path.GetTempFileName()
            : throw new InputException(
                $"TMPDIR names no folder: {Faults.Quote.Of(Path.GetTempPath())} does not exist, and a temporary file is needed."
            );
        var stream = new FileStream(path, FileMode.Open, FileAccess.ReadWrite, FileShare.Delete, bufferSize: 0);
        File.Delete(path);
        return stream;
    }

    /// <summary>The file from its start. Each stream keeps a position of its own.</summary>
    public Stream OpenBytes()
    {
        var shared = new SafeFileHandle(file.SafeFileHandle.DangerousGetHandle(), ownsHandle: false);
        return new FileStream(shared, FileAccess.Read, bufferSize: 0) { Position = 0 };
    }

    public void Dispose() => file.Dispose();
}
