using System.Numerics.Tensors;
using SmokFast.Numerics;
using SmokFast.Signals;

namespace SmokFast.Training.Forecasting;

/// <summary>The history that forecasts are fitted to.</summary>
/// <param name="Sample">Its series.</param>
/// <param name="Values">For each column and each part, the values; NaN for what is unknown or wild, and an estimate for what sold out.</param>
/// <param name="Traits">What kind of value each column holds.</param>
internal sealed record History(SeriesSample Sample, double[][][] Values, ColumnView[] Traits)
{
    /// <summary>The periods from the first that any part has to the last.</summary>
    public PeriodTime[] Times =>
        field ??= [
            .. Enumerable.Range(Sample.Span.Start, Sample.Span.End - Sample.Span.Start).Select(Sample.Timeline.TimeOf),
        ];

    public bool IsFlag(int column) => Traits[column].IsFlag;

    /// <summary>A view whose typical figures are those of all series together, in place of a middling one's.</summary>
    public ColumnView AtCommonLevel(ColumnView view, int column)
    {
        double[] all = [.. Values[column].SelectMany(run => run).Where(double.IsFinite).DefaultIfEmpty()];
        double mean = Reductions.Average(all);
        double size = Math.Max(Reductions.SumOfMagnitudes(all) / all.Length, 1e-100);

        // The view's figures differ from the traits' by the mean effect of the seasons and drivers.
        ColumnView plain = Traits[column];
        double factor = view.TypicalLevel / plain.TypicalLevel;
        return view with
        {
            TypicalLevel = view.IsInterval ? view.TypicalLevel : size * factor,
            TypicalMean =
                view.Forecast.Form == PatternForm.Multiplicative
                    ? mean * factor
                    : mean + view.TypicalMean - plain.TypicalMean,
        };
    }

    /// <summary>About so many periods: of series from all over the sample, and of a long one its latest.</summary>
    public History Thinned(int most)
    {
        double share = (double)most / Sample.Parts.Sum(part => Math.Min(part.Length, most));
        int[] kept =
        [
            .. Enumerable.Range(0, Sample.Parts.Length).Where(part => part == 0 || GoldenSequence.At(part) < share),
        ];
        SeriesPart Latest(SeriesPart part) => part with { Start = Math.Max(part.Start, part.End - most) };
        return new(
            Sample.With(Array.ConvertAll(kept, part => Latest(Sample.Parts[part]))),
            Array.ConvertAll(Values, runs =>
                Array.ConvertAll(kept, part => runs[part][^Math.Min(runs[part].Length, most)..])
            ),
            Traits
        );
    }

    /// <summary>What may drive a value: each column that is known earlier, with its standardized value in every row.</summary>
    public (Driver Driver, double[] Values)[] DriversOf(int column, KnownValues known)
    {
        IEnumerable<int> earlier = Enumerable
            .Range(0, Values.Length)
            .Where(other => known.Reach(other) > known.Reach(column));
        return [.. earlier.SelectMany(other => Offers(other, isOfSales: Traits[column].IsSales))];
    }

    /// <summary>The side information, if any, that is known earlier than an amount and moves most nearly in proportion to it.</summary>
    public (Driver Driver, double[] Values)? GuideOf(int column, KnownValues known)
    {
        const double LeastCorrelation = 0.7;
        (double[] Own, double[] Other) Pairs(int other)
        {
            (double, double)[] both =
            [
                .. Values[column]
                    .SelectMany(run => run)
                    .Zip(Values[other].SelectMany(run => run))
                    .Where(pair => double.IsFinite(pair.First + pair.Second)),
            ];
            return (Array.ConvertAll(both, pair => pair.Item1), Array.ConvertAll(both, pair => pair.Item2));
        }

        double Correlation(int other)
        {
            (double[] own, double[] theirs) = Pairs(other);
            if (own.Length == 0 || theirs.Min() < 0)
            {
                return 0;
            }

            TensorPrimitives.Subtract(own, own.Average(), own);
            TensorPrimitives.Subtract(theirs, theirs.Average(), theirs);
            return Reductions.Dot(own, theirs) / Math.Sqrt(Reductions.Dot(own, own) * Reductions.Dot(theirs, theirs));
        }

        IEnumerable<(int Column, double Correlation)> guides = Enumerable
            .Range(0, Values.Length)
            .Where(other =>
                known.Reach(other) > known.Reach(column) && !IsFlag(other) && !Sample.UsedColumns.Contains(other)
            )
            .Select(other => (other, Correlation(other)));
        if (guides.OrderByDescending(guide => guide.Correlation).FirstOrDefault() is not (int best, > LeastCorrelation))
        {
            return null;
        }

        const double FarBeyond = 10;
        double[] seen = Pairs(best).Other;
        double high = Math.Log(FarBeyond * seen.Max() / seen.Average());
        var driver = new Driver(best, 0, seen.Average(), 1, Math.Log(Pattern.LeastFactor), high, 1) { IsGuide = true };
        return (driver, Standardized(driver));
    }

    private IEnumerable<(Driver, double[])> Offers(int column, bool isOfSales)
    {
        double[] all = [.. Values[column].SelectMany(run => run).Where(double.IsFinite)];
        if (!all.ContainsAnyExcept(all.FirstOrDefault()))
        {
            return [];
        }

        // Sales answer to a price's share of its usual one, whatever that is in each series.
        double? center =
            IsFlag(column) ? Math.Round(Traits[column].TypicalMean)
            : isOfSales && all.Min() > 0 ? null
            : ColumnTraits.Median(all);
        var raw = new Driver(column, 0, center, 1, double.MinValue, double.MaxValue, 0);
        double[] shifted = Standardized(raw);
        double scale = IsFlag(column) ? 1 : 2 * Statistics.MeanAndDeviation(shifted).Deviation;
        if (!(scale > 1e-9 * shifted.Max(Math.Abs)) || (center is null && scale < 1e-9))
        {
            return [];
        }

        // A factor is not trusted far beyond what was seen, as it grows without bound.
        double margin = (isOfSales ? 0.25 : 1) * (shifted.Max() - shifted.Min());
        Driver driver = raw with
        {
            Scale = scale,
            Low = (shifted.Min() - margin) / scale,
            High = (shifted.Max() + margin) / scale,
        };
        Driver[] offers = isOfSales ? [driver, driver with { Delay = 1 }] : [driver];
        return offers.Select(offer => (offer, Standardized(offer)));
    }

    private double[] Standardized(Driver driver)
    {
        IEnumerable<double> Of(double[] run)
        {
            double mean = Math.Exp(run.Where(value => value > 0).DefaultIfEmpty(1).Average(Math.Log));
            return run.Select((_, at) => at < driver.Delay ? 0 : driver.Standardize(run[at - driver.Delay], mean));
        }

        return [.. Values[driver.Column].SelectMany(Of)];
    }
}
