using System.Runtime.Intrinsics.X86;

namespace SmokFast.Native.Exports;

/// <summary>The functions for any handle. These and all other exports are documented in smokfast.h.</summary>
internal static unsafe class CommonExports
{
    [UnmanagedCallersOnly(EntryPoint = "smokfast_free")]
    public static Status Free(ulong handle) => Call.RunKeepingMessages(() => Handles.Free(handle));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_describe")]
    public static Status Describe(ulong handle, byte** text)
    {
        void Write(Utf8JsonWriter json)
        {
            json.WriteStartObject();
            Handles.Get(handle).Describe(json);
            json.WriteEndObject();
        }

        return Call.Giving(text, () => Call.Json(Write));
    }

    [UnmanagedCallersOnly(EntryPoint = "smokfast_to_text")]
    public static Status ToText(ulong handle, byte** text) => Call.Giving(text, () => Handles.Get(handle).ToText());

    [UnmanagedCallersOnly(EntryPoint = "smokfast_save")]
    public static Status Save(ulong handle, byte* path) =>
        Call.Run(() => Handles.Get(handle).Save(Pointers.Path(path)));

    [UnmanagedCallersOnly(EntryPoint = "smokfast_last_error")]
    public static byte* LastError() => Call.LastError;

    [UnmanagedCallersOnly(EntryPoint = "smokfast_last_messages")]
    public static byte* LastMessages() => Call.LastMessages;

    [UnmanagedCallersOnly(EntryPoint = "smokfast_version")]
    public static Status Version(byte** text) => Call.Giving(text, VersionText);

    /// <summary>The level comes from the vectors that the engine really uses, and not from the file's name.</summary>
    private static string VersionText()
    {
        int level =
            Numerics.Eight.IsFast ? 4
            : Avx2.IsSupported ? 3
            : 2;
        return $"{typeof(Policy).Assembly.GetName().Version!.ToString(3)} x86-64-v{level}";
    }
}
