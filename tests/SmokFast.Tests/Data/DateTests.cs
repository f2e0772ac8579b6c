using SmokFast.Data;

namespace SmokFast.Tests;

public sealed class DateTests : IDisposable
{
    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("2025-04-12|2025-04-13", "2025-04-12", "1 day")]
    [InlineData("12/04/2025|13/04/2025", "2025-04-12", "1 day")]
    [InlineData("4/12/25|4/13/25", "2025-04-12", "1 day")]
    [InlineData("12.04.2025|13.04.2025", "2025-04-12", "1 day")]
    [InlineData("01.12.2024|01.01.2025|01.02.2025", "2024-12", "1 month")]
    [InlineData("20250412|20250413", "2025-04-12", "1 day")]
    [InlineData("12 Apr 2025|April 13th, 2025", "2025-04-12", "1 day")]
    [InlineData("12-Apr-25|Sunday, 13 April 2025", "2025-04-12", "1 day")]
    [InlineData("12. März 2025|13 mars 2025", "2025-03-12", "1 day")]
    [InlineData("2025年4月12日|2025年4月13日", "2025-04-12", "1 day")]
    [InlineData("2025/4/12 00:00|2025-04-13T00:00:00Z", "2025-04-12", "1 day")]
    [InlineData("2025-04-12 23:59:59|2025-04-13 23:59:59", "2025-04-12", "1 day")]
    [InlineData("2025-04-12 00:00:00|2025-04-12 23:59:58|2025-04-14 00:00:01", "2025-04-12", "1 day")]
    [InlineData("2025-04-12 08:13|2025-04-13 17:40|2025-04-14 09:02", "2025-04-12", "1 day")]
    [InlineData("45759|45760", "2025-04-12", "1 day")]
    [InlineData("45759.4583333333|45759.5|45759.5416666667", "2025-04-12 11:00", "1 hour")]
    [InlineData("1744416000|1744419600", "2025-04-12 00:00+00:00", "1 hour")]
    [InlineData("4/13/2025 11:30 AM|4/13/2025 12:00 PM|4/13/2025 12:30 pm", "2025-04-13 11:30", "30 minutes")]
    [InlineData("2025041223|2025041300", "2025-04-12 23:00", "1 hour")]
    [InlineData("20250412T230000|20250413T000000", "2025-04-12 23:00", "1 hour")]
    [InlineData("2025-04-12 HE24|2025-04-13 HE1", "2025-04-12 23:00", "1 hour")]
    [InlineData(
        "13.04.2025 23:00 - 14.04.2025 00:00|14.04.2025 00:00 - 14.04.2025 01:00",
        "2025-04-13 23:00",
        "1 hour"
    )]
    [InlineData(
        "2025-04-12 22:00-23:00|2025-04-12 23:00-24:00|2025-04-13 00:00-01:00|2025-04-13 01:00-02:00",
        "2025-04-12 22:00",
        "1 hour"
    )]
    [InlineData(
        "2025-04-12 10:00:03|2025-04-12 10:59:59.999|2025-04-12 11:59:58|2025-04-12 13:00:01",
        "2025-04-12 10:00",
        "1 hour"
    )]
    [InlineData("2025-04-07/2025-04-13|2025-04-14/2025-04-20", "2025-04-07", "1 week")]
    [InlineData("2025-04-04|2025-04-11|2025-04-17|2025-04-25|2025-05-02|2025-05-09", "2025-04-04", "1 week")]
    [InlineData("W/E 13/04/2025|Week ending 20 Apr 2025 (Sun)", "2025-04-13", "1 week")]
    [InlineData("FY24 Q4|FY25 Q1", "2024-Q4", "3 months")]
    [InlineData("2020-W53|2021-W01", "2020-W53", "1 week")]
    [InlineData("2020 W53|2021W1", "2020-W53", "1 week")]
    [InlineData("W52 2021|W01 2022", "2021-W52", "1 week")]
    [InlineData("KW 52/21|KW 1/22", "2021-W52", "1 week")]
    [InlineData("202152|202201", "2021-W52", "1 week")]
    [InlineData("52.2021|01.2022", "2021-W52", "1 week")]
    [InlineData("2021.09|2021.1|2021.11|2021.12|2021.13", "2021-W09", "1 week")]
    [InlineData("2021-W52|2021-W53|2022-W01", "2021-W52", "1 week")]
    [InlineData("201912|202001", "2019-12", "1 month")]
    [InlineData("12/2019|01/2020", "2019-12", "1 month")]
    [InlineData("2019M12|2020M01", "2019-12", "1 month")]
    [InlineData("Dec-19|Jan-20", "2019-12", "1 month")]
    [InlineData("2019-02-28|2019-03-29|2019-04-30|2019-05-31|2019-06-28", "2019-02", "1 month")]
    [InlineData("2019-02-01|2019-03-01", "2019-02", "1 month")]
    [InlineData("2019-01-07|2019-02-04|2019-03-04|2019-04-01", "2019-01-07", "4 weeks")]
    [InlineData("2007Q4|2008-Q1", "2007-Q4", "3 months")]
    [InlineData("Q4 2007|1Q08", "2007-Q4", "3 months")]
    [InlineData("2019-12-31|2020-12-31|2021-12-31", "2019-12", "1 year")]
    [InlineData("2019|2020|2021", "2019", "1 period")]
    [InlineData("10|20|30", "10", "10 periods")]
    [InlineData("d_9|d_10", "d_9", "1 period")]
    [InlineData("202059|202060", "202059", "1 period")]
    public void Labels_as_people_write_them_are_consecutive_periods(string labels, string first, string step)
    {
        string summary = "";
        SeriesHistory history = folder.ReadLabels(labels.Split('|'), new() { Note = line => summary = line });
        Assert.Equal(labels.Split('|').Select((_, at) => at + 1.0), history[0].Numbers());
        Assert.Equal(first, history.LabelOf(0));
        Check.Mentions(summary, $"step {step}, no gaps");
    }

    [Theory]
    [InlineData("03/04/2025|04/04/2025", "d.csv:2", "3 April 2025 or 4 March 2025", "--dates dmy")]
    [InlineData("13/04/2025|04/14/2025", "d.csv:3", "another order")]
    [InlineData("2025-02-27|2025-02-28|2025-02-30", "d.csv:4", "'2025-02-30' is not a date")]
    [InlineData("2025-01-30|2025-01-31|Jan 2025", "d.csv:4", "is not a date")]
    [InlineData("2025-01-01|2025-01-02|2025-01-02", "d.csv:4", "also on line 3", "--combine")]
    [InlineData("soon|later", "d.csv:2", "no other row has a date")]
    [InlineData("2025-01-01 00:00:00|2025-01-01 00:00:01|2025-01-01 00:00:02|2052-01-01 00:00:03", "2052", "mistyped")]
    public void What_is_ambiguous_or_no_period_is_named(string labels, params string[] parts) =>
        Check.Refused(() => folder.ReadLabels(labels.Split('|')), parts);

    [Fact]
    public void Options_settle_what_a_column_leaves_open()
    {
        List<string> warnings = [];
        Assert.Equal("2025-03-04", folder.ReadLabels(["03/04/2025"], new() { DateOrder = DateOrder.Mdy }).LabelOf(0));
        Assert.Equal("2025-W03", folder.ReadLabels(["202503", "202504"], new() { Every = "1w" }).LabelOf(0));
        Assert.Equal("2025-03", folder.ReadLabels(["202503", "202504"], new() { Warn = warnings.Add }).LabelOf(0));
        Check.Mentions(Assert.Single(warnings), "could be a week", "--every 1w");
    }

    [Theory]
    [InlineData("year,month", "2019,12|2020,1", "year,month", "2019-12")]
    [InlineData("Month,Year", "Dec,2019|Jan,2020", "month", "2019-12")]
    [InlineData("week,year", "52,2019|1,2020", "week,year", "2019-W52")]
    [InlineData("year,quarter", "2019,Q4|2020,Q1", "year", "2019-Q4")]
    [InlineData("day,month,year", "31,12,2019|1,1,2020", "day", "2019-12-31")]
    [InlineData("date,hour", "2019-12-31,23|2020-01-01,0", "date,hour", "2019-12-31 23:00")]
    [InlineData("date,hour", "2019-12-31,24|2020-01-01,1", "date,hour", "2019-12-31 24:00")]
    [InlineData("year,week", "2019,104|2020,105", "week", "104")]
    public void A_time_may_be_spread_over_columns(string header, string rows, string series, string first)
    {
        string text = Sales.Csv($"{header},qty", rows.Split('|').Select((row, at) => $"{row},{at + 1}"));
        SeriesHistory history = folder.ReadSeries(text, new() { SeriesColumn = series });
        Assert.Equal([1, 2], history[0].Numbers());
        Assert.Equal(first, history.LabelOf(0));
    }

    [SeededProperty(MaxTest = 300)]
    public void Any_column_of_labels_gives_periods_or_an_input_fault(Seed seed)
    {
        string[] starts =
        [
            "2024-03-31 02:30:00+01:00",
            "31.12.99",
            "2021-W53",
            "Q4 2999",
            "1000-01-01",
            "202413",
            "45000.5",
            "-7",
            "1e14",
        ];
        string[] pieces =
        [
            "",
            "0",
            "9",
            "24",
            "60",
            "9999",
            "-",
            "/",
            ".",
            ":",
            " ",
            "T",
            "W",
            "Q",
            "Z",
            "+",
            "pm",
            "HE",
            "Mär",
            " - ",
            "é",
        ];
        Random random = seed.Random();
        string Pick(string[] choices) => choices[random.Next(choices.Length)];
        string Damage(string text)
        {
            int at = random.Next(text.Length + 1);
            return text[..at] + Pick(pieces) + text[Math.Min(at + random.Next(3), text.Length)..];
        }

        string start = Pick(starts);
        string[] labels =
        [
            .. Enumerable
                .Range(0, 1 + random.Next(5))
                .Select(_ => random.Next(2) == 0 ? Damage(start) : Damage(Damage(start))),
        ];
        var options = new DataOptions
        {
            DropBadRows = true,
            Combine = random.Next(2) == 0 ? "sum" : null,
            Every = random.Next(2) == 0 ? Pick(["1d", "1w", "1mo", "10y"]) : null,
            TimeZone = random.Next(3) == 0 ? "Europe/Berlin" : null,
        };
        Exception? fault = Record.Exception(() =>
        {
            SeriesHistory history = folder.ReadLabels(labels, options);
            Assert.NotEmpty(history.LabelOf(history.PeriodCount));
        });
        Assert.True(fault is null or InputException, $"{string.Join('|', labels)} with {options}: {fault}");
    }

    [SeededProperty(MaxTest = 50)]
    public void Any_text_is_a_label_if_only_an_unreadable_one(Seed seed)
    {
        const string Alphabet = "0123456789012012-/.:, TWQMZHE+apm()'–年";
        Random random = seed.Random();
        for (int trial = 0; trial < 2_000; trial++)
        {
            string text = random.GetString(Alphabet, random.Next(24));
            var reading = new LabelReading
            {
                Order = (DateOrder)random.Next(3),
                Numbers = (NumberMeaning)random.Next(5),
            };
            Stamp stamp = reading.Read(DateText.Read(text));
            Assert.True(stamp.Unit <= LabelUnit.Number || new DateTime(stamp.Local).Year is >= 999 and <= 3000, text);
        }
    }
}
