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

/// <summary>Plays a rule through whole stretches of the table, each from the state at its first row.</summary>
internal static class UnbrokenRun
{
    /// <summary>States are renewed in pieces of this many periods, so that even one long series fills the lanes.</summary>
    private const int PieceLength = 96;

    /// <summary>The periods before a held-out stretch in which a rule settles into its own states, so that none inherits another's stock.</summary>
    private const int RunUp = 32;

    /// <summary>Renews the states that windows start from.</summary>
    public static void RenewStates(Workbench bench, Rule rule, bool rounds, Random random)
    {
        PeriodTable table = bench.Table;
        table.Redraw(random);
        Stretch[] pieces =
        [
            .. table.All.SelectMany(stretch =>
                Enumerable
                    .Range(stretch.First, stretch.Count)
                    .Chunk(PieceLength)
                    .Select(rows => new Stretch(rows[0], rows.Length))
            ),
        ];

        // A piece starts where the one before it ended last time. The copy keeps that free of the order of the threads.
        double[] before = [.. table.States];
        HashSet<int> firsts = [.. table.All.Select(stretch => stretch.First)];
        int seed = random.Next();
        Play(
            bench,
            rule,
            pieces,
            rounds,
            before,
            block => new Detours(new(seed + block)),
            (row, lane, frame, carries) =>
            {
                if (row + 1 < table.RowCount && !firsts.Contains(row + 1))
                {
                    KeepState(table, row + 1, carries, lane, frame.Tape.Width);
                }
            }
        );
    }

    /// <summary>Scores a rule on some stretches. Each row counts as in training, which weighs small series above their cost.</summary>
    public static RunScore Score(Workbench bench, Rule rule, Stretch[] stretches, bool rounds)
    {
        PeriodTable table = bench.Table;
        double[] costs = new double[table.RowCount];
        double[] losses = new double[table.RowCount];
        bool[] isScored = new bool[table.RowCount];
        Array.ForEach(stretches, stretch => isScored.AsSpan(stretch.First, stretch.Count).Fill(true));
        Stretch WithRunUp(Stretch stretch)
        {
            int first = Math.Max(
                stretch.First - RunUp,
                Array.FindLast(table.All, whole => whole.First <= stretch.First).First
            );
            return new(first, stretch.End - first);
        }

        Play(
            bench,
            rule,
            Array.ConvertAll(stretches, WithRunUp),
            rounds,
            table.States,
            _ => null,
            (row, lane, frame, _) =>
            {
                if (isScored[row] && table.Weights[row] > 0)
                {
                    costs[row] = frame.Loss.Costs[lane];
                    losses[row] = frame.Loss.Losses[lane] * WindowStarts.Emphasis(table.Sizes[row]);
                }
            }
        );
        double known = stretches.Sum(stretch => table.Weights.Skip(stretch.First).Take(stretch.Count).Sum());
        return new(costs.Sum() / Math.Max(known, 1), losses);
    }

    /// <summary>Shows each row of some stretches to a visitor, on any thread, once its lane has played it.</summary>
    public static void Play(
        Workbench bench,
        Rule rule,
        Stretch[] stretches,
        bool rounds,
        double[] states,
        Func<int, IPerturbation?> perturbationOf,
        Action<int, int, PeriodFrame, double[]> visit
    )
    {
        int width = stretches.Length switch
        {
            <= Simd.Width => Simd.Width,
            <= 2 * Simulator.MostLanes => 16,
            _ => Simulator.MostLanes,
        };
        int carryCount = bench.Model.Carries.Length;
        StageEvaluator[] stages = bench.Evaluators(rule);

        // Longest first, so that the lanes of a block end together and those still playing come first.
        Stretch[][] blocks = [.. stretches.OrderByDescending(stretch => stretch.Count).Chunk(width)];
        bench.Team.Run(blocks.Length, (index, _) =>
        {
            Stretch[] block = blocks[index];
            using var frame = new PeriodFrame(bench, rule, stages, width, rounds);
            IPerturbation? perturbation = perturbationOf(index);
            int[] rows = Array.ConvertAll(block, stretch => stretch.First);
            double[] carries = new double[carryCount * width];
            Gather.Rows(states, carryCount, rows, carryCount, width, carries);
            for (int period = 0, playing = block.Length; period < block[0].Count; period++)
            {
                while (block[playing - 1].Count <= period)
                {
                    playing--;
                }

                frame.Play(rows.AsSpan(0, playing), carries, perturbation);
                for (int lane = 0; lane < playing; lane++)
                {
                    visit(rows[lane]++, lane, frame, carries);
                }
            }
        });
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
