namespace SmokFast.Native.Options;

/// <summary>A call's options, from a JSON object. A null is an option left out, and one that nothing asks for is refused.</summary>
internal sealed class OptionSet
{
    private readonly Dictionary<string, JsonElement> given = [];
    private readonly HashSet<string> known = [];

    public OptionSet(string? json)
    {
        try
        {
            JsonElement root = JsonElement.Parse(json ?? "{}", new() { AllowDuplicateProperties = false });
            foreach (JsonProperty member in root.EnumerateObject())
            {
                given[member.Name] = member.Value;
            }
        }
        catch (Exception fault) when (fault is JsonException or InvalidOperationException)
        {
            throw new InputException(
                "the options",
                $"this is not a JSON object ({fault.Message.TrimEnd('.')}).",
                fault
            );
        }
    }

    public IEnumerable<string> Names => given.Keys;

    public static unsafe OptionSet Read(byte* json) => new(Pointers.OptionalText(json, "the text of the options"));

    public static InputException Misfit(string name, string expected, JsonElement value) =>
        new($"the option {Quote.Of(name)} takes {expected}, and not {Quote.OneLine(value.GetRawText())}.");

    public static string TextOf(string name, JsonElement value) =>
        value.ValueKind == JsonValueKind.String ? value.GetString()! : throw Misfit(name, "text", value);

    public static ulong HandleOf(string name, JsonElement value) =>
        value.ValueKind == JsonValueKind.Number && value.TryGetUInt64(out ulong handle)
            ? handle
            : throw Misfit(name, "a handle", value);

    public JsonElement? Value(string name)
    {
        known.Add(name);
        return given.TryGetValue(name, out JsonElement value) && value.ValueKind != JsonValueKind.Null ? value : null;
    }

    public string? Text(string name) => Value(name) is { } value ? TextOf(name, value) : null;

    public bool Flag(string name, bool otherwise = false) =>
        Value(name) switch
        {
            null => otherwise,
            { ValueKind: JsonValueKind.True } => true,
            { ValueKind: JsonValueKind.False } => false,
            { } other => throw Misfit(name, "true or false", other),
        };

    public int? Whole(string name) =>
        Value(name) switch
        {
            null => null,
            { ValueKind: JsonValueKind.Number } value when value.TryGetInt32(out int whole) => whole,
            { } other => throw Misfit(name, "a whole number of 32 bits", other),
        };

    public double? Number(string name) =>
        Value(name) switch
        {
            null => null,
            { ValueKind: JsonValueKind.Number } value => value.GetDouble(),
            { } other => throw Misfit(name, "a number", other),
        };

    public T? Choice<T>(string name)
        where T : struct, Enum => Text(name) is { } text ? Choices.Parse<T>(text, name) : null;

    /// <summary>A list of texts, or one text with commas as the tool takes it.</summary>
    public string[]? Texts(string name) =>
        Value(name) switch
        {
            null => null,
            { ValueKind: JsonValueKind.Array } list => [.. list.EnumerateArray().Select(item => TextOf(name, item))],
            { } one => Choices.List(TextOf(name, one)),
        };

    public T? Handle<T>(string name, Func<ulong, T> get)
        where T : class => Value(name) is { } value ? get(HandleOf(name, value)) : null;

    /// <summary>To be called once all options have been asked for, and before any work.</summary>
    public void RefuseOthers()
    {
        if (given.Keys.FirstOrDefault(name => !known.Contains(name)) is { } stray)
        {
            throw new InputException($"{Quote.Of(stray)} is not an option here.{Quote.Suggestion(stray, known)}");
        }
    }
}
