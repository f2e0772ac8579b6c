using SmokFast.Data;

namespace SmokFast.Tests;

/// <summary>What tills, ledgers and meters export reads as the clean series does, or is refused with the option that reads it.</summary>
public sealed class ExportTests : IDisposable
{
    private const double None = double.NaN;
    private static readonly DateTime Monday = new(2025, 3, 3);

    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("status=paid,Shipped", 3, 4)]
    [InlineData("status!=cancelled", 3, 20)]
    [InlineData("status=held, for now", 16)]
    [InlineData("status!=cancelled;qty!=2", 1, 20)]
    [InlineData("", 11, 20)]
    public void Only_the_rows_that_are_picked_count(string where, params int[] expected) =>
        Assert.Equal(
            expected.Select(value => (double)value),
            Numbers(
                "time,status,qty\n1,paid,1\n1,shipped,2\n1,CANCELLED,8\n2,paid,4\n2,\"held, for now\",16\n",
                new() { Where = where.Split(';'), Combine = "sum" }
            )
        );

    [Theory]
    [InlineData("status!=canceled", "no row has", "Did you mean 'cancelled'?")]
    [InlineData("status=unheard-of", "leaves none")]
    [InlineData("state=paid", "no column 'state'", "--where")]
    [InlineData("paid", "status=paid,shipped")]
    public void A_choice_of_rows_that_cannot_be_meant_is_refused(string where, params string[] parts) =>
        Check.Refused(() => Numbers("time,status,qty\n1,paid,1\n2,cancelled,2\n", new() { Where = [where] }), parts);

    [Theory]
    [InlineData("count")]
    [InlineData("qty=count")]
    public void Rows_are_counted_where_a_till_has_no_quantity(string way) =>
        Assert.Equal(
            [2, 0, 1],
            Numbers(
                "time,month\n2025-03-03 09:14,3\n2025-03-03 17:01,3\n2025-03-05 08:00,3\n",
                new()
                {
                    Every = "1d",
                    Combine = way,
                    Absent = AbsentPeriods.Zero,
                }
            )
        );

    [Fact]
    public void A_ledger_is_refused_until_its_issues_are_picked_and_turned()
    {
        string ledger = Sales.Csv(
            "time,kind,qty",
            Enumerable
                .Range(1, 42)
                .SelectMany(day =>
                    (string[])[$"{day},issue,-{day % 3 + 9}", .. day % 7 == 0 ? [$"{day},receipt,70"] : (string[])[]]
                )
        );
        var options = new DataOptions { Combine = "sum" };
        Check.Refused(() => Numbers(ledger, options), "below zero", "--negate 'qty'", "--where");
        Check.Refused(() => Numbers(ledger, options with { Negate = ["qty"] }), "receipts", "--where");
        Check.Refused(() => Numbers(ledger, options with { Negate = ["qtty"] }), "Did you mean 'qty'?");
        Assert.Equal(
            Enumerable.Range(1, 42).Select(day => day % 3 + 9.0),
            Numbers(ledger, options with { Negate = ["qty"], Where = ["kind=issue"] })
        );
    }

    [Fact]
    public void Returns_among_sales_are_no_ledger() =>
        Assert.Equal(
            30 * 8,
            Numbers(
                    Sales.Csv(
                        "time,qty",
                        Enumerable.Range(1, 30).SelectMany(day => (string[])[$"{day},5", $"{day},5", $"{day},-2"])
                    ),
                    new() { Combine = "sum" }
                )
                .Sum()
        );

    [Theory]
    [InlineData("100 103 103 110", new[] { None, 3, 0, 7 })]
    [InlineData("20 24 2 5", new[] { None, 4, 2, 3 })]
    [InlineData("100 103 _ 110 111", new[] { None, 3, None, None, 1 })]
    [InlineData("100 103 0 110 111", new[] { None, 3, None, None, 1 })]
    [InlineData("100 103 102.9 104.9", new[] { None, 3, None, 2 })]
    public void A_running_total_gives_each_period_its_own_amount(string readings, double[] expected) =>
        Assert.Equal(
            expected,
            Numbers(
                Sales.Csv("time,qty", readings.Split(' ').Select((reading, at) => $"{at + 1},{reading.Trim('_')}")),
                new() { RunningTotal = ["qty"] }
            )
        );

    [Theory]
    [InlineData(18_000, 1_000)]
    [InlineData(0, 24)]
    public void A_running_total_is_refused_without_its_option(int start, int restart)
    {
        var random = new Random(1);
        int[] loads = [.. Enumerable.Range(0, 96).Select(_ => random.Next(1, 9))];
        string meter = Sales.Csv(
            "time,qty",
            loads.Select(
                (_, hour) =>
                    $"{Monday.AddHours(hour).Text("yyyy-MM-dd HH:mm")},{start + loads[(hour - hour % restart)..(hour + 1)].Sum()}"
            )
        );
        Check.Refused(() => Numbers(meter, new()), "running total", "--running-total 'qty'");
        Assert.Equal([None, .. loads[1..]], Numbers(meter, new() { RunningTotal = ["qty"] }));
        Assert.Equal(
            [None, .. loads.Chunk(24).Skip(1).Select(day => day.Sum())],
            Numbers(
                meter,
                new()
                {
                    RunningTotal = ["qty"],
                    Every = "1d",
                    Combine = "sum",
                }
            )
        );
    }

    [Theory]
    [InlineData("2025-03-03 01:00|2025-03-03 02:00|2025-03-03 03:00", null, "2025-03-03 00:00", "2025-03-03 03:00")]
    [InlineData(
        "2025-03-30 01:00|2025-03-30 03:00|2025-03-30 04:00",
        "Europe/Berlin",
        "2025-03-30 00:00",
        "2025-03-30 04:00"
    )]
    [InlineData(
        "2025-10-26 02:00|2025-10-26 02:00|2025-10-26 03:00",
        "Europe/Berlin",
        "2025-10-26 01:00",
        "2025-10-26 03:00"
    )]
    [InlineData("2025-03-09|2025-03-16|2025-03-23", null, "2025-03-03", "2025-03-24")]
    public void A_time_that_ends_its_period_is_moved_to_its_start(
        string labels,
        string? zone,
        string first,
        string next
    )
    {
        SeriesHistory history = folder.ReadLabels(
            labels.Split('|'),
            new() { Stamps = PeriodEdge.End, TimeZone = zone }
        );
        Assert.Equal([1, 2, 3], history[0].Numbers());
        Assert.Equal((first, next), (history.LabelOf(0), history.LabelOf(3)));
    }

    [Fact]
    public void A_heading_that_says_that_times_are_ends_needs_the_option_and_a_joined_file_keeps_its_starts()
    {
        const string Meter = "End Time,qty\n2025-03-03 01:00,1\n2025-03-03 02:00,2\n";
        Problem problem = Sales.Shop().Uncertain("price").Build();
        var options = new DataOptions
        {
            SeriesColumn = "End Time",
            With = [folder.Write("t.csv", "from,price\n2025-03-03 00:00,10\n2025-03-03 01:00,20\n")],
        };
        Check.Refused(() => folder.ReadSeries(Meter, options, problem), "'End Time'", "--stamps end");
        Assert.Equal(
            [1, 10, 2, 20],
            folder.ReadSeries(Meter, options with { Stamps = PeriodEdge.End }, problem)[0].Numbers()
        );
        Assert.Equal(
            [1, 20, 2, None],
            folder.ReadSeries(Meter, options with { Stamps = PeriodEdge.Start }, problem)[0].Numbers()
        );
    }

    [Fact]
    public void Each_column_may_be_a_series()
    {
        const string Text = "time,shop,rye,buns,Month,note,Total\n1,N,1,2,3,a,3\n2,N,3,,3,b,3\n1,S,5,6,3,c,11\n";
        var options = new DataOptions
        {
            Across = "item",
            By = ["shop"],
            Absent = AbsentPeriods.Zero,
        };
        Assert.Equal(
            ["N, rye: 1 3", "N, buns: 2 0", "S, rye: 5 0", "S, buns: 6 0"],
            Describe(folder.ReadSeries(Text, options))
        );
        Assert.Equal(
            ["N, rye: 1 3", "S, rye: 5 0"],
            Describe(folder.ReadSeries(Text, options with { Where = ["item!=buns"] }))
        );

        PathSet windows = DataFile.ReadHistory(
            folder["d.csv"],
            Sales.Windows(1),
            options with
            {
                SeriesColumn = "time",
            }
        );
        Assert.Equal(["buns", "rye"], windows.Problem.Model.Columns[1].Categories!);
    }

    [Fact]
    public void An_item_and_its_successors_are_one_series_with_one_stock()
    {
        const string Text = "time,item,qty\n1,old,5\n1,other,1\n2,old,2\n2,mid,4\n3,new,7\n";
        string map = folder.Write("map.csv", "item,successor\nold,mid\nmid,new\n");
        foreach (string stock in new[] { "item,stock\nold,100\nnew,8\n", "time,item,stock\n3,old,100\n3,new,8\n" })
        {
            SeriesHistory history = folder.ReadSeries(
                Text,
                new() { By = ["successor"], With = [map, folder.Write("stock.csv", stock)] }
            );
            Assert.Equal(["new: 5 6 7", "other: 1"], Describe(history));
            Assert.Equal([None, None, 108], history[0].RecordedStates.ToArray());
        }
    }

    [Fact]
    public void A_policy_remembers_how_an_export_is_read()
    {
        folder.Write("p.toml", Sales.OngoingToml);
        folder.Write(
            "clean.csv",
            Sales.Csv(
                "time,item,qty",
                Enumerable
                    .Range(0, 60)
                    .Select(hour => $"{Monday.AddHours(hour).Text("yyyy-MM-dd HH:mm")},a,{hour % 5 + 3}")
            )
        );
        folder.Write(
            "export.csv",
            Sales.Csv(
                "time,kind,a",
                Enumerable
                    .Range(0, 60)
                    .SelectMany(hour =>
                        (string[])
                            [
                                $"{Monday.AddHours(hour + 1).Text("yyyy-MM-dd HH:mm")},out,-{hour % 5 + 3}",
                                "2020-01-01 00:00,in,9",
                            ]
                    )
            )
        );
        folder.Run("train @p.toml @clean.csv --series time --by item -o @clean.json");
        folder.Run(
            "train @p.toml @export.csv --series time --across item --where kind=out --negate qty --stamps end -o @export.json"
        );
        Assert.Equal(
            folder.Run("decide @clean.json @clean.csv --next").Rows[1],
            folder.Run("decide @export.json @export.csv --next").Rows[1]
        );
    }

    [Theory]
    [InlineData("M-3,M-2,M-1", "M-0")]
    [InlineData("lag 3,lag 2,lag 1", "lag 0")]
    public void Headings_that_count_down_run_forward_in_time(string headings, string next)
    {
        SeriesHistory history = SeriesHistory.Read(
            folder.Write("d.csv", $"item,{headings}\na,1,2,3\n"),
            Sales.Ongoing,
            new(),
            Purpose.Training
        );
        Assert.Equal(["a: 1 2 3"], Describe(history));
        Assert.Equal(next, history.LabelOf(3));
    }

    [Theory]
    [InlineData("M-1,M-2,M-3")]
    [InlineData("d_3,d_2,d_1")]
    public void Headings_that_could_run_either_way_are_refused(string headings) =>
        Check.Refused(
            () =>
                SeriesHistory.Read(
                    folder.Write("d.csv", $"item,{headings}\na,1,2,3\n"),
                    Sales.Ongoing,
                    new(),
                    Purpose.Training
                ),
            "which way time runs"
        );

    [Theory]
    [InlineData("445", 0)]
    [InlineData("454", 0)]
    [InlineData("544", -1)]
    public void Fiscal_months_of_whole_weeks_follow_each_other(string weeks, int shift)
    {
        int WeeksBefore(int period) => Enumerable.Range(0, period).Sum(earlier => weeks[earlier % 3] - '0');
        IEnumerable<string> labels = Enumerable
            .Range(0, 40)
            .Select(period => new DateTime(2021, 1, 3).AddDays(7 * WeeksBefore(period) + shift).Text());
        Assert.Equal(Enumerable.Range(1, 40).Select(at => (double)at), folder.ReadLabels(labels)[0].Numbers());
    }

    [Theory]
    [InlineData("{0}{1:00}", "202302")]
    [InlineData("FY{0} P{1}", "2023-P02")]
    public void A_year_may_have_thirteen_periods(string format, string next)
    {
        string Label(int at) =>
            string.Format(System.Globalization.CultureInfo.InvariantCulture, format, 2020 + at / 13, at % 13 + 1);
        SeriesHistory history = folder.ReadLabels(Enumerable.Range(0, 40).Select(Label));
        Assert.Equal(Enumerable.Range(1, 40).Select(at => (double)at), history[0].Numbers());
        Assert.Equal(next, history.LabelOf(40));

        // A few later periods cannot show it, so the policy remembers.
        DataOptions remembered = new DataOptions().Following(history.Options.ToSettings(null));
        Assert.Equal([1, 2], folder.ReadLabels([Label(51), Label(52)], remembered)[0].Numbers());
    }

    [Fact]
    public void A_price_that_is_logged_when_it_changes_holds_until_the_next_change()
    {
        Problem problem = ProblemFile.Parse(
            "stages = 'ongoing'\nminimize = 'price * u'\nuncertain.price = { columns = 'state', seen = 'before' }\ndecisions.u = { min = 0, max = 1 }"
        );
        const string Log =
            "time,state\n2025-03-03 00:00,4\n2025-03-03 02:00,0\n2025-03-03 04:00,2\n2025-03-03 04:30,6\n2025-03-03 06:00,1\n";
        Assert.Equal(
            [4, 4, 0, 0, 4, 6, 1],
            folder
                .ReadSeries(
                    Log,
                    new()
                    {
                        Every = "1h",
                        Combine = "mean",
                        Absent = AbsentPeriods.Zero,
                    },
                    problem
                )[0]
                .Numbers()
        );
    }

    [Fact]
    public void A_last_heading_that_no_row_has_a_cell_for_is_passed_over_unless_it_is_needed()
    {
        Assert.Equal([5, 6, 7], Numbers("time,qty,zone\n1,5\n2,6\n3,7\n", new()));
        Check.Refused(() => Numbers("time,qty,zone\n1,5\n2,6,a\n3,7\n", new()), "d.csv:2", "2 cells");
        Check.Refused(() => Numbers("time,qty,zone\n1,5\n2,6\n3,7\n", new() { By = ["zone"] }), "d.csv:2", "2 cells");
    }

    [Theory]
    [InlineData("CST", "Asia/Shanghai", "+08:00")]
    [InlineData("IST", "Asia/Kolkata", "+05:30")]
    [InlineData("CST", "America/Chicago", "-06:00")]
    public void An_abbreviation_is_the_named_zone_s_own(string abbreviation, string zone, string offset) =>
        Assert.Equal(
            $"2025-01-06 02:00{offset}",
            folder
                .ReadLabels(
                    [$"2025-01-06 00:00 {abbreviation}", $"2025-01-06 01:00 {abbreviation}"],
                    new() { TimeZone = zone }
                )
                .LabelOf(2)
        );

    [Theory]
    [InlineData(
        "date,status,sku,qty",
        "{d},paid,a,{n}|{d},Cancelled,a,9|{d},paid,b,{n}",
        "--where 'status!=Cancelled'"
    )]
    [InlineData("date,is_void,sku,qty", "{d},false,a,{n}|{d},true,a,9|{d},false,b,{n}", "--where 'is_void!=true'")]
    [InlineData(
        "date,item,movement,qty",
        "{d},a,Sale,-{n}|{d},a,Receipt,9|{d},a,Scrap,-1",
        "--where \"movement=Sale\" --negate \"qty\""
    )]
    [InlineData(
        "time,cup,m",
        "{d} 09:1{n}:07,Mocha,{m}|{d} 10:2{n}:07,Mocha,{m}|{d} 1{n}:00:11,Latte,{m}",
        "--by \"cup\" --every 1d --combine count"
    )]
    [InlineData(
        "time,item,price",
        "{d} 09:1{n}:07,a,3.5|{d} 10:2{n}:07,a,3.5|{d} 1{n}:00:11,b,2",
        "--by \"item\" --every 1d --combine count"
    )]
    [InlineData("date,aspirin,syrup,Hour", "{d},{n},1{n},248", "--across \"item\"")]
    [InlineData(
        "Paid at,Created at,sku,qty",
        "{d} 09:1{n}:07,{d} 09:1{n}:07,a,{n}|,{d} 09:1{n}:07,b,{n}",
        "--series \"Created at\""
    )]
    [InlineData("End Time,load", "{h},{n}", "--stamps end")]
    [InlineData(
        "date,\"Item, name\",sales,Sold out",
        "{d},a,{n},0|{d},b,{n},1",
        "--by \"Item, name\"",
        "censored = \"Sold_out\""
    )]
    public void Init_writes_the_options_that_an_export_needs(string header, string rows, params string[] parts)
    {
        folder.Write("d.csv", Export(header, rows));
        ToolRun run = folder.Run("init shop @d.csv");
        Check.Mentions(run.Error + run.Out, parts);
        Assert.DoesNotContain("refused", run.Error, StringComparison.Ordinal);
        Assert.DoesNotContain("--drop-bad-rows", run.Error, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("date,item,code,qty", "{d},a,601,-{n}|{d},a,101,19|{d},a,551,-1", "'601', '551'", "--where 'code=601'")]
    [InlineData("date,north,south", "{d},{n},-{n}", "--uncertain", "--across")]
    public void Init_stops_where_an_export_leaves_a_choice(string header, string rows, params string[] parts)
    {
        folder.Write("d.csv", Export(header, rows));
        folder.Refuses("init shop @d.csv", parts);
    }

    /// <summary>The rows for each of 70 days, with {d} as its date, {m} its month, {h} an hour that goes up with it, and {n} a digit.</summary>
    private static string Export(string header, string rows)
    {
        var random = new Random(1);
        string Filled(int at) =>
            rows.Replace("{d}", Monday.AddDays(at).Text(), StringComparison.Ordinal)
                .Replace("{m}", $"{Monday.AddDays(at).Month}", StringComparison.Ordinal)
                .Replace("{h}", Monday.AddHours(at).Text("yyyy-MM-dd HH:mm"), StringComparison.Ordinal)
                .Replace("{n}", $"{random.Next(2, 9)}", StringComparison.Ordinal);
        return Sales.Csv(header, Enumerable.Range(0, 70).SelectMany(at => Filled(at).Split('|')));
    }

    private static string[] Describe(SeriesHistory history) =>
        [
            .. Enumerable
                .Range(0, history.Count)
                .Select(series => $"{history[series].Name}: {string.Join(' ', history[series].Numbers())}"),
        ];

    private double[] Numbers(string text, DataOptions options) => folder.ReadSeries(text, options)[0].Numbers();
}
