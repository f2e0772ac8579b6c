using System.Runtime.CompilerServices;
using SmokFast.Numerics;

namespace SmokFast.Data.Periods;

/// <summary>Sorts a table's rows by key and then by time. Rows with no readable time come first, and equal times keep the file's order.</summary>
internal sealed class RowOrder
{
    private const long Unread = long.MinValue / 2;

    private readonly TimeColumn times;
    private readonly int threads;
    private readonly int[] starts;
    private readonly long[] instants;

    public RowOrder(TypedRows rows, TimeColumn times, int threads)
    {
        Rows = rows;
        this.times = times;
        this.threads = threads;
        starts = new int[rows.Keys.Count + 1];
        instants =
        [
            .. Enumerable.Range(0, times.Count).Select(code => times[code].IsReadable ? times[code].Instant : Unread),
        ];
        GroupByKey();
        if (ForStretches(CountUnsorted).Sum() > 0)
        {
            ForStretches(PlaceByTime);
            Move();
        }
    }

    public TypedRows Rows { get; }

    public int KeyCount => starts.Length - 1;

    /// <summary>A key's first row.</summary>
    public int Start(int key) => starts[key];

    public int End(int key) => starts[key + 1];

    public IEnumerable<int> RowsOf(int key) => Enumerable.Range(Start(key), End(key) - Start(key));

    /// <summary>Shares the keys out among threads, a stretch at a time, and returns the results in order.</summary>
    public T[] ForStretches<T>(Func<int, int, T> work)
    {
        const int RowsInStretch = 1 << 17;
        int count = Math.Clamp(Rows.Count / RowsInStretch, 1, Math.Max(KeyCount, 1));
        int KeyAt(int stretch) => (int)((long)KeyCount * stretch / count);
        return Team.Map(count, threads, stretch => work(KeyAt(stretch), KeyAt(stretch + 1)));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private long InstantOf(int row) =>
        instants[Rows.TimeCodes[row]] + (Rows.Rests is { } rests ? (int)rests[row] * TimeSpan.TicksPerSecond : 0);

    private void GroupByKey()
    {
        Span<int> keys = Rows.KeyCodes;
        bool isGrouped = true;
        for (int row = 0, end; row < keys.Length; row = end)
        {
            int key = keys[row];
            for (end = row + 1; end < keys.Length && keys[end] == key; end++) { }

            isGrouped &= end == keys.Length || keys[end] > key;
            starts[key + 1] += end - row;
        }

        for (int key = 0; key < KeyCount; key++)
        {
            starts[key + 1] += starts[key];
        }

        if (!isGrouped)
        {
            int[] next = [.. starts];
            foreach (ref int key in keys)
            {
                key = next[key]++;
            }

            Move();
        }
    }

    /// <summary>The room of the keys holds the new positions meanwhile.</summary>
    private void Move()
    {
        Rows.Move(threads);
        for (int key = 0; key < KeyCount; key++)
        {
            Rows.KeyCodes[Start(key)..End(key)].Fill(key);
        }
    }

    private int CountUnsorted(int firstKey, int endKey) =>
        Enumerable.Range(firstKey, endKey - firstKey).Count(key => !IsInOrder(key));

    private bool IsInOrder(int key)
    {
        if (times.HasRepeats)
        {
            TellRepeatsApart(key);
        }

        bool rises = true;
        long before = long.MinValue;
        for (int row = Start(key), end = End(key); row < end; row++)
        {
            long instant = InstantOf(row);
            rises &= before <= instant;
            before = instant;
        }

        return rises;
    }

    /// <summary>When the clock goes back, the second row with a time is an hour after the first; in a file that runs backward, before.</summary>
    private void TellRepeatsApart(int key)
    {
        bool backward = End(key) > Start(key) && InstantOf(Start(key)) > InstantOf(End(key) - 1);
        HashSet<long> met = [];
        foreach (int row in backward ? RowsOf(key).Reverse() : RowsOf(key))
        {
            if (
                times.TryRepeat(Rows.TimeCodes[row], out int repeat)
                && !met.Add(Ticks.Round(InstantOf(row), TimeSpan.TicksPerMinute))
            )
            {
                Rows.TimeCodes[row] = repeat;
            }
        }
    }

    /// <summary>Returns the number of keys.</summary>
    private int PlaceByTime(int firstKey, int endKey)
    {
        for (int key = firstKey; key < endKey; key++)
        {
            int[] rows = [.. RowsOf(key)];
            long[] sorted = Array.ConvertAll(rows, InstantOf);
            Array.Sort(sorted, rows);
            for (int from = 0, to; from < rows.Length; from = to)
            {
                for (to = from + 1; to < rows.Length && sorted[to] == sorted[from]; to++) { }

                rows.AsSpan(from..to).Sort();
            }

            for (int at = 0; at < rows.Length; at++)
            {
                Rows.KeyCodes[rows[at]] = Start(key) + at;
            }
        }

        return endKey - firstKey;
    }
}
