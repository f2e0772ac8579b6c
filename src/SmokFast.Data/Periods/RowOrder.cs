namespace SmokFast.Data.Periods;

/// <summary>The rows of each key in the order of time. Rows with no readable time come first, and equal times keep the file's order.</summary>
internal sealed class RowOrder
{
    private readonly TypedRows rows;
    private readonly TimeColumn times;
    private readonly int[] starts;

    /// <summary>Null while the file's own order is the right one, as it often is.</summary>
    private int[]? order;

    public RowOrder(TypedRows rows, TimeColumn times)
    {
        this.rows = rows;
        this.times = times;
        starts = new int[rows.Keys.Count + 1];
        GroupByKey();
        for (int key = 0; key < rows.Keys.Count; key++)
        {
            if (times.HasRepeats)
            {
                TellRepeatsApart(key);
            }

            SortByTime(key);
        }
    }

    public int KeyCount => starts.Length - 1;

    /// <summary>The row at a position.</summary>
    public int this[int position] => order is null ? position : order[position];

    /// <summary>The first position of a key's rows.</summary>
    public int Start(int key) => starts[key];

    public int End(int key) => starts[key + 1];

    public int TimeCodeAt(int position) => rows.TimeCodes[this[position]];

    private long InstantAt(int position) =>
        times[TimeCodeAt(position)] is { IsReadable: true } stamp ? stamp.Instant : long.MinValue;

    private void GroupByKey()
    {
        bool grouped = true;
        for (int row = 0; row < rows.Count; row++)
        {
            starts[rows.KeyCodes[row] + 1]++;
            grouped &= row == 0 || rows.KeyCodes[row] >= rows.KeyCodes[row - 1];
        }

        for (int key = 0; key < KeyCount; key++)
        {
            starts[key + 1] += starts[key];
        }

        if (grouped)
        {
            return;
        }

        order = new int[rows.Count];
        int[] next = [.. starts];
        for (int row = 0; row < rows.Count; row++)
        {
            order[next[rows.KeyCodes[row]]++] = row;
        }
    }

    /// <summary>When the clock goes back, the second row with a time is an hour after the first; in a file that runs backward, before.</summary>
    private void TellRepeatsApart(int key)
    {
        int count = End(key) - Start(key);
        bool backward = count > 0 && InstantAt(Start(key)) > InstantAt(End(key) - 1);
        HashSet<long> met = [];
        for (int at = 0; at < count; at++)
        {
            ref int code = ref rows.TimeCodes[this[backward ? End(key) - 1 - at : Start(key) + at]];
            if (
                times.TryRepeat(code, out int repeat)
                && !met.Add(Ticks.Round(times[code].Local, TimeSpan.TicksPerMinute))
            )
            {
                code = repeat;
            }
        }
    }

    private void SortByTime(int key)
    {
        int position = Start(key) + 1;
        while (position < End(key) && InstantAt(position - 1) <= InstantAt(position))
        {
            position++;
        }

        if (position >= End(key))
        {
            return;
        }

        order ??= [.. Enumerable.Range(0, rows.Count)];
        var entries = new (long Instant, int Row)[End(key) - Start(key)];
        for (int at = 0; at < entries.Length; at++)
        {
            entries[at] = (InstantAt(Start(key) + at), order[Start(key) + at]);
        }

        Array.Sort(entries);
        for (int at = 0; at < entries.Length; at++)
        {
            order[Start(key) + at] = entries[at].Row;
        }
    }
}
