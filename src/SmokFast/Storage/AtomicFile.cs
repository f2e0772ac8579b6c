namespace SmokFast.Storage;

internal static class AtomicFile
{
    /// <summary>Writes beside the target, flushes to disk and renames, so that a failure or a kill leaves the old file whole.</summary>
    public static void Write(string path, Action<Stream> write)
    {
        var file = new FileInfo(path);
        if (
            !OperatingSystem.IsWindows()
            && file.FullName.StartsWith("/dev/", StringComparison.Ordinal)
            && !file.FullName.StartsWith("/dev/shm/", StringComparison.Ordinal)
        )
        {
            // Renaming over a device would replace it.
            using var device = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            write(device);
            return;
        }

        string target = (file.LinkTarget is null ? null : file.ResolveLinkTarget(returnFinalTarget: true)?.FullName)
            ?? file.FullName;
        string temporary = Path.Combine(Path.GetDirectoryName(target)!, $".smokfast-{Path.GetRandomFileName()}.tmp");
        try
        {
            using (var stream = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write))
            {
                if (!OperatingSystem.IsWindows() && File.Exists(target))
                {
                    File.SetUnixFileMode(stream.SafeFileHandle, File.GetUnixFileMode(target));
                }

                write(stream);
                stream.Flush(flushToDisk: true);
            }

            File.Move(temporary, target, overwrite: true);
        }
        finally
        {
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }
        }
    }
}
