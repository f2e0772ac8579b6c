using SmokFast.Decisions;
using SmokFast.Faults;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Problems;
using SmokFast.Solvers;

namespace SmokFast.Simulation;

/// <summary>
/// Plays a block of paths through a problem: reveal a stage, take raw decisions, project them, and in the end price
/// them. Training, evaluation and serving all go through here. One thread at a time.
/// </summary>
internal sealed class Simulator : IDisposable
{
    /// <summary>Lanes are tracked in 64-bit masks.</summary>
    public const int MostLanes = 64;

    private readonly ActiveSetSolver solver;
    private readonly BlockProjector[][] projectors;
    private readonly ICost? customCost;
    private readonly double[] onePath,
        oneDecision,
        oneGradient;
    private AlignedBuffer raw,
        rawAdjoints,
        customGradients;

    public Simulator(Problem problem, TapeUse use, double[] scales, int width, LinearSolver? lastStageSolver)
    {
        Model = problem.Model;
        customCost = problem.CustomCost;
        bool training = use == TapeUse.Training;
        Tape = new(Model.TapeFor(use, lastStageSolver is not null), width, training);
        Block[] blocks = [.. Model.Feasible.Blocks.SelectMany(stage => stage)];
        solver = new(blocks.Max(block => block.Decisions.Length), blocks.Max(block => block.Rows.Length));
        projectors = Array.ConvertAll(Model.Feasible.Blocks, stage =>
            Array.ConvertAll(stage, block => new BlockProjector(block, Model.Feasible, Tape, scales, solver))
        );
        LastStage = lastStageSolver is null
            ? null
            : new(Model.LastStageProgram!, Tape, scales, lastStageSolver, warm: training);
        DeadEnds = new(width);
        raw = BufferPool.Rent(Model.Decisions.Length * width);
        rawAdjoints = training ? BufferPool.Rent(raw.Length) : default;
        customGradients = training && customCost is not null ? BufferPool.Rent(raw.Length) : default;
        (onePath, oneDecision, oneGradient) = (
            new double[Model.Columns.Length],
            new double[Model.Decisions.Length],
            new double[Model.Decisions.Length]
        );
    }

    public Model Model { get; }

    public LaneTape Tape { get; }

    public LastStageSolver? LastStage { get; }

    public DeadEnds DeadEnds { get; }

    public int Width => Tape.Width;

    /// <summary>Decisions before projection, as [decision][lane].</summary>
    public Span<double> Raw => raw.Span;

    public Span<double> RawAdjoints => rawAdjoints.Span;

    /// <summary>Decisions after projection, as [decision][lane].</summary>
    public Span<double> Decisions => Tape.Values.Slice(Model.Columns.Length * Width, raw.Length);

    /// <summary>The widest block whose rows stay within a 256 KB L2 cache, or near it.</summary>
    public static int WidthFor(long rows) =>
        rows <= 512 ? MostLanes
        : rows <= 2048 ? 32
        : 16;

    public void Load(ReadOnlySpan<double> table, ReadOnlySpan<int> rows, int columns)
    {
        Tape.Load(table, rows, columns);
        DeadEnds.Clear();
    }

    /// <summary>Projects the stage's raw decisions.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Commit(int stage)
    {
        foreach (BlockProjector projector in projectors[stage])
        {
            projector.Project(Raw, DeadEnds);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CommitBackward(int stage, ReadOnlySpan<double> deadEndPrices, double leak)
    {
        foreach (BlockProjector projector in projectors[stage])
        {
            projector.Backward(Raw, RawAdjoints, deadEndPrices, leak);
        }
    }

    /// <summary>Makes the last stage's optimal decisions its raw ones.</summary>
    public void SolveLastStage()
    {
        RequireFinite(Model.LastStage);
        int first = Model.FirstDecision[Model.LastStage];
        Span<double> decisions = oneDecision.AsSpan(first);
        for (int lane = 0; lane < Width; lane++)
        {
            if (lane < Tape.Count)
            {
                LastStage!.Solve(lane, decisions, []);
            }

            for (int j = 0; j < decisions.Length; j++)
            {
                Raw[(first + j) * Width + lane] = decisions[j];
            }
        }
    }

    /// <summary>Each lane's total cost, once every phase has been computed.</summary>
    public void Price(Span<double> costs)
    {
        if (customCost is null)
        {
            Tape.Value(Tape.Tape.SlotOf(Model.Cost)).Doubles().CopyTo(costs);
            return;
        }

        Span<double> values = Tape.Values,
            decisions = Decisions,
            gradients = customGradients.Span;
        for (int lane = 0, width = Width; lane < Tape.Count; lane++)
        {
            for (int column = 0; column < onePath.Length; column++)
            {
                onePath[column] = values[column * width + lane];
            }

            for (int j = 0; j < oneDecision.Length; j++)
            {
                oneDecision[j] = decisions[j * width + lane];
            }

            costs[lane] = CheckedCost.Evaluate(customCost, onePath, oneDecision, oneGradient);
            for (int j = 0; !gradients.IsEmpty && j < oneGradient.Length; j++)
            {
                gradients[j * width + lane] = oneGradient[j];
            }
        }
    }

    /// <summary>Adds each lane's weight times the subgradient of its cost to the adjoints.</summary>
    public void PriceBackward(ReadOnlySpan<Quad> weights)
    {
        if (customCost is null)
        {
            Lanes.AddScaled(weights, 1, Tape.Adjoint(Tape.Tape.SlotOf(Model.Cost)));
            return;
        }

        for (int j = 0; j < oneDecision.Length; j++)
        {
            Lanes.AddProduct(
                weights,
                customGradients.Quads[(j * weights.Length)..],
                Tape.Adjoint(Model.Columns.Length + j)
            );
        }
    }

    /// <summary>Throws if anything computed up to a phase is NaN or infinite, naming the column or the term.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void RequireFinite(int phase)
    {
        Tape program = Tape.Tape;
        Span<double> computed = Tape.Values[
            ..((program.SlotCount - program.Steps.Length + program.PhaseStarts[phase + 1]) * Width)
        ];
        if (!Lanes.AllFinite(computed.Quads()))
        {
            throw Diagnose(computed);
        }
    }

    private NonFiniteValueException Diagnose(ReadOnlySpan<double> computed)
    {
        Tape program = Tape.Tape;
        int at = 0;
        while (double.IsFinite(computed[at]))
        {
            at++;
        }

        (int slot, int lane) = Math.DivRem(at, Width);
        Term? term = program
            .NodesInOrder.FirstOrDefault(node =>
                node.Source is not null && !double.IsFinite(Tape.Values[program.SlotOf(node) * Width + lane])
            )
            ?.Source;
        return new(
            lane,
            slot < Model.Columns.Length ? $"{Quote.Of(Model.Columns[slot].Name)} is not a finite number"
                : term is not null
                    ? $"{Quote.Of(term.Text)} is not a finite number here (a division by zero, or an overflow)"
                : "the values are too large to decide on"
        );
    }

    public void Dispose()
    {
        Tape.Dispose();
        solver.Dispose();
        LastStage?.Dispose();
        BufferPool.Return(ref raw);
        BufferPool.Return(ref rawAdjoints);
        BufferPool.Return(ref customGradients);
    }
}

/// <summary>Carries a lane's fault out to the caller that knows which row the lane holds.</summary>
internal sealed class NonFiniteValueException(int lane, string cause) : Exception(cause)
{
    public int Lane => lane;
}
