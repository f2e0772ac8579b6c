using SmokFast.Signals;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Ongoing;

namespace SmokFast.Training.Ahead;

/// <summary>What a look-ahead of some length reads in the rows of some laps, as serving would have worked it out.</summary>
internal sealed class Outlooks
{
    private readonly double[]?[] records;

    public Outlooks(SeriesSample sample, PeriodTable table, SeriesReader reader, int periods, IEnumerable<Lap> laps)
    {
        Periods = periods;
        var outlook = new PlanOutlook(reader, periods);
        records = new double[table.RowCount][];
        foreach (int row in laps.SelectMany(lap => lap.Rows))
        {
            records[row] ??= new double[outlook.Length];
        }

        Foresight foresight = outlook.NewForesight();
        sample.Walk(reader, sample.DatesIn(reader.View), (index, period, date, memory, _) =>
        {
            SeriesPart part = sample.Parts[index];
            if (records[table.Layout.Series[index].First + period - part.Start] is { } record)
            {
                ReadOnlySpan<double> upcoming = part.Series.Values.Span[(period * sample.Width)..];
                foresight.Look(memory, date, upcoming);
                outlook.Write(foresight, memory, date, part.Series.Covariates.Span, upcoming, record);
            }
        });
    }

    public int Periods { get; }

    public ReadOnlySpan<double> this[int row] => records[row];
}
