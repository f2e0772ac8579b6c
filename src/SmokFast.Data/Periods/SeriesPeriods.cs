using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace SmokFast.Data.Periods;

/// <summary>One series' periods in order, each with a value for every field. It is filled anew for each series.</summary>
internal sealed class SeriesPeriods(int width)
{
    /// <summary>The row of a period that the file has none for.</summary>
    public const int NoRow = -1;

    private int[] periods = [];
    private int[] rows = [];

    /// <summary>All NaN past the periods that have been added.</summary>
    private double[] values = [];

    public int Count { get; private set; }

    public ReadOnlySpan<int> Periods => periods.AsSpan(0, Count);

    /// <summary>Each period's first row in the file.</summary>
    public ReadOnlySpan<int> Rows => rows.AsSpan(0, Count);

    /// <summary>What is wrong with a period, by its position, and how many rows it has.</summary>
    public Dictionary<int, (string Text, int Rows)> Faults { get; } = [];

    /// <summary>The faults of rows that are in no period, as their times are unreadable.</summary>
    public List<string> Strays { get; } = [];

    /// <summary>What is wrong with the series as a whole.</summary>
    public string? Fault { get; set; }

    /// <summary>The values at a position; NaN where unknown.</summary>
    public Span<double> this[int at] => values.AsSpan(at * width, width);

    /// <summary>The first position from some on at which a field is known, or is not; else <see cref="Count"/>.</summary>
    public int Find(int field, bool isKnown, int from = 0)
    {
        ReadOnlySpan<double> all = values.AsSpan(0, Count * width);
        int at = from * width + field;
        while (at < all.Length && double.IsNaN(all[at]) == isKnown)
        {
            at += width;
        }

        return at / width;
    }

    /// <summary>Copies some fields of the periods from a position on, one period after another.</summary>
    public void CopyTo(int[] fields, int from, Span<double> room)
    {
        ReadOnlySpan<double> all = values;
        for (int position = 0; position < fields.Length; position++)
        {
            for (
                int to = position, at = from * width + fields[position];
                to < room.Length;
                to += fields.Length, at += width
            )
            {
                room[to] = all[at];
            }
        }
    }

    /// <param name="expected">How many periods are likely to come.</param>
    public void Clear(int expected)
    {
        if (expected > periods.Length)
        {
            Resize(expected);
        }

        values.AsSpan(0, Count * width).Fill(double.NaN);
        Count = 0;
        Fault = null;
        Faults.Clear();
        Strays.Clear();
    }

    /// <summary>Adds a period whose values are all unknown, and returns them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Add(int period, int row)
    {
        if (Count == periods.Length)
        {
            Resize(Count + Count / 2 + 1);
        }

        periods[Count] = period;
        rows[Count] = row;
        return this[Count++];
    }

    /// <summary>Begins with periods that follow each other, each with the values of its one row.</summary>
    public void AddRun(int firstPeriod, int firstRow, int count, NumberColumn?[] columns)
    {
        Debug.Assert(Count == 0 && count <= periods.Length, "Clear has made room.");
        Count = count;
        for (int at = 0; at < count; at++)
        {
            periods[at] = firstPeriod + at;
            rows[at] = firstRow + at;
        }

        for (int field = 0; field < width; field++)
        {
            columns[field]?.CopyTo(firstRow, count, values.AsSpan(field), width);
        }
    }

    public string? FaultAt(int at) => Faults.Count == 0 ? null : Faults.GetValueOrDefault(at).Text;

    private void Resize(int count)
    {
        Array.Resize(ref periods, count);
        Array.Resize(ref rows, count);
        int had = values.Length;
        Array.Resize(ref values, checked(count * width));
        values.AsSpan(had).Fill(double.NaN);
    }
}
