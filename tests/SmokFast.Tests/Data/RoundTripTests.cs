using System.Globalization;
using SmokFast.Data;

namespace SmokFast.Tests;

/// <summary>A history is written in some layout and spelling, and must come back as the same numbers.</summary>
public sealed class RoundTripTests : IDisposable
{
    private static readonly Calendar[] Calendars =
    [
        new(
            "1h",
            (start, at) => start.AddHours(at),
            [
                Format("yyyy-MM-dd HH:mm"),
                Format("dd.MM.yyyy HH:mm:ss"),
                Format("M/d/yyyy h:mm tt"),
                Format("yyyy-MM-ddTHH:mm:ssZ"),
                Serial,
            ]
        ),
        new(
            "1d",
            (start, at) => start.AddDays(at),
            [
                Format("yyyy-MM-dd"),
                Format("dd/MM/yyyy"),
                Format("M/d/yy"),
                Format("d MMM yyyy"),
                Format("yyyyMMdd"),
                Serial,
            ]
        ),
        new(
            "1w",
            (start, at) => start.AddDays(7 * at),
            [Format("yyyy-MM-dd"), Week("{0}-W{1:00}"), Week("W{1} {0}"), Week("{0}{1:00}"), Week("{1:00}.{0}"), Serial]
        ),
        new(
            "1mo",
            (start, at) => start.AddMonths(at),
            [
                Format("yyyy-MM"),
                Format("MM/yyyy"),
                Format("yyyyMM"),
                Format("MMM-yy"),
                Format("yyyy\\MMM"),
                Format("yyyy-MM-dd"),
            ]
        ),
    ];

    private readonly Folder folder = new();

    private enum Shape
    {
        BySeries,
        ByPeriod,
        Shuffled,
        WithoutZeros,
        Receipts,
        Headings,
    }

    public void Dispose() => folder.Dispose();

    [SeededProperty(MaxTest = 300)]
    public void Series_come_back_from_every_layout_and_spelling(Seed seed)
    {
        Written file = Write(seed.Random());
        SeriesSet set = DataFile.ReadSeries(file.Path, Sales.Ongoing, file.Options);
        Assert.Equal(
            file.Values,
            set.Series.OrderBy(series => series.Name, StringComparer.Ordinal).Select(series => series.Numbers())
        );
        Assert.Equal(file.Starts, file.Starts.Select((_, period) => set.Timeline.TimeOf(period).Start!.Value));
    }

    [SeededProperty(MaxTest = 100)]
    public void Windows_come_back_too_in_the_order_of_time(Seed seed)
    {
        const int Stages = 5;
        Written file = Write(seed.Random());
        IEnumerable<double> expected = Enumerable
            .Range(0, file.Starts.Length / Stages)
            .SelectMany(window =>
                file.Values.SelectMany((series, code) => series.Skip(window * Stages).Take(Stages).Prepend(code))
            );
        Assert.Equal(expected, DataFile.ReadHistory(file.Path, Sales.Windows(Stages), file.Options).Values.ToArray());
    }

    private static Func<DateTime, string> Format(string format) => time => time.Text(format);

    private static Func<DateTime, string> Week(string format) =>
        time => string.Format(CultureInfo.InvariantCulture, format, ISOWeek.GetYear(time), ISOWeek.GetWeekOfYear(time));

    private static string Serial(DateTime time) => time.ToOADate().ToString(CultureInfo.InvariantCulture);

    private Written Write(Random random)
    {
        Calendar calendar = Calendars[random.Next(Calendars.Length)];
        Func<DateTime, string> spell = calendar.Spellings[random.Next(calendar.Spellings.Length)];
        var shape = (Shape)random.Next(Enum.GetValues<Shape>().Length);

        // A Monday, late enough in its month and year that the labels settle their own order.
        DateTime start = calendar.Every == "1mo" ? new(2018 + random.Next(5), 11, 1) : new(2020, 12, 14);
        DateTime[] starts = [.. Enumerable.Range(0, random.Next(15, 40)).Select(at => calendar.Advance(start, at))];
        double Draw(int at) =>
            at > 0 && at < starts.Length - 1 && random.Next(4) == 0 ? 0 : random.Next(1, 400_000) / 4.0;
        double[][] values =
        [
            .. Enumerable.Range(0, random.Next(1, 5)).Select(_ => starts.Select((_, at) => Draw(at)).ToArray()),
        ];

        char separator = ",;\t"[random.Next(3)];
        DecimalMark mark = separator == ';' ? DecimalMark.Comma : DecimalMark.Point;
        string Number(double value) =>
            value.ToString(CultureInfo.InvariantCulture).Replace('.', mark == DecimalMark.Comma ? ',' : '.');
        string Row(IEnumerable<string> cells) => string.Join(separator, cells);
        string[] Rows(int series, int at)
        {
            double value = values[series][at];
            string Sale(string time, double amount) => Row([time, $"s{series}", Number(amount)]);
            string Within(int minutes) => starts[at].AddMinutes(minutes).Text("yyyy-MM-dd HH:mm:ss");
            return shape switch
            {
                Shape.Receipts or Shape.WithoutZeros when value == 0 => [],
                Shape.Receipts => [Sale(Within(random.Next(60)), 1), Sale(Within(random.Next(60)), value - 1)],
                _ => [Sale(spell(starts[at]), value)],
            };
        }

        string[] lines =
            shape == Shape.ByPeriod
                ? [.. starts.SelectMany((_, at) => values.SelectMany((_, series) => Rows(series, at)))]
                : [.. values.SelectMany((_, series) => starts.SelectMany((_, at) => Rows(series, at)))];
        string header = Row(["when", "shop", "qty"]);
        if (shape is Shape.Shuffled or Shape.Receipts)
        {
            random.Shuffle(lines);
        }
        else if (shape == Shape.Headings)
        {
            header = Row(["shop", .. starts.Select(spell), "Total"]);
            lines =
            [
                .. values.Select((series, code) => Row([$"s{code}", .. series.Select(Number), Number(series.Sum())])),
            ];
        }

        var options = new DataOptions
        {
            SeriesColumn = shape == Shape.Headings ? null : "when",
            By = ["shop"],
            DecimalMark = mark,
            Every = shape == Shape.Receipts ? calendar.Every : null,
            Combine = shape == Shape.Receipts ? "sum" : null,
            Absent = shape is Shape.Receipts or Shape.WithoutZeros ? AbsentPeriods.Zero : null,
        };
        string title = random.Next(2) == 0 ? "Sales report\n\n" : "";
        return new(folder.Write("d.csv", title + Sales.Csv(header, lines)), options, values, starts);
    }

    private sealed record Calendar(
        string Every,
        Func<DateTime, int, DateTime> Advance,
        Func<DateTime, string>[] Spellings
    );

    private sealed record Written(string Path, DataOptions Options, double[][] Values, DateTime[] Starts);
}
