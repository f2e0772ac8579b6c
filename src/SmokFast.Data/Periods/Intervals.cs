using System.Runtime.InteropServices;

namespace SmokFast.Data.Periods;

/// <summary>How often each distance lies between one time of a series and its next.</summary>
internal sealed class Intervals
{
    private readonly Dictionary<long, Tally> tallies = [];

    /// <param name="order">The series' rows.</param>
    /// <param name="times">Their times.</param>
    /// <param name="measure">A time's position, in the unit of the distances.</param>
    public Intervals(RowOrder order, TimeColumn times, Func<Stamp, long> measure)
    {
        long[] positions = new long[times.Count];
        for (int code = 0; code < positions.Length; code++)
        {
            positions[code] = times[code].IsReadable ? measure(times[code]) : 0;
        }

        for (int key = 0; key < order.KeyCount; key++)
        {
            long distance = 0;
            int run = 0;
            int runStart = 0;
            for (int at = order.Start(key) + 1; at < order.End(key); at++)
            {
                int before = order.TimeCodeAt(at - 1);
                int after = order.TimeCodeAt(at);
                if (!times[before].IsReadable || times[before].Instant == times[after].Instant)
                {
                    continue;
                }

                if (run == 0 || positions[after] - positions[before] != distance)
                {
                    AddRun(distance, run, runStart);
                    distance = positions[after] - positions[before];
                    run = 0;
                    runStart = order[at];
                }

                run++;
            }

            AddRun(distance, run, runStart);
        }
    }

    public long Total { get; private set; }

    /// <summary>The distances above zero, with their counts.</summary>
    public IEnumerable<(long Distance, long Count)> Counts =>
        tallies.Where(pair => pair.Key > 0).Select(pair => (pair.Key, pair.Value.Count));

    /// <summary>The commonest distance above zero, and the shortest of equally common ones; 0 if there is none.</summary>
    public long Usual => Counts.DefaultIfEmpty().MaxBy(pair => (pair.Count, -pair.Distance)).Distance;

    public double Share(Func<long, bool> test) =>
        Total == 0 ? 0 : (double)tallies.Where(pair => test(pair.Key)).Sum(pair => pair.Value.Count) / Total;

    /// <summary>The distances that come at least so many times running, each with the row where that starts.</summary>
    public IEnumerable<(long Distance, int Row)> Runs(int shortest) =>
        tallies
            .Where(pair => pair.Key > 0 && pair.Value.LongestRun >= shortest)
            .Select(pair => (pair.Key, pair.Value.Row));

    private void AddRun(long distance, int run, int row)
    {
        if (run == 0)
        {
            return;
        }

        ref Tally tally = ref CollectionsMarshal.GetValueRefOrAddDefault(tallies, distance, out _);
        tally = run > tally.LongestRun ? new(tally.Count + run, run, row) : tally with { Count = tally.Count + run };
        Total += run;
    }

    private readonly record struct Tally(long Count, int LongestRun, int Row);
}
