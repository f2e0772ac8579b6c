namespace SmokFast.Storage;

/// <summary>
/// Writes to a path as the shell's &gt; would, except that an ordinary file is replaced whole or not at all: the content is
/// written beside it, flushed to disk and renamed, so that a failure or a kill leaves the old file as it was.
/// </summary>
internal static class AtomicFile
{
    public static void Write(string path, Action<Stream> write)
    {
        if (UnixFile.OpenIfSpecial(path) is { } special)
        {
            using (special)
            {
                write(special);
            }

            return;
        }

        string target = FinalTarget(path);
        RequireNotReadOnly(target, path);
        using FileStream? temporary = TryCreateBeside(target, path);
        try
        {
            if (temporary is null || !UnixFile.TryCopyOwnerAndMode(target, temporary.Name))
            {
                Overwrite(target, write);
                return;
            }

            write(temporary);
            temporary.Flush(flushToDisk: true);
            temporary.Close();
            File.Move(temporary.Name, target, overwrite: true);
        }
        finally
        {
            Discard(temporary);
        }
    }

    /// <summary>Throws what <see cref="Write"/> would for lack of permission, and changes nothing.</summary>
    public static void RequireWritable(string path)
    {
        // Opening a named pipe and closing it again would end its reader's input.
        if (!UnixFile.IsSpecial(path))
        {
            string target = FinalTarget(path);
            RequireNotReadOnly(target, path);
            using FileStream? probe = TryCreateBeside(target, path);
            Discard(probe);
        }
    }

    /// <summary>Throws unless files can be made in a folder, which the message calls by the user's path.</summary>
    public static void RequireWritableFolder(string folder, string path)
    {
        using FileStream? probe = TryCreateBeside(Path.Combine(folder, Path.GetRandomFileName()), path);
        Discard(probe);
    }

    private static string FinalTarget(string path)
    {
        var file = new FileInfo(path);
        return (file.LinkTarget is null ? file : file.ResolveLinkTarget(returnFinalTarget: true) ?? file).FullName;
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
            return new(name, FileMode.CreateNew, FileAccess.Write, FileShare.Delete);
        }
        catch (UnauthorizedAccessException) when (File.Exists(target))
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

    /// <summary>For a file that may be written but not replaced. It is left alone until all of its content is ready.</summary>
    private static void Overwrite(string target, Action<Stream> write)
    {
        using var content = new MemoryStream();
        write(content);
        using var file = new FileStream(target, FileMode.Truncate, FileAccess.Write);
        content.WriteTo(file);
    }

    private static void Discard(FileStream? temporary)
    {
        if (temporary is not null)
        {
            File.Delete(temporary.Name);
        }
    }
}
