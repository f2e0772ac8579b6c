using SmokFast.Signals;
using SmokFast.Training.Forecasting;
using SmokFast.Training.Ongoing;

namespace SmokFast.Training.Ahead;

/// <summary>What a look-ahead reads in the rows of some laps, as serving would have worked it out.</summary>
internal sealed class Outlooks(SeriesSample sample, PeriodTable table, SeriesReader reader, PeriodDate[] dates)
{
    /// <summary>What callers should keep at most: about 50 MB.</summary>
    public const int MostCells = 6_000_000;

    /// <summary>For each row, its place among the records; −1 if it has none.</summary>
    private readonly int[] places = new int[table.RowCount];
    private double[] records = [];
    private int length;

    public ReadOnlySpan<double> this[int row] => records.AsSpan(places[row] * length, length);

    /// <summary>Works out those of some laps for a plan of some length, in the place of all earlier ones.</summary>
    public void Keep(int periods, IEnumerable<Lap> laps)
    {
        var outlook = new PlanOutlook(reader, periods);
        int count = 0;
        Array.Fill(places, -1);
        foreach (int row in laps.SelectMany(lap => lap.Rows))
        {
            places[row] = places[row] < 0 ? count++ : places[row];
        }

        length = outlook.Length;
        if (records.Length < count * length)
        {
            // Room to spare, as each array that is outgrown would stay in memory for long.
            records = new double[Math.Max(count * length, (int)Math.Min(4L * count * length, MostCells))];
        }

        Foresight foresight = outlook.NewForesight();
        sample.Walk(reader, dates, (index, period, date, memory, _) =>
        {
            SeriesPart part = sample.Parts[index];
            if (places[table.Layout.Series[index].First + period - part.Start] is >= 0 and int place)
            {
                ReadOnlySpan<double> upcoming = part.Series.Values.Span[(period * sample.Width)..];
                foresight.Look(memory, date, upcoming);
                outlook.Write(
                    foresight,
                    memory,
                    date,
                    part.Series.Covariates.Span,
                    upcoming,
                    records.AsSpan(place * length, length)
                );
            }
        });
    }
}
