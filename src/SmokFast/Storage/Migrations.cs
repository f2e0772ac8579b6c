using System.Text.Json.Nodes;

namespace SmokFast.Storage;

/// <summary>
/// Rewrites the content of an older file as today's. No other code knows of older formats. What does not have the expected shape is
/// left alone, for the reader to refuse.
/// </summary>
internal static class Migrations
{
    /// <summary>From format 1 or 2. The second only added members to the first, and those have defaults.</summary>
    public static void UpgradePolicy(JsonNode? policy)
    {
        if ((policy as JsonObject)?["rule"] is JsonObject rule)
        {
            NameKind(rule);
        }
    }

    /// <summary>A rule's kind was told by whether it had cuts, beside which it kept empty stages.</summary>
    private static void NameKind(JsonObject rule)
    {
        bool hasCuts = rule.ContainsKey("futures");
        rule["kind"] = hasCuts ? "cuts" : "kernels";
        if (hasCuts)
        {
            rule.Remove("stages");
            rule.Remove("centers");
            rule.Remove("exactLastStage");
        }
    }
}
