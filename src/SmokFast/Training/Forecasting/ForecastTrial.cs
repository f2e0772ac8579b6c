using SmokFast.Numerics;
using SmokFast.Signals;

namespace SmokFast.Training.Forecasting;

/// <summary>One period's forecast, made just before it, and what came.</summary>
/// <param name="Error">The value less its forecast.</param>
/// <param name="Variance">What the error's variance was taken to be.</param>
/// <param name="Size">The size that the variance went by.</param>
/// <param name="Ratio">The value over its series' usual size, as a <see cref="Fence"/> sees it.</param>
internal readonly record struct Miss(double Error, double Variance, double Size, double Ratio)
{
    public double InDeviations => Error / Math.Sqrt(Variance);
}

/// <summary>How one value's forecast did on the past, when made as serving would make it.</summary>
internal sealed class ForecastTrial
{
    /// <summary>A series' first forecasts are those of other series, and say little of the settings.</summary>
    private const int FirstScored = 3;

    /// <summary>Of the coming periods' forecasts: Poisson's deviance for sales, and else the absolute error. Both grow with a series' size.</summary>
    public double Loss { get; private set; }

    /// <summary>The periods that forecasts were made from.</summary>
    public int Count { get; private set; }

    /// <summary>In the order of the series and their periods; empty unless they were asked for.</summary>
    public List<Miss> Misses { get; } = [];

    /// <summary>The furthest that any series went. See <see cref="Forecaster.Strayed"/>.</summary>
    public (double Level, double Spread, double Change) Strayed { get; private set; }

    /// <summary>Reads the past once, and returns a trial for each column.</summary>
    /// <param name="past">The past.</param>
    /// <param name="view">The forecasts.</param>
    /// <param name="dates">The dates of the past in that view.</param>
    /// <param name="horizons">For each column, the periods that it is forecast for; 0 to leave it out.</param>
    /// <param name="keepsMisses">Whether to list the misses, and note how far series strayed.</param>
    /// <param name="threads">The most threads to use.</param>
    public static ForecastTrial[] Run(
        History past,
        SeriesView view,
        PeriodDate[] dates,
        int[] horizons,
        bool keepsMisses,
        int threads
    )
    {
        var reader = new SeriesReader(view, past.Sample.Model);
        ForecastTrial[][] shares = past.Sample.Share(threads, parts =>
            Run(past, parts, reader, dates, horizons, keepsMisses)
        );
        foreach (ForecastTrial[] share in shares[1..])
        {
            foreach ((ForecastTrial total, ForecastTrial own) in shares[0].Zip(share))
            {
                total.Loss += own.Loss;
                total.Count += own.Count;
                total.Misses.AddRange(own.Misses);
                total.NoteStrayed(own.Strayed);
            }
        }

        return shares[0];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static ForecastTrial[] Run(
        History past,
        Range parts,
        SeriesReader reader,
        PeriodDate[] dates,
        int[] horizons,
        bool keepsMisses
    )
    {
        SeriesView view = reader.View;
        ForecastTrial[] trials = Array.ConvertAll(horizons, _ => new ForecastTrial());
        double[] path = new double[horizons.Max()];
        int visits = past.Sample.Parts.Take(parts.Start.Value).Sum(part => part.Length);
        past.Sample.Walk(parts, reader, dates, (part, period, date, memory, _) =>
        {
            SeriesPart series = past.Sample.Parts[part];
            int at = period - series.Start;
            ReadOnlySpan<double> upcoming = series.Series.Values.Span[(period * reader.Width)..];
            double draw = GoldenSequence.At(visits++);
            for (int column = 0; column < trials.Length && period >= FirstScored; column++)
            {
                // Neighbouring forecasts of a long horizon repeat each other, so a few will do.
                bool isScored = draw * horizons[column] < 2;
                int length = Math.Min(
                    isScored ? horizons[column]
                        : keepsMisses ? 1
                        : 0,
                    horizons[column]
                );
                if (length == 0)
                {
                    continue;
                }

                Forecaster forecaster = reader.Forecasters[column];
                ReadOnlySpan<double> values = past.Values[column][part].AsSpan(at);
                forecaster.Foresee(memory, date, upcoming, path.AsSpan(0, length), readsOwn: false);
                if (isScored)
                {
                    trials[column].Score(view.Columns[column], path.AsSpan(0, Math.Min(length, values.Length)), values);
                }

                if (keepsMisses && !double.IsNaN(values[0]))
                {
                    trials[column].Note(forecaster, memory, path[0], values[0], view.Columns[column].Origin);
                }
            }
        });
        return trials;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Score(ColumnView view, ReadOnlySpan<double> forecasts, ReadOnlySpan<double> values)
    {
        // A forecast of nothing must not be infinitely wrong.
        const double LeastShareOfValue = 0.01;
        Count++;
        for (int ahead = 0; ahead < forecasts.Length; ahead++)
        {
            double error = values[ahead] - forecasts[ahead];
            double loss =
                !view.IsSales ? Math.Abs(error)
                : values[ahead] <= 0 ? forecasts[ahead]
                : values[ahead]
                    * Math.Log(values[ahead] / Math.Max(forecasts[ahead], LeastShareOfValue * values[ahead]))
                    - error;
            Loss += double.IsNaN(loss) ? 0 : loss;
        }
    }

    private void Note(Forecaster forecaster, ReadOnlySpan<double> memory, double forecast, double value, double origin)
    {
        double ratio = forecaster.UsualSize(memory) is > 0 and double usual ? Math.Abs(value - origin) / usual : 0;
        Misses.Add(
            new(value - forecast, forecaster.Variance(memory, forecast), forecaster.SizeOf(memory, forecast), ratio)
        );
        NoteStrayed(forecaster.Strayed(memory));
    }

    private void NoteStrayed((double Level, double Spread, double Change) own) =>
        Strayed = (
            Math.Max(Strayed.Level, own.Level),
            Math.Max(Strayed.Spread, own.Spread),
            Math.Max(Strayed.Change, own.Change)
        );
}
