using System.Runtime.InteropServices;
using SmokFast.Numerics;
using SmokFast.Rules;
using SmokFast.Simulation;

namespace SmokFast.Training.Ongoing;

/// <summary>The periods of a window that the gradient flows through.</summary>
internal enum Kept
{
    AllPeriods,
    FirstPeriod,
}

/// <summary>Plays a block of short windows from random starts, and sweeps their gradient back. One thread at a time.</summary>
internal sealed class Window : IDisposable
{
    private readonly Workbench bench;
    private readonly WindowShape shape;
    private readonly int swept;
    private readonly FloatRecords records;
    private readonly PeriodFrame[] frames;
    private readonly Backpropagation backward;
    private readonly Prefetcher prefetcher;

    private readonly WindowStart[] drawn;

    /// <summary>For each lane, the first and the last row of its series.</summary>
    private readonly int[] firstRows;
    private readonly int[] lastRows;

    /// <summary>For each lane, the periods before its series ends, and those in which it can learn.</summary>
    private readonly double[] periodsLeft;
    private readonly double[] learningLeft;

    private readonly double[] emphases;
    private readonly double[] totals;
    private readonly double[] learnsAfter;
    private readonly double[] carries;

    private int[] rows;
    private int[] nextRows;

    /// <summary>The last lanes, in which no further group fitted.</summary>
    private int idle;

    /// <param name="bench">The problem and its table.</param>
    /// <param name="rule">The rule, which windows may share.</param>
    /// <param name="shape">The window's length.</param>
    /// <param name="rounds">Whether lots are rounded.</param>
    /// <param name="kept">The periods to keep for the gradient. The others share their frames.</param>
    /// <param name="isPaired">Whether each window is played twice.</param>
    public Window(Workbench bench, FloatRule rule, WindowShape shape, bool rounds, Kept kept, bool isPaired = false)
    {
        Width = bench.Table.Layout.WidthFor(isPaired ? 2 : 1);
        drawn = new WindowStart[Width];
        (firstRows, lastRows, rows, nextRows) = (new int[Width], new int[Width], new int[Width], new int[Width]);
        (periodsLeft, learningLeft) = (new double[Width], new double[Width]);
        (emphases, totals, learnsAfter) = (new double[Width], new double[Width], new double[Width]);
        this.bench = bench;
        this.shape = shape;
        swept = kept == Kept.AllPeriods ? shape.Length : 1;
        records = new(rule, Learning + 1, Width);
        prefetcher = bench.Packed.NewPrefetcher();
        frames = new PeriodFrame[shape.Length];
        for (int period = 0; period < frames.Length; period++)
        {
            PeriodUse use = UseOf(period);
            frames[period] =
                period > swept && use == UseOf(period - 1) ? frames[period - 1] : NewFrame(rule, period, rounds);
        }

        backward = new(rule, Width, bench.Units.Slopes);
        carries = new double[bench.Model.Carries.Length * Width];
    }

    public int Width { get; }

    public PeriodFrame First => frames[0];

    /// <summary>After <see cref="Backward"/>, the loss's slope in each output of the first period, as rows of lanes.</summary>
    public ReadOnlySpan<double> FirstAdjoints => backward.Scratch;

    public Jitter? Jitter { get; init; }

    /// <summary>Told each period, and its frame, once it has been played and priced.</summary>
    public Action<int, PeriodFrame>? Observer { get; set; }

    private int Learning => Math.Min(shape.Learning, swept);

    /// <summary>Plays one window in each lane; or, with a perturbation for its first period, the same one in each pair of lanes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Play(WindowStarts starts, SplitMix random, IPerturbation? pairs = null)
    {
        int sharing = pairs is null ? 1 : 2;
        Start(starts, random, sharing);
        double discount = 1;
        for (int period = 0; period < shape.Length; period++)
        {
            PeriodFrame frame = frames[period];
            ChooseNextRows(random, sharing);
            prefetcher.Rows = nextRows;
            frame.Play(rows, carries, period == 0 ? pairs : null, Jitter, idle);
            Weigh(frame.Loss.Weights, period);

            // The gradient needs the loss's slopes, but not its value.
            if (pairs is not null || Observer is not null)
            {
                frame.Loss.Price();
                AddToTotals(frame.Loss, discount);
                Observer?.Invoke(period, frame);
            }

            (rows, nextRows) = (nextRows, rows);
            discount *= bench.Discount;
        }
    }

    /// <summary>Adds the gradient of the windows just played.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(FloatGradient gradient, BackwardOptions options)
    {
        options.Pairs?.Compare(First.Rollout, totals);
        for (int period = swept - 1; period >= 0; period--)
        {
            PeriodFrame frame = frames[period];
            frame.Loss.Seed();
            if (period < swept - 1)
            {
                frame.Handover.Backward(frames[period + 1].Tape, frame.Tape, bench.Discount);
            }

            bool learns = period < Learning;
            backward.Run(
                frame.Rollout,
                frame.Loss,
                options with
                {
                    Proximal = learns ? options.Proximal : 0,
                    LearnsAfter = learns ? LearnsAfter(period) : [],
                    Pairs = period == 0 ? options.Pairs : null,
                }
            );
        }

        gradient.Add(records, Learning);
    }

    public void Dispose()
    {
        Array.ForEach([.. frames.Distinct()], frame => frame.Dispose());
        backward.Dispose();
        records.Dispose();
    }

    private PeriodUse UseOf(int period) =>
        period < Learning ? PeriodUse.Learns
        : period + bench.Delay >= shape.Length ? PeriodUse.Rests
        : period < swept ? PeriodUse.Responds
        : PeriodUse.Plays;

    private PeriodFrame NewFrame(FloatRule rule, int period, bool rounds)
    {
        var played = new FloatPeriod(rule, records, Math.Min(period, Learning), UseOf(period))
        {
            Upcoming = prefetcher,
        };
        var frame = new PeriodFrame(bench, rule, played, Width, rounds);

        // The pass backward is only ever in two periods at once, and what they share stays in the cache.
        if (period >= 2)
        {
            frame.Tape.ShareAdjoints(frames[period % 2].Tape);
        }

        return frame;
    }

    /// <summary>Each read here is from a random place. Short loops let the processor wait for many of them at once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Start(WindowStarts starts, SplitMix random, int sharing)
    {
        PeriodTable table = bench.Table;
        idle = Width - starts.Draw(random, sharing, drawn);
        for (int lane = 0; lane < Width; lane++)
        {
            (int row, int owner, float emphasis, int offset) = drawn[lane];
            Stretch series = starts.Stretches[owner];
            rows[lane] = row + offset;
            firstRows[lane] = series.First + offset;
            lastRows[lane] = series.End - 1 + offset;
            emphases[lane] = emphasis;
            periodsLeft[lane] = table.IsExchangeable ? int.MaxValue : series.End - row;
            learningLeft[lane] = table.IsExchangeable ? int.MaxValue : WindowStarts.LearningEnd(table, series) - row;
        }

        table.LoadStates(rows, Width, carries);
        prefetcher.Rows = rows;
        prefetcher.Fetch(0, 1);
        Jitter?.Draw(random, sharing);
        Array.Clear(totals);
    }

    /// <summary>A lane whose series has ended stays on its last row, and counts for nothing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Weigh(Span<double> weights, int period)
    {
        Quad weight = Vector256.Create(shape.WeightOf(period));
        Quad played = Vector256.Create((double)period);
        Span<Quad> result = weights.Quads();
        ReadOnlySpan<Quad> emphasis = emphases.AsSpan().Quads();
        ReadOnlySpan<Quad> left = periodsLeft.AsSpan().Quads();
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = (emphasis[i] * weight) & Vector256.LessThan(played, left[i]);
        }

        for (int lane = 0; bench.Table.HasUnknown && lane < Width; lane++)
        {
            weights[lane] *= bench.Table.Weights[rows[lane]];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddToTotals(Loss loss, double discount)
    {
        ReadOnlySpan<Quad> losses = loss.Losses.Quads();
        ReadOnlySpan<Quad> weights = loss.Weights.Quads();
        Span<Quad> sums = totals.AsSpan().Quads();
        for (int i = 0; i < sums.Length; i++)
        {
            sums[i] += weights[i] * losses[i] * discount;
        }
    }

    /// <summary>See <see cref="BackwardOptions.LearnsAfter"/>. The period is stage 0, so a lane learns where this is negative.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Quad> LearnsAfter(int period)
    {
        Span<Quad> result = learnsAfter.AsSpan().Quads();
        Lanes.Affine(learningLeft.AsSpan().Quads(), -1, period, result);
        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ChooseNextRows(SplitMix random, int sharing)
    {
        if (bench.Table.IsExchangeable)
        {
            for (int lane = 0; lane < Width; lane += sharing)
            {
                int next = firstRows[lane] + random.Next(lastRows[lane] + 1 - firstRows[lane]);
                nextRows[lane] = nextRows[lane + sharing - 1] = next;
            }

            return;
        }

        ReadOnlySpan<Vector256<int>> now = MemoryMarshal.Cast<int, Vector256<int>>(rows);
        ReadOnlySpan<Vector256<int>> last = MemoryMarshal.Cast<int, Vector256<int>>(lastRows);
        Span<Vector256<int>> result = MemoryMarshal.Cast<int, Vector256<int>>(nextRows.AsSpan());
        for (int i = 0; i < result.Length; i++)
        {
            result[i] = Vector256.Min(now[i] + Vector256<int>.One, last[i]);
        }
    }
}
