using System.Text.Json;

namespace SmokFast.Data.Writing;

/// <summary>The pieces that results in JSON are made of. What was not measured is null.</summary>
internal static class JsonParts
{
    public static void Objects<T>(Utf8JsonWriter json, string? name, IEnumerable<T> items, Action<T> members)
    {
        if (name is not null)
        {
            json.WritePropertyName(name);
        }

        json.WriteStartArray();
        foreach (T item in items)
        {
            json.WriteStartObject();
            members(item);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    public static void Texts(Utf8JsonWriter json, string name, IEnumerable<string> texts)
    {
        json.WriteStartArray(name);
        foreach (string text in texts)
        {
            json.WriteStringValue(text);
        }

        json.WriteEndArray();
    }

    public static void Number(Utf8JsonWriter json, string name, double? value)
    {
        if (value is { } number && double.IsFinite(number))
        {
            json.WriteNumber(name, number);
        }
        else
        {
            json.WriteNull(name);
        }
    }

    public static void Interval(Utf8JsonWriter json, string name, double? center, double? margin) =>
        Interval(
            json,
            name,
            center is { } middle && margin is { } half && double.IsFinite(half) ? (middle - half, middle + half) : null
        );

    public static void Interval(Utf8JsonWriter json, string name, (double Low, double High)? interval)
    {
        if (interval is not var (low, high))
        {
            json.WriteNull(name);
            return;
        }

        json.WriteStartArray(name);
        json.WriteNumberValue(low);
        json.WriteNumberValue(high);
        json.WriteEndArray();
    }
}
