using System.Numerics.Tensors;
using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Simulation;

/// <summary>What breaking a constraint costs in training, in the objective's units.</summary>
/// <param name="Linear">For each scale by which a penalized constraint is broken.</param>
/// <param name="Quadratic">For the square of that.</param>
/// <param name="DeadEnd">For each scale by which a stage misses having a feasible choice.</param>
/// <param name="ScaleOf">How far a constraint's gap moves when a decision moves by its scale.</param>
internal sealed record ViolationPrices(double Linear, double Quadratic, double DeadEnd, Func<Node, double> ScaleOf);

/// <summary>What training minimizes on a block of paths: the cost of the allowed decisions, plus penalties. It owns its simulator.</summary>
internal class Loss : IDisposable
{
    /// <summary>A penalty starts this many scales early, so that the optimum lies inside a constraint and not on its edge.</summary>
    private const double Margin = 1e-3;

    private readonly ViolationPrices prices;
    private readonly (int Slot, double Scale, bool IsEquality, double[] Counts)[] penalized;

    /// <summary>1 in the lanes whose cost counts. A group's counts once, in its head.</summary>
    private readonly double[] heads;
    private readonly double[] counted;
    private readonly double[] costs;
    private readonly double[] losses;
    private readonly double[] weights;
    private readonly double[] deadEndPrices;
    private readonly double[] links;
    private readonly double[] linkSlopes;
    private readonly int restSlot;
    private double solveCredit;

    public Loss(Simulator simulator, ViolationPrices prices, CutPool? cuts)
    {
        this.prices = prices;
        Simulator = simulator;
        Cuts = cuts;
        Tape tape = simulator.Tape.Tape;
        heads = simulator.Tape.Groups?.Heads ?? [.. Enumerable.Repeat(1.0, simulator.Width)];
        counted = new double[simulator.Width];
        penalized =
        [
            .. simulator
                .Model.Feasible.Penalized.Select(constraint =>
                    (
                        tape.SlotOf(constraint.Gap),
                        Scale: prices.ScaleOf(constraint.Gap),
                        constraint.IsEquality,
                        CountsOf(constraint.Gap)
                    )
                )
                .Where(entry => entry.Scale > 0),
        ];
        costs = new double[simulator.Width];
        losses = new double[simulator.Width];
        weights = new double[simulator.Width];
        deadEndPrices = new double[simulator.Width];
        links = new double[simulator.LastStage?.LinkSlots.Length ?? 0];
        linkSlopes = new double[links.Length * simulator.Width];
        restSlot = cuts is null ? -1 : tape.SlotOf(simulator.Model.LastStageProgram!.Cost.Rest);
        simulator.LastStage?.ViolationPrice = prices.DeadEnd;
    }

    public Simulator Simulator { get; }

    public CutPool? Cuts { get; }

    public ReadOnlySpan<double> Costs => costs;

    /// <summary>Costs plus penalties.</summary>
    public ReadOnlySpan<double> Losses => losses;

    /// <summary>How much each lane counts in the backward pass.</summary>
    public Span<double> Weights => weights;

    /// <summary>After <see cref="Seed"/>, what each lane's violation in a dead end counts.</summary>
    public ReadOnlySpan<double> DeadEndPrices => deadEndPrices;

    /// <summary>
    /// Prices the block, once its rollout has finished. An exact last stage is really solved on a share of the lanes, and
    /// read from the cuts of their rows on the rest.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Price(ReadOnlySpan<int> rows = default, double solvedShare = 0)
    {
        if (Cuts is null)
        {
            Simulator.Price(costs);
        }
        else
        {
            PriceLastStage(Cuts, rows, solvedShare);
        }

        Span<Quad> total = losses.AsSpan().Quads();
        Lanes.Multiply(heads.AsSpan().Quads(), costs.AsSpan().Quads());
        costs.CopyTo(losses, 0);
        Lanes.AddScaled(Simulator.DeadEnds.Violation.AsSpan().Quads(), prices.DeadEnd, total);
        foreach ((int slot, double scale, bool isEquality, double[] counts) in penalized)
        {
            Span<Quad> gaps = Simulator.Tape.Value(slot);
            for (int i = 0; i < total.Length; i++)
            {
                Quad excess = Vector256.Abs(Excess(gaps[i], scale, isEquality));
                total[i] +=
                    counts.AsSpan().Quads()[i] * excess * (Vector256.Create(prices.Linear) + excess * prices.Quadratic);
            }
        }
    }

    /// <summary>Clears the tape's adjoints, and starts them from <see cref="Weights"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Seed()
    {
        LaneTape tape = Simulator.Tape;
        Span<Quad> seeds = Weights.Quads();
        tape.Adjoints[(tape.Tape.ColumnCount * tape.Width)..].Clear();
        Lanes.Affine(seeds, prices.DeadEnd, 0, deadEndPrices.AsSpan().Quads());
        if (Simulator.Tape.Groups is not null)
        {
            TensorPrimitives.Multiply(weights, heads, counted);
            Simulator.PriceBackward(counted.AsSpan().Quads());
        }
        else if (Cuts is null)
        {
            Simulator.PriceBackward(seeds);
        }
        else
        {
            SeedLastStage();
        }

        foreach ((int slot, double scale, bool isEquality, double[] counts) in penalized)
        {
            Span<Quad> gaps = tape.Value(slot);
            Span<Quad> bars = tape.Adjoint(slot);
            for (int i = 0; i < seeds.Length; i++)
            {
                Quad excess = Excess(gaps[i], scale, isEquality);
                Quad linear = Vector256.CopySign(Vector256.Create(prices.Linear), excess);
                Quad slope =
                    Vector256.AndNot(linear, Vector256.Equals(excess, Quad.Zero)) + excess * (2 * prices.Quadratic);
                bars[i] += counts.AsSpan().Quads()[i] * seeds[i] * slope / scale;
            }
        }
    }

    /// <summary>How often each lane's copy of a value counts.</summary>
    public double[] CountsOf(Node node) => node.IsOwn ? Simulator.Tape.Groups!.Weights : heads;

    public void Dispose() => Simulator.Dispose();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Quad Excess(Quad gap, double scale, bool isEquality) =>
        isEquality ? gap / scale : Vector256.Max(gap / scale + Vector256.Create(Margin), Quad.Zero);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PriceLastStage(CutPool cuts, ReadOnlySpan<int> rows, double solvedShare)
    {
        PeriodSolver solver = Simulator.LastStage!;
        LaneTape tape = Simulator.Tape;
        for (int lane = 0; lane < rows.Length; lane++)
        {
            for (int link = 0; link < links.Length; link++)
            {
                links[link] = tape.At(solver.LinkSlots[link], lane);
            }

            Span<double> slopes = linkSlopes.AsSpan(lane * links.Length, links.Length);
            double value = cuts.Estimate(rows[lane], links, slopes);
            solveCredit += solvedShare;
            if ((solveCredit >= 1 || double.IsNegativeInfinity(value)) && Lanes.AllFinite(links))
            {
                double estimate = value;
                solveCredit = Math.Max(solveCredit - 1, 0);
                value = solver.SolveLinked(lane, slopes);
                if (value - estimate > 1e-9 * Math.Abs(value))
                {
                    cuts.Add(rows[lane], value, links, slopes);
                }

                // Cuts and slopes are the relaxed program's. Where every lane is solved, the true cost is wanted.
                if (solver.HasLots && solvedShare >= 1 && Simulator.Lots.Rounds)
                {
                    value = solver.Solve(lane, null, []);
                }
            }

            costs[lane] = tape.At(restSlot, lane) + value;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SeedLastStage()
    {
        LaneTape tape = Simulator.Tape;
        Lanes.AddScaled(Weights.Quads(), 1, tape.Adjoint(restSlot));
        for (int link = 0; link < links.Length; link++)
        {
            Span<double> bars = tape.Adjoint(Simulator.LastStage!.LinkSlots[link]).Doubles();
            for (int lane = 0; lane < tape.Count; lane++)
            {
                bars[lane] += weights[lane] * linkSlopes[lane * links.Length + link];
            }
        }
    }
}
