using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Signals;

namespace SmokFast.Training.Forecasting;

/// <summary>Fits the forecast of each uncertain value. The result is a view with no signals yet.</summary>
internal static class ForecastChoice
{
    /// <summary>Forecasts and the unseen excess each depend on the other. They settle within this many turns.</summary>
    private const int CensoringRounds = 4;

    /// <summary>Over all columns: enough to fit a few dozen pooled effects, and to choose among a few dozen settings.</summary>
    private const int MostPooledCells = 80_000;
    private const int MostSearchedCells = 24_000;
    private const int LeastPeriods = 2_000;
    private const double FirstHalfLife = 32;

    public static SeriesView Of(SeriesSample sample, Supervisor supervisor)
    {
        int[] used = [.. sample.UsedColumns];
        double[][][] values = Team.Map(sample.Width, supervisor.Threads, column =>
            ColumnTraits.TameValues(sample, column)
        );
        Cycle[] cycles = SeasonChoice.Of(sample, [.. used.SelectMany(column => values[column])]);

        // Estimates of what sold out are no whole numbers, so this is told before they are written in.
        bool[] isCount = Array.ConvertAll(values, runs =>
            runs.All(run => run.All(value => double.IsNaN(value) || double.IsInteger(value)))
        );
        History PastNow() =>
            new(
                sample,
                values,
                [
                    .. values.Select(
                        (runs, column) =>
                            ColumnTraits.Describe(sample, column, runs, FirstHalfLife) with
                            {
                                IsCount = isCount[column],
                            }
                    ),
                ]
            );
        int PeriodsFor(int cells) => Math.Max(cells / Math.Max(used.Length, 1), LeastPeriods);

        History past = PastNow();
        SeriesView view = Pool(past.Thinned(PeriodsFor(MostPooledCells)), cycles, supervisor);
        var residuals = new Residuals?[sample.Width];
        for (int round = 0; round < CensoringRounds && sample.Model.Unrolled.Censorings.Length > 0; round++)
        {
            Uncensor(sample, WithResiduals(view, residuals), values, residuals);
            past = PastNow();
            view = Pool(past.Thinned(PeriodsFor(MostPooledCells)), cycles, supervisor);
        }

        view = ForecastSearch.Run(
            past.Thinned(PeriodsFor(MostSearchedCells)),
            WithResiduals(view, residuals),
            supervisor
        );
        if (sample.Model.Unrolled.Censorings.Length > 0)
        {
            Uncensor(sample, view, values, residuals);
        }

        bool hasOwnSeasons = used.Any(column =>
            view.Columns[column].Forecast.ProfileWeight is > 0 and < ForecastSearch.PooledOnly
        );
        return KeepSeasons(WithResiduals(view, residuals), _ => hasOwnSeasons);
    }

    /// <summary>A view that forecasts each value by its mean, for questions about the problem and not about its history.</summary>
    public static SeriesView Plain(SeriesSample sample)
    {
        ColumnView Describe(int column) =>
            ColumnTraits.Describe(sample, column, ColumnTraits.TameValues(sample, column), FirstHalfLife);
        return new(
            [.. Enumerable.Range(0, sample.Width).Select(Describe)],
            [],
            [],
            [],
            sample.Timeline.Step?.TotalDays
        );
    }

    /// <summary>The forecasts that all series share. What no expression uses keeps a plain mean.</summary>
    private static SeriesView Pool(History past, Cycle[] cycles, Supervisor supervisor)
    {
        SeriesSample sample = past.Sample;
        Season[] seasons = Array.ConvertAll(cycles, cycle => cycle.Season);
        var known = new KnownValues(sample.Model);
        ColumnView Fit(int column)
        {
            ColumnView plain = past.Traits[column] with
            {
                HalfLife = FirstHalfLife * ForecastSearch.StretchOf(seasons),
            };
            if (sample.IsArrival(column))
            {
                // Its forecast only stands in for an empty cell. The last order's lead time varies as the real ones do, and a mean would not.
                return plain with { HalfLife = 0.01 };
            }

            if (plain.IsFlag || !sample.UsedColumns.Contains(column))
            {
                return plain;
            }

            ColumnView pooled = PatternFit.Fit(past, plain, column, seasons, known);
            return pooled with { Forecast = pooled.Forecast with { ProfileWeight = ForecastSearch.PooledOnly } };
        }

        var view = new SeriesView(
            Team.Map(sample.Width, supervisor.Threads, Fit),
            seasons,
            [],
            [],
            sample.Timeline.Step?.TotalDays
        )
        {
            Opening = SeasonChoice.Opening(sample),
            SkippedHours = SeasonChoice.SkippedHours(sample),
        };
        return KeepSeasons(view, season => cycles[season].Repeats);
    }

    /// <summary>Drops the seasons in which no value has a profile, but for those that series may have their own of.</summary>
    private static SeriesView KeepSeasons(SeriesView view, Func<int, bool> mayBeOwn)
    {
        bool HasProfile(int season) =>
            view.Columns.Any(column =>
                column.Forecast.Profiles is [_, ..] profiles && profiles[season].ContainsAnyExcept(profiles[season][0])
            );
        int[] kept =
        [
            .. Enumerable.Range(0, view.Seasons.Length).Where(season => HasProfile(season) || mayBeOwn(season)),
        ];
        ColumnView Narrowed(ColumnView column) =>
            column.Forecast.Profiles is [_, ..] profiles
                ? column with
                {
                    Forecast = column.Forecast with { Profiles = Array.ConvertAll(kept, season => profiles[season]) },
                }
                : column;
        return view with
        {
            Seasons = Array.ConvertAll(kept, season => view.Seasons[season]),
            Columns = Array.ConvertAll(view.Columns, Narrowed),
        };
    }

    private static SeriesView WithResiduals(SeriesView view, Residuals?[] residuals) =>
        view with
        {
            Columns = [.. view.Columns.Zip(residuals, (column, own) => column with { Residuals = own })],
        };

    /// <summary>Fits each censored column's spread about its forecasts, and writes each censored value's expected size into its runs.</summary>
    private static void Uncensor(SeriesSample sample, SeriesView view, double[][][] values, Residuals?[] residuals)
    {
        var reader = new SeriesReader(view, sample.Model);
        int[] columns = Array.ConvertAll(sample.Model.Unrolled.Censorings, censoring =>
            censoring.Column - sample.Model.Spec.Covariates.Length
        );
        List<(int Part, int At, double Value, double Forecast, bool IsCensored)>[] seen = Array.ConvertAll(
            columns,
            _ => new List<(int, int, double, double, bool)>()
        );
        sample.Walk(reader, sample.DatesIn(view), (part, period, date, memory, isCensored) =>
        {
            ReadOnlySpan<double> row = sample.Row(sample.Parts[part], period);
            int at = period - sample.Parts[part].Start;
            foreach ((int index, int column) in columns.Index())
            {
                // An empty shelf sells nothing, whatever is wanted.
                if (isCensored[column] && row[column] <= 0)
                {
                    values[column][part][at] = double.NaN;
                }
                else if (!double.IsNaN(values[column][part][at]))
                {
                    // A series' first values, and those after a pause, are far from their forecasts and say nothing of the spread.
                    double forecast = Math.Max(
                        reader.Forecast(memory, column, date, row),
                        row[column] / view.Columns[column].Forecast.Fence.Ratio
                    );
                    seen[index].Add((part, at, row[column], forecast, isCensored[column]));
                }
            }
        });
        foreach ((int column, var own) in columns.Zip(seen).Where(pair => pair.Second.Count > 0))
        {
            Residuals fitted = residuals[column] = Residuals.Fit(
                own.Select(entry => (entry.Value, entry.Forecast, entry.IsCensored)),
                view.Columns[column].IsCount
            );
            foreach ((int part, int at, double value, double forecast, _) in own.Where(entry => entry.IsCensored))
            {
                values[column][part][at] = fitted.Expected(value, forecast);
            }
        }
    }
}
