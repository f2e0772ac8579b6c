namespace SmokFast.Training.Ongoing;

internal static class Knob
{
    private static readonly System.Collections.Concurrent.ConcurrentDictionary<string, double> Cache = [];

    public static bool Verbose => Of("V", 0) > 0;

    public static double Of(string name, double usual) =>
        Cache.GetOrAdd(name, _ =>
            Environment.GetEnvironmentVariable(name) is { } text
                ? double.Parse(text, System.Globalization.CultureInfo.InvariantCulture)
                : double.NaN
        )
            is var value
        && !double.IsNaN(value)
            ? value
            : usual;
}
