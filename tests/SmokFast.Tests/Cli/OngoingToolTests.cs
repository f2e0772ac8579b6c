using System.Globalization;

namespace SmokFast.Tests;

/// <summary>Two shops sell exactly 10 and 20 a day, so the best order tops the stock up to two days' sales.</summary>
public sealed class OngoingToolTests(OngoingToolTests.Trained trained) : IClassFixture<OngoingToolTests.Trained>
{
    private readonly Folder folder = trained.Folder;

    [Fact]
    public void From_a_start_it_writes_a_row_for_each_input_row_and_evaluate_prices_those_orders()
    {
        folder.Write(
            "a.csv",
            "note,time,shop,qty\nx,2025-06-03,a,12\ny,2025-06-01,a,10\nz,2025-06-02,a,9\nw,2025-06-04,a,10\n"
        );
        ToolRun run = folder.Run("decide @p.json @a.csv --from 2025-06-02");
        Assert.Equal(["note", "x", "y", "z", "w"], run.Rows.Select(row => row[0]));
        Assert.Equal("", run.Rows[2][^1]);
        double[] stocks = [-9, -9 + Order(run.Rows[3]) - 12, -9 + Order(run.Rows[3]) - 12 + Order(run.Rows[1]) - 10];
        double mean = folder
            .Run("evaluate @p.json @a.csv --from 2025-06-02 --json")
            .Json.GetProperty("mean")
            .GetDouble();
        Check.Close(stocks.Average(stock => Math.Max(stock, -4 * stock)), mean, 1e-9);
    }

    [Fact]
    public void The_next_order_starts_from_last_night_s_count_and_the_order_on_its_way()
    {
        double Next(int stock, int order)
        {
            string Row(string day, string shop, int qty) =>
                $"{day},{shop},{qty},{(day == "2025-06-07" ? $"{stock},{order}" : ",")}";
            folder.Write("b.csv", Week("time,shop,qty,stock,order", Row));
            ToolRun run = folder.Run("decide @p.json @b.csv --next");
            Assert.Equal(["shop,time", "a,2025-06-08", "b,2025-06-08"], run.Rows.Select(row => $"{row[0]},{row[1]}"));
            Assert.DoesNotContain("warning", run.Error, StringComparison.Ordinal);
            return Order(run.Rows[1]);
        }

        double usual = Next(stock: 0, order: 10);
        Check.Close(10, usual, 0.1);
        Assert.InRange(Next(stock: -5, order: 10) - usual, 1, 10);
        Assert.InRange(Next(stock: 0, order: 5) - usual, 1, 10);
    }

    [Fact]
    public void A_plan_has_the_coming_orders_with_the_forecasts_and_the_stock()
    {
        folder.Write("plan.csv", Week("time,shop,qty", (day, shop, qty) => $"{day},{shop},{qty}"));
        string[][] rows = folder.Run("decide @p.json @plan.csv --next --plan 3").Rows;
        Assert.Equal(["shop", "time", "order", "qty", "stock"], rows[0]);
        Assert.Equal(
            ["a 08", "a 09", "a 10", "b 08", "b 09", "b 10"],
            rows[1..].Select(row => $"{row[0]} {row[1][^2..]}")
        );
        Assert.Equal(folder.Run("decide @p.json @plan.csv --next").Rows[1..], [rows[1][..3], rows[4][..3]]);
        Check.Close([20, 20, 0], Array.ConvertAll(rows[6][2..], Tables.Number), 0.05, 1);
        folder.Refuses("decide @p.json @plan.csv --plan 0", "--plan takes a number of periods from 1");
        folder.Refuses("decide @p.json @plan.csv --plan 2 --from 2025-06-02", "--from or --plan");
    }

    [Fact]
    public void A_car_is_full_in_time_in_a_later_year_s_night_that_the_clocks_cut_short()
    {
        // It is cheapest to charge in the last hours before the car leaves.
        static string Hours(DateTime first, int days) =>
            string.Concat(
                Enumerable
                    .Range(0, 24 * days)
                    .Select(hour => first.AddHours(hour))
                    .Where(time => time != new DateTime(2027, 3, 28, 2, 0, 0))
                    .Select(time =>
                        FormattableString.Invariant($"{time:yyyy-MM-dd HH:mm},{30 + (30 - time.Hour) % 24}\n")
                    )
                    .Prepend("time,price\n")
            );
        folder.Write(
            "car.toml",
            File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "car", "problem.toml"))
                .Replace("12, 30", "12, 50", StringComparison.Ordinal)
        );
        folder.Write("january.csv", Hours(new(2025, 1, 6), days: 7));
        folder.Write("march.csv", Hours(new(2027, 3, 26), days: 4));
        folder.Run("train @car.toml @january.csv --series time --time-zone Europe/Berlin -o @car.json");
        string[][] night = [.. folder.Run("decide @car.json @march.csv").Rows[(1 + 24 + 18)..].Take(12)];
        Assert.Equal("2027-03-28 06:00", night[^1][0]);
        Check.Close(
            [0, 0, 0, 0, 1, 7, 7, 7, 7, 7, 7, 7],
            Array.ConvertAll(night, row => Tables.Number(row[1])),
            0,
            1e-9
        );
    }

    [Fact]
    public void Dates_as_headings_with_a_file_of_counts_give_the_same_orders_as_the_long_form()
    {
        folder.Write(
            "c.csv",
            Week("time,shop,qty,stock", (day, shop, qty) => $"{day},{shop},{qty},{(day == "2025-06-07" ? "4" : "")}")
        );
        string days = string.Join(',', Enumerable.Range(1, 7).Select(day => $"2025-06-0{day}"));
        folder.Write(
            "wide.csv",
            $"shop,{days}\na{string.Concat(Enumerable.Repeat(",10", 7))}\nb{string.Concat(Enumerable.Repeat(",20", 7))}\n"
        );
        folder.Write("count.csv", "shop,stock\nb,4\na,4\n");
        Assert.Equal(
            folder.Run("decide @p.json @c.csv --next").Rows[1..],
            folder.Run("decide @p.json @wide.csv --next --with @count.csv").Rows[1..]
        );
    }

    [Fact]
    public void What_was_assumed_is_said()
    {
        folder.Write("e.csv", "time,shop,qty,order\n2025-06-01,a,10,\n2025-06-02,a,10,-5\n2025-06-01,b,20,\n");
        Check.Mentions(
            folder.Run("decide @p.json @e.csv --next").Error,
            "2 series have no recorded state",
            "1 series lack their latest values",
            "outside its limits; it is kept all the same. The first: the series 'a', 2025-06-02"
        );
    }

    [Fact]
    public void Each_series_may_have_a_policy_of_its_own()
    {
        folder.Run("train @s.toml @d.csv -o @each --series time --by shop --separate --time-limit 0");
        folder.Write("f.csv", "time,shop,qty\n2025-06-01,new,10\n2025-06-01,b,20\n");
        ToolRun run = folder.Try("decide @each @f.csv --next");
        Assert.Equal(2, run.Status);
        Assert.Equal([true, false], run.Rows.Skip(1).Select(row => row[^1].Length == 0));
        Check.Mentions(run.Error, "no policy", "'new'");
    }

    [Theory]
    [InlineData("decide @p.json @d.csv --from 2030-01-01", "outside", "2025-01-01 to 2025-03-01")]
    [InlineData("decide @p.json @d.csv --from 2025-02-01 --next", "not both")]
    [InlineData("decide @p.json @d.csv --every 1w --combine sum", "trained with a step of 1 day")]
    [InlineData("train @s.toml @d.csv -o @q.json --series time", "d.csv:3", "also on line 2", "--by")]
    [InlineData("train @s.toml @d.csv -o @q.json --by shop --lags 2", "leave out")]
    [InlineData("train @s.toml @d.csv -o @q.json --by shop --time-zone Europe/Berln", "Did you mean 'Europe/Berlin'?")]
    public void What_cannot_be_meant_is_refused(string line, params string[] parts) => folder.Refuses(line, parts);

    private static double Order(string[] row) => double.Parse(row[^1], CultureInfo.InvariantCulture);

    private static string Week(string header, Func<string, string, int, string> row) =>
        Days(header, new(2025, 6, 1), 7, row);

    private static string Days(string header, DateTime first, int count, Func<string, string, int, string> row) =>
        Sales.Csv(
            header,
            Sales
                .Times(first, TimeSpan.FromDays(1), count)
                .SelectMany(day => (string[])[row(day.Text(), "a", 10), row(day.Text(), "b", 20)])
        );

    public sealed class Trained : IDisposable
    {
        public Trained()
        {
            Folder.Write(
                "d.csv",
                Days("time,shop,qty", new(2025, 1, 1), 60, (day, shop, qty) => $"{day},{shop},{qty}")
            );
            Folder.Write(
                "s.toml",
                """
                stages = "ongoing"
                minimize = "max(stock, 0) + 4 * max(-stock, 0)"
                uncertain.qty = {}
                decisions.order = { min = 0 }
                states.stock = { equals = "lag(stock) + lag(order) - qty" }
                """
            );
            Folder.Run("train @s.toml @d.csv -o @p.json --by shop");
        }

        internal Folder Folder { get; } = new();

        public void Dispose() => Folder.Dispose();
    }
}
