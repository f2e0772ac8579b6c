namespace SmokFast.Data.Times;

/// <summary>Arithmetic on times that rounds the same way on both sides of zero.</summary>
internal static class Ticks
{
    /// <summary>How many whole steps lie at or below a value.</summary>
    public static long Floor(long value, long step) => (value - Phase(value, step)) / step;

    /// <summary>How far a value is past the last whole step.</summary>
    public static long Phase(long value, long step) => (value % step + step) % step;

    public static long Round(long value, long step) => Floor(value + step / 2, step) * step;

    /// <summary>The months since January of the year 0.</summary>
    public static long MonthOf(long ticks)
    {
        var date = new DateTime(ticks);
        return 12 * date.Year + date.Month - 1;
    }

    public static DateTime StartOfMonth(long month) => new((int)(month / 12), (int)(month % 12) + 1, 1);
}
