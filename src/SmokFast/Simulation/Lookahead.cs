using SmokFast.Decisions;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Signals;

namespace SmokFast.Simulation;

/// <summary>Decides a simulator's period by a <see cref="LookaheadRule"/>, one lane after another, without allocating. One thread at a time.</summary>
internal sealed class Lookahead : IDisposable
{
    private readonly Simulator simulator;
    private readonly SeriesReader reader;
    private readonly Model model;
    private readonly PlanData data;
    private readonly LeverSetter? setter;
    private readonly double[][] records;
    private readonly double[][] bases;
    private readonly bool[] isDue;
    private readonly double[] carries;
    private readonly double[] termUnits;

    /// <summary>For each switch of the problem, the unknown of its test.</summary>
    private readonly int[] tests;

    /// <summary>The states that may be counted before the decision: the row that names each, its slot, and that of what it would have been.</summary>
    private readonly (int Row, int Slot, int ComputedSlot)[] counted;

    /// <summary>The positions in the outlook of the values that hard constraints depend on.</summary>
    private readonly int[] binding;

    /// <summary>For each value, the share of its margin that each forecast gets, from the first.</summary>
    private readonly double[][] marginShares;

    /// <param name="rule">The rule.</param>
    /// <param name="reader">Its forecasts.</param>
    /// <param name="simulator">The problem's side. The caller disposes of it.</param>
    /// <param name="naming">All states get a row where prices are wanted. Those are of the plan with its choices relaxed.</param>
    public Lookahead(LookaheadRule rule, SeriesReader reader, Simulator simulator, Naming naming = Naming.Sums)
    {
        this.simulator = simulator;
        this.reader = reader;
        Rule = rule;
        model = simulator.Model;
        Outlook = new(reader, rule.Periods);
        Linear =
            naming == Naming.Sums
                ? model.PlanProgram!
                : Linearization.OfWhole(model, naming, keepsPenalized: true, out _)!;
        data = new(model, Linear, rule.Periods);
        var settings = new PlanSettings(rule.Scales, model.Spec.Discount ?? 1, model.HasConvexKinks, rule.MostNodes)
        {
            LeastCost = rule.LeastCost,
            Chooses = naming == Naming.Sums,
        };
        Solver = new(data, settings);
        double[] units = Linear.UnitsFor(rule.Scales);
        termUnits = Array.ConvertAll(Linear.Cost.Terms, term => units[Linear.PositionOf(term.Unknown)]);
        setter = rule.Correction is { } correction ? new(correction) : null;
        Levers = rule.Correction?.Levers ?? [];
        records = [.. Enumerable.Range(0, simulator.Width).Select(_ => new double[Outlook.Length])];
        bases = Array.ConvertAll(records, _ => new double[Solver.BasisLength]);
        isDue = new bool[simulator.Width];
        carries = new double[model.Carries.Length];
        Inputs = new double[Outlook.InputCount];
        Breaches = new string?[simulator.Width];
        tests = Array.ConvertAll(model.Switches.ByStage[0], TestOf);
        Tape tape = simulator.Tape.Tape;
        counted =
        [
            .. model
                .States.Where(state => state.Node.Phase == 0 && Linear.RowNaming(state.Node) >= 0)
                .Select(state =>
                    (Linear.RowNaming(state.Node), tape.SlotOf(state.Node), tape.SlotOf(state.Node.Arguments[0]))
                ),
        ];
        int[] carried = PositionsIn(model.Carries.Select(carry => carry.Next));
        binding = [.. PositionsIn(model.Unrolled.Constraints.Select(limit => limit.Gap)).Union(carried)];
        marginShares =
        [
            .. Outlook.Columns.Select(
                (column, position) => MarginShares(reader.View.Columns[column].IsSales && carried.Contains(position))
            ),
        ];
    }

    public LookaheadRule Rule { get; }

    public PlanOutlook Outlook { get; }

    public LinearModel Linear { get; }

    public PlanSolver Solver { get; }

    /// <summary>What the correction sets. Training names its own, with no correction, and sets them itself.</summary>
    public Lever[] Levers { get; init; }

    public double[] Settings { get; } = new double[PlanCorrection.MostLevers];

    /// <summary>What the correction reads, as of the last lane that was solved.</summary>
    public double[] Inputs { get; }

    /// <summary>For each lane, a constraint that no decisions can keep in a coming period, going by what is known for certain.</summary>
    public string?[] Breaches { get; }

    /// <summary>What the rule's prices are multiplied by, as of the last lane that was solved.</summary>
    public double CostLevel { get; private set; }

    private Lookahead? Decided { get; init; }

    /// <summary>What a lane's solve starts from, and leaves for its next period. All zeros at a series' start.</summary>
    public Span<double> BasisOf(int lane) => bases[lane];

    /// <summary>Where the caller writes a lane's outlook. A lane that gets none in a period is not decided.</summary>
    public Span<double> Open(int lane)
    {
        isDue[lane] = true;
        return records[lane];
    }

    /// <summary>Decides the period, whose columns and carries the tape holds.</summary>
    /// <exception cref="LaneFault">A lane's data cannot be decided on.</exception>
    /// <exception cref="SolverException">The solver gave up.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Decide()
    {
        simulator.Tape.Forward(0);
        simulator.RequireValid(0);
        for (int lane = 0; lane < isDue.Length; lane++)
        {
            Breaches[lane] = null;
            if (isDue[lane])
            {
                isDue[lane] = false;
                Solve(lane, records[lane]);
                WriteDecisions(lane);
            }
        }

        simulator.Commit(0, withSwitches: tests.Length > 0);
    }

    /// <summary>Solves for a lane that has just been decided, if this is for its prices.</summary>
    public void SolveAgain(int lane) => Solve(lane, Decided!.records[lane]);

    /// <summary>The same with a row for every state.</summary>
    public Lookahead ForPrices() => new(Rule, reader, simulator, Naming.All) { Decided = this };

    public void Dispose()
    {
        data.Dispose();
        setter?.Dispose();
    }

    /// <summary>Demands add up in a stock, and the deviation of a sum grows only with the root of its length.</summary>
    private double[] MarginShares(bool addsUp) =>
        [.. Enumerable.Range(0, Rule.Periods).Select(ahead => addsUp ? Math.Sqrt(ahead + 1) - Math.Sqrt(ahead) : 1)];

    /// <summary>The positions in the outlook of the values that some expressions depend on.</summary>
    private int[] PositionsIn(IEnumerable<Node> roots)
    {
        List<Node> read = Node.Closure(roots, _ => true);
        bool IsRead(int position) =>
            read.Contains(model.Columns[model.Spec.Covariates.Length + Outlook.Columns[position]].Node);
        return [.. Enumerable.Range(0, Outlook.Columns.Length).Where(IsRead)];
    }

    /// <summary>An equality is a test of whether the absolute difference is above zero.</summary>
    private int TestOf(Switch choice) =>
        Array.FindIndex(Linear.Unknowns, unknown =>
            unknown.Node is { Op: Op.Step, Arguments: [Node tested] }
            && (tested == choice.Argument || (tested.Op == Op.Abs && tested.Arguments[0] == choice.Argument))
        );

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Solve(int lane, ReadOnlySpan<double> record)
    {
        LaneTape tape = simulator.Tape;
        for (int carry = 0; carry < carries.Length; carry++)
        {
            carries[carry] = tape.At(tape.Tape.SlotOf(model.Carries[carry].Node), lane);
        }

        foreach ((int row, int slot, int computedSlot) in counted)
        {
            Solver.FirstRests[row] = tape.At(slot, lane) - tape.At(computedSlot, lane);
        }

        SetLevers(record);
        LoadData(record);
        data.Compute(carries);
        CostLevel = data.CostLevel(termUnits);
        for (int quantity = 0; quantity < Solver.FirstPrices.Length; quantity++)
        {
            int carry = Linear.TakenOver[quantity];
            Solver.FirstPrices[quantity] = CostLevel * (Rule.FirstPrices[carry] + Moved(LeverKind.Price, carry));
            Solver.EndPrices[quantity] = CostLevel * Rule.EndPrices[carry];
        }

        if (!Solver.Solve(carries, bases[lane]))
        {
            throw new SolverException("a look-ahead's program");
        }

        if (Solver.RanAway)
        {
            throw new LaneFault(
                lane,
                "the objective of the coming periods can be improved without end. Give the decisions a min and a max"
            );
        }
    }

    private void SetLevers(ReadOnlySpan<double> record)
    {
        record[Outlook.Inputs].CopyTo(Inputs);
        Span<double> states = Inputs.AsSpan(^Outlook.Carries.Length);
        for (int at = 0; at < states.Length; at++)
        {
            states[at] = carries[Outlook.Carries[at]];
        }

        setter?.Set(Inputs, Settings);
    }

    private double Moved(LeverKind kind, int index)
    {
        for (int lever = 0; lever < Levers.Length; lever++)
        {
            if (Levers[lever].Kind == kind && Levers[lever].Index == index)
            {
                return Levers[lever].Range * Settings[lever];
            }
        }

        return 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LoadData(ReadOnlySpan<double> record)
    {
        ReadOnlySpan<double> covariates = record[Outlook.Covariates];
        for (int column = 0; column < covariates.Length; column++)
        {
            data.Column(column).Fill(covariates[column]);
        }

        for (int position = 0; position < Outlook.Columns.Length; position++)
        {
            int column = Outlook.Columns[position];
            Span<double> path = data.Column(covariates.Length + column);
            record[Outlook.Path(position)].CopyTo(path);
            int known = (int)record[Outlook.KnownCountAt(position)];
            double deviation = record[Outlook.DeviationAt(position)];
            double floor = Rule.NonNegative.AsSpan().Contains(column) ? 0 : double.NegativeInfinity;
            double margin = Rule.Margins[column] * deviation;
            path[0] += known == 0 ? Moved(LeverKind.Margin, column) * deviation : 0;
            for (int ahead = known; ahead < path.Length; ahead++)
            {
                path[ahead] = double.MaxNative(path[ahead] + margin * marginShares[position][ahead - known], floor);
            }
        }

        for (int position = 0; position < Outlook.Parts.Length; position++)
        {
            record[Outlook.Path(Outlook.Columns.Length + position)].CopyTo(data.Calendar(Outlook.Parts[position]));
        }
    }

    private void WriteDecisions(int lane)
    {
        ReadOnlySpan<double> decisions = Solver.Decisions;
        for (int j = 0; j < decisions.Length; j++)
        {
            simulator.Raw[j * simulator.Width + lane] = decisions[j];
        }

        // The switches put the decisions exactly on the side of each test that the plan is on.
        for (int choice = 0; choice < tests.Length; choice++)
        {
            simulator.Logits[choice * simulator.Width + lane] =
                Solver.Solution[Solver.Plan.Copies[0][tests[choice]]] - 0.5;
        }

        if (!Solver.WasFeasible)
        {
            Breaches[lane] = CertainBreach(records[lane]);
        }
    }

    /// <summary>A breach in this period is the projection's to report, and one that rests on a forecast may never come.</summary>
    private string? CertainBreach(double[] record)
    {
        int period = Solver.FirstBrokenPeriod();
        bool isCertain = period > 0;
        foreach (int position in binding)
        {
            isCertain &= period < record[Outlook.KnownCountAt(position)];
        }

        return isCertain && Solver.FirstBroken() is { } broken ? $"{broken.Name}, {period} period(s) from now" : null;
    }
}
