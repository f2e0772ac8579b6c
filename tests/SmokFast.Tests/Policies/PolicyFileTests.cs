using System.Text;
using System.Text.Json.Nodes;
using SmokFast.Policies;
using SmokFast.Storage;

namespace SmokFast.Tests;

public class PolicyFileTests
{
    private static readonly string Text = File.ReadAllText(Fixture("format-1-auto.json"));

    [Fact]
    public void A_cut_edited_newer_or_foreign_file_is_refused_with_the_cause()
    {
        Check.Refused(() => Load(Text[..(Text.Length / 2)]), "cut short");
        Check.Refused(() => Load(""), "cut short");
        Check.Refused(() => Load(Text.Replace("\"stages\":3", "\"stages\":4", StringComparison.Ordinal)), "edited");
        Check.Refused(
            () => Load(Text.Replace("\"version\": 1", "\"version\": 4", StringComparison.Ordinal)),
            "format 4",
            "newer"
        );
        Check.Refused(() => Load("{\"a\": 1}"), "not a smokfast-policy");
    }

    [Fact]
    public void New_indentation_line_ends_key_order_and_a_byte_order_mark_are_no_edit()
    {
        static JsonNode? Reversed(JsonNode? node) =>
            node is JsonObject members
                ? new JsonObject(
                    members.Reverse().Select(member => KeyValuePair.Create(member.Key, Reversed(member.Value)))
                )
                : node?.DeepClone();
        Assert.Equal(
            Load(Text).Bytes(),
            Load(
                    "\uFEFF"
                        + Reversed(JsonNode.Parse(Text))!.ToJsonString(new() { WriteIndented = true, NewLine = "\r\n" })
                )
                .Bytes()
        );
    }

    [SeededProperty(MaxTest = 300)]
    public void Any_damaged_byte_is_harmless_or_refused(Seed seed, byte value)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(Text);
        bytes[seed.Random().Next(value % 2 == 0 ? 1500 : bytes.Length)] = value;
        Exception? fault = Record.Exception(() =>
            Assert.Equal(Load(Text).Bytes(), Policy.Load(new MemoryStream(bytes)).Bytes())
        );
        Assert.True(fault is null or InputException, fault?.ToString());
    }

    [SeededProperty(MaxTest = 600)]
    public void Any_content_under_a_valid_checksum_is_refused_or_decides_finitely(Seed seed, byte choice)
    {
        var random = seed.Random();
        JsonNode content = JsonNode.Parse(Text)!["content"]!,
            node = content;
        while (node is JsonObject { Count: > 0 } or JsonArray { Count: > 0 } && (node == content || random.Next(8) > 0))
        {
            node = node is JsonArray list
                ? list[random.Next(list.Count)]!
                : node.AsObject().GetAt(random.Next(node.AsObject().Count)).Value!;
        }

        string[] replacements =
        [
            "null",
            "-1",
            "0",
            "1",
            "7",
            "2147483647",
            "1e300",
            "\"x\"",
            "\"State\"",
            "[]",
            "[0]",
            "[null]",
            "{}",
            "true",
        ];
        node.ReplaceWith(JsonNode.Parse(replacements[choice % replacements.Length]));
        using var stream = new MemoryStream();
        SealedFile.Write(stream, PolicyFile.Format, 1, Encoding.UTF8.GetBytes(content.ToJsonString()));
        Exception? fault = Record.Exception(() =>
        {
            Policy policy = Policy.Load(new MemoryStream(stream.ToArray()));
            double[] decisions = new double[policy.Problem.Decisions.Count];
            policy.Decide([.. policy.Problem.Columns.Select(_ => 1.0)], decisions);
            Assert.All(decisions, value => Assert.True(double.IsFinite(value)));
        });
        Assert.True(fault is null or InputException, fault?.ToString());
    }

    [Fact]
    public void A_failed_write_leaves_the_old_file_whole_and_nothing_beside_it()
    {
        using var folder = new Folder();
        string path = folder.Write("policy.json", "old");
        Assert.Throws<IOException>(() => AtomicFile.Write(path, stream =>
            {
                stream.Write("half"u8);
                throw new IOException("disk full");
            }));
        Assert.Equal("old", File.ReadAllText(Assert.Single(Directory.GetFiles(folder[""]))));
    }

    [Fact]
    public void A_policy_with_a_cost_in_code_decides_after_loading_and_prices_once_it_has_it_back()
    {
        var example = Examples.Example.All.Single(example => example is ICost);
        Policy original = Cases.Proposing(example.Problem, [30, 40]),
            loaded = Policy.Load(new MemoryStream(original.Bytes()));
        var paths = new PathSet(loaded.Problem, [3, 35, 35]);
        Assert.Equal([30, 40], loaded.Decide(3, 35));
        Check.Refused(() => loaded.Evaluate(paths), "WithCost");
        Check.Close(Math.E + 1 / Math.E - 2, loaded.WithCost((ICost)example).Evaluate(paths).Mean, 1e-12);
    }

    private static string Fixture(string name) => Path.Combine(AppContext.BaseDirectory, "Fixtures", name);

    private static Policy Load(string text) => Policy.Load(new MemoryStream(Encoding.UTF8.GetBytes(text)));
}
