using SmokFast.Periods;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>How a forecast reads the past.</summary>
/// <param name="Count">The number of seasons that its mean is taken over.</param>
/// <param name="Persistence">The share of the latest error that carries on into each further period.</param>
internal readonly record struct Smoothing(int Count, double Persistence = 0);

/// <summary>Forecasts one uncertain value of some series, as its mean in the same slot of the last few seasons.</summary>
internal sealed class SeasonalForecast
{
    /// <summary>Enough forecasts to tell the seasons apart to about a percent of their error.</summary>
    private const int MostTrials = 5_000;

    /// <summary>A season must do better than none by more than that.</summary>
    private const double SeasonHandicap = 1.02;

    private readonly Variable variable;
    private readonly int column;
    private readonly int width;
    private readonly double overall;
    private readonly Season season;
    private readonly SeasonalMean seasonal;
    private readonly SeasonalMean plain;

    /// <param name="set">The series to forecast.</param>
    /// <param name="variable">The value.</param>
    /// <param name="season">Its season.</param>
    /// <param name="overall">Its forecast for a series with no past.</param>
    /// <param name="horizon">The most periods ahead that it is asked for.</param>
    private SeasonalForecast(SeriesSet set, Variable variable, Season season, double overall, int horizon)
    {
        this.variable = variable;
        this.season = season;
        this.overall = overall;
        column = ColumnOf(set, variable);
        width = set.Width;
        seasonal = new(set, season, horizon);
        plain = new(set, Season.None, horizon);
    }

    /// <summary>The numbers of seasons that a mean may be taken over.</summary>
    public static int[] Counts { get; } = [4, 7, 14, 28, 112];

    /// <summary>Its position among the problem's columns.</summary>
    public int Position => variable.Node.Index;

    /// <summary>The season, and the number of them, whose forecasts of the history have the least squared error.</summary>
    public static (SeasonalForecast Forecast, Smoothing Smoothing) Fit(
        SeriesSet history,
        Variable variable,
        int horizon,
        CancellationToken deadline
    )
    {
        double overall = SeasonalMean.Overall(history, ColumnOf(history, variable));
        SeasonalForecast[] candidates =
        [
            .. Season
                .Of(history.Timeline)
                .Select(season => new SeasonalForecast(history, variable, season, overall, horizon)),
        ];
        (Series Series, int Period)[] trials = candidates[0].Trials(history);
        double Error((SeasonalForecast Forecast, int Count) setting)
        {
            deadline.ThrowIfCancellationRequested();
            double squares = 0;
            foreach ((int index, (Series series, int period)) in trials.Index())
            {
                // The trials take turns at every distance that a plan looks ahead.
                double guess = setting.Forecast.Guess(series, period, period - 1 - index % horizon, setting.Count);
                squares += Math.Pow(guess - setting.Forecast.ValueOf(series, period), 2);
            }

            return setting.Forecast.season == Season.None ? squares : SeasonHandicap * squares;
        }

        (SeasonalForecast best, int seasons) = candidates
            .SelectMany(_ => Counts, (forecast, count) => (forecast, count))
            .MinBy(Error);
        return (best, new(seasons));
    }

    /// <summary>The same forecast of other series.</summary>
    public SeasonalForecast For(SeriesSet set, int horizon) => new(set, variable, season, overall, horizon);

    public string Describe(Smoothing smoothing) =>
        FormattableString.Invariant($"{variable.Name} from the last {smoothing.Count} {season.Name}")
        + (smoothing.Persistence > 0 ? " and its latest error" : "");

    /// <summary>A period's value as it can be known, or else forecast, when the period <paramref name="now"/> decides.</summary>
    public double At(Series series, int period, int now, Smoothing smoothing)
    {
        int lastKnown = variable.Node.Phase == 0 ? now + variable.Ahead : now - 1;
        double seen = period <= lastKnown ? ValueOf(series, period) : double.NaN;
        if (!double.IsNaN(seen))
        {
            return seen;
        }

        double guess = Guess(series, period, lastKnown, smoothing.Count);
        bool corrects = smoothing.Persistence > 0 && lastKnown >= series.First && lastKnown < period;
        double latest = corrects ? ValueOf(series, lastKnown) : double.NaN;
        if (double.IsNaN(latest))
        {
            return guess;
        }

        // A quiet day must not turn the forecast of a demand negative.
        double error = latest - Guess(series, lastKnown, lastKnown - 1, smoothing.Count);
        double corrected = guess + Math.Pow(smoothing.Persistence, period - lastKnown) * error;
        return guess >= 0 && latest >= 0 ? Math.Max(corrected, 0) : corrected;
    }

    private static int ColumnOf(SeriesSet set, Variable variable) =>
        variable.Node.Index - set.Problem.Model.Spec.Covariates.Length;

    private double Guess(Series series, int period, int lastKnown, int count) =>
        seasonal.Of(series, column, period, lastKnown, count)
        ?? plain.Of(series, column, period, lastKnown, count)
        ?? overall;

    private double ValueOf(Series series, int period)
    {
        int at = (period - series.First) * width + column;
        return at < series.Values.Length ? series.Values.Span[at] : double.NaN;
    }

    /// <summary>Known values from the later half of each series, which has a past behind it as the test has.</summary>
    private (Series Series, int Period)[] Trials(SeriesSet history)
    {
        IEnumerable<int> LaterHalf(Series series) =>
            Enumerable.Range(series.First, history.LengthOf(series)).Skip(history.LengthOf(series) / 2);
        double share = 2.0 * MostTrials / history.Series.Sum(series => (double)history.LengthOf(series));
        var random = new Random(1);
        return
        [
            .. history
                .Series.SelectMany(LaterHalf, (series, period) => (Series: series, Period: period))
                .Where(trial => random.NextDouble() < share && !double.IsNaN(ValueOf(trial.Series, trial.Period))),
        ];
    }
}
