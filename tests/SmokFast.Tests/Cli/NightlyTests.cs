using static SmokFast.Tests.Store;

namespace SmokFast.Tests;

/// <summary>Each night has clean files but for one fault. Every item gets the order that clean files give, or none.</summary>
public sealed class NightlyTests(Store store) : IClassFixture<Store>
{
    private const int Last = Days - 1;
    private const double None = double.NaN;

    private readonly Folder folder = store.Folder;

    /// <summary>Half a day's sales are on the shelf, and a day's arrive today and tomorrow.</summary>
    private static string Stock => Counts(item => MeanOf(item) / 2);

    private static string Orders =>
        Rows("item,due,order", item => $"i{item},{Date(Days)},{MeanOf(item)}\ni{item},{Date(Days + 1)},{MeanOf(item)}");

    private double[] Clean => Night().Orders;

    [Fact]
    public void A_clean_night_is_quiet_and_tops_each_item_up()
    {
        Outcome night = Night();
        Assert.Equal((0, 0), (night.Run.Status, night.Alerts.Length));
        Assert.DoesNotContain("warning", night.Run.Error, StringComparison.Ordinal);
        Assert.All(night.Orders.Index(), order => Assert.InRange(order.Item / MeanOf(order.Index), 0.5, 1.4));
        Assert.Equal($"6 series from {Date(0)} to {Date(Last)}", Policy.Load(folder["p.json"]).TrainedOn);
    }

    [Theory]
    [InlineData(Last, 9_999)]
    [InlineData(Last, 4_006_381_333_931)]
    [InlineData(Last, -9_999)]
    [InlineData(20, 4_006_381_333_931)]
    public void A_wild_sale_is_discounted_and_its_line_named(int day, double value)
    {
        Outcome night = Night(sales: Sales(0, Days, (item, at, sold) => (item, at) == (1, day) ? value : sold));
        Check.Close(Clean, night.Orders, 0, 1);
        Assert.EndsWith($"sales.csv,{2 + day * Items + 1}", night.Only("i1,wild-value"), StringComparison.Ordinal);
    }

    [Fact]
    public void A_wild_sale_after_the_count_is_not_taken_off_the_stock_and_a_refund_cancels_one()
    {
        folder.Write(
            "backlog.toml",
            Store
                .Problem.Replace("max(shelf - demand, 0)", "shelf - demand", StringComparison.Ordinal)
                .Replace("\"stock + 9", "\"max(stock, 0) + 9", StringComparison.Ordinal)
        );
        folder.Run("train @backlog.toml @history.csv --series date --by item -o @backlog.json");
        string stock = Rows("date,item,stock,order", item =>
            $"{Date(Last - 2)},i{item},,{MeanOf(item)}\n{Date(Last - 1)},i{item},0,{MeanOf(item)}\n{Date(Last)},i{item},,{MeanOf(item)}"
        );
        double OrderAfter(double before, double last) => Night(Sales(0, Days, (item, day, sold) => item != 1 ? sold
                    : day == Last ? last
                    : day == Last - 1 ? before
                    : sold), stock, orders: "", policy: "backlog").Orders[1];
        Check.Close(OrderAfter(20, 20), OrderAfter(20, 5_000), 0, 2);
        Check.Close(OrderAfter(20, 20), OrderAfter(2_020, -1_980), 0, 2);
    }

    [Fact]
    public void A_shelf_below_zero_is_empty()
    {
        Outcome night = Night(stock: Counts(item => item == 2 ? -60 : MeanOf(item) / 2));
        Assert.Equal(Night(stock: Counts(item => item == 2 ? 0 : MeanOf(item) / 2)).Orders, night.Orders);
        Check.Mentions(night.Only("i2,doubtful-record"), "-60", "stock.csv,4");
    }

    [Theory]
    [InlineData("{0},i2,-9999", "'stock' is -9999")]
    [InlineData("{0},i2,4006381333931", "periods of its usual sales")]
    [InlineData("{0},i2,15\n{0},i2,15", "'i2' is there twice")]
    [InlineData("{0},i2,15\n{0},i2,3", "also on line 4")]
    [InlineData("{0},i2,fifteen", "'fifteen'")]
    [InlineData("{0},i2,", "no count")]
    [InlineData("{0},j2,15", "no count")]
    [InlineData("2025-04-01,i2,15", "34 period(s) old")]
    [InlineData("2025-05-06,i2,15", "all sales end on 2025-05-05")]
    [InlineData("2026-05-05,i2,15", "by 'date'")]
    [InlineData("2205-05-05,i2,15", "no decision for the series 'i2'")]
    public void A_count_that_cannot_be_right_costs_its_own_item_the_order(string rows, string cause) =>
        AssertWithheld(
            Night(
                stock: Stock.Replace(
                    $"{Date(Last)},i2,15",
                    rows.Replace("{0}", Date(Last), StringComparison.Ordinal),
                    StringComparison.Ordinal
                )
            ),
            cause
        );

    [Fact]
    public void So_do_sales_that_cannot_be()
    {
        AssertWithheld(
            Night(Sales(0, Days, (item, day, sold) => item == 2 && day > 60 ? null : sold)),
            "59 periods before 'stock' is counted"
        );
        AssertWithheld(
            Night(Sales(0, Days, (item, day, sold) => item == 2 && day > Last - 5 ? 1000 * sold : sold)),
            "another unit"
        );
        AssertWithheld(
            Night($"{Sales(0, Days)}2026-05-05,i2,30\n", more: " --absent zero"),
            "'2026-05-05' lies far from all the other times"
        );
        AssertWithheld(Night($"{Sales(0, Days)}{Date(Last)},i2,30\n"), "is also on line");
        AssertWithheld(Night(orders: $"{Orders}i2,{Date(Days + 3)},4006381333931\n"), "on their way");
        AssertWithheld(Night(orders: $"{Orders}i2,{Date(Days)},30\n"), "there twice");
        AssertWithheld(Night(orders: $"{Orders}i2,,30\n"), "orders.csv:14");
        AssertWithheld(Night(orders: $"{Orders}i2,{Date(Days + 2)},\n"), "an open order has no quantity");
        AssertWithheld(Night(orders: $"{Orders}i2,{Date(Days + 2)},-30\n"), "cannot be below zero");
    }

    [Fact]
    public void A_count_of_nines_is_a_placeholder_where_any_other_as_large_is_only_doubted()
    {
        Assert.Equal([.. Clean[..5], None], Night(stock: Counts(item => item == 5 ? 9_999 : MeanOf(item) / 2)).Orders);
        Assert.Equal([.. Clean[..5], 0], Night(stock: Counts(item => item == 5 ? 9_870 : MeanOf(item) / 2)).Orders);
    }

    [Theory]
    [InlineData(0)]
    [InlineData(2)]
    public void A_file_of_counts_that_breaks_off_gives_orders_only_as_far_as_it_goes(int rows)
    {
        Outcome night = Night(stock: string.Join('\n', Stock.Split('\n')[..(1 + rows)]));
        Assert.Equal(Clean.Select((order, item) => item < rows ? order : None), night.Orders);
        Check.Mentions(night.Only("i2,withheld"), "no count in", "stock.csv");
    }

    [Fact]
    public void Days_on_which_no_slow_item_sold_are_over_once_the_stock_is_counted()
    {
        string Receipts(int every, bool listsZeros) => Sales(0, Days, (_, day, sold) => day % every == 0
                && day < Last - 1
                    ? sold
                : listsZeros ? 0
                : null);
        Outcome night = Night(Receipts(every: 3, listsZeros: false), more: " --absent zero");
        Assert.Equal(0, night.Run.Status);
        Assert.Equal(Night(Receipts(every: 3, listsZeros: true)).Run.Out, night.Run.Out);

        // Where something sells on every day, it is the sales that are late.
        Assert.All(Night(Receipts(every: 1, listsZeros: false), more: " --absent zero").Orders, order =>
            Assert.Equal(None, order)
        );
    }

    [Fact]
    public void A_week_that_is_not_over_and_weekly_counts_in_another_unit_are_refused()
    {
        int monday = Enumerable
            .Range(Days - 7, 7)
            .Single(day => Shops.FirstDay.AddDays(day).DayOfWeek == DayOfWeek.Monday);
        folder.Write("weeks.csv", Sales(monday % 7, monday));
        folder.Run("train @shop.toml @weeks.csv --series date --by item --every 1w --combine sum -o @weekly.json");
        ToolRun Week(int end, int weeksInStock = 1, bool isDated = true, int zeroFrom = int.MaxValue) =>
            Night(
                Sales(monday % 7, end, (_, day, sold) => day < zeroFrom ? sold : 0),
                Rows(isDated ? "date,item,stock" : "item,stock", item =>
                    $"{(isDated ? $"{Date(end - 1)}," : "")}i{item},{7 * weeksInStock * MeanOf(item)}"
                ),
                "item,due,order\n",
                policy: "weekly"
            ).Run;
        Assert.Equal(0, Week(monday).Status);
        (ToolRun Run, string Cause)[] refused =
        [
            (Week(monday + 2), "add a row of 0 for its last day"),
            (Week(monday + 7, isDated: false, zeroFrom: monday), "are 0% of their forecast"),
            (Week(monday, weeksInStock: 50), "another unit"),
        ];
        Assert.All(refused, one => Assert.Equal((2, ""), (one.Run.Status, one.Run.Out)));
        Assert.All(refused, one => Check.Mentions(one.Run.Error, one.Cause));
    }

    [Fact]
    public void A_closed_shop_s_stock_is_believed_though_it_has_booked_a_stray_sale()
    {
        string sales = Sales(0, Days, (item, day, sold) => item != 5 ? sold
            : day < Last - 8 ? 10 * sold
            : day is Last - 8 or Last - 6 ? 1
            : 0);
        Outcome night = Night(sales, Counts(item => item == 5 ? 1_500 : MeanOf(item) / 2));
        Assert.Equal([.. Clean[..5], 0], night.Orders);
    }

    [Fact]
    public void One_bulk_order_does_not_make_a_policy_stale()
    {
        Outcome night = Night(Sales(0, Days, (item, day, sold) => (item, day) == (5, Last - 5) ? 8 * sold : sold));
        Assert.Empty(night.Alerts);
    }

    [Fact]
    public void An_order_for_a_known_booking_is_no_surprise()
    {
        folder.Write(
            "booked.toml",
            Store
                .Problem.Replace("shelf - demand", "shelf - demand - booked", StringComparison.Ordinal)
                .Replace("demand - shelf", "demand + booked - shelf", StringComparison.Ordinal)
                + "\nuncertain.booked = { ahead = 2 }\n"
        );
        void Book(int amount) =>
            folder.Write(
                "booked.csv",
                string.Concat(
                    Enumerable
                        .Range(0, Days + 3)
                        .Select(day =>
                            Rows(day == 0 ? "date,item,booked" : "", item =>
                                $"{Date(day)},i{item},{((item, day) == (1, Days + 2) ? amount : 0)}"
                            )
                        )
                )
            );
        Book(0);
        folder.Run("train @booked.toml @history.csv --series date --by item --with @booked.csv -o @booked.json");
        double usual = Night(more: " --with @booked.csv", policy: "booked").Orders[1];
        Book(200);
        Outcome night = Night(more: " --with @booked.csv", policy: "booked");
        Check.Close(usual + 200, night.Orders[1], 0.05);
        Assert.DoesNotContain(night.Alerts, alert => alert.Contains("unusual-order", StringComparison.Ordinal));
    }

    [Fact]
    public void A_battery_sells_into_a_spike_and_not_into_a_placeholder()
    {
        folder.Write(
            "battery.toml",
            """
            stages = "ongoing"
            maximize = "price * sell"
            uncertain.price = { seen = "before" }
            decisions.sell = { min = -1, max = 1 }
            states.level = { equals = "lag(level) - sell", min = 0, max = 4 }
            """
        );
        void Prices(int last) =>
            folder.Write(
                "prices.csv",
                $"hour,price,level\n{string.Concat(Enumerable.Range(1, 200).Select(hour => $"{hour},{20 + 5 * (hour % 8)},2\n"))}201,{last},\n"
            );
        Prices(30);
        folder.Run("train @battery.toml @prices.csv --series hour -o @battery.json");
        Prices(4_000);
        ToolRun run = folder.Run("decide @battery.json @prices.csv --next");
        Check.Close(1, Tables.Number(run.Rows[1][1]), 1e-9);
        Check.Mentions(run.Error, "prices.csv:202: 'price' is 4000");
        Prices(99_999);
        run = folder.Try("decide @battery.json @prices.csv --next");
        Assert.Equal((2, ""), (run.Status, run.Rows[1][1]));
    }

    [Fact]
    public void A_report_gives_the_coming_plan_of_the_items_with_an_alert()
    {
        Outcome night = Night(stock: Counts(item => item == 2 ? -60 : MeanOf(item) / 2), orders: "");
        folder.Run("evaluate @p.json @sales.csv --with @stock.csv --report @report.html");
        string plans = File.ReadAllText(folder["report.html"])
            .Split("<h2>")
            .Single(part => part.StartsWith("Alerts", StringComparison.Ordinal));
        Check.Mentions(
            plans,
            "'i2': 'stock' is -60",
            $"<th>{Date(Days + 6)}</th>",
            $"<td>order</td><td>{night.Orders[2]}"
        );
        Assert.DoesNotContain("'i1'", plans, StringComparison.Ordinal);
    }

    [Fact]
    public void A_fault_of_a_whole_file_is_refused()
    {
        static void AssertRefused(Outcome night, string cause)
        {
            Assert.Equal((2, ""), (night.Run.Status, night.Run.Out));
            Check.Mentions(night.Run.Error, cause);
        }

        AssertRefused(
            Night(stock: Stock.Replace("item", "sku", StringComparison.Ordinal), more: " --combine sum"),
            "no column 'item'"
        );
        AssertRefused(Night(orders: Orders.Replace("item", "sku", StringComparison.Ordinal)), "no column 'item'");
        AssertRefused(
            Night(orders: Orders.Replace("due", "order_date", StringComparison.Ordinal)),
            "when each arrives"
        );
        AssertRefused(
            Night(
                stock: Stock
                    .Replace(",i", ",00", StringComparison.Ordinal)
                    .Replace("00tem", "item", StringComparison.Ordinal)
            ),
            "none of its rows"
        );
        AssertRefused(Night(stock: Counts(item => 500 * MeanOf(item))), "another unit");
        AssertRefused(
            Night(stock: Stock + Stock[Stock.IndexOf('\n', StringComparison.Ordinal)..], more: " --combine sum"),
            "6 of 12 rows"
        );
        AssertRefused(
            Night(Sales(0, Days, (_, day, sold) => day > Last - 10 ? sold / 1000 : sold)),
            $"from {Date(Last - 9)} on"
        );
        AssertRefused(
            Night(Sales(0, Days + 1, (_, day, sold) => day == Days ? Math.Round(sold / 3) : sold)),
            $"{Date(Days)} are 3"
        );
    }

    [Fact]
    public void Counts_mean_the_same_in_the_morning_with_no_date_and_by_location()
    {
        Assert.Equal(
            Clean,
            Night(stock: Stock.Replace(Date(Last), $"{Date(Days)} 06:10", StringComparison.Ordinal)).Orders
        );
        Assert.Equal(Clean, Night(stock: Rows("item,stock", item => $"i{item},{MeanOf(item) / 2}")).Orders);
        string places = Rows("item,place,stock", item =>
            $"i{item},front,{MeanOf(item) / 4.0}\ni{item},back,{MeanOf(item) / 4.0}"
        );
        Assert.Equal(Clean, Night(stock: places, more: " --combine stock=sum").Orders);
        Check.Mentions(Night(stock: places).Run.Error, "--combine 'stock=sum'");
    }

    [Fact]
    public void Keys_match_with_odd_spaces_and_as_an_output_writes_them()
    {
        static string Named(string text, string name) => text.Replace("i2,", $"{name},", StringComparison.Ordinal);
        Assert.Equal(
            Clean,
            Night(Named(Sales(0, Days), "-20% rye"), Named(Stock, "-20%\u00A0rye"), Named(Orders, "'-20% rye")).Orders
        );
    }

    [Fact]
    public void Open_orders_are_the_recorded_ones_under_their_due_dates()
    {
        string placed = Rows("date,item,order", item =>
            $"{Date(Last - 1)},i{item},{MeanOf(item)}\n{Date(Last)},i{item},{MeanOf(item)}"
        );
        Assert.Equal(Clean, Night(orders: "", more: $" --with {folder.Write("placed.csv", placed)}").Orders);

        // A list of the orders that were placed needs no zeros, and neither does one of those that are open.
        folder.Write("placed.csv", $"date,item,order\n{Date(Last - 1)},i1,25\n{Date(Last)},i2,35\n");
        Assert.Equal(
            Night(orders: $"item,due,order\ni1,{Date(Days)},25\ni2,{Date(Days + 1)},35\n").Orders,
            Night(orders: "", more: " --with @placed.csv").Orders
        );
        Assert.All(Night(orders: "item,due,order\n").Orders.Zip(Clean), pair => Assert.True(pair.First > pair.Second));

        folder.Write("placed.csv", $"{placed}{Date(Days + 2)},i2,500\n");
        AssertWithheld(Night(orders: "", more: " --with @placed.csv"), "lies in the future");
    }

    [Theory]
    [InlineData(-30, "overdue")]
    [InlineData(9, "after the lead time")]
    public void An_order_that_is_overdue_or_due_late_is_not_placed_again(int days, string detail)
    {
        Outcome night = Night(orders: $"{Orders}i2,{Date(Days + days)},200\n");
        Assert.Equal([.. Clean[..2], 0, .. Clean[3..]], night.Orders);
        Check.Mentions(night.Only("i2,late-delivery"), detail, "orders.csv,14");
    }

    [Fact]
    public void A_supplier_who_is_slower_than_any_in_training_gets_the_order_of_one_who_was_known()
    {
        folder.Write(
            "lead.toml",
            $"covariates = [\"lead\"]\n{Store.Problem.Replace("order, 2", "order, lead", StringComparison.Ordinal)}"
        );
        string Leads(int slowest) =>
            $" --with {folder.Write("leads.csv", Rows("item,lead", item => $"i{item},{(item == 4 ? slowest : 2)}"))}";
        string orders = Orders + string.Concat(Enumerable.Range(2, 4).Select(wait => $"i4,{Date(Days + wait)},50\n"));
        Outcome After(int longest)
        {
            folder.Run($"train @lead.toml @history.csv --series date --by item -o @lead.json{Leads(longest)}");
            return Night(orders: orders, more: Leads(6), policy: "lead");
        }

        Outcome stretched = After(longest: 2);
        Check.Mentions(stretched.Only("i4,late-delivery"), "'lead' is 6", "leads.csv,6");
        Check.Close(After(longest: 6).Orders[4], stretched.Orders[4], 0, 0.25 * MeanOf(4));
        Assert.Equal(
            [false, false, false, false, true, false],
            Night(more: Leads(-1), policy: "lead").Orders.Select(double.IsNaN)
        );
    }

    [Fact]
    public void Alerts_come_costliest_first()
    {
        string orders = Rows("item,due,order", item =>
            item is 0 or 5 ? null : (FormattableString)$"i{item},{Date(Days)},{2 * MeanOf(item)}"
        );
        Outcome night = Night(stock: Counts(item => item == 3 ? -9_999 : MeanOf(item) / 2), orders: orders);
        Assert.Equal(
            ["i3,withheld", "i5,stock-out", "i0,stock-out"],
            night.Alerts.Select(alert => string.Join(',', alert.Split(',')[..2]))
        );
        Check.Mentions(night.Alerts[1], $"run out on {Date(Days)}", $"arrive on {Date(Days + 2)}");
    }

    [Fact]
    public void New_and_ended_items_and_old_counts_are_named()
    {
        Outcome young = Night(Sales(0, Days, (item, day, sold) => item == 2 && day < Last - 2 ? null : sold));
        Check.Close(Clean[2], young.Orders[2], 0, 0.5 * MeanOf(2));
        young.Only("i2,new-item");
        AssertWithheld(
            Night($"{Sales(0, Days, (item, _, sold) => item == 2 ? null : sold)}{Date(Last)},i2,\n"),
            "it is new",
            moved: true
        );

        Night(Sales(0, Days, (item, day, sold) => item == 2 && day > Last - 4 ? 0 : sold)).Only("i2,ended-item");
        Outcome gone = Night(
            Sales(0, Days, (item, day, sold) => item == 2 && day > 60 ? null : sold),
            Counts(item => item == 2 ? null : MeanOf(item) / 2)
        );
        Assert.Equal([.. Clean[..2], 0, .. Clean[3..]], gone.Orders);
        gone.Only("i2,ended-item");

        Outcome old = Night(stock: Stock.Replace($"{Date(Last)},i2", $"{Date(Last - 1)},i2", StringComparison.Ordinal));
        Check.Mentions(old.Only("i2,old-count"), "1 period(s) old", "stock.csv,4");
    }

    [Fact]
    public void A_policy_goes_stale_when_the_sales_grow_much_noisier_and_not_when_they_merely_go_on()
    {
        const int Later = Days + 100;
        string[] AlertsAfter(Func<int, int, double, double?>? change) =>
            Night(
                Sales(0, Later, change),
                Rows("item,stock", item => $"i{item},{3 * MeanOf(item)}"),
                "item,due,order\n"
            ).Alerts;
        Assert.Empty(AlertsAfter(null));
        Check.Mentions(
            AlertsAfter((item, day, sold) => day < Later - 30 ? sold : Math.Max(3 * sold - 2 * MeanOf(item), 0))[0],
            ",stale-policy,",
            $"to {Date(Last)}"
        );
    }

    [Fact]
    public void Training_refuses_what_would_teach_a_wrong_order_and_keeps_a_trained_policy()
    {
        const string Options = "--series date --by item -o @q.json --time-limit 0";
        folder.Write("zeros.csv", Sales(0, Days, (_, _, _) => 0));
        folder.Refuses($"train @shop.toml @zeros.csv {Options}", "all values of 'sales' are 0");
        folder.Write("typo.csv", $"{Sales(0, Days)}2205-05-05,i2,30\n");
        folder.Refuses($"train @shop.toml @typo.csv {Options}", "typo.csv:722", "far from all the other times");
        folder.Write(
            "sparse.csv",
            Sales(0, Days, (item, day, sold) => (item + day) % 25 == 0 ? null : Math.Ceiling(sold / 10))
        );
        folder.Refuses($"train @shop.toml @sparse.csv {Options}", "--absent zero");
        folder.Refuses("decide @p.json @sparse.csv --next", "--absent zero");
        folder.Write(
            "flag.toml",
            Store.Problem.Replace("\"sales\" }", "\"sales\", censored = \"sold_out\" }", StringComparison.Ordinal)
        );
        folder.Refuses($"train @flag.toml @history.csv {Options}", "no column 'sold_out'");

        folder.Run($"train @shop.toml @history.csv {Options}");
        folder.Run($"train @shop.toml @history.csv {Options}");
        File.Copy(folder["p.json"], folder["q.json"], overwrite: true);
        Assert.Equal(1, folder.Try($"train @shop.toml @history.csv {Options}").Status);
    }

    [Fact]
    public void A_year_with_faults_costs_hardly_more_than_a_clean_one()
    {
        double clean = PlayYear(faultsPerNight: 0).Cost;
        (double cost, int reruns) = PlayYear(faultsPerNight: 0.25);
        Check.Close(clean, cost, 0.02);
        Assert.InRange(reruns, 30, 100);
    }

    private static string Counts(Func<int, int?> count) =>
        Rows("date,item,stock", item =>
            count(item) is { } own ? (FormattableString)$"{Date(Last)},i{item},{own}" : null
        );

    private void AssertWithheld(Outcome night, string cause, bool moved = false)
    {
        Assert.Equal(2, night.Run.Status);
        Assert.Equal(moved ? [.. Clean[..2], .. Clean[3..], None] : [.. Clean[..2], None, .. Clean[3..]], night.Orders);
        Check.Mentions(
            Assert.Single(night.Run.Error.Split('\n'), line => line.StartsWith("error:", StringComparison.Ordinal)),
            "'i2'",
            cause
        );
        Assert.All(night.Run.Rows[1..], row => Assert.Equal(Date(Days), row[1]));
        night.Only("i2,withheld");
    }

    /// <summary>The shop follows the orders. Where the tool withholds one, or refuses, the files are put right and it runs again.</summary>
    private (double Cost, int Reruns) PlayYear(double faultsPerNight)
    {
        const int Window = 60;
        var random = new Random(5);
        double[] stock = [.. Enumerable.Range(0, Items).Select(item => MeanOf(item) / 2.0)];
        Queue<double[]> open = new(Enumerable.Repeat(Array.ConvertAll(stock, half => 2 * half), 2));
        HashSet<(int Item, int Day)> barcodes = [];
        (double cost, int reruns) = (0, 0);
        for (int today = Days; today < Days + 365; today++)
        {
            (int day, int victim) = (today, random.Next(Items));
            int fault = random.NextDouble() < faultsPerNight ? random.Next(10) : -1;
            barcodes.UnionWith(fault == 0 ? [(victim, day - 1)] : []);
            double? Sold(int item, int at, double sold) =>
                barcodes.Contains((item, at)) ? 4_006_381_333_931
                : at == day ? Math.Round(sold / 4)
                : sold;
            string Counted(Func<int, double?> count) =>
                Rows("date,item,stock", item =>
                    count(item) is { } own ? (FormattableString)$"{Date(day - 1)},i{item},{own}" : null
                );
            string sales = Sales(day - Window, day, Sold);
            string counts = Counted(item => stock[item]);
            string orders = Rows("item,due,order", item =>
                $"i{item},{Date(day)},{open.First()[item]}\ni{item},{Date(day + 1)},{open.Last()[item]}"
            );
            Outcome night = fault switch
            {
                1 => Night(sales, Counted(item => item == victim ? -9_999 : stock[item]), orders),
                2 => Night(sales, Counted(item => stock[item] == 0 ? -25 : stock[item]), orders),
                3 => Night(sales, Counted(item => item == victim ? null : stock[item]), orders),
                4 => Night(sales, Counted(item => 1000 * stock[item]), orders),
                5 => Night(sales, counts.Replace("item", "sku", StringComparison.Ordinal), orders),
                6 => Night($"{sales}{Date(day + 364)},i{victim},12\n", counts, orders),
                7 => Night(Sales(day - Window, day + 1, Sold), counts, orders),
                8 => Night(sales, $"{counts}{Date(day - 1)},i{victim},3\n", orders),
                9 => Night(sales, counts, orders.Replace(Date(day), Date(day - 3), StringComparison.Ordinal)),
                _ => Night(sales, counts, orders),
            };
            double[] placed = night.Orders;
            if (night.Run.Status != 0)
            {
                reruns++;
                placed =
                [
                    .. Night(sales, counts, orders)
                        .Orders.Select(
                            (right, item) => item < placed.Length && !double.IsNaN(placed[item]) ? placed[item] : right
                        ),
                ];
            }

            double[] arriving = open.Dequeue();
            open.Enqueue(placed);
            for (int item = 0; item < Items; item++)
            {
                double left = stock[item] + arriving[item] - Demand[item][day];
                stock[item] = Math.Max(left, 0);
                cost += Math.Max(left, -9 * left);
            }
        }

        return (cost, reruns);
    }

    /// <summary>A file that is null is the clean one, and empty orders leave that option out.</summary>
    private Outcome Night(
        string? sales = null,
        string? stock = null,
        string? orders = null,
        string more = "",
        string policy = "p"
    )
    {
        folder.Write("sales.csv", sales ?? Sales(0, Days));
        folder.Write("stock.csv", stock ?? Stock);
        folder.Write("orders.csv", orders ?? Orders);
        folder.Write("alerts.csv", "");
        ToolRun run = folder.Try(
            $"decide @{policy}.json @sales.csv --next --with @stock.csv --alerts @alerts.csv{(orders == "" ? "" : " --open-orders @orders.csv")}{more}"
        );
        return new(run, [.. File.ReadLines(folder["alerts.csv"]).Skip(1)]);
    }

    private sealed record Outcome(ToolRun Run, string[] Alerts)
    {
        public double[] Orders =>
            [.. Run.Rows.Skip(1).Select(row => row[2].Length == 0 ? None : Tables.Number(row[2]))];

        public string Only(string start) =>
            Assert.Single(Alerts, alert => alert.StartsWith(start, StringComparison.Ordinal));
    }
}
