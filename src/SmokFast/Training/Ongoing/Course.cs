using SmokFast.Fitting;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>Rows that one lane plays without a break. The first so many only let it settle into its own states, and are not scored.</summary>
internal sealed record Lap(int[] Rows, int RunIn)
{
    /// <summary>Set if it only shows what starting costs under a discount: the weight of its first period's loss.</summary>
    public double? OpeningWeight { get; init; }
}

/// <param name="rows">The rows just played, one for each of the first lanes.</param>
/// <param name="frame">Their period.</param>
/// <param name="carries">What they left behind, as [carry][lane].</param>
internal delegate void RowsVisitor(ReadOnlySpan<int> rows, PeriodFrame frame, double[] carries);

/// <summary>Some laps, laid out for the lanes once, so that many rules can play the very same periods.</summary>
internal sealed class Course
{
    /// <summary>Neighbouring periods share their errors, so only stretches of rows this long count as independent.</summary>
    public const int LeastBatch = 32;

    private const int MostOpenings = 1024;

    private readonly PeriodTable table;
    private readonly double discount;
    private readonly Lap[] sorted;
    private readonly Block[] blocks;
    private readonly int width;
    private readonly int rowsInBatch;

    /// <summary>The scored periods in each batch of rows.</summary>
    private readonly double[] counts;

    /// <param name="table">The rows.</param>
    /// <param name="laps">The laps.</param>
    /// <param name="opening">The periods in which a start from the initial values still tells; 0 if the course is never scored.</param>
    /// <param name="rowsInBatch">The rows that count as one draw.</param>
    public Course(PeriodTable table, Lap[] laps, int opening, int rowsInBatch = LeastBatch)
    {
        this.rowsInBatch = rowsInBatch;
        this.table = table;
        Laps = laps;
        discount = table.Model.Spec.Discount ?? 1;
        Lap[] openings = discount < 1 && opening > 0 ? Openings(laps, opening) : [];
        double settled = openings.Length > 0 ? Math.Pow(discount, opening) : 1;

        // Longest first, so that the lanes of a block end together and those still playing come first.
        sorted = [.. laps.Concat(openings).OrderByDescending(lap => lap.Rows.Length)];
        width =
            sorted.Length <= 2 * FloatRows.Width && !table.Model.HasMembers
                ? FloatRows.Width / 2
                : table.Layout.WidthFor(1);
        counts = new double[table.RowCount / rowsInBatch + 1];
        blocks =
        [
            .. sorted
                .InBlocks(lap => table.Layout.GroupAt(lap.Rows[0]).Lanes, width)
                .Select(chunk => Lay(chunk, settled)),
        ];
        Periods = blocks.Sum(block => block.Rows.Length);
    }

    public Lap[] Laps { get; }

    /// <summary>The work of playing it, in periods of one lane.</summary>
    public int Periods { get; }

    /// <summary>A rule's mean result for a period. Each lap starts from the problem's initial values.</summary>
    public Score Score(Workbench bench, KernelRule rule, bool rounds)
    {
        Play(bench, rule, rounds, table.InitialStates, null, null);
        return Total();
    }

    /// <summary>The same for a rule that plays one lap at a time, and gives each row's cost and loss.</summary>
    public Score Score(Team team, Func<Lap, int, (double Cost, double Loss)[]> play)
    {
        team.Run(sorted.Length, (lap, member) =>
        {
            (int block, int lane) = Math.DivRem(lap, width);
            foreach ((int period, (double cost, double loss)) in play(sorted[lap], member).Index())
            {
                (blocks[block].Costs[period * width + lane], blocks[block].Losses[period * width + lane]) = (
                    cost,
                    loss
                );
            }
        });
        return Total();
    }

    private Score Total()
    {
        double[] costs = new double[counts.Length];
        double[] losses = new double[counts.Length];
        foreach (Block block in blocks)
        {
            block.AddTo(costs, losses);
        }

        double[] Means(double[] sums) => [.. sums.Zip(counts, (sum, count) => sum / Math.Max(count, 1))];
        return new(Means(costs), Means(losses), counts, risk: null);
    }

    /// <summary>Plays every lap.</summary>
    /// <param name="bench">The problem and its table.</param>
    /// <param name="rule">The rule.</param>
    /// <param name="rounds">Whether lots are rounded.</param>
    /// <param name="states">What a lap starts from, for every row.</param>
    /// <param name="explorationSeed">Set to knock a decision off course now and then.</param>
    /// <param name="visit">Sees each period once it is played, on any thread. With none, periods are priced instead.</param>
    public void Play(
        Workbench bench,
        KernelRule rule,
        bool rounds,
        double[] states,
        int? explorationSeed,
        RowsVisitor? visit
    )
    {
        FloatRule played = bench.InFloats(rule);
        var frames = new PeriodFrame?[bench.Team.Size];
        Prefetcher prefetcher = bench.Packed.NewPrefetcher();
        bench.Team.Run(blocks.Length, (index, member) =>
        {
            PeriodFrame frame = frames[member] ??= new(bench, played, width, rounds);
            Play(
                frame,
                prefetcher,
                blocks[index],
                states,
                explorationSeed is int seed ? new(new SplitMix(index + (long)seed)) : null,
                visit
            );
        });
        Array.ForEach(frames, frame => frame?.Dispose());
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Play(
        PeriodFrame frame,
        Prefetcher prefetcher,
        Block block,
        double[] states,
        WrongOrders? exploration,
        RowsVisitor? visit
    )
    {
        int count = frame.Handover.Count;
        double[] carries = new double[count * width];
        Gather.Rows(states, count, block.Rows.AsSpan(0, block.Playing[0]), count, width, carries);
        for (int period = 0; period < block.Playing.Length; period++)
        {
            ReadOnlySpan<int> rows = block.Rows.AsSpan(period * width, block.Playing[period]);
            int next = Math.Min(period + 1, block.Playing.Length - 1);
            prefetcher.FetchRows(block.Rows.AsSpan(next * width, block.Playing[next]));
            frame.Play(rows, carries, exploration);
            if (visit is not null)
            {
                visit(rows, frame, carries);
                continue;
            }

            frame.Loss.Price();
            frame.Loss.Costs.CopyTo(block.Costs.AsSpan(period * width));
            frame.Loss.Losses.CopyTo(block.Losses.AsSpan(period * width));
        }
    }

    /// <summary>
    /// A discounted total is what the first periods cost, and then the settled mean for all the rest. Scored by the mean alone, a rule
    /// would buy what pays too late.
    /// </summary>
    private Lap[] Openings(Lap[] laps, int length)
    {
        int[][] scored = Array.ConvertAll(laps, lap =>
            Array.FindAll(lap.Rows[lap.RunIn..], row => table.Weights[row] > 0)
        );
        int periods = scored.Sum(rows => rows.Length);
        int[][] starts =
        [
            .. scored
                .SelectMany(rows =>
                    Enumerable.Range(0, Math.Max(rows.Length - length + 1, 0)).Select(first => (rows, first))
                )
                .Where((_, start) => GoldenSequence.At(start) * periods < MostOpenings)
                .Select(start => start.rows[start.first..(start.first + length)]),
        ];
        return Array.ConvertAll(starts, rows => new Lap(rows, 0)
        {
            OpeningWeight = (1 - discount) * periods / starts.Length,
        });
    }

    /// <summary>
    /// The weight of a place from 0 to 1 along a lap, with a mean of 1. Where orders come in lots it fades in and out, or the best rule
    /// would be whichever happens to end each lap just before its next order.
    /// </summary>
    private double Taper(double place)
    {
        const double Ramp = 0.3;
        return table.Model.Switches.MostInStage == 0 ? 1 : Math.Min(Math.Min(place, 1 - place) / Ramp, 1) / (1 - Ramp);
    }

    private Block Lay(Lap[] laps, double settledWeight)
    {
        int length = laps[0].Rows.Length;
        var block = new Block(new int[length * width], new Tally[length * width], new int[length]);
        IEnumerable<(Lap Lap, int Offset)> lanes = laps.SelectMany(lap =>
            table.Layout.RowsOf(lap.Rows[0]).Select(first => (lap, first - lap.Rows[0]))
        );
        foreach ((int lane, (Lap lap, int offset)) in lanes.Index())
        {
            for (int period = 0; period < lap.Rows.Length; period++)
            {
                int at = period * width + lane;
                int row = lap.Rows[period];
                block.Rows[at] = row + offset;
                block.Playing[period]++;
                if (lap.OpeningWeight is { } weight)
                {
                    block.Tallies[at] = new(
                        lap.Rows[0] / rowsInBatch,
                        IsSettled: false,
                        weight * Math.Pow(discount, period)
                    );
                }
                else if (period >= lap.RunIn && table.Weights[row] > 0)
                {
                    double place = (period - lap.RunIn + 0.5) / (lap.Rows.Length - lap.RunIn);
                    block.Tallies[at] = new(row / rowsInBatch, IsSettled: true, settledWeight * Taper(place));
                    counts[row / rowsInBatch] += offset == 0 ? 1 : 0;
                }
            }
        }

        return block;
    }

    /// <summary>Where a period is scored, whether its cost counts, and the weight of its loss. By default it is not scored.</summary>
    private readonly record struct Tally(int Batch, bool IsSettled, double Weight);

    /// <param name="Rows">As [period][lane].</param>
    /// <param name="Tallies">One for each.</param>
    /// <param name="Playing">For each period, the lanes that have a row.</param>
    private sealed record Block(int[] Rows, Tally[] Tallies, int[] Playing)
    {
        public double[] Costs { get; } = new double[Rows.Length];

        public double[] Losses { get; } = new double[Rows.Length];

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void AddTo(double[] costs, double[] losses)
        {
            (double[] ownCosts, double[] ownLosses) = (Costs, Losses);
            for (int at = 0; at < Tallies.Length; at++)
            {
                (int batch, bool isSettled, double weight) = Tallies[at];
                costs[batch] += isSettled ? ownCosts[at] : 0;
                losses[batch] += weight > 0 ? weight * ownLosses[at] : 0;
            }
        }
    }
}
