namespace SmokFast.Data.Periods;

/// <summary>One series' periods in order, each with a value for every field. It is filled anew for each series.</summary>
internal sealed class SeriesPeriods(int width)
{
    /// <summary>The row of a period that the file has none for.</summary>
    public const int NoRow = -1;

    private int[] periods = new int[64];
    private int[] rows = new int[64];
    private double[] values = new double[64 * width];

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

    /// <param name="expected">How many periods are likely to come.</param>
    public void Clear(int expected)
    {
        if (expected > periods.Length)
        {
            Resize(expected);
        }

        Count = 0;
        Fault = null;
        Faults.Clear();
        Strays.Clear();
    }

    /// <summary>Adds a period whose values are all unknown, and returns them.</summary>
    public Span<double> Add(int period, int row)
    {
        if (Count == periods.Length)
        {
            Resize(Count + Count / 2);
        }

        periods[Count] = period;
        rows[Count] = row;
        Span<double> added = this[Count++];
        added.Fill(double.NaN);
        return added;
    }

    public string? FaultAt(int at) => Faults.Count == 0 ? null : Faults.GetValueOrDefault(at).Text;

    private void Resize(int count)
    {
        Array.Resize(ref periods, count);
        Array.Resize(ref rows, count);
        Array.Resize(ref values, checked(count * width));
    }
}
