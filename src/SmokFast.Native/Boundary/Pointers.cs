using System.Runtime.CompilerServices;
using System.Text;
using System.Text.Unicode;

namespace SmokFast.Native.Boundary;

/// <summary>Checks what can be checked of a caller's pointers and lengths.</summary>
internal static unsafe class Pointers
{
    public static void Require(void* pointer, string what)
    {
        if (pointer is null)
        {
            throw new BadCallException($"{what} is a null pointer.");
        }
    }

    public static Span<T> Span<T>(T* start, nuint length, string what)
        where T : unmanaged
    {
        if (length > (nuint)Array.MaxLength)
        {
            throw new BadCallException($"{what} cannot have a length of {length}.");
        }

        if (length > 0)
        {
            Require(start, what);
        }

        return new(start, (int)length);
    }

    /// <summary>A span that must have a certain length.</summary>
    public static Span<double> Span(double* start, nuint length, int expected, string what) =>
        length == (nuint)expected
            ? Span(start, length, what)
            : throw new BadCallException($"{what} has a length of {length}, and the problem has {expected}.");

    public static string Text(byte* start, string what)
    {
        Require(start, what);
        ReadOnlySpan<byte> bytes = MemoryMarshal.CreateReadOnlySpanFromNullTerminated(start);
        return Utf8.IsValid(bytes)
            ? Encoding.UTF8.GetString(bytes)
            : throw new BadCallException($"{what} is not UTF-8.");
    }

    public static string? OptionalText(byte* start, string what) => start is null ? null : Text(start, what);

    public static string Path(byte* start) =>
        Text(start, "the path") is { Length: > 0 } path
            ? Storage.UnixFile.AsShellOpens(path)
            : throw new InputException("the path is empty.");

    /// <summary>Only for an array that was allocated as pinned.</summary>
    public static T* AddressOf<T>(T[] pinned)
        where T : unmanaged => (T*)Unsafe.AsPointer(ref MemoryMarshal.GetArrayDataReference(pinned));
}
