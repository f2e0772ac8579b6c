namespace SmokFast.Tests;

/// <summary>A depot and its shops, tied in every way that members can be: a stock, a truck that is booked, and a cost of their total.</summary>
internal static class Networks
{
    /// <summary>The price of the whole, and then a shop's demand.</summary>
    public const int Width = 2;

    public static Problem Named(string lots = "") => Parse("shop = { column = 'site' }", "", "", lots);

    /// <summary>The same with the members of a set's first group written out.</summary>
    public static Problem Listed(SeriesSet named, string lots = "")
    {
        Series[] shops = MembersOf(named);
        string Values(int fact) =>
            $", values = [{string.Join(", ", shops.Select(shop => FormattableString.Invariant($"{shop.Covariates.Span[fact]:R}")))}]";
        return Parse($"shop = {shops.Length}", Values(0), Values(1), lots);
    }

    /// <summary>That group's values as one series of the listed problem.</summary>
    public static SeriesSet Widened(SeriesSet named, Problem listed)
    {
        double[][][] shops = Array.ConvertAll(MembersOf(named), shop => shop.Values.ToArray().Chunk(Width).ToArray());
        IEnumerable<double[]> rows = shops[0]
            .Select((row, period) => (double[])[row[0], .. shops.Select(shop => shop[period][1])]);
        return new(listed, named.Timeline, [new("", rows.Flat())]);
    }

    public static Series[] MembersOf(SeriesSet set) => [.. set.Groups[0].Skip(1).Select(index => set.Series[index])];

    public static SeriesSet Draw(Random random, Problem problem, int[] members, int periods, bool comeAndGo = false)
    {
        IEnumerable<Series> Group(int count, int group)
        {
            double[] prices = [.. Enumerable.Range(0, periods).Select(_ => random.Between(0.5, 1.5))];
            for (int member = 0; member < count; member++)
            {
                int first = comeAndGo && member == 1 ? periods / 3 : 0;
                int end = comeAndGo && member == 2 ? periods / 2 : periods;
                double size = random.Between(1, 3);
                yield return new(
                    $"s{member}",
                    prices[first..end].Select(price => (double[])[price, size * random.Between(0.3, 1.7)]).Flat()
                )
                {
                    Group = $"g{group}",
                    First = first,
                    Covariates = new double[] { 1 + member % 3, random.Between(0.5, 2) },
                };
            }
        }

        return new(problem, Timeline.Numbered(), members.SelectMany(Group));
    }

    private static Problem Parse(string set, string leads, string volumes, string lots) =>
        Shops.Ongoing(
            $$"""
            minimize = "price * buy + 0.2 * room + 0.1 * depot + 0.01 * square(sum(left)) + sum(0.5 * left + 6 * max(demand - shelf, 0))"
            constraints = [{ name = "truck", expr = "sum(volume * ship) <= room" }, "ship + 0.2 * shelf <= 6"]
            sets.{{set}}
            parameters.lead = { over = ["shop"]{{leads}} }
            parameters.volume = { over = ["shop"]{{volumes}} }
            uncertain.price = { ahead = 0 }
            uncertain.demand = { over = ["shop"] }
            decisions.buy = { min = 0, initial = 4 }
            decisions.room = { min = 1 }
            decisions.ship = { over = ["shop"], min = 0{{lots}} }
            states.depot = { equals = "lag(depot) + lag(buy, 2) - sum(ship)", min = 0, initial = 5 }
            states.shelf = { over = ["shop"], equals = "lag(left) + lag(ship, lead)" }
            states.left = { over = ["shop"], equals = "max(shelf - demand, 0)" }
            """
        );
}
