using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>A rule's result on some stretches.</summary>
/// <param name="Cost">The mean for a period, without penalties.</param>
/// <param name="Losses">Each row's weighted loss; zero outside the stretches.</param>
internal sealed record RunScore(double Cost, double[] Losses)
{
    /// <summary>Neighbouring periods share their errors, so only stretches of rows this long count as independent.</summary>
    private const int RowsInBatch = 32;

    public double Loss { get; } = Losses.Sum() is var sum && double.IsFinite(sum) ? sum : double.PositiveInfinity;

    public bool IsWithin(double share, RunScore other) => Loss <= other.Loss + share * Math.Abs(other.Loss);

    /// <summary>Whether it is better than another result on the same rows, by so many standard errors.</summary>
    public bool Beats(RunScore other, double errors)
    {
        double[] gains =
        [
            .. Enumerable
                .Range(0, (Losses.Length + RowsInBatch - 1) / RowsInBatch)
                .Select(Gain)
                .Where(gain => gain != 0),
        ];
        double Gain(int batch)
        {
            double gain = 0;
            for (int row = batch * RowsInBatch; row < Math.Min((batch + 1) * RowsInBatch, Losses.Length); row++)
            {
                gain += other.Losses[row] - Losses[row];
            }

            return gain;
        }

        if (gains.Length == 0 || !double.IsFinite(other.Loss + Loss))
        {
            return Loss < other.Loss;
        }

        return other.Loss - Loss > errors * Statistics.MeanAndDeviation(gains).Deviation * Math.Sqrt(gains.Length);
    }
}

/// <param name="States">The states that stretches start from, for every row.</param>
/// <param name="Rounds">Whether lots are rounded.</param>
internal sealed record RunOptions(double[] States, bool Rounds)
{
    /// <summary>Set to take detours now and then.</summary>
    public int? DetourSeed { get; init; }

    /// <summary>Above 1, a stretch lasts so many times its length, and its rows come at random: the same ones for every rule.</summary>
    public int Repeats { get; init; } = 1;
}

/// <param name="rows">The rows just played, one for each of the first lanes.</param>
/// <param name="frame">Their period.</param>
/// <param name="carries">What they left behind, as [carry][lane].</param>
internal delegate void RowsVisitor(ReadOnlySpan<int> rows, PeriodFrame frame, double[] carries);

/// <summary>Plays a rule through whole stretches of the table, each from the state at its first row.</summary>
internal static class UnbrokenRun
{
    /// <summary>States are renewed in pieces of this many periods, so that even one long series fills the lanes.</summary>
    private const int PieceLength = 96;

    /// <summary>The periods before a held-out stretch in which a rule settles into its own states, so that none inherits another's stock.</summary>
    private const int RunUp = 32;

    /// <summary>Periods that may come in any order are shuffled and played again until there are this many, which evens out luck.</summary>
    private const int ShuffledPeriods = 160_000;

    /// <summary>Renews the states that windows start from.</summary>
    public static void RenewStates(Workbench bench, KernelRule rule, bool rounds, Random random)
    {
        PeriodTable table = bench.Table;
        bench.Packed.Redraw(random);
        IEnumerable<Stretch> Pieces(Stretch whole) =>
            Enumerable
                .Range(0, (whole.Count + PieceLength - 1) / PieceLength)
                .Select(piece => new Stretch(
                    whole.First + piece * PieceLength,
                    Math.Min(PieceLength, whole.Count - piece * PieceLength)
                ));

        // A piece starts where the one before it ended last time. The copy keeps that free of the order of the threads.
        var run = new RunOptions([.. table.States], rounds) { DetourSeed = random.Next() };
        Play(bench, rule, [.. table.All.SelectMany(Pieces)], run, (rows, frame, carries) =>
            KeepStates(table, rows, carries, frame.Tape.Width)
        );
    }

    /// <summary>Scores a rule on some stretches. Each row counts as in training, which weighs small series above their cost.</summary>
    public static RunScore Score(Workbench bench, KernelRule rule, Stretch[] stretches, bool rounds)
    {
        PeriodTable table = bench.Table;
        var tally = new Tally(table, stretches);
        Stretch WithRunUp(Stretch stretch)
        {
            int first = stretch.First;
            while (!table.IsExchangeable && first > Math.Max(stretch.First - RunUp, 0) && table.IsFollowed[first - 1])
            {
                first--;
            }

            return new(first, stretch.End - first);
        }

        int repeats = table.IsExchangeable
            ? Math.Clamp(ShuffledPeriods / stretches.Sum(stretch => stretch.Count), 1, 40)
            : 1;
        var run = new RunOptions(table.States, rounds) { Repeats = repeats };
        Play(bench, rule, Array.ConvertAll(stretches, WithRunUp), run, (rows, frame, _) => tally.Add(rows, frame.Loss));
        return tally.Finish();
    }

    /// <summary>Shows the rows of some stretches to a visitor, on any thread, once their lanes have played them.</summary>
    public static void Play(
        Workbench bench,
        KernelRule rule,
        Stretch[] stretches,
        RunOptions options,
        RowsVisitor visit
    )
    {
        int width = stretches.Length <= 2 * Window.Width ? Window.Width / 2 : Window.Width;
        FloatRule played = bench.InFloats(rule);

        // Longest first, so that the lanes of a block end together and those still playing come first.
        Stretch[][] blocks = [.. stretches.OrderByDescending(stretch => stretch.Count).Chunk(width)];
        bench.Team.Run(blocks.Length, (index, _) =>
        {
            using var frame = new PeriodFrame(bench, played, width, options.Rounds);
            PlayBlock(frame, blocks[index], options, new SplitMix(index + (long)(options.DetourSeed ?? 0)), visit);
        });
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void PlayBlock(
        PeriodFrame frame,
        Stretch[] block,
        RunOptions options,
        SplitMix random,
        RowsVisitor visit
    )
    {
        int carryCount = frame.Handover.Count;
        Detours? detours = options.DetourSeed is null ? null : new(random);
        int[] rows = Array.ConvertAll(block, stretch => stretch.First);
        double[] carries = new double[carryCount * frame.Tape.Width];
        Gather.Rows(options.States, carryCount, rows, carryCount, frame.Tape.Width, carries);
        for (int period = 0, playing = block.Length; period < options.Repeats * block[0].Count; period++)
        {
            while (options.Repeats * block[playing - 1].Count <= period)
            {
                playing--;
            }

            for (int lane = 0; lane < playing; lane++)
            {
                rows[lane] = block[lane].First + (options.Repeats > 1 ? random.Next(block[lane].Count) : period);
            }

            frame.Play(rows.AsSpan(0, playing), carries, detours);
            visit(rows.AsSpan(0, playing), frame, carries);
        }
    }

    /// <summary>A state that has run out of all range is not kept: one such window would spoil its whole batch.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void KeepStates(PeriodTable table, ReadOnlySpan<int> rows, double[] carries, int width)
    {
        int count = table.Model.Carries.Length;
        double[] states = table.States;
        for (int lane = 0; lane < rows.Length; lane++)
        {
            for (int carry = 0; table.IsFollowed[rows[lane]] && carry < count; carry++)
            {
                double value = carries[carry * width + lane];
                if (Math.Abs(value) <= Faults.Limits.Magnitude)
                {
                    states[(rows[lane] + 1) * count + carry] = value;
                }
            }
        }
    }

    /// <summary>Sums by row, so that threads which play different stretches never meet.</summary>
    private sealed class Tally
    {
        private readonly PeriodTable table;
        private readonly Stretch[] stretches;
        private readonly bool[] isScored;
        private readonly (double Cost, int Count)[] sums;
        private readonly double[] losses;

        public Tally(PeriodTable table, Stretch[] stretches)
        {
            this.table = table;
            this.stretches = stretches;
            isScored = new bool[table.RowCount];
            sums = new (double, int)[table.RowCount];
            losses = new double[table.RowCount];
            Array.ForEach(stretches, stretch => isScored.AsSpan(stretch.First, stretch.Count).Fill(true));
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Add(ReadOnlySpan<int> rows, Loss loss)
        {
            loss.Price();
            for (int lane = 0; lane < rows.Length; lane++)
            {
                int row = rows[lane];
                if (isScored[row] && table.Weights[row] > 0)
                {
                    sums[row].Cost += loss.Costs[lane];
                    sums[row].Count++;
                    losses[row] += loss.Losses[lane];
                }
            }
        }

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public RunScore Finish()
        {
            double cost = 0;
            long count = 0;
            foreach (Stretch stretch in stretches)
            {
                for (int row = stretch.First; row < stretch.End; row++)
                {
                    cost += sums[row].Cost;
                    count += sums[row].Count;
                    losses[row] *= WindowStarts.Emphasis(table.Sizes[row]);
                }
            }

            return new(cost / Math.Max(count, 1), losses);
        }
    }
}
