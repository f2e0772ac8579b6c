using SmokFast.Decisions;
using SmokFast.Faults;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Solvers;

namespace SmokFast.Simulation;

/// <summary>
/// The problem's side of the loop, for a block of paths: it holds their values, turns raw decisions into allowed ones,
/// and prices them. One thread at a time.
/// </summary>
internal sealed class Simulator : IDisposable
{
    /// <summary>In a block of lanes that stand alone. A group of members may need more.</summary>
    public const int MostLanes = 64;

    private readonly ActiveSetSolver solver;
    private readonly Commitment[] commitments;
    private readonly bool[] wasSwitched;
    private readonly CustomCostLanes? customCost;

    private readonly (int First, int Count) outlookSlots;
    private int? costSlot;
    private AlignedBuffer raw;
    private AlignedBuffer switched;
    private AlignedBuffer rawAdjoints;
    private AlignedBuffer logits;
    private AlignedBuffer signals;

    /// <param name="problem">The problem.</param>
    /// <param name="use">What its tape must compute.</param>
    /// <param name="scales">The scale of each decision.</param>
    /// <param name="width">The number of lanes.</param>
    /// <param name="linearSolver">Solves the last stage, or with futures every period; null if the rule decides them all.</param>
    /// <param name="signalCount">The rule's signals.</param>
    /// <param name="futures">See <see cref="CutRule.Futures"/>.</param>
    /// <param name="plan">See <see cref="KernelRule.Plan"/>.</param>
    public Simulator(
        Problem problem,
        TapeUse use,
        double[] scales,
        int width,
        LinearSolver? linearSolver,
        int signalCount = 0,
        FutureValue?[]? futures = null,
        Plan? plan = null
    )
    {
        Model = problem.Model;
        IsTraining = use == TapeUse.Training;
        Solving solving =
            linearSolver is null ? Solving.None
            : futures is null ? Solving.LastStage
            : Solving.EveryPeriod;
        Tape = new(plan?.In(Model).TapeFor(use) ?? Model.TapeFor(use, solving), width, IsTraining)
        {
            Groups = Model.HasMembers ? new(width) : null,
        };
        outlookSlots = (Tape.Tape.FirstGiven + Model.GivenCount, plan?.OutlookCount ?? 0);
        foreach ((int index, double number) in (plan?.Numbers ?? []).Index())
        {
            Tape.Lanes(outlookSlots.First + outlookSlots.Count + index).Fill(number);
        }

        DeadEnds = new(width);
        Lots = new(Model.IsDiscrete ? Model.Decisions.Length : 0, width) { Rounds = !IsTraining };

        Block[] blocks = [.. Model.Feasible.Blocks.SelectMany(stage => stage)];
        solver = new(blocks.Max(block => block.Decisions.Length), blocks.Max(block => block.Rows.Length));
        Node[] gives = plan?.In(Model).Gives ?? [];
        commitments =
        [
            .. Enumerable
                .Range(0, Model.Stages)
                .Select(stage => new Commitment(Model, stage, Tape, scales, gives, solver, Lots)),
        ];
        wasSwitched = new bool[Model.Stages];
        Solved = new SolvedPeriod?[Model.Stages];
        for (
            int stage = futures is null ? Model.LastStage : 0;
            linearSolver is not null && stage <= Model.LastStage;
            stage++
        )
        {
            // Serving starts every solve afresh, so that no path's decisions depend on the paths before it.
            LinearModel program = futures is null ? Model.LastStageProgram! : Model.StagedPeriods![stage].Program;
            Solved[stage] = new(program, futures?[stage], Tape, scales, linearSolver, warm: IsTraining);
        }
        customCost = problem.CustomCost is { } cost ? new(cost, Model, Tape) : null;

        raw = BufferPool.Rent(Model.Decisions.Length * width);
        switched = Model.Switches.MostInStage > 0 ? BufferPool.Rent(raw.Length) : default;
        rawAdjoints = IsTraining ? BufferPool.Rent(raw.Length) : default;
        logits = Model.Switches.MostInStage > 0 ? BufferPool.Rent(Model.Switches.MostInStage * width) : default;
        signals = signalCount > 0 ? BufferPool.Rent(signalCount * width) : default;
    }

    public Model Model { get; }

    public bool IsTraining { get; }

    public LaneTape Tape { get; }

    /// <summary>For each stage, its linear program, or null if the rule decides it.</summary>
    public SolvedPeriod?[] Solved { get; }

    public PeriodSolver? LastStage => Solved[Model.LastStage]?.Solver;

    public Rationing? Rationing => commitments[0].Rationing;

    public DeadEnds DeadEnds { get; }

    /// <summary>How lots are rounded. A simulator for training starts with rounding off.</summary>
    public LotChoices Lots { get; }

    public int Width => Tape.Width;

    /// <summary>What the rule asks for, as [decision][lane].</summary>
    public Span<double> Raw => raw.Span;

    public Span<double> RawAdjoints => rawAdjoints.Span;

    /// <summary>The rule's outputs for the switches of the stage at hand, as [switch][lane].</summary>
    public Span<double> Logits => logits.Span;

    /// <summary>The rule's signals, as [signal][lane]. Whoever loads the paths fills them.</summary>
    public Span<double> Signals => signals.Span;

    /// <summary>What the plan reads of the future, as [figure][lane]. Whoever loads the paths fills it.</summary>
    public Span<double> Outlook => Tape.Values.Slice(outlookSlots.First * Width, outlookSlots.Count * Width);

    /// <summary>The allowed decisions, as [decision][lane].</summary>
    public Span<double> Decisions => Tape.Values.Slice(Model.Columns.Length * Width, raw.Length);

    /// <summary>Looked up when first asked for, as a tape for serving has no cost.</summary>
    private int CostSlot => costSlot ??= Tape.Tape.SlotOf(IsTraining ? Model.Cost : Model.Unrolled.OwnCost);

    /// <summary>The widest block whose rows stay within a 256 KB L2 cache, or near it.</summary>
    public static int WidthFor(long rows) =>
        rows switch
        {
            <= 512 => MostLanes,
            <= 2048 => 32,
            _ => 16,
        };

    public void Load(ReadOnlySpan<double> table, ReadOnlySpan<int> rows, int columns)
    {
        Tape.Load(table, rows, columns);
        DeadEnds.Clear();
    }

    /// <summary>Loads a table's first rows, one for every lane. It is faster than choosing them.</summary>
    public void LoadBlock(ReadOnlySpan<double> table, int columns)
    {
        Tape.Count = Width;
        Transposes.ToLanes(table, Tape.Tape.ColumnCount, columns, Width, Tape.Values);
        DeadEnds.Clear();
    }

    /// <summary>What a stage's projection aimed for: the raw decisions, but where a switch moved them.</summary>
    public Span<double> Targets(int stage) => wasSwitched[stage] ? switched.Span : raw.Span;

    /// <summary>Turns a stage's raw decisions into allowed ones.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Commit(int stage, bool withSwitches = false)
    {
        wasSwitched[stage] = withSwitches;
        if (withSwitches)
        {
            Raw[LanesOf(stage)].CopyTo(switched.Span[LanesOf(stage)]);
        }

        commitments[stage].Apply(Targets(stage), withSwitches ? Logits : [], DeadEnds);
        if (Lots.Leans.Length > 0)
        {
            Lots.Leans.AsSpan(LanesOf(stage)).Clear();
        }
    }

    /// <summary>Turns the adjoints of a stage's decisions into those of its targets, and of what its limits are made of.</summary>
    public void CommitBackward(int stage, ReadOnlySpan<double> deadEndPrices, double heldShare) =>
        commitments[stage].Backward(Targets(stage), RawAdjoints, wasSwitched[stage], deadEndPrices, heldShare);

    /// <summary>Makes each of the whole's raw decisions and logits the mean of what its members' lanes ask for.</summary>
    public void PoolOutputs()
    {
        foreach (int output in Model.WholeOutputs)
        {
            Tape.Groups!.Average(Output(output));
        }
    }

    /// <summary>The lanes of a raw decision of an ongoing problem, or after those of a logit.</summary>
    public Span<double> Output(int output) =>
        output < Model.Decisions.Length
            ? Raw.Slice(output * Width, Width)
            : Logits.Slice((output - Model.Decisions.Length) * Width, Width);

    /// <summary>The lanes that an output of one lane stands in: all of its group if it is the whole's, and else its own.</summary>
    public (int First, int Length) LanesOf(int output, int lane) =>
        Model.WholeOutputs.Contains(output) ? Tape.PlayedWith(lane) : (lane, 1);

    /// <summary>Makes a solved stage's optimal decisions its raw ones.</summary>
    public void Solve(int stage)
    {
        RequireValid(stage);
        Solved[stage]!.Decide(Raw, Signals);
    }

    /// <summary>Each lane's total cost, once every phase has been computed.</summary>
    public void Price(Span<double> costs)
    {
        if (customCost is null)
        {
            Tape.Lanes(CostSlot).CopyTo(costs);
        }
        else
        {
            customCost.Price(costs);
        }
    }

    /// <summary>Adds each lane's weight times the subgradient of its cost to the adjoints.</summary>
    public void PriceBackward(ReadOnlySpan<Quad> weights)
    {
        if (customCost is null)
        {
            Lanes.AddScaled(weights, 1, Tape.Adjoint(CostSlot));
        }
        else
        {
            customCost.PriceBackward(weights);
        }
    }

    /// <summary>Checks all that was computed up to a phase.</summary>
    /// <exception cref="LaneFault">A value is NaN or infinite, or cannot be a lead time or a lot size. It names the column or the term.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void RequireValid(int phase)
    {
        Model.DataRules.Check(Tape, phase);
        Tape program = Tape.Tape;
        Span<double> computed = Tape.Values[
            ..((program.SlotCount - program.Steps.Length + program.PhaseStarts[phase + 1]) * Width)
        ];
        if (!LaneSweeps.AllFinite(computed))
        {
            throw Diagnose(computed);
        }
    }

    public void Dispose()
    {
        Tape.Dispose();
        solver.Dispose();
        Array.ForEach(Solved, period => period?.Dispose());
        BufferPool.Return(ref raw);
        BufferPool.Return(ref switched);
        BufferPool.Return(ref rawAdjoints);
        BufferPool.Return(ref logits);
        BufferPool.Return(ref signals);
    }

    private Range LanesOf(int stage) => (Model.FirstDecision[stage] * Width)..(Model.FirstDecision[stage + 1] * Width);

    private LaneFault Diagnose(ReadOnlySpan<double> computed)
    {
        int at = 0;
        while (double.IsFinite(computed[at]))
        {
            at++;
        }

        (int slot, int lane) = Math.DivRem(at, Width);
        if (slot < Model.Columns.Length)
        {
            return new(lane, $"{Quote.Of(Model.Columns[slot].Name)} is not a finite number");
        }

        Tape program = Tape.Tape;
        bool IsCulprit(Node node) => node.Source is not null && !double.IsFinite(Tape.At(program.SlotOf(node), lane));
        return program.NodesInOrder.FirstOrDefault(IsCulprit)?.Source is { } term
            ? new(lane, $"{Quote.Of(term.Text)} is not a finite number here (a division by zero, or an overflow)")
            : new(lane, "the values are too large to decide on");
    }
}
