using System.Globalization;
using SmokFast.Data;

namespace SmokFast.Tests;

/// <summary>With a fixed horizon, a stage keeps its meaning whatever rows a file lacks.</summary>
public sealed class WindowTests : IDisposable
{
    private static readonly TimeSpan Hour = TimeSpan.FromHours(1);
    private static readonly double[] HoursOfDay = [.. Enumerable.Range(0, 24).Select(hour => (double)hour)];

    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Windows_keep_their_weekday_after_a_holiday_and_the_rest_of_its_week_is_decided()
    {
        // Each day sells ten times its weekday. New Year's Day and the 17th of January are holidays.
        IEnumerable<DateTime> days = Sales
            .Times(new(2024, 1, 2), TimeSpan.FromDays(1), 67)
            .Where(day => day is not ({ DayOfWeek: DayOfWeek.Saturday or DayOfWeek.Sunday } or { DayOfYear: 17 }));
        string file = folder.Write(
            "d.csv",
            Sales.Csv("time,qty", days.Select(day => $"{day.Text()},{10 * (int)day.DayOfWeek}"))
        );
        PathSet weeks = DataFile.ReadHistory(
            file,
            Sales.Windows(5),
            new() { SeriesColumn = "time", SkipClosedDays = true }
        );
        Assert.Equal(Enumerable.Repeat<double[]>([10, 20, 30, 40, 50], 8), weeks.Values.ToArray().Chunk(5));

        folder.Write("s.toml", Sales.Toml(5));
        folder.Run("train @s.toml @d.csv -o @p.json --series time --skip-closed-days");
        folder.Write("t.csv", "time,qty\n2024-04-02,20\n2024-04-04,40\n2024-04-05,\n");
        Check.Close([20, 40, 50], Orders(folder.Run("decide @p.json @t.csv")), 0.01);
    }

    [Fact]
    public void A_policy_remembers_the_hour_at_which_its_windows_start()
    {
        History history = Read(Sales.Times(new(2024, 5, 1, 6, 0, 0), Hour, 72), 24, new());
        DataOptions remembered = new DataOptions().Following(history.Options.ToSettings(null));
        string late = WriteHours(Sales.Times(new(2024, 6, 1, 14, 0, 0), Hour, 58));
        PathSet days = History.Read(late, Sales.Windows(24), remembered, Purpose.Pricing).Paths();
        Assert.Equal([.. HoursOfDay[6..], .. HoursOfDay[..6]], days.Values.ToArray());
    }

    [Theory]
    [InlineData(null, 0)]
    [InlineData("2024-05-09 14:00", 14)]
    public void A_history_that_only_starts_late_has_windows_from_midnight(string? start, double hour) =>
        Assert.Equal(
            hour,
            Read(Sales.Times(new(2024, 5, 1, 14, 0, 0), Hour, 58), 24, new() { WindowStart = start }).Paths()[0][0]
        );

    [Theory]
    [InlineData(3, 31, null)]
    [InlineData(3, 31, "Europe/Berlin")]
    [InlineData(10, 27, null)]
    [InlineData(10, 27, "Europe/Berlin")]
    public void A_day_on_which_the_clocks_change_is_left_out_and_moves_no_other(int month, int day, string? zone)
    {
        var odd = new DateTime(2024, month, day, 2, 0, 0);
        IEnumerable<DateTime> hours = Sales
            .Times(odd.Date.AddDays(-2), Hour, 5 * 24)
            .SelectMany(time => Enumerable.Repeat(time, time != odd ? 1 : month / 5));
        Assert.Equal(
            Enumerable.Repeat(HoursOfDay, 4),
            Read(hours, 24, new() { TimeZone = zone }).Paths().Values.ToArray().Chunk(24)
        );
    }

    [Theory]
    [InlineData(3, 31, "0 1 3 4 5")]
    [InlineData(10, 27, "0 1 2 - 3")]
    public void Such_a_day_is_decided_by_the_local_clock(int month, int day, string start)
    {
        // Each hour sells its own number, and the stock must not drift.
        folder.Write(
            "s.toml",
            Sales
                .Toml(24)
                .Replace("max(order - qty, 0) + 3 * max(qty - order, 0)", "abs(stock)", StringComparison.Ordinal)
                + "\nstates.stock = { equals = \"lag(stock) + order - qty\" }"
        );
        WriteHours(Sales.Times(new(2024, 5, 1), Hour, 48));
        folder.Run("train @s.toml @d.csv -o @p.json --series time --time-zone Europe/Berlin");
        var odd = new DateTime(2024, month, day, 2, 0, 0);
        WriteHours(
            Sales.Times(odd.Date, Hour, 48).SelectMany(time => Enumerable.Repeat(time, time != odd ? 1 : month / 5))
        );
        ToolRun run = folder.Run("decide @p.json @d.csv");
        string[] orders =
        [
            .. Orders(run).Select((order, at) => run.Rows[at + 1][^1].Length == 0 ? "-" : $"{Math.Round(order)}"),
        ];
        Assert.Equal(start, string.Join(' ', orders[..5]));
        Assert.Equal(HoursOfDay.Prepend(23).Select(hour => $"{hour}"), orders[^25..]);
        Assert.DoesNotContain("taken;", run.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_change_of_step_is_named_and_the_option_that_it_names_mends_it()
    {
        DateTime[] times = [.. Sales.Times(new(2025, 9, 29), Hour, 48), .. Sales.Times(new(2025, 10, 1), Hour / 4, 96)];
        Check.Refused(() => Read(times, 24, new()), "1 hour", "15 minutes", "--every 1h", "--combine mean");
        PathSet days = Read(times, 24, new() { Every = "1h", Combine = "mean" }).Paths();
        Assert.Equal(Enumerable.Repeat(HoursOfDay, 3), days.Values.ToArray().Chunk(24));
    }

    [Fact]
    public void Hours_that_end_at_24_fill_their_own_day()
    {
        IEnumerable<string> rows = Enumerable
            .Range(0, 48)
            .Select(at => $"2024-05-0{1 + at / 24} {at % 24 + 1:00}:00,{at % 24}");
        PathSet days = DataFile.ReadHistory(
            folder.Write("d.csv", Sales.Csv("time,qty", rows)),
            Sales.Windows(24),
            new() { SeriesColumn = "time", Calendar = true }
        );
        Assert.Equal([days.Problem.CategoryCode("weekday", "Wed"), 0, .. HoursOfDay], days[0].ToArray());
        Assert.Equal(2, days.Count);
    }

    [Fact]
    public void Runs_that_are_whole_windows_may_start_on_any_weekday()
    {
        IEnumerable<string> rows = Enumerable
            .Range(0, 10)
            .SelectMany(launch =>
                Enumerable
                    .Range(0, 7)
                    .Select(day => $"{new DateTime(2024, 1, 1).AddDays(10 * launch + day).Text()},{day}")
            );
        PathSet weeks = DataFile.ReadHistory(
            folder.Write("d.csv", Sales.Csv("time,qty", rows)),
            Sales.Windows(7),
            new() { SeriesColumn = "time" }
        );
        Assert.Equal(Enumerable.Repeat(HoursOfDay[..7], 10), weeks.Values.ToArray().Chunk(7));
    }

    [Fact]
    public void Losing_most_rows_to_gaps_is_an_error()
    {
        IEnumerable<DateTime> hours = Sales
            .Times(new(2024, 5, 1), Hour, 240)
            .Where(time => time.Day < 3 || time.Hour != 7);
        Check.Refused(() => Read(hours, 24, new()), "8 gap(s)", "2024-05-03 07:00", "only 48 of 232 rows");
    }

    [Theory]
    [InlineData("receipts.csv", "--every 1d --combine sum", "2024-04-30", 13)]
    [InlineData("days-with-sales.csv", "--absent zero", "2024-10-27", 4)]
    public void An_export_that_would_mislead_is_refused_with_the_options_that_give_the_right_order(
        string file,
        string options,
        string next,
        double order
    )
    {
        File.Copy(Fixture(file), folder["d.csv"]);
        folder.Write("s.toml", Sales.Toml(1));
        folder.Write("t.csv", $"date,qty\n{next},\n");
        folder.Refuses("train @s.toml @d.csv -o @p.json --series date", options);
        folder.Run($"train @s.toml @d.csv -o @p.json --series date {options}");
        Check.Close([order], Orders(folder.Run("decide @p.json @t.csv")), 0.04);
    }

    [Fact]
    public void An_earlier_policy_decides_a_workbook_whose_times_drift_from_its_first_row()
    {
        File.Copy(Fixture("format-1-hourly.json"), folder["p.json"]);
        File.Copy(Fixture("drifting-times.xlsx"), folder["d.xlsx"]);
        Check.Close([40.3627, 77.0939, 85.7639], Orders(folder.Run("decide @p.json @d.xlsx")), 1e-5);
    }

    [Theory]
    [InlineData(0, 1, 2)]
    [InlineData(1, 2, 3)]
    [InlineData(2001, 2002, 2003)]
    [InlineData(10, 20, 30)]
    public void A_stage_after_a_missing_row_does_not_get_its_neighbour_s_decision(int first, int second, int third)
    {
        File.Copy(Fixture("format-1-long.json"), folder["p.json"]);
        folder.Write(
            "d.csv",
            $"season,stage,x,shop,demand\nA,{first},1.5,North,40\nA,{third},1.5,North,\nB,{first},1.5,North,40\nB,{second},1.5,North,\n"
        );
        ToolRun run = folder.Run("decide @p.json @d.csv");
        Check.Close([39.1934, 0, 39.1934, 41.5547], Orders(run), 1e-5);
        Assert.Equal("", run.Rows[2][^1]);
        Check.Mentions(run.Error, "a stage that has no row");
    }

    [Fact]
    public void A_taken_decision_outside_its_limits_is_kept_with_a_warning()
    {
        File.Copy(Fixture("format-1-long.json"), folder["p.json"]);
        folder.Write(
            "d.csv",
            "x,shop,demand_1,demand_2,order_1,order_2\n1.5,North,40,,150,\n1.5,North,40,40,120,90\n1.5,North,40,,1500,\n"
        );
        ToolRun run = folder.Run("decide @p.json @d.csv");
        Assert.Equal("1500", run.Rows[3][0]);
        Check.Mentions(
            run.Error,
            "2 path(s) hold a taken decision that is outside its limits",
            "d.csv:3",
            "order + lag(order) <= 200"
        );
    }

    private static string Fixture(string name) => Path.Combine(AppContext.BaseDirectory, "Fixtures", name);

    private static double[] Orders(ToolRun run) =>
        [
            .. run
                .Rows.Skip(1)
                .Select(row => row[^1].Length == 0 ? 0 : double.Parse(row[^1], CultureInfo.InvariantCulture)),
        ];

    /// <summary>Each row's value is its hour.</summary>
    private string WriteHours(IEnumerable<DateTime> times) =>
        folder.Write(
            "d.csv",
            Sales.Csv("time,qty", times.Select(time => $"{time.Text("yyyy-MM-dd HH:mm")},{time.Hour}"))
        );

    private History Read(IEnumerable<DateTime> times, int stages, DataOptions options) =>
        History.Read(
            WriteHours(times),
            Sales.Windows(stages),
            options with
            {
                SeriesColumn = "time",
            },
            Purpose.Training
        );
}
