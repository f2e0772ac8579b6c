using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;

namespace SmokFast.Storage;

/// <summary>What .NET does not tell of a file: whether it is a device, a pipe or an open descriptor, and who owns it.</summary>
internal static class UnixFile
{
    public const int StandardOutput = 1;
    public const int StandardError = 2;

    /// <summary>As many links as Linux follows.</summary>
    private const int MostLinks = 40;

    // From statx(2), whose result is laid out alike on every processor.
    private const int CurrentFolder = -100;
    private const uint BasicFields = 0x7FF;
    private const int TypeBits = 0xF000;
    private const int RegularType = 0x8000;
    private const int FolderType = 0x4000;

    /// <summary>The full path, with the links in every part of it followed, and each .. taken from where they lead.</summary>
    public static string Resolve(string path, int links = 0)
    {
        string whole = Path.TrimEndingDirectorySeparator(
            OperatingSystem.IsWindows() ? Path.GetFullPath(path)
            : Path.IsPathRooted(path) ? path
            : Path.Combine(Environment.CurrentDirectory, path)
        );
        if (Path.GetDirectoryName(whole) is not { } parent)
        {
            return whole;
        }

        string folder = Resolve(parent, links);
        string own = Path.GetFullPath(Path.Combine(folder, Path.GetFileName(whole)));
        return links < MostLinks && new FileInfo(own).LinkTarget is { } target
            ? Resolve(Path.Combine(folder, target), links + 1)
            : own;
    }

    /// <summary>The path as it is, unless .NET would open another file than the shell: it strikes out a linked folder before a ..</summary>
    public static string AsShellOpens(string path) =>
        path.Contains("/..", StringComparison.Ordinal) && Resolve(path) != Resolve(Path.GetFullPath(path))
            ? Resolve(path)
            : path;

    /// <summary>The descriptor that a path such as /dev/stdout or /dev/fd/3 leads to, or null.</summary>
    public static int? DescriptorOf(string path)
    {
        string? name = OperatingSystem.IsWindows() ? null : Path.GetFullPath(path);
        for (int links = 0; name is not null && links < MostLinks; links++)
        {
            string folder = Path.GetDirectoryName(name) ?? name;
            if (folder is "/dev/fd" or "/proc/self/fd")
            {
                return int.TryParse(Path.GetFileName(name), CultureInfo.InvariantCulture, out int number)
                    ? number
                    : null;
            }

            name = new FileInfo(name).LinkTarget is { } target ? Path.GetFullPath(target, folder) : null;
        }

        return null;
    }

    /// <summary>Whether the path is to be written to as it is, since a rename would put an ordinary file in its place.</summary>
    public static bool IsSpecial(string path)
    {
        if (DescriptorOf(path) is not null)
        {
            return true;
        }

        if (StatusOf(path) is { } status)
        {
            return (status.Mode & TypeBits) is not (RegularType or FolderType);
        }

        // With no word from the system: devices and pipes have no length, and an empty file has nothing to lose.
        return !OperatingSystem.IsWindows() && new FileInfo(path) is { Exists: true, Length: 0 };
    }

    /// <summary>Null for an ordinary file, or one that does not exist.</summary>
    public static Stream? OpenIfSpecial(string path) =>
        DescriptorOf(path) switch
        {
            // Opening these anew would start at the beginning of a file that the shell is appending to.
            StandardOutput => Console.OpenStandardOutput(),
            StandardError => Console.OpenStandardError(),
            not null => new FileStream(path, FileMode.Append, FileAccess.Write, FileShare.ReadWrite),
            null when IsSpecial(path) => new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite),
            null => null,
        };

    /// <summary>
    /// False if the copy cannot stand in for the original: that is another user's, and this one may not give files away, or either has
    /// a list of who may use it. Both are known on Linux only.
    /// </summary>
    public static bool TryCopyAccess(string original, string copy)
    {
        if (OperatingSystem.IsWindows() || !File.Exists(original))
        {
            return true;
        }

        if (
            StatusOf(original) is { } wanted
            && StatusOf(copy) is { } own
            && (
                HasAccessList(original)
                || HasAccessList(copy)
                || (
                    (wanted.User != own.User || wanted.Group != own.Group)
                    && ChangeOwner(Terminated(copy), wanted.User, wanted.Group) != 0
                )
            )
        )
        {
            return false;
        }

        File.SetUnixFileMode(copy, File.GetUnixFileMode(original));
        return true;
    }

    private static bool HasAccessList(string path) =>
        ReadAttribute(Terminated(path), Terminated("system.posix_acl_access"), 0, 0) > 0;

    private static Status? StatusOf(string path)
    {
        try
        {
            return
                OperatingSystem.IsLinux()
                && ReadStatus(CurrentFolder, Terminated(path), 0, BasicFields, out Status status) == 0
                ? status
                : null;
        }
        catch (Exception fault) when (fault is EntryPointNotFoundException or DllNotFoundException)
        {
            return null;
        }
    }

    private static byte[] Terminated(string path) => Encoding.UTF8.GetBytes($"{path}\0");

    [DllImport("libc", EntryPoint = "statx")]
    private static extern int ReadStatus(int folder, byte[] path, int flags, uint fields, out Status status);

    [DllImport("libc", EntryPoint = "getxattr")]
    private static extern nint ReadAttribute(byte[] path, byte[] name, nint value, nint size);

    [DllImport("libc", EntryPoint = "chown")]
    private static extern int ChangeOwner(byte[] path, uint user, uint group);

    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private readonly struct Status
    {
        [FieldOffset(20)]
        public readonly uint User;

        [FieldOffset(24)]
        public readonly uint Group;

        [FieldOffset(28)]
        public readonly ushort Mode;
    }
}
