using System.Globalization;

namespace SmokFast.Cli.Output;

/// <summary>Numbers for people to read.</summary>
internal static class Figures
{
    public static string Number(double? value) =>
        value is not { } number || !double.IsFinite(number)
            ? "-"
            : (number + 0.0).ToString(Math.Abs(number) is >= 1e5 and < 1e12 ? "0" : "G5", CultureInfo.InvariantCulture);

    /// <summary>With its sign, and to three digits.</summary>
    public static string Change(double change) =>
        (change > 0 ? "+" : "")
        + (Math.Abs(change) >= 100 ? Number(Math.Round(change)) : change.ToString("G3", CultureInfo.InvariantCulture));

    public static string Count(long? count) => count?.ToString("N0", CultureInfo.InvariantCulture) ?? "-";

    public static string Interval(double? center, double? margin) =>
        center is null || margin is null or double.PositiveInfinity
            ? "-"
            : $"{Number(center - margin)} to {Number(center + margin)}";

    public static string Interval((double Low, double High)? interval) =>
        interval is var (low, high) ? $"{Number(low)} to {Number(high)}" : "-";

    /// <summary>To three digits, and with no exponent.</summary>
    public static string Rough(double? value)
    {
        if (value is not { } number || !double.IsFinite(number))
        {
            return "-";
        }

        number = double.Parse(number.ToString("G3", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture) + 0.0;
        int decimals = number == 0 ? 0 : 2 - (int)Math.Floor(Math.Log10(Math.Abs(number)));
        return number.ToString($"N{Math.Clamp(decimals, 0, 9)}", CultureInfo.InvariantCulture);
    }

    public static string RoughPercent(double? share) => share is null ? "-" : $"{Rough(100 * share)}%";

    public static string Percent(double share) =>
        share is > 0 and < 0.001 ? "<0.1%" : (100 * share).ToString("0.#", CultureInfo.InvariantCulture) + "%";

    public static string Time(TimeSpan time) =>
        time.TotalSeconds < 1
            ? string.Create(CultureInfo.InvariantCulture, $"{time.TotalMilliseconds:0.#} ms")
            : string.Create(CultureInfo.InvariantCulture, $"{time.TotalSeconds:0.0} s");
}
