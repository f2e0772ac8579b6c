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
        if (Member(policy, "rule") is JsonObject rule)
        {
            NameKind(rule);
            if (rule.Remove("reluctances", out JsonNode? slopes))
            {
                rule["negativeSlopes"] = slopes;
            }
        }

        foreach (
            JsonObject column in (Member(Member(policy, "view"), "columns") as JsonArray ?? []).OfType<JsonObject>()
        )
        {
            column["forecast"] = ForecastOf(column);
        }
    }

    /// <summary>From version 1, whose memory ended with the running sums.</summary>
    public static void UpgradeController(JsonNode state, int missing)
    {
        for (int added = 0; added < missing; added++)
        {
            (Member(state, "memory") as JsonArray)?.Add((JsonNode)0);
        }
    }

    private static JsonNode? Member(JsonNode? owner, string name) => (owner as JsonObject)?[name];

    /// <summary>Format 2 had one way to forecast, with its constants in the code. It had no fence, so this one is far out.</summary>
    private static JsonObject ForecastOf(JsonObject column)
    {
        double typical = (double?)column["typicalLevel"] ?? 0;
        bool isCount = (bool?)column["isCount"] ?? false;
        return new()
        {
            ["form"] = "BySlot",
            ["seasonDecay"] = 0.87,
            ["leastShareOfLifelong"] = 0.1,
            ["zeroRuns"] = new JsonObject
            {
                ["beforeLaunch"] = 8,
                ["delisting"] = 26,
                ["pauses"] = 3,
            },
            ["estimatesEmptyShelves"] = true,
            ["fence"] = new JsonObject
            {
                ["ratio"] = 30,
                ["first"] = 1e5 * typical,
                ["least"] = Math.Max(50 * typical, isCount ? 1000 : 0),
            },
        };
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
