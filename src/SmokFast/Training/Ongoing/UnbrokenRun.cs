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
            .. other
                .Losses.Zip(Losses, (theirs, ours) => theirs - ours)
                .Chunk(RowsInBatch)
                .Select(batch => batch.Sum())
                .Where(gain => gain != 0),
        ];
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

/// <param name="row">The row just played.</param>
/// <param name="lane">Its lane.</param>
/// <param name="frame">Its period.</param>
/// <param name="carries">What it left behind, as [carry][lane].</param>
internal delegate void RowVisitor(int row, int lane, PeriodFrame frame, double[] carries);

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
    public static void RenewStates(Workbench bench, Rule rule, bool rounds, Random random)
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
        Play(bench, rule, [.. table.All.SelectMany(Pieces)], run, (row, lane, frame, carries) =>
        {
            if (table.IsFollowed[row])
            {
                KeepState(table, row + 1, carries, lane, frame.Tape.Width);
            }
        });
    }

    /// <summary>Scores a rule on some stretches. Each row counts as in training, which weighs small series above their cost.</summary>
    public static RunScore Score(Workbench bench, Rule rule, Stretch[] stretches, bool rounds)
    {
        PeriodTable table = bench.Table;
        double[] costs = new double[table.RowCount];
        double[] losses = new double[table.RowCount];
        double[] counts = new double[table.RowCount];
        bool[] isScored = new bool[table.RowCount];
        Array.ForEach(stretches, stretch => isScored.AsSpan(stretch.First, stretch.Count).Fill(true));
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
        Play(bench, rule, Array.ConvertAll(stretches, WithRunUp), run, (row, lane, frame, _) =>
        {
            if (isScored[row] && table.Weights[row] > 0)
            {
                costs[row] += frame.Loss.Costs[lane];
                losses[row] += frame.Loss.Losses[lane];
                counts[row]++;
            }
        });
        double[] weighted =
        [
            .. losses.Select((loss, row) => loss == 0 ? 0 : loss * WindowStarts.Emphasis(table.Sizes[row])),
        ];
        return new(costs.Sum() / Math.Max(counts.Sum(), 1), weighted);
    }

    /// <summary>Shows each row of some stretches to a visitor, on any thread, once its lane has played it.</summary>
    public static void Play(Workbench bench, Rule rule, Stretch[] stretches, RunOptions options, RowVisitor visit)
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
        RowVisitor visit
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
            frame.Loss.Price();
            for (int lane = 0; lane < playing; lane++)
            {
                visit(rows[lane], lane, frame, carries);
            }
        }
    }

    /// <summary>A state that has run out of all range is not kept: one such window would spoil its whole batch.</summary>
    private static void KeepState(PeriodTable table, int row, double[] carries, int lane, int width)
    {
        int count = table.Model.Carries.Length;
        for (int carry = 0; carry < count; carry++)
        {
            double value = carries[carry * width + lane];
            if (Math.Abs(value) <= Faults.Limits.Magnitude)
            {
                table.States[row * count + carry] = value;
            }
        }
    }
}
