using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Simulation;

namespace SmokFast.Paper;

/// <summary>The paper's loss for a problem whose last stage is solved exactly: that stage's true cost stands in for its decisions.</summary>
internal sealed class ExactStageCost : IDisposable
{
    private readonly LaneTape tape;
    private readonly PeriodSolver solver;
    private readonly CutPool? cuts;
    private readonly (int Slot, double Weight, bool IsEquality)[] penalized;
    private readonly double[] links,
        slopes;
    private readonly int restSlot,
        solveEvery;
    private long visits;

    /// <summary>With cuts, one visit in <paramref name="solveEvery"/> really solves the program; without, all do, each from scratch.</summary>
    public ExactStageCost(
        Model model,
        SmokSetup setup,
        double penalty,
        LinearSolver linearSolver,
        CutPool? cuts,
        int solveEvery
    )
    {
        LinearModel program = model.LastStageProgram!;
        Constraint[] earlier =
        [
            .. model.Unrolled.Constraints.Where(constraint =>
                constraint.Gap.HasDecisions && constraint.Gap.DecisionStage < model.LastStage
            ),
        ];
        tape = new(
            model.TapeOf(program.Nodes.Append(program.Cost.Rest).Concat(earlier.Select(constraint => constraint.Gap))),
            Simd.Width,
            differentiable: true
        );
        solver = new(program, tape, setup.Start.Scales, linearSolver, warm: cuts is not null)
        {
            ViolationPrice = 20 * setup.CostScale,
        };
        Func<Node, double> weightOf = setup.PenaltyWeights(model, penalty);
        penalized = Array.ConvertAll(earlier, constraint =>
            (tape.Tape.SlotOf(constraint.Gap), weightOf(constraint.Gap), constraint.IsEquality)
        );
        (this.cuts, this.solveEvery, restSlot) = (cuts, solveEvery, tape.Tape.SlotOf(program.Cost.Rest));
        (links, slopes) = (new double[solver.LinkSlots.Length], new double[solver.LinkSlots.Length]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Evaluate(
        ReadOnlySpan<double> path,
        int row,
        ReadOnlySpan<double> decisions,
        Span<double> subgradient,
        TailWeight costWeight
    )
    {
        // One lane of a width of four: slot s is the s-th vector.
        Span<Quad> values = tape.Values.Quads(),
            bars = tape.Adjoints.Quads();
        tape.Load(path, [0], path.Length);
        for (int j = 0; j < decisions.Length; j++)
        {
            values[path.Length + j] = Vector256.Create(decisions[j]);
        }

        tape.ForwardAll();
        if (!Lanes.AllFinite(values))
        {
            return double.NaN;
        }

        for (int link = 0; link < links.Length; link++)
        {
            links[link] = values[solver.LinkSlots[link]].ToScalar();
        }

        double last = cuts?.Estimate(row, links, slopes) ?? double.NegativeInfinity;
        if (double.IsNegativeInfinity(last) || ++visits % solveEvery == 0)
        {
            last = solver.SolveLinked(0, slopes);
            cuts?.Add(row, last, links, slopes);
        }

        double cost = values[restSlot].ToScalar() + last,
            weight = costWeight.Of(cost);
        bars.Clear();
        bars[restSlot] = Vector256.Create(weight);
        for (int link = 0; link < links.Length; link++)
        {
            bars[solver.LinkSlots[link]] += Vector256.Create(weight * slopes[link]);
        }

        foreach ((int slot, double penalty, bool isEquality) in penalized)
        {
            bars[slot] += (isEquality ? values[slot] : Vector256.Max(values[slot], Quad.Zero)) * (2 * penalty);
        }

        for (int phase = tape.Tape.PhaseStarts.Length - 2; phase >= 0; phase--)
        {
            tape.Backward(phase);
        }

        for (int j = 0; j < subgradient.Length; j++)
        {
            subgradient[j] = bars[path.Length + j].ToScalar();
        }

        return cost;
    }

    public void Dispose()
    {
        solver.Dispose();
        tape.Dispose();
    }
}
