using SmokFast.Periods;
using SmokFast.Reference;
using SmokFast.Signals;

namespace SmokFast.Tests;

/// <summary>The running sums that a series keeps, beside figures added up anew from its whole past.</summary>
[Trait("Category", "Numeric")]
public class SignalTests
{
    private static readonly Model Shop = ProblemBuilder
        .Ongoing()
        .Uncertain("demand")
        .Decision("order")
        .Minimize("abs(order - demand)")
        .Build()
        .Model;

    private static readonly DateTime Monday = new(2024, 1, 1);

    /// <summary>Each kind of signal of the past, and what it is when worked out naively.</summary>
    private static readonly (Signal Signal, Func<NaiveSeries, double> Expected)[] OfThePast =
    [
        (new(SignalKind.Level), past => Math.Log(past.Level)),
        (new(SignalKind.Recent), past => past.Recent(0) / past.Level),
        (new(SignalKind.Recent, From: 3), past => past.Recent(3) / past.Level),
        (new(SignalKind.Mean), past => past.Mean(ColumnMemory.HalfLives[0]) / past.Level),
        (new(SignalKind.Mean, From: 2), past => past.Mean(ColumnMemory.HalfLives[2]) / past.Level),
        (new(SignalKind.Surprise, From: 1), past => past.Surprise(ColumnMemory.HalfLives[1]) / past.Level),
        (new(SignalKind.Deviation, From: 1), past => past.Deviation(ColumnMemory.HalfLives[1]) / past.Level),
        (new(SignalKind.ZeroShare, From: 2), past => past.ZeroShare(ColumnMemory.HalfLives[2])),
        (new(SignalKind.ZeroRun), past => Math.Log(1 + Math.Min(past.ZeroRun, 52))),
        (new(SignalKind.Known), past => past.Forecast() / past.Level),
        (new(SignalKind.SeasonMean, 0, 1, 2), past => (past.Forecast(1) + past.Forecast(2)) / 2 / past.Level),
        (new(SignalKind.SeasonMean, 0, 0, 1, Summary.Lowest), past =>
            Math.Min(past.Forecast(), past.Forecast(1)) / past.Level
        ),
        (new(SignalKind.SeasonMedian, 0, 8, 9, Summary.Highest), past =>
            Math.Max(past.Median(8), past.Median(9)) / past.Level
        ),
    ];

    [SeededProperty(MaxTest = 40)]
    public void Signals_of_the_past_match_sums_over_the_whole_past(Seed seed, bool isSales)
    {
        var random = seed.Random();
        (SeasonKind kind, int slots, Timeline timeline) = random.Pick(
            (SeasonKind.Count, 3, Timeline.Numbered(-4)),
            (SeasonKind.Week, 7, Timeline.Every(Monday.AddDays(3), TimeSpan.FromDays(1))),
            (SeasonKind.Day, 4, Timeline.Every(Monday.AddHours(6), TimeSpan.FromHours(6))),
            (SeasonKind.Year, 4, Timeline.Monthly(Monday, months: 3))
        );
        int launch = random.Next(14);
        int delisting = random.Next(20, 60);
        double Value(int period) =>
            random.Next(8) switch
            {
                0 => double.NaN,
                1 or 2 => 0,
                _ => period < launch || (period >= delisting && period < 76) ? 0 : random.Between(isSales ? 0 : -3, 9),
            };
        double[] values = [.. Enumerable.Range(0, 80).Select(Value)];
        var view = new SeriesView(
            [new(TypicalLevel: 4, TypicalMean: 3, HalfLife: 5, RandomRules.BySlot) { IsSales = isSales }],
            [new(kind, [.. Enumerable.Range(1, slots).Select(slot => slot % slots)])],
            [.. OfThePast.Select(entry => entry.Signal.Unlimited())],
            [new([0], [0.25])]
        );
        foreach ((int period, double[] signals) in Read(view, timeline, values).Index())
        {
            var past = new NaiveSeries(values[..period], 4, 3, 5, slots) { IsSales = isSales };
            past = isSales ? past.SinceLaunch(RandomRules.BySlot.ZeroRuns!.BeforeLaunch) : past;
            Check.Close([.. OfThePast.Select(entry => entry.Expected(past)), past.Level / 4], signals, 1e-10, 1e-10);
        }
    }

    [Fact]
    public void The_coming_weeks_are_set_beside_the_same_ones_a_year_ago()
    {
        double[] values = Array.ConvertAll(new Random(1).Vector(120), value => value + 2);
        var view = new SeriesView(
            [new(2, 2, 5, RandomRules.BySlot)],
            [],
            [new(SignalKind.YearAgo), new(SignalKind.YearAgo, 0, 3, 3)],
            []
        );
        var weeks = new Timeline(week => Monday.AddYears(week / 52).AddDays(7 * (week % 52)), TimeSpan.FromDays(7));
        foreach ((int period, double[] signals) in Read(view, weeks, values).Index().Where(entry => entry.Index >= 53))
        {
            var past = new NaiveSeries(values[..period], 2, 2, 5, 0);
            Check.Close([past.Rise(0), past.Rise(3)], signals, 1e-10, 1e-12);
        }
    }

    [Fact]
    public void Signals_of_the_calendar_follow_the_date()
    {
        Signal[] calendar =
        [
            new(SignalKind.CalendarIs, From: 1, To: 7),
            new(SignalKind.Harmonic, From: 0, To: -2),
            new(SignalKind.Harmonic, From: 1, To: 1),
            new(SignalKind.Harmonic, From: 2, To: 3),
        ];
        TimeSpan step = TimeSpan.FromHours(41);
        IEnumerable<double[]> read = Read(
            new([new(1, 1, 5, RandomRules.BySlot)], [], calendar, []),
            Timeline.Every(Monday, step),
            new double[300]
        );
        foreach ((int period, double[] signals) in read.Index())
        {
            DateTime date = Monday + period * step;
            double[] expected =
            [
                date.DayOfWeek == DayOfWeek.Sunday ? 1 : 0,
                Math.Sin(2 * Math.Tau * date.Hour / 24),
                Math.Cos(Math.Tau * (date.Day - 1) / DateTime.DaysInMonth(date.Year, date.Month)),
                Math.Cos(3 * Math.Tau * (date.DayOfYear - 1) / 365.25),
            ];
            Check.Close(expected, signals, 0, 1e-12);
        }
    }

    [Theory]
    [InlineData("demand >= supply", true)]
    [InlineData("demand == supply", true)]
    [InlineData("demand < supply", false)]
    [InlineData("supply", true)]
    public void Where_a_flag_is_unknown_nothing_is_censored(string flag, bool censorsFiveOfFive)
    {
        ProblemBuilder builder = ProblemBuilder.Ongoing().Uncertain("demand").Censored("demand", flag);
        using var flags = new CensorFlagReader(builder.Decision("order").Minimize("abs(order - demand)").Build().Model);
        Assert.Equal(censorsFiveOfFive, flags.Read([], [5, 5])[0]);
        Assert.False(flags.Read([], [5, double.NaN])[0]);
    }

    [Fact]
    public void What_went_unseen_is_estimated_from_the_periods_that_did_not_sell_out()
    {
        // Demand is uniform from 0 to 20, so above 12 it is 16 on average. Shelves of all sizes hide half of it.
        var random = new Random(1);
        (double, double, bool) Observe(int period)
        {
            double demand = random.Between(0, 20);
            double shelf = random.Between(0, 25);
            return (Math.Min(demand, shelf), 10, demand > shelf);
        }

        var residuals = Residuals.Fit(Enumerable.Range(0, 8000).Select(Observe), isCount: false);
        double[] draws = [.. Enumerable.Range(0, 1000).Select(step => residuals.Draw(12, 10, step / 1000.0))];
        Check.Close(16, residuals.Expected(12, 10), 0.02);
        Check.Close(16, draws.Average(), 0.02);
        Assert.All(draws, draw => Assert.InRange(draw, 12, 21));
    }

    /// <summary>Each period's signals. The reader is shown the values to come, which it must not use.</summary>
    private static IEnumerable<double[]> Read(SeriesView view, Timeline timeline, double[] values)
    {
        var reader = new SeriesReader(view, Shop);
        var foresight = new Foresight(reader);
        double[] memory = new double[reader.MemoryLength];
        reader.Clear(memory);
        foreach ((int period, PeriodDate date) in PeriodDate.Range(view, timeline, 0, values.Length).Index())
        {
            double[] signals = new double[view.SignalCount];
            foresight.Look(memory, date, values.AsSpan(period));
            foresight.WriteSignals(memory, date, [], signals);
            yield return signals;
            reader.Remember(memory, date, [values[period]], [false]);
        }
    }
}
