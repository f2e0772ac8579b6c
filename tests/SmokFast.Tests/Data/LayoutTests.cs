using SmokFast.Data;

namespace SmokFast.Tests;

public sealed class LayoutTests : IDisposable
{
    private static readonly Problem Problem = new ProblemBuilder(2)
        .Uncertain("demand")
        .Decision("order")
        .Minimize("abs(order - demand)")
        .Build();

    private readonly Folder folder = new();

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("id,stage,x,demand\nb,2,7,4\na,1,5,1\nb,1,7,3\na,2,,2\n", null, new double[] { 7, 3, 4, 5, 1, 2 })]
    [InlineData("id,x,demand\na,5,1\na,5,2\n", null, new double[] { 5, 1, 2 })]
    [InlineData("id,week,x,demand\na,2025-W02,5,2\na,2025-W01,5,1\n", "week", new double[] { 5, 1, 2 })]
    public void One_row_for_each_stage_makes_the_same_paths(string text, string? stage, double[] values) =>
        Assert.Equal(values, ReadLong(text, stage).Values.ToArray());

    [Theory]
    [InlineData("id,stage,x,demand\na,1,5,1\n", "no row for stage 2")]
    [InlineData("id,stage,x,demand\na,1,5,1\na,1,5,2\n", "d.csv:3", "already has this stage")]
    [InlineData("id,x,demand\na,5,1\na,5,2\na,5,3\n", "d.csv:4", "more rows")]
    [InlineData("id,stage,x,demand\na,1,5,1\na,2,6,2\n", "d.csv:3", "'x' differs")]
    public void A_broken_path_is_named(string text, params string[] parts) =>
        Check.Refused(() => ReadLong(text, null), parts);

    [Fact]
    public void Windows_take_their_lags_and_calendar_from_before_and_never_span_a_gap()
    {
        // Demand is the day of the month; the 7th is missing, and the rows are in reverse.
        int[] days = [1, 2, 3, 4, 5, 6, 8, 9, 10];
        PathSet paths = ReadSeries(
            days.Reverse().Select(day => $"2025-03-{day:00},{day}"),
            new() { Lags = 1, Calendar = true }
        );
        Assert.Equal(["weekday", "month", "demand_lag1", "demand_1", "demand_2"], paths.Problem.Columns);
        double Day(string name) => paths.Problem.CategoryCode("weekday", name);
        Assert.Equal([Day("Sun"), 0, 1, 2, 3, Day("Tue"), 0, 3, 4, 5, Day("Sun"), 0, 8, 9, 10], paths.Values.ToArray());
    }

    [Fact]
    public void Months_and_closed_days_are_not_gaps()
    {
        Assert.Equal(
            [1, 2, 3, 4],
            ReadSeries(["2024-01-31,1", "2024-02-29,2", "2024-03-31,3", "2024-04-30,4"], new()).Values.ToArray()
        );
        string[] weekdays =
        [
            .. Enumerable
                .Range(0, 42)
                .Where(day => day % 7 < 5)
                .Select(day => $"{new DateOnly(2025, 3, 3).AddDays(day):O},1"),
        ];
        Assert.Equal(
            (12, 15),
            (ReadSeries(weekdays, new()).Count, ReadSeries(weekdays, new() { SkipClosedDays = true }).Count)
        );
    }

    [Fact]
    public void Groups_are_kept_apart_and_without_them_a_repeated_date_is_refused()
    {
        string file = folder.Write(
            "d.csv",
            "date,store,demand\n2025-01-01,7,1\n2025-01-01,3,10\n2025-01-02,7,2\n2025-01-02,3,20\n"
        );
        Assert.Equal(
            [0, 10, 20, 1, 1, 2],
            DataFile.ReadHistory(file, Problem, new() { SeriesColumn = "date", By = ["store"] }).Values.ToArray()
        );
        Check.Refused(() => DataFile.ReadHistory(file, Problem, new() { SeriesColumn = "date" }), "d.csv:3", "--by");
    }

    [Fact]
    public void No_window_of_a_backtest_straddles_training_and_test()
    {
        // The second store starts a day later, so its windows lie across the first's.
        string rows = string.Concat(Enumerable.Range(0, 40).Select(day => $"{day},a,{day}\n{day + 1},b,{day}\n"));
        History history = History.Read(
            folder.Write("d.csv", $"date,store,demand\n{rows}"),
            Problem,
            new() { SeriesColumn = "date", By = ["store"] },
            Purpose.Training
        );
        BacktestPeriod[] periods = [.. Backtest.Run(history, 3, 0.5, new() { TimeLimit = TimeSpan.Zero }, default)];
        Assert.Equal(3, periods.Length);
        Assert.All(periods, period =>
            Assert.True(
                period.Training.Max(path => history.Periods[path].Last.Position)
                    < period.Test.Min(path => history.Periods[path].First.Position)
            )
        );
        Assert.True(
            periods[0].Training.Length < periods[2].Training.Length && !periods[0].Test.Intersect(periods[1].Test).Any()
        );
    }

    private PathSet ReadLong(string text, string? stage) =>
        DataFile.ReadHistory(
            folder.Write("d.csv", text),
            new ProblemBuilder(2)
                .Covariates("x")
                .Uncertain("demand")
                .Decision("order")
                .Minimize("abs(order - demand)")
                .Build(),
            new() { PathColumn = "id", StageColumn = stage }
        );

    private PathSet ReadSeries(IEnumerable<string> rows, DataOptions options) =>
        DataFile.ReadHistory(
            folder.Write("d.csv", $"date,demand\n{string.Join('\n', rows)}\n"),
            Problem,
            options with
            {
                SeriesColumn = "date",
            }
        );
}
