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
    private const double SizePower = 0.5;

    /// <summary>The least number of starts to draw from, so that a short history's are in proportion too.</summary>
    private const int LeastStarts = 4096;

    private readonly (int Row, int Owner)[] starts;
    private readonly Stretch[] stretches;

    public WindowStarts(PeriodTable table, Stretch[] stretches)
    {
        int CountIn(Stretch stretch) =>
            table.IsExchangeable ? stretch.Count : LearningEnd(table, stretch) - stretch.First;
        double ChanceOf(int row) => Math.Pow(table.Sizes[row], SizePower);
        this.stretches = stretches;

        // Each start is listed in proportion to its chance, so that a draw is a single look-up.
        double total = stretches.Sum(stretch => Enumerable.Range(stretch.First, CountIn(stretch)).Sum(ChanceOf));
        double spacing = total / Math.Max(2 * stretches.Sum(CountIn), LeastStarts);
        List<(int, int)> listed = [];
        double credit = spacing / 2;
        foreach ((int owner, Stretch stretch) in stretches.Index())
        {
            for (int row = stretch.First; row < stretch.First + CountIn(stretch); row++)
            {
                for (credit += ChanceOf(row); credit >= spacing; credit -= spacing)
                {
                    listed.Add((row, owner));
                }
            }
        }

        starts = [.. listed];
    }

    /// <summary>The row from which decisions no longer learn: so near a series' end, an order shows its cost but not its use.</summary>
    public static int LearningEnd(PeriodTable table, Stretch stretch) =>
        stretch.End - Math.Min(table.LongestLag + (table.LongestLag > 0 ? 1 : 0), stretch.Count / 2);

    /// <summary>What a period's cost is multiplied by, so that it counts as much as its chance of being drawn makes it.</summary>
    public static double Emphasis(double size) => Math.Pow(size, SizePower - 1);

    public (int Row, Stretch Owner) Draw(Random random)
    {
        (int row, int owner) = starts[random.Next(starts.Length)];
        return (row, stretches[owner]);
    }
}
