namespace SmokFast.Training.Ongoing;

/// <summary>How long a window is.</summary>
/// <param name="Learning">The periods whose decisions learn.</param>
/// <param name="Tail">The periods after those, which only show what the decisions led to.</param>
internal readonly record struct WindowShape(int Learning, int Tail)
{
    public int Length => Learning + Tail;

    /// <summary>
    /// What a period's cost counts for. It fades over the last third of the tail: a sharp end would see only one phase of a
    /// cycle, such as that of ordering every few days.
    /// </summary>
    public double WeightOf(int period) => Math.Min(1, (Length - period) / (1 + Tail / 3.0));
}

/// <summary>Draws the rows that windows start from.</summary>
internal sealed class WindowStarts
{
    /// <summary>
    /// A series counts by this power of its size. At 1 it would count by its cost, and one large item would make the rule
    /// careless of many small ones; at 0 the large ones, which cost the most, would get no more care than the rest.
    /// </summary>
    private static readonly double SizePower = Knob.Of("POWER", 0.5);

    private readonly int[] rows;
    private readonly Stretch[] owners;
    private readonly double[] cumulative;

    public WindowStarts(PeriodTable table, Stretch[] stretches, WindowShape shape)
    {
        // A window that would run off its series' end sees no tail, so it starts earlier where the series is long enough.
        int Starts(Stretch stretch) =>
            table.IsExchangeable ? stretch.Count : Math.Max(stretch.Count - shape.Length + 1, (stretch.Count + 2) / 3);
        (int Row, Stretch Owner)[] all =
        [
            .. stretches.SelectMany(stretch =>
                Enumerable.Range(stretch.First, Starts(stretch)).Select(row => (row, stretch))
            ),
        ];
        rows = Array.ConvertAll(all, start => start.Row);
        owners = Array.ConvertAll(all, start => start.Owner);
        double total = 0;
        cumulative = Array.ConvertAll(rows, row => total += Math.Pow(table.Sizes[row], SizePower));
    }

    /// <summary>What a period's cost is multiplied by, so that it counts as much as its chance of being drawn makes it.</summary>
    public static double Emphasis(double size) => Math.Pow(size, SizePower - 1);

    public (int Row, Stretch Owner) Draw(Random random)
    {
        int found = Array.BinarySearch(cumulative, random.NextDouble() * cumulative[^1]);
        int index = Math.Min(found < 0 ? ~found : found, rows.Length - 1);
        return (rows[index], owners[index]);
    }
}
