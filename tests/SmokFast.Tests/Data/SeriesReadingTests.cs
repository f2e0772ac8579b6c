using SmokFast.Data;

namespace SmokFast.Tests;

/// <summary>Raw exports, read for an ongoing problem.</summary>
public sealed class SeriesReadingTests : IDisposable
{
    private const double Unknown = double.NaN;

    private readonly Folder folder = new();
    private readonly List<string> said = [];

    private DataOptions ByShop =>
        new()
        {
            By = ["shop"],
            Warn = said.Add,
            Note = said.Add,
        };

    public void Dispose() => folder.Dispose();

    [Fact]
    public void Gaps_and_empty_cells_are_unknown_and_records_are_kept()
    {
        SeriesHistory history = folder.ReadSeries(
            "time,shop,qty,stock,order\n2025-03-04,a,NA,,5\n2025-03-03,a,11,,\n2025-03-06,A,14,9,\n2025-03-05,b,7,,\n",
            ByShop
        );
        Assert.Equal([11, Unknown, Unknown, 14], history[0].Numbers());
        Assert.Equal([Unknown, 5, Unknown, Unknown], history[0].RecordedDecisions.ToArray());
        Assert.Equal([Unknown, Unknown, Unknown, 9], history[0].RecordedStates.ToArray());
        Assert.Equal((2, true), (history[1].First, history[1].RecordedStates.IsEmpty));
        Check.Mentions(
            said[0],
            "2 series, 2025-03-03 to 2025-03-06, step 1 day, 1 gap(s) of 1 period(s) taken as unknown, 1 unknown cell(s)"
        );
        Check.Mentions(said[1], "step of 1 day", "the first at 2025-03-05", "line 4", "--absent zero");
    }

    [Fact]
    public void Absent_days_are_zero_from_a_series_first_row_up_to_the_day_that_is_still_open()
    {
        Problem priced = Sales.Shop().Uncertain("price", seenBefore: true).Build();
        SeriesHistory history = folder.ReadSeries(
            "time,shop,qty,price\n1,a,5,2\n3,a,6,3\n2,b,7,9\n5,a,,4\n",
            ByShop with
            {
                Absent = AbsentPeriods.Zero,
            },
            priced
        );
        Assert.Equal(["price", "qty"], priced.Columns);
        Assert.Equal([2, 5, 2, 0, 3, 6, 3, 0, 4, Unknown], history[0].Numbers());
        Assert.Equal([9, 7, 9, 0, 9, 0], history[1].Numbers());
    }

    [Fact]
    public void Closed_days_are_no_periods_and_the_weekend_stays_closed_after_the_file()
    {
        DateTime[] days =
        [
            .. Sales
                .Times(new(2025, 3, 3), TimeSpan.FromDays(1), 33)
                .Where(day => day is not ({ DayOfWeek: DayOfWeek.Saturday or DayOfWeek.Sunday } or { Day: 19 })),
        ];
        SeriesHistory closed = folder.ReadLabels(
            days.Select(day => day.Text()),
            new() { Absent = AbsentPeriods.Closed }
        );
        Assert.Equal(days.Select((_, at) => at + 1.0), closed[0].Numbers());
        Assert.Equal(("2025-02-28", "2025-04-07"), (closed.LabelOf(-1), closed.LabelOf(closed.PeriodCount)));
        Assert.Equal("2025-03-10", closed.LabelOf(closed.PeriodOf("2025-03-08")));
        SeriesHistory weekdays = folder.ReadLabels(days.Select(day => day.Text()), new() { SkipClosedDays = true });
        Assert.Equal((25, Unknown), (weekdays.PeriodCount, weekdays[0].Numbers()[12]));
    }

    [Fact]
    public void A_shop_that_is_closed_while_another_is_open_sells_nothing()
    {
        const string Text = "time,shop,qty\n1,a,5\n2,a,6\n4,a,7\n5,a,8\n1,b,1\n4,b,2\n";
        SeriesHistory history = folder.ReadSeries(Text, ByShop with { Absent = AbsentPeriods.Closed });
        Assert.Equal([5, 6, 7, 8], history[0].Numbers());
        Assert.Equal([1, 0, 2], history[1].Numbers());
    }

    [Theory]
    [InlineData("sum", 3, 5)]
    [InlineData("qty=sum,price=last", 4, 5)]
    [InlineData("mean", 3, 2.5)]
    [InlineData("last,price=sum", 6, 3)]
    public void Rows_of_one_period_are_combined(string combine, double price, double qty)
    {
        SeriesHistory history = folder.ReadSeries(
            "time,qty,price,stock\n2025-03-03 17:00,3,4,1\n2025-03-03 09:30,2,2,8\n2025-03-03 23:59,,,\n",
            new() { Every = "1d", Combine = combine },
            Sales.Shop().Uncertain("price", seenBefore: true).Build()
        );
        Assert.Equal([price, qty], history[0].Numbers());
        Assert.Equal([1], history[0].RecordedStates.ToArray());
    }

    [Fact]
    public void Days_go_into_weeks_from_Monday_and_a_part_of_a_week_is_pointed_out()
    {
        IEnumerable<string> rows = Sales
            .Times(new(2025, 3, 3), TimeSpan.FromDays(1), 31)
            .Select(day => $"{day.Text()},1");
        SeriesHistory history = folder.ReadSeries(
            Sales.Csv("time,qty", rows),
            new()
            {
                Every = "1w",
                Combine = "sum",
                Warn = said.Add,
            }
        );
        Assert.Equal([7, 7, 7, 7, 3], history[0].Numbers());
        Check.Mentions(Assert.Single(said), "only part of the period 2025-03-31");
    }

    [Fact]
    public void The_zone_decides_which_day_an_instant_is_in()
    {
        const string Text = "time,qty\n2025-03-04T03:00Z,1\n2025-03-04T15:00Z,2\n2025-03-05T04:59Z,4\n";
        var daily = new DataOptions { Every = "1d", Combine = "sum" };
        Assert.Equal([3, 4], folder.ReadSeries(Text, daily)[0].Numbers());
        Assert.Equal([1, 6], folder.ReadSeries(Text, daily with { TimeZone = "America/New_York" })[0].Numbers());
    }

    [Theory]
    [InlineData("2024-10-27 01:00|2024-10-27 02:00|2024-10-27 02:00|2024-10-27 03:00", "Europe/Berlin", "1 2 2 3")]
    [InlineData("2024-11-03 00:00|2024-11-03 01:00|2024-11-03 01:00|2024-11-03 02:00", null, "0 1 1 2")]
    [InlineData("2024-03-31 00:00|2024-03-31 01:00|2024-03-31 03:00|2024-03-31 04:00", null, "0 1 3 4")]
    [InlineData("2024-03-31T01:00+01:00|2024-03-31T03:00+02:00", null, "1 3")]
    [InlineData("2024-03-10T06:00Z|2024-03-10T07:00Z", "America/New_York", "1 3")]
    [InlineData("2024-03-31 01:00|2024-03-31 02:00|2024-03-31 03:00", null, "1 2 3")]
    public void Hours_run_on_through_a_change_of_the_clocks(string labels, string? zone, string hours)
    {
        SeriesHistory history = folder.ReadLabels(labels.Split('|'), new() { TimeZone = zone });
        Assert.Equal(labels.Split('|').Select((_, at) => at + 1.0), history[0].Numbers());
        Assert.Equal(
            hours,
            string.Join(
                ' ',
                Enumerable
                    .Range(0, history.PeriodCount)
                    .Select(period => history.Timeline.TimeOf(period).Start!.Value.Hour)
            )
        );
    }

    [Fact]
    public void Dates_as_headings_need_no_option()
    {
        string file = folder.Write(
            "d.csv",
            "Sales by week\n\n,2025-01-06,2025-01-13,2025-01-20,Jan 2025,Total\na,1,,3,4,4\nb,,5,6,11,11\nGrand Total,1,5,9,15,15\n"
        );
        SeriesSet set = DataFile.ReadSeries(file, Sales.Ongoing, new() { Warn = said.Add });
        Assert.Equal([("a", 0), ("b", 1)], set.Series.Select(series => (series.Name, series.First)));
        Assert.Equal([1, Unknown, 3], set.Series[0].Numbers());
        Assert.Equal([5, 6], set.Series[1].Numbers());
        Check.Mentions(string.Concat(said), "d.csv:6", "1 row(s) of totals");
    }

    [Fact]
    public void Other_files_are_joined_on_what_they_share()
    {
        Problem problem = Sales
            .Shop()
            .Covariates("format", "cost")
            .Uncertain("holiday")
            .Ahead("holiday", 1)
            .Censored("qty", "in_stock == 0")
            .Build();
        string[] files =
        [
            folder.Write(
                "facts.csv",
                "item,opened,cost,format\ny,2001-01-01,2.5,mall\nx,2002-02-02,1.5,kiosk\nz,2003-03-03,9,none\n"
            ),
            folder.Write(
                "calendar.csv",
                "day,holiday\n2025-03-03,0\n2025-03-04,1\n2025-03-05,0\n2025-03-06,1\n2025-12-25,1\n"
            ),
            folder.Write("count.csv", "shop,item,stock\n1,y,17\n"),
            "in_stock=" + folder.Write("shelf.csv", "shop,item,2025-03-03,2025-03-04\n1,x,True,False\n1,y,True,True\n"),
        ];
        SeriesSet set = DataFile.ReadSeries(
            folder.Write("d.csv", "shop,item,2025-03-03,2025-03-04\n1,x,4,5\n1,y,6,7\n"),
            problem,
            new() { By = ["shop", "item"], With = files }
        );
        double[] Column(int series, string name) =>
            [
                .. set.Series[series]
                    .Numbers()
                    .Chunk(3)
                    .Select(period => period[set.Problem.Columns.ToList().IndexOf(name) - 2]),
            ];
        Assert.Equal([set.Problem.CategoryCode("format", "mall"), 2.5], set.Series[1].Covariates.ToArray());
        Assert.Equal([4, 5, Unknown, Unknown], Column(0, "qty"));
        Assert.Equal([0, 1, 0, 1], Column(0, "holiday"));
        Assert.Equal([1, 0, Unknown, Unknown], Column(0, "in_stock"));
        Assert.Equal([Unknown, 17, Unknown, Unknown], set.Series[1].RecordedStates.ToArray());
        Assert.True(set.Series[0].RecordedStates.IsEmpty);
    }

    [Fact]
    public void A_day_s_holiday_holds_for_all_its_hours()
    {
        Problem problem = Sales.Shop().Uncertain("holiday", seenBefore: true).Build();
        var options = new DataOptions
        {
            With = [folder.Write("h.csv", "date,holiday\n2025-05-01,1\n")],
            Absent = AbsentPeriods.Zero,
        };
        SeriesHistory history = folder.ReadSeries(
            "time,qty\n2025-04-30 23:00,7\n2025-05-01 00:00,8\n2025-05-01 01:00,9\n",
            options,
            problem
        );
        Assert.Equal([0, 7, 1, 8, 1, 9], history[0].Numbers()[..6]);
    }

    [Fact]
    public void An_hour_s_price_holds_for_all_its_quarters()
    {
        Problem problem = Sales.Shop().Uncertain("price", seenBefore: true).Build();
        string prices = folder.Write(
            "p.csv",
            "time,price\n2025-05-01 09:00,30\n2025-05-01 10:00,40\n2025-05-01 11:00,50\n"
        );
        SeriesHistory history = folder.ReadSeries(
            "time,qty\n2025-05-01 09:30,7\n2025-05-01 09:45,8\n2025-05-01 10:00,9\n",
            new() { With = [prices] },
            problem
        );
        Assert.Equal([30, 7, 30, 8, 40, 9], history[0].Numbers()[..6]);
    }

    [Fact]
    public void A_count_after_the_last_sale_is_kept_and_one_that_fits_no_series_is_pointed_out()
    {
        string counts = folder.Write("c.csv", "time,shop,stock\n2025-03-07,a,12\n2025-03-07,aa,5\n");
        SeriesHistory history = folder.ReadSeries(
            "time,shop,qty\n2025-03-03,a,1\n2025-03-04,a,2\n",
            ByShop with
            {
                With = [counts],
            }
        );
        Assert.Equal([Unknown, Unknown, Unknown, Unknown, 12], history[0].RecordedStates.ToArray());
        Check.Mentions(said[1], "c.csv:3", "1 record(s)", "not used");
    }

    [Theory]
    [InlineData("time,shop,cost,qty\n1,a,2,5\n2,a,3,6\n", "d.csv:3", "differs from line 2", "[uncertain]")]
    [InlineData("time,shop,cost,qty\n1,a,2,5\n1,b,,6\n", "d.csv:3", "'b' has no value for 'cost'")]
    [InlineData("time,shop,cost,qty\n1,a,2,5\n2,,2,6\n", "d.csv:3", "'shop' is empty")]
    [InlineData("time,shop,qty\n1,a,5\n", "no column 'cost'", "--with")]
    public void A_faulty_series_is_named(string text, params string[] parts) =>
        Check.Refused(() => folder.ReadSeries(text, ByShop, Sales.Shop().Covariates("cost").Build()), parts);

    [Fact]
    public void Dropping_is_advised_and_allowed_only_where_most_of_the_file_is_left()
    {
        const string FewBad = "time,qty\n1,5\n2,x\n3,7\n";
        const string MostBad = "time,qty\n1,5 kg\n2,6 kg\n3,7\n";
        var dropping = new DataOptions { DropBadRows = true, Warn = said.Add };
        Check.Refused(() => folder.ReadSeries(FewBad), "d.csv:3", "--drop-bad-rows");
        Assert.Equal([5, Unknown, 7], folder.ReadSeries(FewBad, dropping)[0].Numbers());
        Check.Mentions(Assert.Single(said), "dropped 1 of 3 rows", "d.csv:3");
        Check.Refused(() => folder.ReadSeries(MostBad, dropping), "d.csv:2", "2 of 3 rows");
        Assert.DoesNotContain(
            "--drop",
            Assert.Throws<InputException>(() => folder.ReadSeries(MostBad)).Message,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void Series_that_would_be_too_long_are_refused_before_they_are_filled_in()
    {
        string text = Sales.Csv(
            "time,shop,qty",
            Enumerable.Range(0, 100).SelectMany(shop => (string[])[$"1,{shop},9", $"2,{shop},9", $"9000000,{shop},9"])
        );
        long bytes = Check.BytesAllocatedBy(() =>
            Check.Refused(
                () => folder.ReadSeries(text, ByShop with { Absent = AbsentPeriods.Zero }),
                "900,000,000 values",
                "over the limit"
            )
        );
        Assert.InRange(bytes, 0, 10_000_000);
    }

    [Fact]
    public void Rows_are_counted_before_any_is_kept()
    {
        using var table = new Table(
            folder.Write("d.csv", Sales.Csv("time,qty", Enumerable.Range(1, 50).Select(at => $"{at},1"))),
            new()
        );
        ReadingLimits.CheckAhead(table, rowsInLine: 1, limit: 50);
        Check.Refused(
            () => ReadingLimits.CheckAhead(table, rowsInLine: 1, limit: 49),
            "50 or more rows",
            "limit of 49"
        );
        Check.Refused(
            () => ReadingLimits.CheckAhead(table, rowsInLine: 1, valuesInLine: 20_000_001),
            "1,000,000,050 or more values"
        );
    }

    [Theory]
    [InlineData("2025-03-02", "outside", "from 2025-03-03 to 2025-03-04")]
    [InlineData("2025-03-05", "outside")]
    [InlineData("17", "a time like those in", "2025-03-03")]
    public void A_start_outside_the_file_is_refused(string from, params string[] parts) =>
        Check.Refused(() => folder.ReadLabels(["2025-03-03", "2025-03-04"]).PeriodOf(from), parts);
}
