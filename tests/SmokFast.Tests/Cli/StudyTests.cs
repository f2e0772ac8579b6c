using System.Globalization;
using System.Text.Json;
using System.Xml.Linq;

namespace SmokFast.Tests;

/// <summary>A generated shop and its policy, trained once for all the tests.</summary>
public sealed class TrainedShop : IDisposable
{
    public const string Layout = "--series date --by item";

    public TrainedShop()
    {
        Folder.Run("generate shop -o @. --items 3 --days 120");
        Summary = Folder.Run($"train @problem.toml @sales.csv {Layout} -o @p.json").Out;
    }

    public string Summary { get; }

    internal Folder Folder { get; } = new();

    public void Dispose() => Folder.Dispose();
}

/// <summary>evaluate, compare, backtest and --explain on an ongoing problem.</summary>
public sealed class StudyTests(TrainedShop shop) : IClassFixture<TrainedShop>
{
    private const string Layout = TrainedShop.Layout;

    private readonly Folder folder = shop.Folder;

    [Fact]
    public void The_summary_says_that_the_problem_is_not_convex()
    {
        Check.Mentions(shop.Summary, "for one period of one series", "not convex");
        Assert.DoesNotContain("blind", shop.Summary, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("decide @p.json @{0} --next", 2)]
    [InlineData("evaluate @p.json @{0}", 0)]
    [InlineData($"train @problem.toml @{{0}} {Layout} -o @again.json", 2)]
    public void A_flag_under_another_heading_is_named_and_nothing_is_ordered_or_learned(string command, int status)
    {
        folder.Write("renamed.csv", File.ReadAllText(folder["sales.csv"]).Replace("sold_out", "SoldOut"));
        ToolRun renamed = folder.Try(command.Replace("{0}", "renamed.csv"));
        Assert.Equal(status, renamed.Status);
        Check.Mentions(renamed.Error, "renamed.csv:1: there is no column 'sold_out'", "Did you mean 'SoldOut'?");
        Assert.DoesNotContain(
            "no column",
            folder.Run(command.Replace("{0}", "sales.csv")).Error,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void The_means_agree_with_the_decisions_and_the_terms_add_up()
    {
        JsonElement json = folder.Run("evaluate @p.json @sales.csv --from 2025-04-01 --json").Json;
        double Mean(string kind, string name) => json.GetProperty(kind).GetProperty(name).GetDouble();
        double mean = json.GetProperty("mean").GetDouble();
        Assert.Equal(90, json.GetProperty("paths").GetInt32());
        Assert.Equal(mean, Mean("costTerms", "stock") + Mean("costTerms", "9 * lost"), 1e-9);
        Assert.Equal(9 * Mean("states", "lost"), Mean("costTerms", "9 * lost"), 1e-9);

        string[][] rows = [.. File.ReadLines(folder["sales.csv"]).TakeLast(90).Select(line => line.Split(','))];
        Assert.Equal(rows.Average(row => Number(row[3])), json.GetProperty("censoredShare").GetDouble(), 1e-12);
        Assert.NotEqual(mean, json.GetProperty("meanAsRecorded").GetDouble());

        // With nothing censored, evaluate plays exactly what decide writes.
        folder.Write("plain.csv", Sales.Csv("date,item,sales", rows.Select(row => string.Join(',', row[..3]))));
        Assert.Equal(
            folder.Run("decide @p.json @plain.csv").Rows[1..].Average(row => Number(row[^1])),
            folder
                .Run("evaluate @p.json @plain.csv --json")
                .Json.GetProperty("decisions")
                .GetProperty("order")
                .GetDouble(),
            1e-9
        );
    }

    [Fact]
    public void Records_from_the_start_of_play_on_are_passed_over_with_a_warning()
    {
        ToolRun run = folder.Run("evaluate @p.json @sales.csv --with @stock.csv");
        Check.Mentions(run.Error, "from 2025-01-01 on are passed over");
        Assert.Equal(folder.Run("evaluate @p.json @sales.csv").Out, run.Out);
    }

    [Fact]
    public void The_report_plots_the_costliest_series_and_keeps_its_name_as_text()
    {
        // A tenfold item costs the most.
        const string Name = "<script>x</script>";
        IEnumerable<string> large = Sales
            .Times(new(2025, 1, 1), TimeSpan.FromDays(1), 120)
            .Select(day => $"{day.Text()},{Name},{900 * (day.Day % 3)},0");
        File.WriteAllLines(folder["named.csv"], File.ReadLines(folder["sales.csv"]).Concat(large));
        folder.Run("evaluate @p.json @named.csv --report @r.html");
        XDocument page = XDocument.Load(folder["r.html"]);
        Assert.Empty(page.Descendants("script"));
        Assert.Contains(
            $"Over time: {Name}, the costliest series",
            page.Descendants("h2").Select(heading => heading.Value)
        );
        XElement[] charts =
        [
            .. page.Descendants("figure").Where(figure => (string?)figure.Attribute("class") == "wide"),
        ];
        Assert.Equal([1, 3, 1, 1, 3, 1, 1, 3, 1], charts.Select(chart => chart.Descendants("polyline").Count()));
    }

    [Fact]
    public void A_test_file_that_follows_or_repeats_the_history_gives_what_from_gives()
    {
        string[] lines = File.ReadAllLines(folder["sales.csv"]);
        File.WriteAllLines(folder["early.csv"], lines[..^90]);
        File.WriteAllLines(folder["late.csv"], [lines[0], .. lines[^90..]]);
        double[] Means(string files) =>
            [
                .. folder
                    .Run($"compare @problem.toml {files} {Layout} --methods order-up-to --json --time-limit 3600")
                    .Json.EnumerateArray()
                    .Select(result => result.GetProperty("mean").GetDouble()),
            ];
        double[] expected = Means("@sales.csv --from 2025-04-01");
        Assert.Equal(expected, Means("@early.csv @late.csv"));
        Assert.Equal(expected, Means("@early.csv @sales.csv"));
        Check.Mentions(
            folder.Run($"compare @problem.toml @sales.csv @late.csv {Layout} --methods saa").Error,
            "priced on what they have seen"
        );
    }

    [Fact]
    public void Compare_puts_the_bound_below_the_policies_and_writes_its_report()
    {
        ToolRun run = folder.Run(
            $"compare @problem.toml @sales.csv {Layout} --from 2025-04-01 --methods affine,order-up-to,hindsight,sro --json --report @c.html --time-limit 3600"
        );
        double[] means =
        [
            .. run.Json.EnumerateArray().Take(3).Select(result => result.GetProperty("mean").GetDouble()),
        ];
        Assert.All(means[..2], mean => Assert.True(mean > means[2]));
        Check.Close(means[1], means[0], 0.03);
        Assert.Equal("notApplicable", run.Json[3].GetProperty("status").GetString());
        Check.Mentions(
            File.ReadAllText(folder["c.html"]),
            $"the costliest series ({(means[0] <= means[1] ? "affine" : "order-up-to")})",
            "fixed horizon: sro"
        );
    }

    [Fact]
    public void Compare_needs_a_test_and_something_to_train_on()
    {
        folder.Refuses($"compare @problem.toml @sales.csv {Layout}", "TEST", "--from");
        folder.Refuses($"compare @problem.toml @sales.csv {Layout} --from 2025-01-01", "nothing to train on");
        folder.Refuses($"compare @problem.toml @sales.csv {Layout} --from 2026-01-01", "outside");
    }

    [Theory]
    [InlineData("")]
    [InlineData(" --separate")]
    public void A_backtest_carries_its_states_from_one_stretch_into_the_next(string separate)
    {
        // No decision moves the count of days, so it shows whether play starts anew after its 60 days of running in.
        folder.Write(
            "count.toml",
            """
            stages = "ongoing"
            discount = 0.9
            minimize = "days + 1e-12 * abs(order - sales)"
            uncertain.sales = {}
            decisions.order = { min = 0, max = 100 }
            states.days = { equals = "lag(days) + 1" }
            """
        );
        JsonElement json = folder
            .Run($"backtest @count.toml @sales.csv {Layout} --periods 3 --time-limit 0 --json{separate}")
            .Json;
        JsonElement[] stretches = [.. json.GetProperty("periods").EnumerateArray()];
        Assert.Equal(
            ["2025-03-02", "2025-03-22", "2025-04-11"],
            stretches.Select(one => one.GetProperty("from").GetString())
        );
        Assert.Equal([180, 240, 300], stretches.Select(one => one.GetProperty("trainingPaths").GetInt32()));
        Assert.Equal([70.5, 90.5, 110.5], stretches.Select(one => Math.Round(one.GetProperty("mean").GetDouble(), 6)));
        Assert.Equal(
            Enumerable.Range(0, 60).Sum(day => (day + 61) * Math.Pow(0.9, day)),
            json.GetProperty("discounted").GetDouble(),
            1e-6
        );
    }

    [Fact]
    public void Explain_shows_the_level_the_stock_and_what_moved_the_order()
    {
        folder.Write("full.csv", "item,stock,order\nitem-1,20,5\nitem-2,200,5\nitem-3,20,5\n");
        const string Decide = "decide @p.json @sales.csv --with @full.csv --next";
        ToolRun run = folder.Run($"{Decide} --explain 3");
        Assert.Equal(folder.Run(Decide).Out, run.Out);
        string[][] shown = Explanation(run.Error, "item-2, 2025-05-01");
        Assert.Equal("level of sales", shown[0][0]);
        Assert.Equal(["shelf", "205"], shown[1]);
        Assert.Equal(["decision: order", run.Rows[2][^1]], shown[2]);

        // The shelf holds far more than the plan's target.
        Assert.Equal("plan", shown[3][0]);
        Assert.InRange(Number(shown[3][1]), -200, -50);
        Assert.DoesNotContain("item-3, 2025", run.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void Explain_finds_the_period_of_a_line()
    {
        ToolRun run = folder.Run("decide @p.json @sales.csv --from 2025-04-01 --explain 300");
        Assert.Contains(["decision: order", run.Rows[299][^1]], Explanation(run.Error, "item-2, 2025-04-10"));
        folder.Refuses(
            "decide @p.json @sales.csv --from 2025-04-01 --explain 5",
            "sales.csv:5",
            "decides nothing on this line"
        );
        folder.Refuses("decide @p.json @sales.csv --explain soon", "the number of a line");
    }

    [Fact]
    public void Explain_works_on_the_stages_of_a_fixed_horizon()
    {
        Cases.InventoryPolicy(TrainingMethod.Auto).Save(folder["fixed.json"]);
        folder.Write("rows.csv", "x,demand_1\n1.5,\n1.9,120\n");
        ToolRun run = folder.Run("decide @fixed.json @rows.csv --explain 3");
        string[][] first = Explanation(run.Error, "rows.csv:3, stage 1");
        Assert.Equal(Number(run.Rows[2][0]), Number(first[0][1]), 0.01);
        Assert.Equal("x", first[1][0]);
        Assert.Contains("decision: order_2", Explanation(run.Error, "rows.csv:3, stage 2").Select(row => row[0]));
        Assert.DoesNotContain("stage 3", run.Error, StringComparison.Ordinal);
    }

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    /// <summary>The names and values under a heading.</summary>
    private static string[][] Explanation(string text, string heading) =>
        [
            .. text.Split('\n')
                .SkipWhile(line => !line.EndsWith(heading, StringComparison.Ordinal))
                .Skip(1)
                .TakeWhile(line => line.Length > 0)
                .Select(line =>
                    line.Split("  ", StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
                ),
        ];
}
