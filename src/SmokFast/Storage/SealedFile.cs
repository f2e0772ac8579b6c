using System.Globalization;
using System.Numerics;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.Json.Serialization.Metadata;

namespace SmokFast.Storage;

/// <summary>
/// The envelope of every stored file: <c>{"format", "version", "checksum", "content"}</c>. The checksum covers the content's
/// values and not its layout, so a file passes after reformatting and fails after an edit. It guards against accidents only.
/// </summary>
internal static class SealedFile
{
    public static byte[] ReadToEnd(Stream stream)
    {
        ArgumentNullException.ThrowIfNull(stream);
        using var copy = new MemoryStream();
        stream.CopyTo(copy);
        return copy.ToArray();
    }

    public static void Write<T>(Stream stream, string format, int version, T content, JsonTypeInfo<T> type) =>
        Write(stream, format, version, JsonSerializer.SerializeToUtf8Bytes(content, type));

    public static void Write(Stream stream, string format, int version, byte[] content)
    {
        stream.Write(
            Encoding.UTF8.GetBytes(
                FormattableString.Invariant(
                    $"{{\n\"format\": \"{format}\",\n\"version\": {version},\n\"checksum\": \"{Checksum(content)}\",\n\"content\": "
                )
            )
        );
        stream.Write(content);
        stream.Write("\n}\n"u8);
    }

    /// <summary>Reads a file of any version. That of an older one first goes through <paramref name="upgrade"/>.</summary>
    public static T Read<T>(
        byte[] bytes,
        string place,
        string format,
        int newestVersion,
        JsonTypeInfo<T> type,
        Action<JsonNode>? upgrade = null
    )
    {
        try
        {
            using JsonDocument document = JsonDocument.Parse(AsUtf8(bytes));
            JsonElement root = document.RootElement;
            if (
                root.ValueKind != JsonValueKind.Object
                || Member(root, "format", JsonValueKind.String)?.GetString() != format
            )
            {
                throw new InputException(place, $"this is not a {format} file.");
            }

            if (
                Member(root, "version", JsonValueKind.Number) is not { } stated
                || !stated.TryGetInt32(out int version)
                || version < 1
            )
            {
                throw new InputException(place, "its format version is missing or damaged.");
            }

            if (version > newestVersion)
            {
                throw new InputException(
                    place,
                    $"it is in format {version}, from a newer SmokFast; this one reads up to format {newestVersion}. Upgrade to open it."
                );
            }

            ReadOnlySpan<byte> content = Member(root, "content", JsonValueKind.Object) is { } element
                ? System.Runtime.InteropServices.JsonMarshal.GetRawUtf8Value(element)
                : [];
            if (content.IsEmpty || Member(root, "checksum", JsonValueKind.String)?.GetString() != Checksum(content))
            {
                throw new InputException(
                    place,
                    "it was edited or damaged after it was saved: its checksum does not match. Restore it, or train again."
                );
            }

            if (version == newestVersion || upgrade is null)
            {
                return JsonSerializer.Deserialize(content, type)!;
            }

            JsonNode old = JsonNode.Parse(content)!;
            upgrade(old);
            return old.Deserialize(type)!;
        }
        catch (Exception fault) when (fault is JsonException or InvalidOperationException or NotSupportedException)
        {
            string where =
                fault is JsonException { Path: { } path } ? $"it is damaged at {path}"
                : fault is JsonException { LineNumber: { } line } ? $"it is cut short or is not JSON (line {line + 1})"
                : "it holds text that is not valid Unicode";
            throw new InputException(place, $"this is not a whole {format} file: {where}.", fault);
        }
    }

    private static ReadOnlyMemory<byte> AsUtf8(byte[] bytes) =>
        bytes switch
        {
            [0xEF, 0xBB, 0xBF, ..] => bytes.AsMemory(3),
            [0xFF, 0xFE, ..] => Encoding.Convert(Encoding.Unicode, Encoding.UTF8, bytes, 2, bytes.Length - 2),
            [0xFE, 0xFF, ..] => Encoding.Convert(Encoding.BigEndianUnicode, Encoding.UTF8, bytes, 2, bytes.Length - 2),
            _ => bytes,
        };

    private static JsonElement? Member(JsonElement owner, string name, JsonValueKind kind) =>
        owner.TryGetProperty(name, out JsonElement member) && member.ValueKind == kind ? member : null;

    private static string Checksum(ReadOnlySpan<byte> json)
    {
        var reader = new Utf8JsonReader(json);
        reader.Read();
        return Hash(ref reader).ToString("x8", CultureInfo.InvariantCulture);
    }

    /// <summary>Numbers count by value, strings unescaped and members in any order, as other JSON tools may change all three.</summary>
    private static uint Hash(ref Utf8JsonReader reader)
    {
        uint crc = BitOperations.Crc32C(uint.MaxValue, (byte)reader.TokenType);
        switch (reader.TokenType)
        {
            case JsonTokenType.StartArray:
                while (reader.Read() && reader.TokenType != JsonTokenType.EndArray)
                {
                    crc = BitOperations.Crc32C(crc, (ulong)Hash(ref reader) << 32);
                }

                return crc;
            case JsonTokenType.StartObject:
                while (reader.Read() && reader.TokenType != JsonTokenType.EndObject)
                {
                    uint name = Hash(ref reader);
                    reader.Read();
                    crc += (name | 1) * Hash(ref reader) + name;
                }

                return crc;
            case JsonTokenType.Number:
                return BitOperations.Crc32C(crc, BitConverter.DoubleToUInt64Bits(reader.GetDouble() + 0.0));
            default:
                foreach (
                    byte value in reader.ValueIsEscaped ? Encoding.UTF8.GetBytes(reader.GetString()!) : reader.ValueSpan
                )
                {
                    crc = BitOperations.Crc32C(crc, value);
                }

                return crc;
        }
    }
}
