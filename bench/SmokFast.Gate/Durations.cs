namespace SmokFast.Gate;

internal static class Durations
{
    /// <summary>Three digits, in the unit that suits them.</summary>
    public static string Text(double seconds) =>
        seconds switch
        {
            < 0.9995e-6 => $"{seconds * 1e9:F0} ns",
            < 0.9995e-3 => $"{seconds * 1e6:G3} µs",
            < 0.9995 => $"{seconds * 1e3:G3} ms",
            _ => $"{seconds:G3} s",
        };
}
