namespace SmokFast.Training;
internal static class Knob
{
    public static double Get(string name, double value) => Environment.GetEnvironmentVariable("K_" + name) is { } s ? double.Parse(s) : value;
    public static readonly bool Trace = Get("TRACE", 0) > 0;
}
