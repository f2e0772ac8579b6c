using System.Globalization;

namespace SmokFast.Data.Samples;

/// <summary>
/// The daily sales of a shop's items, and last night's stock. Items differ in size, follow the week and drift. A planner ordered
/// from a moving average, so some days sold out, and their sales are less than was wanted.
/// </summary>
internal sealed class ShopSample
{
    public const string Text = """
        # A shop orders each morning for the next day. A customer who finds the shelf empty is lost.
        stages = "ongoing"
        minimize = "stock + 9 * lost"

        [uncertain]
        demand = { columns = "sales", censored = "sold_out" }

        [decisions]
        order = { min = 0, integer = true }

        [states]
        shelf = { equals = "lag(stock) + lag(order)" }
        stock = { equals = "max(shelf - demand, 0)" }
        lost = { equals = "max(demand - shelf, 0)" }

        """;

    /// <summary>The planner keeps this many days' average sales in stock or on order.</summary>
    private const double PlannersCover = 3.2;

    private static readonly DateOnly FirstDay = new(2025, 1, 1);

    /// <summary>From Sunday.</summary>
    private static readonly double[] Week = [0.6, 0.8, 0.8, 0.9, 1.0, 1.3, 1.6];

    private readonly Day[][] items;

    public ShopSample(int itemCount, int days, int seed)
    {
        var random = new Random(seed);
        items = [.. Enumerable.Range(0, itemCount).Select(_ => Simulate(random, days))];
    }

    public void WriteSales(Stream stream, OutputFormat format) =>
        Write(stream, format, 0, ["sales", "sold_out"], day => [day.Sales, day.Stock == 0 ? 1 : 0]);

    /// <summary>The last day's closing stock, and its order, which is still on its way.</summary>
    public void WriteStock(Stream stream, OutputFormat format) =>
        Write(stream, format, items[0].Length - 1, ["stock", "order"], day => [day.Stock, day.Order]);

    private static Day[] Simulate(Random random, int count)
    {
        double size = 5 * Math.Pow(12, random.NextDouble());
        double drift = 0;
        double average = size;
        var days = new Day[count];
        var yesterday = new Day(0, Math.Round(size), Math.Round(size));
        for (int at = 0; at < count; at++)
        {
            drift = 0.98 * drift + 0.04 * random.NextNormal();
            double expected = size * Math.Exp(drift) * Week[(int)FirstDay.AddDays(at).DayOfWeek];
            double demand = Math.Max(Math.Round(expected + Math.Sqrt(expected) * random.NextNormal()), 0);
            double shelf = yesterday.Stock + yesterday.Order;
            double sales = Math.Min(demand, shelf);
            days[at] = yesterday = new(
                sales,
                shelf - sales,
                Math.Max(Math.Ceiling(PlannersCover * average - shelf), 0)
            );
            average += 0.1 * (sales - average);
        }

        return days;
    }

    private void Write(Stream stream, OutputFormat format, int from, string[] headings, Func<Day, double[]> numbers)
    {
        using TableWriter writer = format.Open(
            stream,
            [OutputColumn.Text("date"), OutputColumn.Text("item"), .. headings.Select(OutputColumn.Number)]
        );
        for (int at = from; at < items[0].Length; at++)
        {
            string date = FirstDay.AddDays(at).ToString("O", CultureInfo.InvariantCulture);
            foreach ((int index, Day[] days) in items.Index())
            {
                writer.Row([date, FormattableString.Invariant($"item-{index + 1}")], numbers(days[at]));
            }
        }

        writer.Finish();
    }

    private readonly record struct Day(double Sales, double Stock, double Order);
}
