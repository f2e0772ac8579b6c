using System.Numerics.Tensors;
using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Signals;
using SmokFast.Training.Forecasting;

namespace SmokFast.Training.Ongoing;

/// <summary>
/// Chooses the signals that a rule reads, by whether they help to foresee the forecast's errors. Where nothing does, as with independent
/// demands, the rule reads nothing, and cannot be misled by noise.
/// </summary>
internal static class SignalChoice
{
    /// <summary>The F statistic that a signal must reach. Chance gives that about once in 5,000 tries, and there are some hundreds.</summary>
    private const double LeastEvidence = 14;

    /// <summary>Enough rows to find any signal that is worth a thousandth of the variance.</summary>
    private const int MostRows = 16_384;

    /// <summary>Bounds the memory and the time where a problem has hundreds of uncertain values.</summary>
    private const int MostCells = 4_000_000;

    private const int MostChosen = 96;

    /// <summary>With this many rows for each offer, a rule can afford to read them all, and find what a line cannot show.</summary>
    private const int RowsForEachOffer = 150;

    /// <summary>A history with more signs of structure than this is real, and has more than a regression finds.</summary>
    private const int MostInSimpleHistory = 4;

    /// <summary>The periods in the longest forecast that a signal is judged on.</summary>
    private const int LongForecast = 6;

    private const int TargetsForEachColumn = 4;

    public static Signal[] Of(SeriesSample sample, SeriesView view)
    {
        var offers = new SignalOffers(sample, view);
        Signal[] all = [.. offers.Required, .. offers.Optional];
        if (sample.UsedColumns.IsEmpty)
        {
            return [.. offers.Required];
        }

        (double[] table, int rows, int width) = Tabulate(sample, view with { Signals = all });
        int targets = TargetsForEachColumn * sample.UsedColumns.Length;
        bool[] isNoise =
        [
            .. all.Select((signal, index) => IsLevelOfOneSize(signal, table.AsSpan(index * width, rows))),
        ];
        var regression = new StepwiseRegression(table, all.Length, targets, rows, width);
        // What is known for certain and used by the problem stays even if it never varied, as it may yet.
        bool IsIdle(int index) =>
            isNoise[index]
            || (regression.IsSpent(index) && !(all[index].Kind == SignalKind.Known && index < offers.Required.Count));
        bool[] isIdle = [.. Enumerable.Range(0, all.Length).Select(IsIdle)];
        List<int> chosen = [.. Enumerable.Range(0, offers.Required.Count)];
        chosen.ForEach(regression.Include);

        // Forecasts of overlapping spans share their errors, so they are worth fewer rows.
        double[] evidenceShares =
        [
            .. Enumerable
                .Range(0, targets)
                .Select(target => target % TargetsForEachColumn == 2 ? 1.0 / LongForecast : 1),
        ];
        while (
            chosen.Count < offers.Required.Count + MostChosen
            && regression.Best(evidenceShares) is (int next, double ratio)
            && ratio * regression.Freedom > LeastEvidence
        )
        {
            regression.Include(next);
            chosen.Add(next);
        }

        bool isRich = chosen.Count - offers.Required.Count > MostInSimpleHistory;
        bool readsAll = isRich && all.Length <= MostChosen && sample.PeriodCount >= RowsForEachOffer * all.Length;

        IEnumerable<int> kept = readsAll ? Enumerable.Range(0, all.Length) : chosen.Order();
        return [.. kept.Where(index => !isIdle[index]).Select(index => all[index])];
    }

    /// <summary>
    /// Where all levels lie within a factor of two, their differences are mostly the noise of the estimate. A rule would learn to
    /// undo them, and then do the same to a new series that really is larger.
    /// </summary>
    private static bool IsLevelOfOneSize(Signal signal, ReadOnlySpan<double> values)
    {
        const double Factor = 2;
        return !values.IsEmpty
            && signal.Kind switch
            {
                SignalKind.Level => TensorPrimitives.Max(values) - TensorPrimitives.Min(values) < Math.Log(Factor),
                SignalKind.Smallness => TensorPrimitives.Max(values)
                    < Math.Pow(Factor, signal.From / 2.0) * TensorPrimitives.Min(values),
                _ => false,
            };
    }

    /// <summary>The signals and then the targets, each a row of lanes, for periods from all over the sample.</summary>
    private static (double[] Table, int Rows, int Width) Tabulate(SeriesSample sample, SeriesView view)
    {
        int count = view.Signals.Length + TargetsForEachColumn * sample.UsedColumns.Length;
        int width = Simd.RoundUp(Math.Min(sample.PeriodCount, Math.Min(MostRows, MostCells / count)), 16);
        double share = (double)width / sample.PeriodCount;
        double[] table = new double[count * width];
        var reader = new SeriesReader(view, sample.Model);
        int known = sample.UsedColumns.ToArray().Select(reader.Known.Reach).DefaultIfEmpty().Max() + 1;
        var foresight = new Foresight(reader, known + LongForecast);
        int rows = 0;
        int visits = 0;
        sample.Walk(reader, sample.DatesIn(view), (index, period, date, memory, _) =>
        {
            SeriesPart part = sample.Parts[index];
            bool isDrawn = GoldenSequence.At(visits++) < share;
            if (isDrawn && rows < width && sample.IsKnown(part.Series, period))
            {
                ReadOnlySpan<double> upcoming = part.Series.Values.Span[
                    (period * sample.Width)..(part.End * sample.Width)
                ];
                foresight.Look(memory, date, upcoming);
                foresight.WriteSignals(memory, date, part.Series.Covariates.Span, table.AsSpan(rows), width);
                int at = view.Signals.Length * width + rows++;
                foreach (int column in sample.UsedColumns)
                {
                    WriteTargets(
                        reader,
                        column,
                        foresight.Path(column),
                        upcoming,
                        reader.Level(memory, column),
                        table.AsSpan(at),
                        width
                    );
                    at += TargetsForEachColumn * width;
                }
            }
        });
        return (table, rows, width);
    }

    /// <summary>The errors of a column's forecasts: of its first value not yet known, the second, the mean of several, and the first's size.</summary>
    private static void WriteTargets(
        SeriesReader reader,
        int column,
        ReadOnlySpan<double> forecasts,
        ReadOnlySpan<double> upcoming,
        double level,
        Span<double> targets,
        int stride
    )
    {
        Span<double> errors = stackalloc double[LongForecast];
        for (int step = 0, ahead = reader.Known.Reach(column) + 1; step < errors.Length; step++, ahead++)
        {
            int at = ahead * reader.Width + column;
            double error = at < upcoming.Length ? (upcoming[at] - forecasts[ahead]) / level : 0;
            errors[step] = double.IsNaN(error)
                ? 0
                : Math.Clamp(error, -Signal.LargestPastValue, Signal.LargestPastValue);
        }

        targets[0] = errors[0];
        targets[stride] = errors[1];
        targets[2 * stride] = Reductions.Average(errors);
        targets[3 * stride] = Math.Abs(errors[0]);
    }
}
