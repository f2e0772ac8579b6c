using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Fitting;

/// <summary>The price of a violation of one scale and of its square, as multiples of the largest slope of the cost.</summary>
internal sealed record Penalties(double Linear, double Quadratic)
{
    public static Penalties None { get; } = new(0, 0);

    /// <summary>
    /// A linear penalty is exact: at 50 times the cost's slope, about one path in fifty is left breaking a constraint.
    /// Scenarios are all that can happen, so there it is high enough for the rarest. The paper's ψ is on the square.
    /// </summary>
    public static Penalties For(TrainingRun run, bool scenarios) =>
        run.Options.Penalty is { } given
            ? run.Options.Method == TrainingMethod.Auto
                ? new(given, 0)
                : new(0, given)
            : new(scenarios ? Math.Clamp(3 * run.History.Count / run.Paths.Weights.Min(), 10, 1000) : 50, 0);
}

/// <summary>What training minimizes on a block of paths: the cost of the projected decisions, plus penalties.</summary>
internal sealed class PathLoss : IDisposable
{
    /// <summary>A penalty starts this many scales early, so that the optimum lies inside a constraint and not on its edge.</summary>
    private const double Margin = 1e-3;

    private const double LeastDeadEndPrice = 20;

    private readonly PathSet history;
    private readonly (int Slot, double Scale, bool IsEquality)[] penalized;
    private readonly double linearPrice,
        quadraticPrice,
        deadEndPrice;
    private readonly double[] costs,
        losses,
        weights,
        deadEndPrices,
        links,
        linkSlopes;
    private readonly int restSlot;
    private double solveCredit;

    public PathLoss(TrainingRun run, Units units, int width, CutPool? cuts, Penalties penalties)
    {
        (history, Cuts, Outliers) = (run.History, cuts, run.Outliers);
        Simulator = new(run.Problem, TapeUse.Training, units.Scales, width, cuts is null ? null : run.Solver);
        Tape tape = Simulator.Tape.Tape;
        penalized =
        [
            .. run
                .Model.Feasible.Penalized.Select(constraint =>
                    (tape.SlotOf(constraint.Gap), Scale: units.ScaleOf(constraint.Gap), constraint.IsEquality)
                )
                .Where(entry => entry.Scale > 0),
        ];
        (linearPrice, quadraticPrice) = (
            penalties.Linear * units.LargestSlope,
            penalties.Quadratic * units.LargestSlope
        );
        deadEndPrice =
            (penalties == Penalties.None ? 0 : Math.Max(penalties.Linear, LeastDeadEndPrice)) * units.LargestSlope;
        (costs, losses, weights, deadEndPrices) = (
            new double[width],
            new double[width],
            new double[width],
            new double[width]
        );
        links = new double[Simulator.LastStage?.LinkSlots.Length ?? 0];
        linkSlopes = new double[links.Length * width];
        restSlot = cuts is null ? -1 : tape.SlotOf(run.Model.LastStageProgram!.Cost.Rest);
        Simulator.LastStage?.ViolationPrice = deadEndPrice;
    }

    public Simulator Simulator { get; }

    public CutPool? Cuts { get; }

    public Outliers Outliers { get; }

    public ReadOnlySpan<double> Costs => costs;

    /// <summary>Costs plus penalties.</summary>
    public ReadOnlySpan<double> Losses => losses;

    /// <summary>How much each lane counts in the backward sweep.</summary>
    public Span<double> Weights => weights;

    public void Load(ReadOnlySpan<int> rows) => Simulator.Load(history.Table, rows, history.Width);

    /// <summary>
    /// Prices the block, once its stages are decided. An exact last stage is really solved on a share of the lanes, and read from the cuts on
    /// the rest.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Finish(ReadOnlySpan<int> rows, double solvedShare)
    {
        LaneTape tape = Simulator.Tape;
        tape.Forward(Simulator.Model.Stages);
        if (Cuts is null)
        {
            Simulator.Price(costs);
        }
        else
        {
            PriceLastStage(Cuts, rows, solvedShare);
        }

        Span<Quad> total = losses.AsSpan().Quads();
        costs.CopyTo(losses, 0);
        Lanes.AddScaled(Simulator.DeadEnds.Violation.AsSpan().Quads(), deadEndPrice, total);
        foreach ((int slot, double scale, bool isEquality) in penalized)
        {
            Span<Quad> gaps = tape.Value(slot);
            for (int i = 0; i < total.Length; i++)
            {
                Quad excess = Vector256.Abs(Excess(gaps[i], scale, isEquality));
                total[i] += excess * (Vector256.Create(linearPrice) + excess * quadraticPrice);
            }
        }
    }

    /// <summary>Starts the backward sweep from <see cref="Weights"/>, and takes it through the last phase.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void BeginBackward()
    {
        LaneTape tape = Simulator.Tape;
        Span<Quad> seeds = Weights.Quads();
        tape.Adjoints[(tape.Tape.ColumnCount * tape.Width)..].Clear();
        Lanes.Affine(seeds, deadEndPrice, 0, deadEndPrices.AsSpan().Quads());
        if (Cuts is null)
        {
            Simulator.PriceBackward(seeds);
        }
        else
        {
            Lanes.AddScaled(seeds, 1, tape.Adjoint(restSlot));
            for (int link = 0; link < links.Length; link++)
            {
                Span<double> bars = tape.Adjoint(Simulator.LastStage!.LinkSlots[link]).Doubles();
                for (int lane = 0; lane < tape.Count; lane++)
                {
                    bars[lane] += weights[lane] * linkSlopes[lane * links.Length + link];
                }
            }
        }

        foreach ((int slot, double scale, bool isEquality) in penalized)
        {
            Span<Quad> gaps = tape.Value(slot),
                bars = tape.Adjoint(slot);
            for (int i = 0; i < seeds.Length; i++)
            {
                Quad excess = Excess(gaps[i], scale, isEquality);
                Quad slope =
                    Vector256.AndNot(
                        Vector256.CopySign(Vector256.Create(linearPrice), excess),
                        Vector256.Equals(excess, Quad.Zero)
                    )
                    + excess * (2 * quadraticPrice);
                bars[i] += seeds[i] * slope / scale;
            }
        }

        tape.Backward(Simulator.Model.Stages);
    }

    public void CommitBackward(int stage, double leak) => Simulator.CommitBackward(stage, deadEndPrices, leak);

    public void Dispose() => Simulator.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad Excess(Quad gap, double scale, bool isEquality) =>
        isEquality ? gap / scale : Vector256.Max(gap / scale + Vector256.Create(Margin), Quad.Zero);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PriceLastStage(CutPool cuts, ReadOnlySpan<int> rows, double solvedShare)
    {
        LastStageSolver solver = Simulator.LastStage!;
        Span<double> values = Simulator.Tape.Values;
        for (int lane = 0, width = Simulator.Width; lane < rows.Length; lane++)
        {
            for (int link = 0; link < links.Length; link++)
            {
                links[link] = values[solver.LinkSlots[link] * width + lane];
            }

            Span<double> slopes = linkSlopes.AsSpan(lane * links.Length, links.Length);
            double value = cuts.Estimate(rows[lane], links, slopes);
            if (((solveCredit += solvedShare) >= 1 || double.IsNegativeInfinity(value)) && Lanes.AllFinite(links))
            {
                double estimate = value;
                solveCredit = Math.Max(solveCredit - 1, 0);
                value = solver.Solve(lane, [], slopes);
                if (value - estimate > 1e-9 * Math.Abs(value))
                {
                    cuts.Add(rows[lane], value, links, slopes);
                }
            }

            costs[lane] = values[restSlot * width + lane] + value;
        }
    }
}
