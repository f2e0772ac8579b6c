using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>Plays a block of short windows from random starts, and sweeps their gradient back. One thread at a time.</summary>
internal sealed class Window : IDisposable
{
    public const int Width = Simulator.MostLanes;

    private readonly Workbench bench;
    private readonly WindowShape shape;
    private readonly PeriodFrame[] frames;

    private readonly Stretch[] owners = new Stretch[Width];
    private readonly double[] emphases = new double[Width];

    private readonly double[] totals = new double[Width];
    private readonly double[] carries;

    /// <summary>For each lane, the periods in which it can learn before its series ends; and the same for one period, as a stage.</summary>
    private readonly int[] learningLeft = new int[Width];
    private readonly double[] learnsAfter = new double[Width];

    private int[] rows = new int[Width];
    private int[] nextRows = new int[Width];

    /// <param name="bench">The problem and its table.</param>
    /// <param name="rule">The rule.</param>
    /// <param name="stages">Its evaluators, which windows may share.</param>
    /// <param name="shape">The window's length.</param>
    /// <param name="rounds">Whether lots are rounded.</param>
    /// <param name="keepsAll">Whether the gradient flows through all periods; otherwise only the first is kept.</param>
    public Window(Workbench bench, Rule rule, StageEvaluator[] stages, WindowShape shape, bool rounds, bool keepsAll)
    {
        this.bench = bench;
        this.shape = shape;
        int kept = keepsAll ? shape.Length : Math.Min(shape.Length, 2);
        frames = [.. Enumerable.Range(0, kept).Select(_ => new PeriodFrame(bench, rule, stages, Width, rounds))];
        carries = new double[bench.Model.Carries.Length * Width];
    }

    public PeriodFrame First => frames[0];

    public Jitter? Jitter { get; init; }

    /// <summary>Told each period, and its frame, once it has been played.</summary>
    public Action<int, PeriodFrame>? Observer { get; set; }

    /// <summary>Plays one window in each lane; or, with a perturbation for its first period, the same one in each pair of lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Play(WindowStarts starts, Random random, IPerturbation? pairs = null)
    {
        PeriodTable table = bench.Table;
        int sharing = pairs is null ? 1 : 2;
        for (int lane = 0; lane < Width; lane++)
        {
            (rows[lane], owners[lane]) = lane % sharing == 0 ? starts.Draw(random) : (rows[lane - 1], owners[lane - 1]);
            emphases[lane] = 1 / table.Sizes[rows[lane]];
            learningLeft[lane] = table.IsExchangeable
                ? int.MaxValue
                : WindowStarts.LearningEnd(table, owners[lane]) - rows[lane];
        }

        Jitter?.Draw(random, sharing);
        table.LoadStates(rows, Width, carries);
        Array.Clear(totals);
        double discount = 1;
        for (int period = 0; period < shape.Length; period++)
        {
            PeriodFrame frame = frames[Math.Min(period, frames.Length - 1)];
            ChooseNextRows(random, sharing);
            table.Prefetch(nextRows);
            frame.Play(rows, carries, period == 0 ? pairs : null, Jitter?.Shifts);
            Weigh(frame, shape.WeightOf(period), discount);
            Observer?.Invoke(period, frame);
            (rows, nextRows) = (nextRows, rows);

            discount *= bench.Discount;
        }
    }

    /// <summary>Adds the gradient of the windows just played.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(Backpropagation backward, BackwardOptions options)
    {
        options.Pairs?.Compare(First.Rollout, totals);
        int last = frames.Length == shape.Length ? frames.Length - 1 : 0;
        for (int period = last; period >= 0; period--)
        {
            PeriodFrame frame = frames[period];
            frame.Loss.Seed();
            if (period < last)
            {
                frame.Handover.Backward(frames[period + 1].Tape, frame.Tape, bench.Discount);
            }

            bool learns = period < shape.Learning;
            for (int lane = 0; learns && lane < Width; lane++)
            {
                learnsAfter[lane] = period < learningLeft[lane] ? -1 : 0;
            }

            backward.Run(
                frame.Rollout,
                frame.Loss,
                options with
                {
                    Wanted = learns ? options.Wanted : Differentiate.Feedback,
                    Pull = learns ? options.Pull : 0,
                    LearnsAfter = learns ? learnsAfter.AsSpan().Quads() : [],
                    Pairs = period == 0 ? options.Pairs : null,
                    AfterRule = period == 0 ? options.AfterRule : null,
                }
            );
        }
    }

    public void Dispose() => Array.ForEach(frames, frame => frame.Dispose());

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Weigh(PeriodFrame frame, double weight, double discount)
    {
        Span<double> weights = frame.Loss.Weights;
        Lanes.Affine(emphases.AsSpan().Quads(), weight, 0, weights.Quads());
        for (int lane = 0; bench.Table.HasUnknown && lane < Width; lane++)
        {
            weights[lane] *= bench.Table.Weights[rows[lane]];
        }

        ReadOnlySpan<Quad> losses = frame.Loss.Losses.Quads();
        Span<Quad> sums = totals.AsSpan().Quads();
        for (int i = 0; i < sums.Length; i++)
        {
            sums[i] += weights.Quads()[i] * losses[i] * discount;
        }

        // A lane whose series has ended stays on its last row, and counts for nothing from now on.
        for (int lane = 0; !bench.Table.IsExchangeable && lane < Width; lane++)
        {
            emphases[lane] = nextRows[lane] == rows[lane] ? 0 : emphases[lane];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ChooseNextRows(Random random, int sharing)
    {
        bool isShuffled = bench.Table.IsExchangeable;
        for (int lane = 0; lane < Width; lane += sharing)
        {
            Stretch owner = owners[lane];
            int next = isShuffled ? owner.First + random.Next(owner.Count) : Math.Min(rows[lane] + 1, owner.End - 1);
            nextRows[lane] = nextRows[lane + sharing - 1] = next;
        }
    }
}
