using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>The rolling linear program as a contestant: chooses how far it looks ahead, and how it forecasts.</summary>
internal static class RollingLp
{
    /// <summary>A plan looks this far past its lead times, or a whole day if that is longer, so that its end does not bend its start.</summary>
    private const int ShortestLookahead = 10;

    /// <summary>A day of quarter hours.</summary>
    private const int LongestLookahead = 96;

    /// <summary>A plan of a dozen periods with a fee takes about 10 ms, which leaves room for harder ones.</summary>
    private const int IntegerPlansASecond = 40;

    /// <summary>Two months of hours. All trials together then take a few seconds.</summary>
    private const int MostTrialPeriods = 1_500;

    /// <summary>Trials are in stretches of at least this many periods, so that their opening states do not settle them.</summary>
    private const int ShortestTrial = 100;

    private const int MostNamedForecasts = 2;

    /// <summary>The latest error is forgotten, fades within a few periods, or shifts the whole forecast.</summary>
    private static readonly double[] Persistences = [0, 0.7, 1];

    public static Func<Entry> Train(SeriesContest contest)
    {
        Policy host = contest.Host();
        Model model = host.Problem.Model;
        SeriesSet test = contest.Test;
        int horizon = HorizonOf(model, test.Timeline);
        (SeasonalForecast Forecast, Smoothing Smoothing)[] forecasts = Array.ConvertAll(model.UsedColumns(), column =>
            SeasonalForecast.Fit(contest.History, model.Columns[column], horizon, contest.Deadline)
        );
        forecasts = BestOnTrial(contest, host, forecasts, horizon) ?? forecasts;

        long plans = test.Series.Sum(series =>
            Math.Max(series.First + test.LengthOf(series) - (long)Math.Max(contest.From, series.First), 0)
        );
        double seconds = Math.Ceiling((double)plans / IntegerPlansASecond);
        string? whyNoIntegers =
            seconds <= contest.Options.TimeBudget.TotalSeconds
                ? null
                : FormattableString.Invariant(
                    $"its {plans:N0} plans need the integer solver, which takes a shorter test or a time limit of {seconds:0} s"
                );
        var plan = new RollingPlan(contest, host, test, forecasts, horizon, whyNoIntegers);
        string[] notes =
        [
            FormattableString.Invariant($"{horizon} period(s) ahead"),
            .. forecasts.Take(MostNamedForecasts).Select(one => one.Forecast.Describe(one.Smoothing)),
            .. plan.IsRounded ? (string[])["rounded"] : [],
        ];

        // Narrow blocks let the threads share even a few series.
        PlayOptions play = contest.Play with { Adviser = plan.Advise, MostLanes = Simd.Width };
        return () => new(SeriesEvaluator.Run(host, test, play), null, string.Join(", ", notes));
    }

    private static int HorizonOf(Model model, Timeline timeline)
    {
        // Lead times may follow one another, as along a supply chain.
        int leads = model
            .Carries.Where(carry => carry.Origin.Varies)
            .GroupBy(carry => carry.Origin)
            .Select(lags => lags.Max(carry => carry.Lag))
            .Distinct()
            .Sum();
        double day = timeline.Step is { } step ? Math.Ceiling(TimeSpan.FromDays(1) / step) : 0;
        return leads == 0 ? 1 : leads - 1 + (int)Math.Clamp(day, ShortestLookahead, LongestLookahead);
    }

    /// <summary>
    /// The least error does not make the best plans: a battery needs the day's shape more than its level. So each way of
    /// smoothing is played on the history's latest periods. Null if that would need the integer solver.
    /// </summary>
    private static (SeasonalForecast, Smoothing)[]? BestOnTrial(
        SeriesContest contest,
        Policy host,
        (SeasonalForecast Forecast, Smoothing Smoothing)[] forecasts,
        int horizon
    )
    {
        SeriesSet history = contest.History;
        int length = Math.Min(
            Math.Max(MostTrialPeriods / history.Series.Count, ShortestTrial),
            Math.Max((history.End - history.Start) / 2, 1)
        );
        int from = history.End - length;
        Series[] current = [.. history.Series.Where(series => series.First + history.LengthOf(series) > from)];
        int stride = (int)Math.Ceiling((double)current.Length * length / MostTrialPeriods);
        var sample = new SeriesSet(history.Problem, history.Timeline, current.Where((_, index) => index % stride == 0));
        double Loss((SeasonalForecast, Smoothing)[] setting)
        {
            var plan = new RollingPlan(contest, host, sample, setting, horizon, whyNoIntegers: "");
            var play = new PlayOptions
            {
                From = from,
                Threads = 1,
                Uncensors = true,
                Adviser = plan.Advise,
            };
            return host.Problem.Model.Sign * SeriesEvaluator.MeanOf(host, sample, play);
        }

        (SeasonalForecast Forecast, Smoothing Smoothing)[] Best<T>(T[] values, Func<Smoothing, T, Smoothing> change)
        {
            (SeasonalForecast, Smoothing)[][] settings = Array.ConvertAll(values, value =>
                Array.ConvertAll(forecasts, one => (one.Forecast, change(one.Smoothing, value)))
            );
            double[] losses = Team.Map(settings.Length, contest.Training.ThreadCount, at => Loss(settings[at]));
            return settings[Array.IndexOf(losses, losses.Min())];
        }

        try
        {
            forecasts = Best(Persistences, (smoothing, share) => smoothing with { Persistence = share });
            return Best(SeasonalForecast.Counts, (smoothing, count) => smoothing with { Count = count });
        }
        catch (NotApplicableException)
        {
            return null;
        }
    }
}
