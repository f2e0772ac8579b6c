using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Signals;

namespace SmokFast.Training.Forecasting;

/// <summary>
/// Chooses how quickly each forecast goes by a series' own past, one setting at a time, by how well it forecasts the history. Each
/// setting starts at its steadiest, so a history with nothing to follow gets a forecast that follows nothing but a lasting change.
/// </summary>
internal sealed class ForecastSearch
{
    /// <summary>A profile that counts for this many cycles leaves a series' own no say.</summary>
    public const double PooledOnly = 1000;

    /// <summary>A change must save this many periods' loss. Chance saves about one.</summary>
    private const double LeastGain = 6;

    /// <summary>Chance will take new series somewhat further than it took any in training.</summary>
    private const double Allowance = 1.25;

    /// <summary>Over five standard errors of a steady series' mean, in standard deviations; and of its variance, as a share.</summary>
    private const double LeastLevelBand = 4;
    private const double LeastSpreadBand = 5.5;

    /// <summary>In standard deviations. No smaller error is capped, however thin the history's tails, and no larger one counts in full.</summary>
    private const double LeastCap = 4;
    private const double MostCap = 40;

    /// <summary>Normal errors reach the first about once in 400,000 periods. Past the second, a change would be found too late to help.</summary>
    private const double UsualAlarm = 8;
    private const double LatestAlarm = 20;

    /// <summary>A series that may leave a common level is watched at this half-life.</summary>
    private const double SteadyHalfLife = 64;
    private const int LongHorizon = 12;
    private const int LongestHorizon = 96;

    private static readonly double[] HalfLives = [2048, 256, SteadyHalfLife, 32, 16, 8, 4, 2];

    private readonly History past;
    private readonly PeriodDate[] dates;
    private readonly int[] horizons;
    private readonly Supervisor supervisor;
    private readonly double stretch;
    private SeriesView view;
    private ForecastTrial[] trials = [];

    private ForecastSearch(History past, SeriesView view, Supervisor supervisor)
    {
        this.past = past;
        this.view = view;
        this.supervisor = supervisor;
        dates = past.Sample.DatesIn(view);
        stretch = StretchOf(view.Seasons);

        // Stock must last for a lead time, and what is stored against prices or loads for a whole cycle.
        int cycle = view.Seasons.Select(season => season.CountOpenSlots()).FirstOrDefault();
        int HorizonOf(ColumnView column) =>
            Math.Min(Math.Max(past.Sample.Model.LongestLag + 1, column.IsSales ? 1 : cycle), LongestHorizon);
        horizons =
        [
            .. view.Columns.Select(column => column.Forecast.Form == PatternForm.BySlot ? 0 : HorizonOf(column)),
        ];
    }

    /// <summary>What half-lives are multiplied by, so that periods shorter than a day are not followed more closely than days.</summary>
    public static double StretchOf(Season[] seasons) =>
        Math.Max(
            seasons
                .Select(season => season.Kind == SeasonKind.Day ? season.CountOpenSlots() / 4.0 : 1)
                .FirstOrDefault(),
            1
        );

    /// <summary>Settles the columns that have a pooled pattern. The others keep their plain means.</summary>
    public static SeriesView Run(History past, SeriesView view, Supervisor supervisor)
    {
        var search = new ForecastSearch(past, view, supervisor);
        if (search.horizons.Any(horizon => horizon > 0))
        {
            search.Run();
        }

        return search.view;
    }

    private static ColumnView With(ColumnView column, Func<ForecastModel, ForecastModel> change) =>
        column with
        {
            Forecast = change(column.Forecast),
        };

    private void Run()
    {
        // Where the history has lasting changes, they must not pass for noise or for a level that always moves.
        FitSpread();
        Choose((column, _) => [With(column, forecast => forecast with { Alarm = UsualAlarm })]);
        FitSpread();
        Set(
            (column, at) =>
                With(column, forecast =>
                    forecast with
                    {
                        Cap = Math.Clamp(
                            ErrorFits.Reach(trials[at].Misses.Select(miss => Math.Abs(miss.InDeviations))),
                            LeastCap,
                            MostCap
                        ),
                        Fence = forecast.Fence with
                        {
                            Ratio = Math.Max(
                                4 * ErrorFits.Reach(trials[at].Misses.Select(miss => miss.Ratio)),
                                forecast.Fence.Ratio
                            ),
                        },
                    }
                )
        );
        ChooseOwnPattern();
        ChooseLevel();
        Choose((column, _) => column.Forecast.ProfileWeight < PooledOnly ? OwnPatterns(column) : []);
        Choose((column, at) => !column.IsSales && horizons[at] >= LongHorizon ? Quick(column) : []);
        FitSpread();
        ChooseOwnSpread();
        ChooseAlarm();
    }

    private void ChooseOwnPattern()
    {
        bool MostlyRests(int column) =>
            2 * past.Values[column].Sum(run => run.Count(value => value == 0)) > past.Sample.PeriodCount;
        Choose(
            (column, at) =>
                column.IsSales && MostlyRests(at) ? [With(column, forecast => forecast with { HasRhythm = true })] : []
        );
        double[] weights = view.Seasons.Length > 0 ? [30, 6, 1.5, 0.3] : [];
        Choose(
            (column, _) => weights.Select(weight => With(column, forecast => forecast with { ProfileWeight = weight }))
        );
        Choose(
            (column, _) =>
                FlagsOf(column)
                    .Where(_ => view.Seasons.Length > 0)
                    .Select(flag => With(column, forecast => forecast with { Holiday = flag.Index, OwnResponse = 1 }))
        );
        double[] responses = [0.01, 0.1, 1, 10];
        Choose(
            (column, _) =>
                responses
                    .Take(column.Forecast.Drivers.Length > 0 ? responses.Length : 0)
                    .Select(response => With(column, forecast => forecast with { OwnResponse = response }))
        );
        var known = new KnownValues(past.Sample.Model);
        Choose(
            (column, _) =>
                FlagsOf(column)
                    .Where(flag => column.IsSales && known.Reach(flag.Item.Column) > 0)
                    .Select(flag => With(column, forecast => forecast with { Eves = [flag.Item.Column] }))
        );
    }

    private IEnumerable<(int Index, Driver Item)> FlagsOf(ColumnView column) =>
        column.Forecast.Drivers.Index().Where(driver => driver.Item.Delay == 0 && past.IsFlag(driver.Item.Column));

    private static IEnumerable<ColumnView> OwnPatterns(ColumnView column) =>
        ((double[])[0.995, 0.93, 0.85]).Select(decay =>
            With(column, forecast => forecast with { SeasonDecay = decay })
        );

    /// <summary>Errors that carry on and a level that moves can stand in for each other, so the first are tried with both kinds of the second.</summary>
    private void ChooseLevel()
    {
        ColumnView[] own = view.Columns;
        Set((column, at) => past.AtCommonLevel(column, at) with { HalfLife = stretch * SteadyHalfLife });
        Set(
            (column, at) =>
                column with
                {
                    CommonBand = Math.Max(
                        Allowance * trials[at].Strayed.Level,
                        LeastLevelBand * Math.Sqrt(column.Forecast.Spread.At(column.TypicalLevel))
                    ),
                }
        );
        (SeriesView View, ForecastTrial[] Trials) steady = (view, trials);
        Choose((_, at) => HalfLives.Select(halfLife => own[at] with { HalfLife = stretch * halfLife }));
        trials = Try(view, keepsMisses: true);

        // Errors that clearly carry on matter to the next decisions, however little of a long forecast they mend.
        Choose(
            (column, at) =>
                Persistent(column, trials[at])
                    .Concat(column.CommonBand is null ? Persistent(steady.View.Columns[at], steady.Trials[at]) : []),
            isProved: at => !view.Columns[at].IsSales && horizons[at] >= LongHorizon
        );
    }

    private static IEnumerable<ColumnView> Persistent(ColumnView column, ForecastTrial trial) =>
        ((double[])[1, 0.5, 0.2])
            .Select(smoothing => ErrorFits.PersistenceOf(trial.Misses, smoothing))
            .OfType<Persistence>()
            .Select(persistence => With(column, forecast => forecast with { Persistence = persistence, Alarm = null }));

    /// <summary>
    /// Prices and the weather change their daily shape from one week to the next, and their errors last for hours. Following either pays
    /// only along with the other, so these settings are tried together. A jump is then news, and is not capped.
    /// </summary>
    private IEnumerable<ColumnView> Quick(ColumnView column) =>
        from shape in ((double Weight, double Decay)[])[(6, 0.93), (1.5, 0.85), (1.5, 0.6)]
        from halfLife in (double[])[2, 8, 32]
        from fade in (double[])[0.9, 0.97]
        let perPeriod = Math.Pow(fade, 6 / stretch)
        select column with
        {
            HalfLife = stretch * halfLife,
            CommonBand = null,
            Forecast = column.Forecast with
            {
                ProfileWeight = shape.Weight,
                SeasonDecay = shape.Decay,
                Persistence = new(1, Math.Max(perPeriod, 0.95), perPeriod),
                Cap = null,
                Alarm = null,
            },
        };

    private void FitSpread()
    {
        trials = Try(view, keepsMisses: true);
        Set(
            (column, at) =>
                With(column, forecast => forecast with { Spread = ErrorFits.SpreadOf(trials[at].Misses, column) })
        );
    }

    private void ChooseOwnSpread()
    {
        (SeriesView own, ForecastTrial[] ownTrials) = (view, trials);
        Set(
            (column, at) =>
                With(column, forecast =>
                    forecast with
                    {
                        Spread = forecast.Spread with
                        {
                            CommonBand = Math.Max(Allowance * trials[at].Strayed.Spread, LeastSpreadBand),
                        },
                    }
                )
        );
        bool IsOwn(int column) =>
            ErrorFits.Surprisal(ownTrials[column].Misses) < ErrorFits.Surprisal(trials[column].Misses) - 2 * LeastGain;
        view = view with { Columns = [.. view.Columns.Select((column, at) => IsOwn(at) ? own.Columns[at] : column)] };
    }

    /// <summary>The alarm starts above all that the history reached, and comes down only if the history has changes that it helps with.</summary>
    private void ChooseAlarm()
    {
        Set((column, _) => With(column, forecast => forecast with { Alarm = Faults.Limits.Magnitude }));
        Set(
            (column, at) =>
                With(column, forecast =>
                    forecast with
                    {
                        Alarm = Math.Clamp(Allowance * trials[at].Strayed.Change, UsualAlarm, LatestAlarm),
                    }
                ),
            keepsMisses: false
        );
        double[] alarms = [12, 8, 5];
        Choose(
            (column, _) =>
                alarms
                    .Where(alarm => alarm < column.Forecast.Alarm)
                    .Select(alarm => With(column, forecast => forecast with { Alarm = alarm }))
        );
    }

    private ForecastTrial[] Try(SeriesView tried, bool keepsMisses) =>
        ForecastTrial.Run(past, tried, dates, horizons, keepsMisses, supervisor.Threads);

    /// <summary>Changes every column that is searched, and tries the result.</summary>
    private void Set(Func<ColumnView, int, ColumnView> change, bool keepsMisses = true)
    {
        view = view with
        {
            Columns = [.. view.Columns.Select((column, at) => horizons[at] > 0 ? change(column, at) : column)],
        };
        trials = Try(view, keepsMisses);
    }

    /// <summary>Gives each column the best of its options, if that clearly beats what it has. One reading of the past tries an option of each.</summary>
    private void Choose(Func<ColumnView, int, IEnumerable<ColumnView>> optionsOf, Func<int, bool>? isProved = null)
    {
        ColumnView[][] options =
        [
            .. view.Columns.Select((column, at) => horizons[at] > 0 ? optionsOf(column, at).ToArray() : []),
        ];
        int count = supervisor.ShouldStop() ? 0 : options.Max(own => own.Length);
        SeriesView ViewWith(int option) =>
            view with
            {
                Columns = [.. view.Columns.Select((column, at) => options[at].ElementAtOrDefault(option) ?? column)],
            };
        ForecastTrial[][] tried = Team.Map(count, supervisor.Threads, option =>
            Try(ViewWith(option), keepsMisses: false)
        );
        ColumnView[] chosen = [.. view.Columns];
        trials = [.. trials];
        for (int at = 0; at < chosen.Length; at++)
        {
            double gain = isProved?.Invoke(at) == true ? 0 : LeastGain / Math.Max(trials[at].Count, 2 * LeastGain);
            double needed = trials[at].Loss * (1 - gain);
            for (int option = 0; option < Math.Min(count, options[at].Length); option++)
            {
                if (tried[option][at].Loss < needed)
                {
                    chosen[at] = options[at][option];
                    trials[at] = tried[option][at];
                    needed = trials[at].Loss;
                }
            }
        }

        view = view with { Columns = chosen };
    }
}
