using SmokFast.Periods;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>Forecasts one uncertain value of the test, with the season and the number of values that did best on the history.</summary>
internal sealed class SeasonalForecast
{
    /// <summary>Enough forecasts to tell the settings apart to about a percent of their error.</summary>
    private const int MostTrials = 10_000;

    private static readonly int[] Counts = [2, 4, 7, 14, 28, 112];

    private readonly Variable variable;
    private readonly int column;
    private readonly int width;
    private readonly double overall;
    private readonly Season season;
    private readonly int count;
    private readonly SeasonalMean seasonal;
    private readonly SeasonalMean plain;

    /// <param name="contest">The history and the test.</param>
    /// <param name="variable">The value.</param>
    /// <param name="horizon">The most periods ahead that it is asked for.</param>
    public SeasonalForecast(SeriesContest contest, Variable variable, int horizon)
    {
        SeriesSet history = contest.History;
        this.variable = variable;
        column = variable.Node.Index - history.Problem.Model.Spec.Covariates.Length;
        width = history.Width;
        overall = SeasonalMean.Overall(history, column);

        (Series Series, int Period)[] trials = Trials(history);
        var flat = new SeasonalMean(history, Season.None, 0);
        double Error(SeasonalMean mean, int taken) =>
            trials
                .Index()
                .Sum(trial =>
                {
                    // The trials take turns at every distance that a plan looks ahead.
                    (Series series, int period) = trial.Item;
                    int lastKnown = period - 1 - trial.Index % horizon;
                    return Math.Pow(Guess(mean, flat, taken, series, period, lastKnown) - ValueOf(series, period), 2);
                });
        (season, count, _) = Season
            .Of(history.Timeline)
            .SelectMany(candidate =>
            {
                contest.Deadline.ThrowIfCancellationRequested();
                var mean = new SeasonalMean(history, candidate, 0);
                return Counts.Select(taken => (candidate, taken, Error: Error(mean, taken)));
            })
            .MinBy(setting => setting.Error);
        seasonal = new(contest.Test, season, horizon);
        plain = new(contest.Test, Season.None, horizon);
    }

    /// <summary>Its position among the problem's columns.</summary>
    public int Position => variable.Node.Index;

    public string Description => FormattableString.Invariant($"{variable.Name} from the last {count} {season.Name}");

    /// <summary>A period's value as it can be known, or else forecast, when the period <paramref name="now"/> decides.</summary>
    public double At(Series series, int period, int now)
    {
        int lastKnown = variable.Node.Phase == 0 ? now + variable.Ahead : now - 1;
        double seen = period <= lastKnown ? ValueOf(series, period) : double.NaN;
        return double.IsNaN(seen) ? Guess(seasonal, plain, count, series, period, lastKnown) : seen;
    }

    private double Guess(SeasonalMean mean, SeasonalMean flat, int taken, Series series, int period, int lastKnown) =>
        mean.Of(series, column, period, lastKnown, taken)
        ?? flat.Of(series, column, period, lastKnown, taken)
        ?? overall;

    private double ValueOf(Series series, int period)
    {
        int at = (period - series.First) * width + column;
        return at < series.Values.Length ? series.Values.Span[at] : double.NaN;
    }

    /// <summary>Known values from the later half of each series, which has a past behind it as the test has.</summary>
    private (Series Series, int Period)[] Trials(SeriesSet history)
    {
        double share = 2.0 * MostTrials / history.Series.Sum(series => (double)history.LengthOf(series));
        var random = new Random(1);
        return
        [
            .. history
                .Series.SelectMany(series =>
                    Enumerable
                        .Range(series.First, history.LengthOf(series))
                        .Skip(history.LengthOf(series) / 2)
                        .Select(period => (series, period))
                )
                .Where(trial => random.NextDouble() < share && !double.IsNaN(ValueOf(trial.series, trial.period))),
        ];
    }
}
