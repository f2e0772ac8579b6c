using System.Globalization;

namespace SmokFast.Tests;

/// <summary>Six items that sell 10 to 60 a day and take two days to arrive, with a trained policy and the files of one night.</summary>
public sealed class Store : IDisposable
{
    internal const int Items = 6;
    internal const int Days = 120;

    internal const string Problem = """
        stages = "ongoing"
        minimize = "stock + 9 * lost"
        uncertain.demand = { columns = "sales" }
        decisions.order = { min = 0, integer = true }
        states.shelf = { equals = "lag(stock) + lag(order, 2)" }
        states.stock = { equals = "max(shelf - demand, 0)" }
        states.lost = { equals = "max(demand - shelf, 0)" }
        """;

    public Store()
    {
        Folder.Write("shop.toml", Problem);
        Folder.Write("history.csv", Sales(0, Days));
        Folder.Run("train @shop.toml @history.csv --series date --by item -o @p.json");
    }

    /// <summary>For each item, its demand in the history and in the year after it.</summary>
    internal static double[][] Demand { get; } =
        Shops.Draw(Items, Days + 365, (random, item, _) => Shops.Count(random, MeanOf(item)));

    internal Folder Folder { get; } = new();

    public void Dispose() => Folder.Dispose();

    internal static int MeanOf(int item) => 10 * (item + 1);

    internal static string Date(int day) =>
        Shops.FirstDay.AddDays(day).ToString("yyyy-MM-dd", CultureInfo.InvariantCulture);

    /// <summary>A file with a row for each item; null leaves one out.</summary>
    internal static string Rows(string header, Func<int, FormattableString?> row) =>
        string.Concat(
            Enumerable
                .Range(0, Items)
                .Select(row)
                .OfType<FormattableString>()
                .Select(text => $"{FormattableString.Invariant(text)}\n")
                .Prepend(header.Length == 0 ? "" : $"{header}\n")
        );

    /// <summary>The sales of some days, each changed as asked; null leaves its row out.</summary>
    internal static string Sales(int from, int to, Func<int, int, double, double?>? change = null) =>
        string.Concat(
            Enumerable
                .Range(from, to - from)
                .Select(day =>
                    Rows("", item =>
                        (change is null ? Demand[item][day] : change(item, day, Demand[item][day])) is { } sold
                            ? (FormattableString)$"{Date(day)},i{item},{sold}"
                            : null
                    )
                )
                .Prepend("date,item,sales\n")
        );
}
