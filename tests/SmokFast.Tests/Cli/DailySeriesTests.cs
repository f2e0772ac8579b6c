using System.Globalization;

namespace SmokFast.Tests;

/// <summary>A policy trained on a long series meets the few rows of a daily file.</summary>
public sealed class DailySeriesTests : IDisposable
{
    private readonly Folder folder = new();

    public DailySeriesTests()
    {
        IEnumerable<DateOnly> days = Enumerable
            .Range(0, 90)
            .Select(new DateOnly(2024, 1, 1).AddDays)
            .Where(day => day.DayOfWeek != DayOfWeek.Sunday);
        folder.Write(
            "d.csv",
            "day,demand"
                + string.Concat(
                    days.Select(day => string.Create(CultureInfo.InvariantCulture, $"\n{day:MM.dd.yyyy},{day.Day}"))
                )
        );
        folder.Write(
            "s.toml",
            """
            stages = 2
            minimize = "abs(stock)"
            uncertain.demand = {}
            decisions.order = { min = 0 }
            states.stock = { equals = "lag(stock) + order - demand" }
            """
        );
        folder.Run(
            "train @s.toml @d.csv -o @p.json --series day --dates mdy --skip-closed-days --lags 1 --time-limit 0"
        );
    }

    [Fact]
    public void The_order_of_dates_and_the_closed_days_are_remembered()
    {
        folder.Write("t.csv", "day,demand\n07.06.2024,5\n07.08.2024,\n");
        ToolRun run = folder.Run("decide @p.json @t.csv");
        Assert.NotEmpty(run.Rows[2][1]);
        Assert.EndsWith(
            "t.csv: 1 series, 2024-07-06 to 2024-07-08, step 1 day, no gaps; 1 window(s)\n",
            run.Error,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public void A_value_from_a_week_ago_is_not_taken_for_yesterday_s()
    {
        folder.Write("t.csv", "day,demand\n2024-07-01,5\n2024-07-08,6\n2024-07-15,\n");
        folder.Refuses("decide @p.json @t.csv", "no row could be decided");
    }

    [Fact]
    public void A_state_that_starts_again_and_a_misspelt_decision_are_pointed_out()
    {
        folder.Write("t.csv", "day,demand,oder\n2024-07-01,5,\n2024-07-02,6,9\n2024-07-03,6,9\n2024-07-04,,\n");
        Check.Mentions(
            folder.Run("decide @p.json @t.csv").Error,
            "t.csv:5: the latest window",
            "'stock' starts again",
            "Did you mean 'oder'?"
        );
    }

    [Fact]
    public void A_history_whose_dots_leave_the_order_open_must_say_it()
    {
        folder.Write("t.csv", "day,demand\n01.07.2024,5\n02.07.2024,6\n03.07.2024,7\n04.07.2024,8\n");
        const string Train = "train @s.toml @t.csv -o @q.json --series day --time-limit 0";
        folder.Refuses(Train, "t.csv:2", "--dates dmy or --dates mdy");
        Check.Mentions(folder.Run($"{Train} --dates dmy").Error, "2024-07-01 to 2024-07-04");
    }

    public void Dispose() => folder.Dispose();
}
