using System.Text;
using System.Text.Json.Nodes;
using SmokFast.Storage;

namespace SmokFast.Tests;

/// <summary>Changes to a stored file that its checksum would have caught, had it not been worked out anew.</summary>
internal static class Edits
{
    private static readonly string[] Replacements =
    [
        .. "null -1 -7 0 1 2 7 0.5 2147483647 1e300 true [] [0] [null] {}".Split(' '),
        .. "x State Decision Column Carry Signal Known SeasonMedian YearAgo Harmonic"
            .Split(' ')
            .Select(word => $"\"{word}\""),
    ];

    public static byte[] Bytes(Action<Stream> save)
    {
        using var stream = new MemoryStream();
        save(stream);
        return stream.ToArray();
    }

    public static MemoryStream Resealed(byte[] file, Action<JsonNode> edit)
    {
        JsonNode root = JsonNode.Parse(file)!;
        edit(root["content"]!);
        byte[] content = Encoding.UTF8.GetBytes(root["content"]!.ToJsonString());
        return new(Bytes(stream => SealedFile.Write(stream, (string)root["format"]!, (int)root["version"]!, content)));
    }

    /// <summary>Replaces one value or branch somewhere below a node.</summary>
    public static void ReplaceAny(JsonNode root, Random random)
    {
        JsonNode node = root;
        while (node is JsonObject { Count: > 0 } or JsonArray { Count: > 0 } && (node == root || random.Next(12) > 0))
        {
            JsonNode?[] children = node is JsonArray list
                ? [.. list]
                : [.. node.AsObject().Select(member => member.Value)];
            node = random.Pick(children) ?? node;
        }

        node.ReplaceWith(JsonNode.Parse(random.Pick(Replacements)));
    }
}
