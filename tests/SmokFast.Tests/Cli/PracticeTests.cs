using System.Text.Json;
using System.Xml.Linq;

namespace SmokFast.Tests;

/// <summary>A shop sells 10 a day, but 20 on every tenth, and an order takes two days.</summary>
public sealed class PracticeTests : IDisposable
{
    private const string Problem = """
        stages = "ongoing"
        minimize = "left + 9 * max(demand - shelf, 0)"
        uncertain.demand = {}
        decisions.order = { min = 0 }
        states.shelf = { equals = "lag(left) + lag(order, 2)" }
        states.left = { equals = "max(shelf - demand, 0)" }
        """;

    private readonly Folder folder = new();

    public PracticeTests() => folder.Write("p.toml", Problem);

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Recorded_orders_are_priced_as_they_were_placed_and_the_saving_is_paired()
    {
        WriteShop(_ => "10.5");
        JsonElement[] results = Compare("plan,recorded,hindsight");
        (double[] costs, double unmet, double left) = Play(_ => 10.5, 101, 160);
        Check.Close(costs.Average(), Number(results[1], "mean"), 1e-12);
        Check.Close(1 - unmet / 660, Number(results[1], "fillRate"), 1e-12);
        Check.Close(left / 660, Number(results[1], "periodsOfCover"), 1e-12);
        Check.Close(costs.Average() - Number(results[0], "mean"), Number(results[0], "saving"), 1e-9);
        Assert.InRange(Number(results[2], "saving"), Math.Max(Number(results[0], "saving"), 0), costs.Average());

        JsonElement backtest = folder.Run("backtest @p.toml @shop.csv --series day --periods 2 --json").Json;
        costs = Play(_ => 10.5, 81, 160).Costs;
        Check.Close(
            [costs[..40].Average(), costs[40..].Average()],
            [.. backtest.GetProperty("periods").EnumerateArray().Select(period => Number(period, "recorded"))],
            1e-12
        );
        Check.Close(costs.Average() - Number(backtest, "mean"), Number(backtest, "saving"), 1e-9);
    }

    [Fact]
    public void An_order_book_lists_only_orders_but_must_cover_the_test()
    {
        WriteShop(day => day % 5 == 0 ? "55" : "");
        JsonElement result = Compare("recorded")[0];
        Check.Close(Play(day => day % 5 == 0 ? 55 : 0, 101, 160).Costs.Average(), Number(result, "mean"), 1e-12);
        Check.Mentions(result.GetProperty("note").GetString()!, "48 empty cell(s) taken as 0");

        WriteShop(day => day % 5 == 0 && day <= 130 ? "55" : "");
        Check.Mentions(
            Compare("recorded")[0].GetProperty("note").GetString()!,
            "not applicable",
            "no 'order' from period 131 to period 160"
        );
        ToolRun run = folder.Run("backtest @p.toml @shop.csv --series day --periods 1 --json");
        Assert.Equal(JsonValueKind.Null, run.Json.GetProperty("saving").ValueKind);
        Check.Mentions(run.Error, "recorded decisions are not priced");
    }

    [Fact]
    public void A_rule_saves_nothing_on_its_own_decisions()
    {
        WriteShop(_ => "", days: 100);
        folder.Run("train @p.toml @shop.csv --series day -o @p.json");
        WriteShop(_ => "");
        string[][] decided = folder.Run("decide @p.json @shop.csv --from 101").Rows;
        WriteShop(day => decided[day][^1]);
        Check.Close(0, Number(Compare("auto,recorded")[0], "saving"), 0, 1e-9);
    }

    [Fact]
    public void With_no_count_the_test_does_not_start_from_an_empty_shelf_and_with_one_it_starts_from_that()
    {
        string Days(string count) =>
            "day,demand,left\n"
            + string.Concat(Enumerable.Range(1, 120).Select(day => $"{day},10,{(day == 100 ? count : "")}\n"));
        folder.Write("shop.csv", Days(""));
        Assert.All(Compare("plan,order-up-to,rolling-lp,hindsight"), result =>
            Assert.InRange(Number(result, "mean"), -1e-9, 0.5)
        );
        Assert.InRange(
            Number(folder.Run("backtest @p.toml @shop.csv --series day --periods 2 --json").Json, "mean"),
            0,
            0.5
        );

        // Nothing is on its way, so two days' sales are lost.
        folder.Write("shop.csv", Days("0"));
        JsonElement bound = Compare("hindsight")[0];
        Check.Close(2 * 90 / 20.0, Number(bound, "mean"), 1e-9);
        Assert.Equal(0, bound.GetProperty("interval")[0].GetDouble());
    }

    [Fact]
    public void The_report_opens_with_the_saving_the_fill_rate_and_the_cover_and_lists_every_series()
    {
        string Rows(int shop) =>
            string.Concat(Enumerable.Range(1, 160).Select(day => $"s{shop},{day},{Demand(day)},10.5\n"));
        folder.Write("shop.csv", "shop,day,demand,order\n" + string.Concat(Enumerable.Range(1, 12).Select(Rows)));
        folder.Run(
            "compare @p.toml @shop.csv --series day --by shop --from 101 --methods plan,recorded --report @r.html"
        );
        XElement[] parts = [.. XDocument.Parse(File.ReadAllText(folder["r.html"])).Descendants("body").Elements()];

        // Ten days leave 0.5, 1, ... 4.5 on the shelf, and then miss 5 of their 110.
        Check.Mentions(
            parts[2].Value,
            "really decided costs 6.75 a period",
            "95.5% of demand",
            "0.205 periods of cover"
        );
        Check.Mentions(parts[3].Value, "over the whole test");
        Assert.Equal(1 + 12, parts.Where(part => part.Name == "div").ElementAt(1).Descendants("tr").Count());
    }

    [Theory]
    [InlineData(
        "max(stock, 0) + 4 * max(-stock, 0)",
        "stock = { equals = 'lag(stock) + order - demand' }",
        5,
        0.5,
        0.25
    )]
    [InlineData("order - 3 * min(order, demand)", "", 15, 0.75, 0.25)]
    [InlineData(
        "old + 5 * max(demand - lag(old) - order, 0)",
        "old = { equals = 'max(order - max(demand - lag(old), 0), 0)' }",
        10,
        0.75,
        0.25
    )]
    [InlineData("max(demand + order - 5, 0) - order", "", 5, null, null)]
    public void Service_is_read_off_the_equations(
        string cost,
        string state,
        int second,
        double? fillRate,
        double? cover
    )
    {
        // The test has two days: an order of 5 meets no demand, and a second one meets a demand of 20.
        folder.Write(
            "p.toml",
            $"stages = 'ongoing'\nminimize = '{cost}'\nuncertain.demand = {{}}\ndecisions.order = {{ min = 0, max = 99 }}\n[states]\n{state}\n"
        );
        string Row(int day) => $"{day},{(day % 2 == 0 ? 20 : 0)},{(day <= 100 ? "" : day == 101 ? 5 : second)}\n";
        folder.Write("shop.csv", "day,demand,order\n" + string.Concat(Enumerable.Range(1, 102).Select(Row)));
        JsonElement result = Compare("recorded")[0];
        double? Read(string name) =>
            result.GetProperty(name).ValueKind == JsonValueKind.Null ? null : Number(result, name);
        Assert.Equal((fillRate, cover), (Read("fillRate"), Read("periodsOfCover")));
    }

    private static int Demand(int day) => day % 10 == 0 ? 20 : 10;

    private static double Number(JsonElement result, string name) => result.GetProperty(name).GetDouble();

    /// <summary>From an empty shelf on the day of the first order.</summary>
    private static (double[] Costs, double Unmet, double Left) Play(Func<int, double> order, int first, int last)
    {
        List<double> costs = [];
        (double stock, double unmet, double left) = (0, 0, 0);
        for (int day = 3; day <= last; day++)
        {
            double gap = Demand(day) - stock - order(day - 2);
            stock = Math.Max(-gap, 0);
            if (day >= first)
            {
                costs.Add(Math.Max(-gap, 9 * gap));
                (unmet, left) = (unmet + Math.Max(gap, 0), left + stock);
            }
        }

        return ([.. costs], unmet, left);
    }

    private void WriteShop(Func<int, string> order, int days = 160) =>
        folder.Write(
            "shop.csv",
            "day,demand,order\n"
                + string.Concat(Enumerable.Range(1, days).Select(day => $"{day},{Demand(day)},{order(day)}\n"))
        );

    private JsonElement[] Compare(string methods) =>
        [
            .. folder
                .Run($"compare @p.toml @shop.csv --series day --from 101 --methods {methods} --json")
                .Json.EnumerateArray(),
        ];
}
