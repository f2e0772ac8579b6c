using SmokFast.Numerics;
using SmokFast.Training.Ongoing;

namespace SmokFast.Training.Ahead;

/// <summary>Cuts a table into laps for a look-ahead, which is too slow to play all periods as often as a rule does.</summary>
internal sealed class LookaheadLaps
{
    /// <summary>In plans: a lap is long enough for its run-in to take little of the work.</summary>
    private const int PlansInLap = 10;

    private readonly PeriodTable table;
    private readonly int runIn;
    private readonly int dateCycle;

    /// <summary>All periods, in an order in which any first few laps lie all over the table.</summary>
    private readonly Lap[] pieces;

    /// <param name="table">The periods.</param>
    /// <param name="periods">Those in a plan.</param>
    /// <param name="dateCycle">Those in the longest cycle of the date that the problem reads, such as a month's under a peak charge.</param>
    public LookaheadLaps(PeriodTable table, int periods, int dateCycle)
    {
        this.table = table;
        this.dateCycle = dateCycle;
        runIn = periods;
        int length = Math.Max(PlansInLap * periods, 2 * dateCycle);
        IEnumerable<Lap> Cut(Stretch series)
        {
            int count = Math.Max(series.Count / length, 1);
            int Edge(int piece) => series.First + (int)((long)series.Count * piece / count);
            return Enumerable.Range(0, count).Select(piece => LapOf(series, Edge(piece), Edge(piece + 1), runIn));
        }

        pieces = [.. Spread(table.Layout.Series.SelectMany(Cut))];
    }

    /// <summary>Laps from all over the table, with about so many periods in all.</summary>
    public Lap[] Sample(double periods) => First(pieces, periods);

    /// <summary>The held-out periods, or the latest so many of them.</summary>
    public Lap[] HeldOut(double periods)
    {
        Lap Of(Stretch latest) =>
            LapOf(
                Array.FindLast(table.Layout.Series, series => series.First <= latest.First),
                (int)Math.Max(latest.First, latest.End - periods),
                latest.End,
                Math.Max(2 * runIn, dateCycle)
            );
        return First(Spread(table.Latest.Select(Of)), periods);
    }

    /// <summary>A lap that scores some rows. It runs in before them, or at a series' start on the first of them.</summary>
    private static Lap LapOf(Stretch series, int first, int end, int runIn)
    {
        int start = Math.Max(first - runIn, series.First);
        return new(
            [.. Enumerable.Range(start, end - start)],
            Math.Max(first - start, Math.Min(runIn, (end - start) / 4))
        );
    }

    private static IEnumerable<Lap> Spread(IEnumerable<Lap> laps) =>
        laps.Index().OrderBy(lap => GoldenSequence.At(lap.Index + 1)).Select(lap => lap.Item);

    private static Lap[] First(IEnumerable<Lap> laps, double periods)
    {
        long taken = 0;
        return
        [
            .. laps.TakeWhile(lap =>
                (taken += lap.Rows.Length) <= Math.Max(periods, lap.Rows.Length) || taken == lap.Rows.Length
            ),
        ];
    }
}
