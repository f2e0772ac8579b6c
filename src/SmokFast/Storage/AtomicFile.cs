namespace SmokFast.Storage;

/// <summary>
/// Writes to a path as the shell's &gt; would, except that an ordinary file is replaced whole or not at all: the content is
/// written beside it, flushed to disk and renamed, so that a failure or a kill leaves the old file as it was.
/// </summary>
internal static class AtomicFile
{
    /// <summary>The files that are being written. Whoever makes, renames or discards one holds the lock on this.</summary>
    private static readonly HashSet<string> Unfinished = [];

    public static void Write(string path, Action<Stream> write) => Naming(path, () =>
        {
            using Stream? special = UnixFile.OpenIfSpecial(path);
            if (special is null)
            {
                Replace(path, write);
            }
            else
            {
                write(special);
            }
        });

    /// <summary>Gives the system's reason for a failed write under the user's path, and not a temporary file's.</summary>
    public static void Naming(string path, Action write)
    {
        try
        {
            write();
        }
        catch (IOException fault)
            when (fault is not (DirectoryNotFoundException or FileNotFoundException or PathTooLongException))
        {
            throw new IOException(
                $"{path}: it could not be written ({fault.Message.Split(" : ")[0].TrimEnd('.')}).",
                fault
            );
        }
        catch (ArgumentOutOfRangeException fault) when (fault.Message.Contains("file length", StringComparison.Ordinal))
        {
            throw new IOException($"{path}: it could not be written (File too large).", fault);
        }
    }

    /// <summary>For a process that is about to be ended by a signal. No file can be written after this.</summary>
    public static void DiscardUnfinished()
    {
        Monitor.Enter(Unfinished);
        Unfinished.ToList().ForEach(File.Delete);
    }

    /// <summary>Throws what <see cref="Write"/> would for lack of permission, and changes nothing.</summary>
    public static void RequireWritable(string path)
    {
        // Opening a named pipe and closing it again would end its reader's input.
        if (!UnixFile.IsSpecial(path))
        {
            string target = UnixFile.Resolve(path);
            RequireNotReadOnly(target, path);
            Discard(TryCreateBeside(target, path));
        }
    }

    /// <summary>Throws unless files can be made in a folder, which the message calls by the user's path.</summary>
    public static void RequireWritableFolder(string folder, string path) =>
        Discard(TryCreateBeside(Path.Combine(folder, Path.GetRandomFileName()), path));

    private static void Replace(string path, Action<Stream> write)
    {
        string target = UnixFile.Resolve(path);
        RequireNotReadOnly(target, path);
        FileStream? temporary = TryCreateBeside(target, path);
        try
        {
            bool mayRename = temporary is not null && UnixFile.TryCopyAccess(target, temporary.Name);
            using Stream content = mayRename ? temporary! : new MemoryStream();
            write(content);
            temporary?.Flush(flushToDisk: true);
            lock (Unfinished)
            {
                if (!mayRename || !TryRename(temporary!.Name, target))
                {
                    using var file = new FileStream(target, FileMode.Truncate, FileAccess.Write);
                    content.Position = 0;
                    content.CopyTo(file);
                }
            }
        }
        finally
        {
            Discard(temporary);
        }
    }

    /// <summary>False for a file that may be written but not replaced, such as one that is mounted into a container.</summary>
    private static bool TryRename(string temporary, string target)
    {
        try
        {
            File.Move(temporary, target, overwrite: true);
            return true;
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException && File.Exists(target))
        {
            return false;
        }
    }

    /// <summary>A rename needs no permission on the file that it replaces.</summary>
    private static void RequireNotReadOnly(string target, string path)
    {
        try
        {
            if (File.Exists(target))
            {
                File.OpenHandle(target, FileMode.Open, FileAccess.Write, FileShare.ReadWrite | FileShare.Delete)
                    .Dispose();
            }
        }
        catch (UnauthorizedAccessException fault)
        {
            throw new UnauthorizedAccessException($"{path}: there is no permission to write this file.", fault);
        }
    }

    /// <summary>Null if the folder takes no new file, but the target is there to be overwritten.</summary>
    private static FileStream? TryCreateBeside(string target, string path)
    {
        string folder = Path.GetDirectoryName(target)!;
        if (!Directory.Exists(folder))
        {
            throw new DirectoryNotFoundException($"{path}: its folder does not exist.");
        }

        string name = Path.Combine(folder, $".smokfast-{Path.GetRandomFileName()}.tmp");
        try
        {
            lock (Unfinished)
            {
                var file = new FileStream(
                    name,
                    FileMode.CreateNew,
                    FileAccess.ReadWrite,
                    FileShare.Delete,
                    bufferSize: 0
                );
                Unfinished.Add(name);
                return file;
            }
        }
        catch (Exception fault) when (fault is UnauthorizedAccessException or IOException && File.Exists(target))
        {
            return null;
        }
        catch (Exception fault) when (fault is UnauthorizedAccessException or IOException)
        {
            string cause = fault is UnauthorizedAccessException or FileNotFoundException
                ? ""
                : $" ({fault.Message.Split(" : ")[0]})";
            throw new UnauthorizedAccessException($"{path}: no file can be written in its folder{cause}.", fault);
        }
    }

    private static void Discard(FileStream? temporary)
    {
        if (temporary is not null)
        {
            lock (Unfinished)
            {
                File.Delete(temporary.Name);
                Unfinished.Remove(temporary.Name);
            }

            temporary.Dispose();
        }
    }
}
