using SmokFast.Numerics;
using SmokFast.Signals;

namespace SmokFast.Training.Ongoing;

/// <summary>Chooses how series keep their levels, and estimates what sell-outs hid. The result is a view with no signals yet.</summary>
internal static class LevelChoice
{
    /// <summary>Levels and the unseen excess each depend on the other. They settle within this many turns.</summary>
    private const int CensoringRounds = 4;

    /// <summary>A level is to tell the mean from this many periods on; what fades sooner is left to the recent values.</summary>
    private const int Distance = 4;

    /// <summary>A history has no drift to speak of if the longest half-life errs by only this share more than the best.</summary>
    private const double SteadyAllowance = 0.03;

    /// <summary>A series that may leave a common level is watched at this half-life, in the units below.</summary>
    private const int SteadyHalfLife = 64;

    /// <summary>Chance will take new series somewhat further than it took any in training.</summary>
    private const double BandAllowance = 1.25;

    /// <summary>In periods, or in quarters of a season if that is longer, so that the level does not ripple with it.</summary>
    private static readonly int[] HalfLives = [4, 8, 16, 32, SteadyHalfLife, 256];

    public static SeriesView Of(SeriesSample sample)
    {
        double[][][] columns =
        [
            .. Enumerable
                .Range(0, sample.Width)
                .Select(column => Array.ConvertAll(sample.Parts, part => sample.Values(part, column))),
        ];
        Season[] seasons = SeasonChoice.Of(
            sample,
            [.. sample.UsedColumns.ToArray().SelectMany(column => columns[column])]
        );
        int seasonLength = seasons.Length == 0 ? 1 : SeasonChoice.OpenSlots(seasons[0]);
        ColumnView[] views =
        [
            .. columns.Select((runs, column) => WithLevel(Describe(sample, column, runs), runs, seasonLength)),
        ];
        var view = new SeriesView(views, seasons, [], [], sample.Timeline.Step?.TotalDays);
        foreach (
            int column in sample.Model.Unrolled.Censorings.Select(censoring =>
                censoring.Column - sample.Model.Spec.Covariates.Length
            )
        )
        {
            for (int round = 0; round < CensoringRounds; round++)
            {
                Residuals? residuals = Uncensor(sample, view, column, columns[column]);
                views[column] = WithLevel(views[column], columns[column], seasonLength) with { Residuals = residuals };
            }
        }

        return view;
    }

    private static ColumnView Describe(SeriesSample sample, int column, double[][] runs)
    {
        double[] known = [.. runs.SelectMany(run => run).Where(value => !double.IsNaN(value))];
        bool isOutcome = sample.UsedColumns.Contains(column) && sample.Column(column).Node.Phase > 0;
        return new(1, known.DefaultIfEmpty().Average(), HalfLives[0])
        {
            IsFlag = !isOutcome && Array.TrueForAll(known, value => value is 0 or 1),
            IsSales = isOutcome && Array.TrueForAll(known, value => value >= 0),
            IsCount = Array.TrueForAll(known, double.IsInteger),
        };
    }

    private static ColumnView WithLevel(ColumnView view, double[][] runs, int seasonLength)
    {
        runs =
        [
            .. runs.Select(run => Array.FindAll(run, value => !double.IsNaN(value)))
                .Where(run => Array.Exists(run, value => value != 0)),
        ];
        if (view.IsFlag || runs.Length == 0)
        {
            return view;
        }

        double[][] sizes = Array.ConvertAll(runs, run => Array.ConvertAll(run, Math.Abs));
        int span = Math.Max(seasonLength, Distance);
        double stretch = span / (double)Distance;
        double[] errors = Array.ConvertAll(HalfLives, halfLife =>
            Error(sizes, span, Math.Pow(0.5, 1 / (stretch * halfLife)), null)
        );
        int best = Array.IndexOf(errors, errors.Min());
        double common = sizes.SelectMany(run => run).Average();
        bool isSteady = errors[best] > 0 && errors[^1] <= (1 + SteadyAllowance) * errors[best];
        if (isSteady && Error(sizes, span, 1, common) <= errors[best])
        {
            double halfLife = stretch * SteadyHalfLife;
            return view with
            {
                TypicalLevel = common,
                TypicalMean = runs.SelectMany(run => run).Average(),
                HalfLife = halfLife,
                CommonBand = BandAllowance * FurthestStray(sizes, Math.Pow(0.5, 1 / halfLife), common),
            };
        }

        return view with
        {
            TypicalLevel = Math.Max(Median(sizes), 1e-100),
            TypicalMean = Median(runs),
            HalfLife = stretch * HalfLives[best],
            CommonBand = null,
        };
    }

    private static double Median(double[][] runs) =>
        Statistics.Quantile([.. runs.Select(run => run.Average()).Order()], 0.5);

    /// <summary>The squared error, in each series' own size, of a weighted mean or a constant as a forecast of later means.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Error(double[][] runs, int span, double decay, double? constant)
    {
        double total = 0;
        foreach (double[] run in runs)
        {
            double size = run.Average();
            double sum = 0;
            double weight = 0;
            double later = run.Skip(Distance).Take(span).Sum();
            for (int t = 0; t + Distance + span < run.Length; t++)
            {
                sum = decay * sum + run[t];
                weight = decay * weight + 1;
                later += run[t + Distance + span] - run[t + Distance];
                double error = (later / span - (constant ?? sum / weight)) / size;
                total += error * error;
            }
        }

        return total;
    }

    private static double FurthestStray(double[][] runs, double decay, double common)
    {
        // Even a history with no noise leaves room for rounding.
        double furthest = 1e-6 * common;
        foreach (double[] run in runs)
        {
            double sum = 0;
            double weight = 0;
            foreach (double value in run)
            {
                sum = decay * sum + value;
                weight = decay * weight + 1;
                furthest = Math.Max(furthest, Math.Abs(sum / weight - common) * Math.Sqrt(weight));
            }
        }

        return furthest;
    }

    /// <summary>Fits a column's spread about its forecasts, and writes each censored value's expected size into its runs.</summary>
    private static Residuals? Uncensor(SeriesSample sample, SeriesView view, int column, double[][] runs)
    {
        var reader = new SeriesReader(view, sample.Model);
        List<(int Part, int At, double Value, double Forecast, bool IsCensored)> seen = [];
        sample.Walk(reader, (part, period, date, memory, isCensored) =>
        {
            double value = sample.Row(sample.Parts[part], period)[column];
            if (!double.IsNaN(value))
            {
                seen.Add(
                    (
                        part,
                        period - sample.Parts[part].Start,
                        value,
                        reader.Forecast(memory, column, date),
                        isCensored[column]
                    )
                );
            }
        });
        if (seen.Count == 0)
        {
            return null;
        }

        var residuals = Residuals.Fit(
            seen.Select(entry => (entry.Value, entry.Forecast, entry.IsCensored)),
            view.Columns[column].IsCount
        );
        foreach ((int part, int at, double value, double forecast, _) in seen.Where(entry => entry.IsCensored))
        {
            runs[part][at] = residuals.Expected(value, forecast);
        }

        return residuals;
    }
}
