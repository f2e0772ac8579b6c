using System.Diagnostics;
using System.Globalization;
using SmokFast.Data;

namespace SmokFast.Tests;

/// <summary>Each command that init prints is split into words by bash, and then run.</summary>
public sealed class InitTests : IDisposable
{
    private static readonly DateOnly Monday = new(2024, 1, 1);

    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("receipts.csv", "--every 1d --combine sum", "date,qty\n2024-04-30,", 13)]
    [InlineData("days-with-sales.csv", "--absent zero", "date,qty\n2024-10-27,", 4)]
    [InlineData("blank-events.csv", "--calendar", "date,event,qty\n2024-02-06,,", 23)]
    [InlineData("blank-events.csv", "--calendar", "date,event,qty\n2024-02-07,Sport,", 43)]
    public void The_printed_command_gives_the_right_order(string fixture, string options, string next, double order)
    {
        Check.Mentions(InitAndTrain("newsvendor", Tables.Fixture(fixture)), options);
        folder.Write("next.csv", next);
        Check.Close(order, Tables.Number(folder.Run("decide @policy.json @next.csv").Rows[1][^1]), 0.05, 0.5);
    }

    [Fact]
    public void Codes_of_holidays_become_categories()
    {
        InitAndTrain("newsvendor", Tables.Fixture("mixed-codes.csv"));
        folder.Write("next.csv", "Date,qty,Open,Promo,StateHoliday\n2024-02-07,,1,1,0\n2024-02-08,,0,1,a\n");
        double[] orders =
        [
            .. folder.Run("decide @policy.json @next.csv").Rows[1..].Select(row => Tables.Number(row[^1])),
        ];
        Assert.InRange(orders[0], 6_000, 8_000);
        Assert.InRange(orders[1], 0, 200);
    }

    /// <summary>The demands follow the heat exactly, so that each problem's best objective can be worked out.</summary>
    [Theory]
    [InlineData("newsvendor", "sales", "--series \"date\" --calendar", 0)]
    [InlineData("inventory", "demand_1,demand_2", "d.csv -o", 0)]
    [InlineData("storage", "Price1,Price2", "d.csv -o", 3 * (0.81 * 2 - 1) * 24)]
    [InlineData("shipment", "demand_north,demand_south", "d.csv -o", (5 + 1) * 3 * 24)]
    public void A_starter_with_a_fixed_horizon_learns_its_file(
        string template,
        string headings,
        string options,
        double best
    )
    {
        int width = headings.Split(',').Length;
        string Row(int day) => string.Join(',', Enumerable.Range(1, width).Select(stage => stage * (20 + day % 9)));
        string data = Write($"date,heat,{headings}", 144, day => $"{Monday.AddDays(day):O},{day % 9},{Row(day)}");
        string command = InitAndTrain(template, data);
        Check.Mentions(command, options);
        Check.Close(
            best,
            folder.Run("evaluate @policy.json @d.csv --json").Json.GetProperty("mean").GetDouble(),
            0.01,
            0.3
        );

        string[] layout = WordsOf(command)[1..^2];
        var backtest = folder.Try(["backtest", .. layout, "--periods", "1", "--json"]).Succeeded().Json;
        Check.Close(best, backtest.GetProperty("mean").GetDouble(), 0.02, 0.5);
        folder.Refuses($"init {template} @d.csv -o @problem.toml", "exists");
    }

    [Theory]
    [InlineData("shop")]
    [InlineData("perishable")]
    [InlineData("inventory", "--ongoing")]
    public void A_starter_without_end_learns_to_order_what_sells(string template, params string[] options)
    {
        InitAndTrain(
            template,
            Write("date,shop,sold", 300, row => $"{Monday.AddDays(row / 2):O},{(row % 2 == 0 ? "a,12" : "b,30")}"),
            options
        );
        string[][] rows = folder.Run("decide @policy.json @d.csv --keep shop").Rows;
        int order = Array.IndexOf(rows[0], "order");
        double MeanOrder(string shop) =>
            rows[100..].Where(row => row[0] == shop).Average(row => Tables.Number(row[order]));
        Check.Close(12, MeanOrder("a"), 0.05);
        Check.Close(30, MeanOrder("b"), 0.05);
    }

    [Fact]
    public void The_battery_s_comment_forbids_charging_and_discharging_at_once()
    {
        // Eight hours of negative prices would fill it twice over, so wasting energy pays.
        string data = Write("time,price", 24 * 20, hour =>
            $"{Monday.AddDays(hour / 24):O} {hour % 24:00}:00,{(hour % 24 < 8 ? -60 : 50)}"
        );
        ToolRun init = folder.Try(["init", "battery", data]).Succeeded();
        Check.Mentions(init.Error, "below zero");
        folder.Write(
            "p.toml",
            init.Out.Replace("# constraints", "constraints", StringComparison.Ordinal)
                .Replace("# charging", "charging", StringComparison.Ordinal)
        );
        folder.Run("train @p.toml @d.csv --series time -o @policy.json");
        string[][] rows = folder.Run("decide @policy.json @d.csv").Rows;
        double Flow(string[] row, string name) => Tables.Number(row[Array.IndexOf(rows[0], name)]);
        Assert.All(rows[1..], row => Assert.InRange(Math.Min(Flow(row, "charge"), Flow(row, "discharge")), 0, 1e-9));
        double oneCycle = 4 * (60 / 0.95 + 50 * 0.95) / 24;
        Assert.InRange(
            folder.Run("evaluate @policy.json @d.csv --json").Json.GetProperty("mean").GetDouble(),
            0.9 * oneCycle,
            1.1 * oneCycle
        );
    }

    [Theory]
    [InlineData("time,PV,Consumption,PV forecast,Spot price", "{0},{1},1,{1},{2}")]
    [InlineData("time,load,solar", "{0},1,{1}")]
    public void A_home_stores_its_solar_power_for_the_evening(string header, string row)
    {
        string data = Write(header, 24 * 10, hour =>
            string.Format(
                CultureInfo.InvariantCulture,
                row,
                $"{Monday.AddDays(hour / 24):O} {hour % 24:00}:00",
                hour % 24 is >= 10 and < 15 ? 4 : 0,
                hour % 24 < 6 ? 50 : 200
            )
        );
        folder.Write("p.toml", folder.Try(["init", "home", data]).Succeeded().Out);
        folder.Run("train @p.toml @d.csv --series time -o @policy.json");
        string[][] rows = folder.Run("decide @policy.json @d.csv").Rows;
        double Sum(string name, Range hours) =>
            rows[(1 + 24 * 5)..][hours].Sum(cells => Tables.Number(cells[Array.IndexOf(rows[0], name)]));
        Check.Close(9, Sum("discharge", 15..24), 0.02);
        Assert.InRange(Sum("charge", 10..15), 9, 11);
    }

    /// <summary>In a row's pattern, {0} is its day, {1} its series of two, {2} its period's number and {3} its own, and {4} and {5} are small counts.</summary>
    [Theory]
    [InlineData(
        "Store,DayOfWeek,Date,Sales,Customers,Promo",
        "{1},{5},{0:O},{4}0,{4},{5}",
        "--series \"Date\" --by \"Store\"",
        "Promo,Sales"
    )]
    [InlineData(",unique_id,ds,y", "{3},H{1},{2},{4}", "--series \"ds\" --by \"unique_id\"", "y")]
    [InlineData(
        "id,date,week,family,format,sales_eur,units",
        "{3},{0:O},{2},f{1},7{1},{4}.5,{4}",
        "--series \"date\" --by \"family\"",
        "format,units"
    )]
    [InlineData(
        "year,month,day,sku,name,Qty.",
        "{0:yyyy},{0:MM},{0:dd},00{1},Mug {1},{4}",
        "--series \"year,month,day\" --by \"sku\"",
        "Qty"
    )]
    [InlineData(
        "Datum;Artikel;Menge;Umsatz",
        "{0:dd.MM.yyyy};Brot {1};{4};{4},50",
        "--series \"Datum\" --by \"Artikel\"",
        "Menge"
    )]
    [InlineData("day,item,sold,sold_out", "{0:yyyyMMdd},{1},{4},0", "--series \"day\" --by \"item\"", "sold,sold_out")]
    [InlineData(
        "InvoiceNo,Description,Quantity,InvoiceDate,CustomerID",
        "{3},Mug {5},{4},{0:O} 1{1}:{4}7,{4}",
        "--series \"InvoiceDate\" --by \"Description\" --every 1d --combine sum --absent zero",
        "Quantity"
    )]
    public void The_times_keys_and_quantity_are_found_and_no_date_or_number_is_a_covariate(
        string header,
        string pattern,
        string options,
        string columns
    )
    {
        var random = new Random(1);
        string Row(int row) =>
            string.Format(
                System.Globalization.CultureInfo.InvariantCulture,
                pattern,
                Monday.AddDays(row / 2),
                row % 2,
                row / 2 + 1,
                row,
                random.Next(1, 6),
                random.Next(1, 4)
            );
        Check.Mentions(Init("shop", Write(header, 160, Row)), $"d.csv {options} -o");
        Assert.Equal(columns.Split(',').Order(), ProblemFile.Load(folder["problem.toml"]).Columns.Order());
    }

    [Theory]
    [InlineData("{0:O}", "step 1 week")]
    [InlineData("d_{1}", "step 1 period")]
    public void Dates_as_headings_are_found_below_a_title_and_beside_a_total(string heading, string step)
    {
        string Cells(Func<int, string> cell) => string.Join(',', Enumerable.Range(1, 30).Select(cell));
        string dates = Cells(week =>
            string.Format(System.Globalization.CultureInfo.InvariantCulture, heading, Monday.AddDays(7 * week), week)
        );
        Write($"Weekly sales\n\nstore,item,{dates},Total", 6, row =>
            $"{row / 3},{row % 3},{Cells(week => (week + row) % 4 == 0 ? "" : $"{(week + row) % 4}")},45"
        );
        Check.Mentions(
            folder.Run("init shop @d.csv").Error,
            "6 series",
            step,
            "empty cell(s) had no sales",
            "d.csv --by \"store,item\" --absent zero -o"
        );
    }

    [Fact]
    public void Closed_weekdays_are_skipped_and_a_holiday_is_not_taken_for_no_sales()
    {
        DateOnly[] days =
        [
            .. Enumerable
                .Range(0, 140)
                .Select(Monday.AddDays)
                .Where(day => day.DayOfWeek != DayOfWeek.Sunday && day.DayOfYear != 50),
        ];
        Write("date,qty", days.Length, row => $"{days[row]:O},{40 + row % 5}");
        ToolRun run = folder.Run("init inventory @d.csv");
        Check.Mentions(run.Error, "closed every Sunday", "are unknown", "--absent unknown --skip-closed-days");
        Check.Mentions(run.Out, "stages = 6");
    }

    [Fact]
    public void A_file_that_cannot_be_trained_on_gets_a_warning_and_few_bad_rows_an_option()
    {
        Write("heat,sales", 30, row => $"{row % 4},{row % 7}");
        Check.Mentions(folder.Run("init shop @d.csv").Error, "warning: the command below will be refused");
        Write("date,sales", 30, row => $"{Monday.AddDays(row):O},{(row == 3 ? "oops" : "5")}");
        Check.Mentions(folder.Run("init newsvendor @d.csv").Error, "d.csv:5", "--drop-bad-rows");
    }

    [Theory]
    [InlineData("$(it's) `a` \"b\"")]
    [InlineData("-day \\ #1")]
    [InlineData("first\nday")]
    public void Names_reach_the_tool_as_they_are(string heading)
    {
        string rows = string.Concat(Enumerable.Range(0, 20).Select(day => $"{Monday.AddDays(day):O},5\n"));
        string data = folder.Write(
            "Anna's $ales (2024).csv",
            $"\"{heading.Replace("\"", "\"\"", StringComparison.Ordinal)}\",sales\n{rows}"
        );
        InitAndTrain("newsvendor", data);
        Assert.Equal(heading, Policy.Load(folder["policy.json"]).DataSettings!["series"]);
    }

    private static string[] WordsOf(string command)
    {
        var start = new ProcessStartInfo("bash", ["-c", $"smokfast() {{ printf '%s\\0' \"$@\"; }}\n{command}"])
        {
            RedirectStandardOutput = true,
        };
        using Process shell = Process.Start(start)!;
        return shell.StandardOutput.ReadToEnd().TrimEnd('\0').Split('\0');
    }

    private string Write(string header, int rows, Func<int, string> row) =>
        folder.Write("d.csv", string.Join('\n', Enumerable.Range(0, rows).Select(row).Prepend(header)));

    /// <summary>Returns the printed command.</summary>
    private string Init(string template, string data, params string[] options)
    {
        string said = folder.Try(["init", template, data, "-o", folder["problem.toml"], .. options]).Succeeded().Error;
        Assert.DoesNotContain("will be refused", said, StringComparison.Ordinal);
        return said[said.LastIndexOf("smokfast train", StringComparison.Ordinal)..].TrimEnd();
    }

    private string InitAndTrain(string template, string data, params string[] options)
    {
        string command = Init(template, data, options);
        string[] words = WordsOf(command);
        folder.Try([.. words[..^1], folder[words[^1]]]).Succeeded();
        return command;
    }
}
