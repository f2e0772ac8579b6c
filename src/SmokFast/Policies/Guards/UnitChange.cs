using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.Policies.Guards;

/// <summary>Finds a column whose unit changes midway, as from MWh to kWh: in most series at once, and by more than any market moves.</summary>
internal static class UnitChange
{
    /// <summary>Cents for euros are the smallest such change.</summary>
    private const double LeastRatio = 50;

    /// <summary>Nearly all values on one side are this many times those on the other.</summary>
    private const double LeastGap = 8;

    private const int MostSeries = 32;
    private const int LeastBefore = 12;

    /// <summary>What was found, or null.</summary>
    public static Finding? Find(Model model, Timeline timeline, IReadOnlyList<Series> all)
    {
        int covariates = model.Spec.Covariates.Length;
        int width = model.Columns.Length - covariates;
        Series[] sample = [.. all.Where((_, index) => index % ((all.Count + MostSeries - 1) / MostSeries) == 0)];

        // Prices can stay near zero, or spike, for some hours. Several series that move together need less time to tell.
        int leastAfter = (int)Math.Max(sample.Length > 2 ? 2 : 5, 1 / (timeline.Step?.TotalDays ?? 1));
        foreach (int column in model.UsedColumns())
        {
            (int Period, double Ratio)?[] breaks =
            [
                .. sample
                    .Select(series => Sizes(series, column - covariates, width))
                    .Where(sizes => sizes.Length >= LeastBefore + leastAfter)
                    .Select(sizes => BreakIn(sizes, leastAfter)),
            ];
            (int Period, double Ratio)[] found = [.. breaks.OfType<(int Period, double Ratio)>().Order()];
            (int period, double ratio) = found.ElementAtOrDefault(found.Length / 2);
            if (2 * found.Count(one => Math.Abs(one.Period - period) <= 7) > breaks.Length)
            {
                string heading = model.Columns[column].SeriesName;
                return Finding.Of(
                    Alerts.Withheld,
                    $"from {timeline.TimeOf(period)} on, {Quote.Of(heading)} is about {Math.Max(ratio, 1 / ratio):N0} times {(ratio > 1 ? "larger" : "smaller")} than before, so it seems to be in another unit; convert those rows, or leave the earlier ones out"
                );
            }
        }

        return null;
    }

    /// <summary>The logarithm of each magnitude that is known and not zero.</summary>
    private static (int Period, double Size)[] Sizes(Series series, int column, int width)
    {
        List<(int, double)> sizes = [];
        ReadOnlySpan<double> values = series.Values.Span;
        for (int at = column; at < values.Length; at += width)
        {
            if (Math.Abs(values[at]) > 0)
            {
                sizes.Add((series.First + at / width, Math.Log(Math.Abs(values[at]))));
            }
        }

        return [.. sizes];
    }

    private static (int Period, double Ratio)? BreakIn((int Period, double Size)[] sizes, int leastAfter)
    {
        double total = sizes.Sum(one => one.Size);
        (double before, double best, double step, int split) = (0, 0, 0, 0);
        for (int count = 1; count < sizes.Length; count++)
        {
            before += sizes[count - 1].Size;
            double rise = (total - before) / (sizes.Length - count) - before / count;
            double score = rise * rise * count * (sizes.Length - count);
            (best, step, split) = score > best ? (score, rise, count) : (best, step, split);
        }

        if (Math.Abs(step) < Math.Log(LeastRatio) || split < LeastBefore || sizes.Length - split < leastAfter)
        {
            return null;
        }

        double Quantile((int, double Size)[] side, double share) =>
            side.Select(one => Math.Sign(step) * one.Size).Order().ElementAt((int)(share * side.Length));
        return Quantile(sizes[split..], 0.15) - Quantile(sizes[..split], 0.85) > Math.Log(LeastGap)
            ? (sizes[split].Period, Math.Exp(step))
            : null;
    }
}
