using System.Text.Json;
using ArrowField = Apache.Arrow.Field;

namespace SmokFast.Data.Cells;

/// <summary>pandas stores a period as its number, counted from the one that holds 1 January 1970, and names its length in the field.</summary>
internal static class PandasPeriods
{
    /// <summary>When each period starts; null unless the field holds periods of a length that a step can have.</summary>
    public static Func<long, DateTime>? StartsOf(ArrowField field)
    {
        if (field.Metadata?.GetValueOrDefault("ARROW:extension:name") != "pandas.period")
        {
            return null;
        }

        // Such as D, 15min, W-SUN or Q-MAR. A multiple is still counted in single units.
        string frequency = JsonElement.Parse(field.Metadata["ARROW:extension:metadata"]).GetProperty("freq").ToString();
        string[] parts = frequency.TrimStart("0123456789".ToCharArray()).Split('-');
        int lastMonth = DateWords.Month(parts[^1]);
        int lastDay = Array.FindIndex(Enum.GetNames<DayOfWeek>(), day =>
            day.StartsWith(parts[^1], StringComparison.OrdinalIgnoreCase)
        );
        DateTime epoch = DateTime.UnixEpoch;
        return parts[0] switch
        {
            "s" or "S" => number => epoch.AddSeconds(number),
            "min" or "T" => number => epoch.AddMinutes(number),
            "h" or "H" => number => epoch.AddHours(number),
            "D" => number => epoch.AddDays(number),
            "B" => number => epoch.AddDays(7 * Ticks.Floor(number + 3, 5) + Ticks.Phase(number + 3, 5) - 3),
            "W" => number => epoch.AddDays(7 * number + lastDay - 10),
            "M" => number => epoch.AddMonths((int)number),
            "Q" => number => epoch.AddMonths(3 * (int)number + lastMonth - 12),
            "Y" or "A" => number => epoch.AddMonths(12 * (int)number + lastMonth - 12),
            _ => null,
        };
    }
}
