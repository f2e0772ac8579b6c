using SmokFast.Numerics;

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

/// <param name="Row">A window's first row.</param>
/// <param name="Owner">The number of its stretch.</param>
/// <param name="Weight">What its costs count for: one over its size.</param>
/// <param name="Offset">For a member's lane, how far its rows lie from its head's.</param>
internal readonly record struct WindowStart(int Row, int Owner, float Weight, int Offset = 0);

/// <summary>Draws the rows that windows start from.</summary>
internal sealed class WindowStarts
{
    /// <summary>The least number of starts to draw from, so that a short history's are in proportion too.</summary>
    private const int LeastStarts = 4096;

    private readonly WindowStart[] starts;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public WindowStarts(PeriodTable table, Stretch[] stretches)
    {
        int CountIn(Stretch stretch) =>
            table.IsExchangeable ? stretch.Count : LearningEnd(table, stretch) - stretch.First;
        Stretches = stretches;
        double[] chances = Array.ConvertAll(table.Sizes, ChanceOf);

        // Each start is listed in proportion to its chance, so that a draw is a single look-up.
        double total = stretches.Sum(stretch =>
            new ArraySegment<double>(chances, stretch.First, CountIn(stretch)).Sum()
        );
        int count = Math.Max(2 * stretches.Sum(CountIn), LeastStarts);
        double spacing = total / count;
        List<WindowStart> listed = new(count);
        double credit = spacing / 2;
        foreach ((int owner, Stretch stretch) in stretches.Index())
        {
            for (int row = stretch.First, end = row + CountIn(stretch); row < end; row++)
            {
                for (credit += chances[row]; credit >= spacing; credit -= spacing)
                {
                    listed.Add(new(row, owner, (float)(1 / table.Sizes[row])));
                }
            }
        }

        starts = [.. listed];
    }

    public Stretch[] Stretches { get; }

    /// <summary>The rows that are drawn from, each as often as its chance asks.</summary>
    public IEnumerable<int> Listed => starts.Select(start => start.Row);

    /// <summary>The row from which decisions no longer learn: so near a series' end, an order shows its cost but not its use.</summary>
    public static int LearningEnd(PeriodTable table, Stretch stretch) =>
        stretch.End - Math.Min(table.LongestLag + (table.LongestLag > 0 ? 1 : 0), stretch.Count / 2);

    /// <summary>Fills some lanes, with each start <paramref name="sharing"/> times in a row. Returns how many hold whole windows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Draw(SplitMix random, int sharing, Span<WindowStart> lanes)
    {
        if (Stretches[0].Lanes > 1)
        {
            return DrawGroups(random, sharing, lanes);
        }

        Span<int> picks = stackalloc int[lanes.Length];
        for (int lane = 0; lane < picks.Length; lane += sharing)
        {
            picks[lane] = picks[lane + sharing - 1] = random.Next(starts.Length);
        }

        for (int lane = 0; lane < lanes.Length; lane++)
        {
            lanes[lane] = starts[picks[lane]];
        }

        return lanes.Length;
    }

    /// <summary>
    /// A series counts by the root of its size. If it counted by its cost, one large item would make the rule careless of many
    /// small ones; if all counted alike, the large ones, which cost the most, would get no more care than the rest.
    /// </summary>
    private static double ChanceOf(double size) => Math.Sqrt(size);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int DrawGroups(SplitMix random, int sharing, Span<WindowStart> lanes)
    {
        for (int used = 0; ; )
        {
            WindowStart start = starts[random.Next(starts.Length)];
            Stretch group = Stretches[start.Owner];
            if (used + sharing * group.Lanes > lanes.Length)
            {
                lanes[used..].Fill(lanes[used - 1] with { Weight = 0 });
                return used;
            }

            for (int lane = 0; lane < sharing * group.Lanes; lane++)
            {
                lanes[used++] = start with { Offset = lane % group.Lanes * group.Stride };
            }
        }
    }
}
