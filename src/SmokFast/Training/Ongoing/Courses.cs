using SmokFast.Faults;
using SmokFast.Numerics;
using SmokFast.Rules;

namespace SmokFast.Training.Ongoing;

/// <summary>The courses that training plays whole rules on.</summary>
internal sealed class Courses(PeriodTable table)
{
    /// <summary>States are renewed in pieces of this many periods, so that even one long series fills the lanes.</summary>
    private const int PieceLength = 96;

    /// <summary>Of those pieces. They start from the initial values again, as a new series does, which training would else hardly meet.</summary>
    private const double RestartShare = 0.25;

    /// <summary>Enough to tune a few numbers to well within a percent of the cost.</summary>
    private const int TuningPeriods = 48_000;

    /// <summary>Periods that may come in any order are shuffled and played again until there are this many, which evens out luck.</summary>
    private const int ShuffledPeriods = 160_000;

    /// <summary>A history of groups has few rows of heads, so its batches are shorter.</summary>
    private const int GroupBatch = 6;

    /// <summary>Four narrow blocks of lanes.</summary>
    private const int Laps = 2 * FloatRows.Width;

    /// <summary>The periods in which a lap that starts empty fills its pipelines, and where orders come in lots, loses their beat.</summary>
    private readonly int runIn =
        (table.Model.Switches.MostInStage > 0 ? 32 : 4) + 2 * table.Model.Carries.Count(carry => carry.Node.Varies);

    /// <summary>The held-out periods, each series played from its start, so that a rule meets the states that it gets itself into.</summary>
    public Course Validation =>
        field ??= table.IsExchangeable ? Shuffled(table.Latest, ShuffledPeriods) : Whole(onlyLatest: table.HoldsOut);

    /// <summary>All periods, played in the same way.</summary>
    public Course Everything =>
        field ??= table.IsExchangeable ? Shuffled(table.All, ShuffledPeriods) : Whole(onlyLatest: false);

    /// <summary>Periods from all over the table, in enough laps to fill the lanes.</summary>
    public Course Tuning => field ??= table.IsExchangeable ? Shuffled(table.All, TuningPeriods) : Pieces();

    private Course Renewal =>
        field ??= new(
            table,
            [.. table.All.SelectMany(whole => RowsOf(whole).Chunk(PieceLength)).Select(rows => new Lap(rows, 0))],
            opening: 0
        );

    private bool[] IsLast => field ??= LastRows();

    /// <summary>Renews the states that windows start from. Each piece starts where the one before it ended last time.</summary>
    public void RenewStates(Workbench bench, KernelRule rule, bool rounds, Random random)
    {
        bench.Packed.Redraw(random);
        bool[] isLast = IsLast;
        int count = table.Model.Carries.Length;

        // The copy keeps the result free of the order of the threads.
        double[] starts = [.. table.States];
        foreach (int row in table.All.SelectMany(whole => RowsOf(whole).Chunk(PieceLength)).Select(piece => piece[0]))
        {
            foreach (int own in random.NextDouble() < RestartShare ? table.Layout.RowsOf(row) : [])
            {
                table.InitialStates.AsSpan(own * count, count).CopyTo(starts.AsSpan(own * count));
            }
        }

        Renewal.Play(bench, rule, rounds, starts, random.Next(), (rows, frame, carries) =>
        {
            for (int lane = 0; lane < rows.Length; lane++)
            {
                for (int carry = 0; !isLast[rows[lane]] && carry < count; carry++)
                {
                    // A state that has run out of all range is not kept: one such window would spoil its whole batch.
                    double value = carries[carry * frame.Tape.Width + lane];
                    ref double kept = ref table.States[(rows[lane] + 1) * count + carry];
                    kept = Math.Abs(value) <= Limits.Magnitude ? value : kept;
                }
            }
        });
    }

    private static int[] RowsOf(Stretch stretch) => [.. Enumerable.Range(stretch.First, stretch.Count)];

    private bool[] LastRows()
    {
        bool[] isLast = new bool[table.RowCount];
        Array.ForEach(table.Model.HasMembers ? table.Layout.Series : table.All, stretch =>
            isLast[stretch.End - 1] = true
        );
        return isLast;
    }

    private Course Scored(IEnumerable<Lap> laps) =>
        new(table, [.. laps], runIn, table.Model.HasMembers ? GroupBatch : Course.LeastBatch);

    private int RunInOf(Stretch whole) => Math.Min(runIn, whole.Count / 4);

    private Course Whole(bool onlyLatest)
    {
        Dictionary<int, Stretch> latest = table.Latest.ToDictionary(stretch => stretch.End);
        int Unscored(Stretch whole) => Math.Max(RunInOf(whole), onlyLatest ? whole.Count - latest[whole.End].Count : 0);
        return Scored(
            table
                .All.Where(whole => !onlyLatest || latest.ContainsKey(whole.End))
                .Select(whole => new Lap(RowsOf(whole), Unscored(whole)))
        );
    }

    private Course Pieces()
    {
        int length = Math.Max(8 * runIn, table.All.Sum(whole => whole.Count) / Laps);
        IEnumerable<Lap> Of(Stretch whole)
        {
            int pieces = Math.Max(whole.Count / length, 1);
            for (int piece = 0; piece < pieces; piece++)
            {
                int first = Math.Max((int)((long)whole.Count * piece / pieces) - runIn, 0);
                int end = (int)((long)whole.Count * (piece + 1) / pieces);
                yield return new(RowsOf(new(whole.First + first, end - first)), piece == 0 ? RunInOf(whole) : runIn);
            }
        }

        double share = Effort.ChoiceAllowance(table.Model) * TuningPeriods / table.RowCount;
        return Scored(table.All.SelectMany(Of).Where((_, lap) => lap == 0 || GoldenSequence.At(lap) < share));
    }

    /// <summary>Each row comes as often as any other of its stretch, so that the laps have the history's own mean.</summary>
    private Course Shuffled(Stretch[] stretches, int periods)
    {
        var random = new SplitMix(1);
        int total = stretches.Sum(stretch => stretch.Count);
        int length = Math.Max(periods / Laps, 8 * runIn);
        IEnumerable<Lap> Of(Stretch stretch)
        {
            int repeats = (int)Math.Ceiling((double)periods / total);
            int[] rows = [.. Enumerable.Repeat(RowsOf(stretch), repeats).SelectMany(own => own)];
            random.Shuffle(rows);
            int[] RunIn() => [.. Enumerable.Range(0, runIn).Select(_ => stretch.First + random.Next(stretch.Count))];
            int pieces = Math.Max(rows.Length / length, 1);
            return rows.Chunk((rows.Length + pieces - 1) / pieces)
                .Select(piece => new Lap([.. RunIn(), .. piece], runIn));
        }

        return Scored(stretches.SelectMany(Of));
    }
}
