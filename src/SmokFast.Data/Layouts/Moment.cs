using System.Globalization;

namespace SmokFast.Data;

/// <summary>A point in a series: a date, or just the number of a period.</summary>
/// <param name="Position">What orders it: a date's ticks, or the number.</param>
/// <param name="Date">The date as written, in its own time zone.</param>
internal sealed record Moment(long Position, DateTime? Date)
{
    /// <summary>Reads a column's distinct texts; null for one that is neither a date nor a whole number.</summary>
    public static Dictionary<string, Moment?> ReadAll(
        IEnumerable<(string Text, int Line)> cells,
        Table table,
        int column,
        DataOptions options
    )
    {
        Dictionary<string, DateTimeOffset?> dates = DateColumn.Read(
            cells.DistinctBy(cell => cell.Text).Select(cell => (cell.Text, table.Place(cell.Line, column))),
            options
        );
        if (dates.Values.Count(date => date is not null) <= dates.Count / 2)
        {
            return dates.Keys.ToDictionary(
                text => text,
                text =>
                    NumberText.Parse(text, DecimalMark.Point) is var number
                    && double.IsInteger(number)
                    && Math.Abs(number) < 1e15
                        ? new Moment((long)number, null)
                        : null
            );
        }

        // Days are counted on the local calendar, and hours on the universal clock, so that neither slips when summer time begins.
        bool daily = dates.Values.OfType<DateTimeOffset>().DistinctBy(date => date.TimeOfDay).Count() == 1;
        return dates.ToDictionary(
            pair => pair.Key,
            pair => pair.Value is { } date ? new Moment(daily ? date.Ticks : date.UtcTicks, date.DateTime) : null
        );
    }

    public override string ToString() =>
        Date?.ToString(
            Date.Value.TimeOfDay == TimeSpan.Zero ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm",
            CultureInfo.InvariantCulture
        ) ?? Position.ToString(CultureInfo.InvariantCulture);
}
