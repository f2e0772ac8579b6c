using System.Runtime.InteropServices;

namespace SmokFast.Data.Periods;

/// <summary>How often each distance lies between one time of a series and its next.</summary>
internal sealed class Intervals
{
    private readonly Dictionary<long, Tally> tallies = [];

    /// <param name="measure">A time's position, in the unit of the distances.</param>
    public Intervals(RowOrder order, TimeColumn times, Func<Stamp, long> measure)
    {
        var known = new (long Position, long Instant)?[times.Count];
        foreach (int code in times.ReadableCodes)
        {
            known[code] = (measure(times[code]), times[code].Instant);
        }

        Dictionary<long, Tally>[] stretches = order.ForStretches((first, end) => TallyOf(order, first, end, known));
        foreach ((long distance, Tally tally) in stretches.SelectMany(some => some))
        {
            Add(tallies, distance, tally);
            Total += tally.Count;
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

    private static Dictionary<long, Tally> TallyOf(
        RowOrder order,
        int firstKey,
        int endKey,
        (long Position, long Instant)?[] known
    )
    {
        Dictionary<long, Tally> found = [];
        ReadOnlySpan<int> codes = order.Rows.TimeCodes;
        for (int key = firstKey; key < endKey; key++)
        {
            if (order.Rows.IsWhole(key))
            {
                continue;
            }

            long distance = 0;
            int run = 0;
            int runStart = 0;
            for (int row = order.Start(key) + 1, end = order.End(key); row < end; row++)
            {
                if (
                    known[codes[row - 1]] is not { } before
                    || known[codes[row]] is not { } after
                    || before.Instant == after.Instant
                )
                {
                    continue;
                }

                if (run == 0 || after.Position - before.Position != distance)
                {
                    Add(found, distance, new(run, run, runStart));
                    distance = after.Position - before.Position;
                    run = 0;
                    runStart = row;
                }

                run++;
            }

            Add(found, distance, new(run, run, runStart));
        }

        return found;
    }

    private static void Add(Dictionary<long, Tally> tallies, long distance, Tally more)
    {
        if (more.Count > 0)
        {
            ref Tally tally = ref CollectionsMarshal.GetValueRefOrAddDefault(tallies, distance, out _);
            tally = (more.LongestRun > tally.LongestRun ? more : tally) with { Count = tally.Count + more.Count };
        }
    }

    private readonly record struct Tally(long Count, int LongestRun, int Row);
}
