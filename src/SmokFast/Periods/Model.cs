using SmokFast.Language;

namespace SmokFast.Periods;

internal enum TapeUse
{
    /// <summary>States, and what projection needs.</summary>
    Deciding,

    /// <summary>Also the cost and the penalized constraints.</summary>
    Training,

    /// <summary>Also the cost, its terms and every constraint.</summary>
    Reporting,
}

/// <summary>A compiled problem. It does not change once built, and threads share it. An ongoing one has a single stage.</summary>
internal sealed class Model
{
    private readonly Lazy<LinearModel?> lastStageProgram;
    private readonly Lazy<StagedPeriod[]?> stagedPeriods;
    private readonly Lazy<LinearModel?> planProgram;
    private readonly Dictionary<(TapeUse, Solving), Tape> tapes = [];

    public Model(ProblemSpec spec)
    {
        Spec = spec = spec.WithMemberFacts();
        Unrolled = Unroller.Run(spec);
        if (!spec.CustomCost && !Unrolled.OwnCost.Varies)
        {
            throw new InputException(
                spec.Objective[0].Expression.Place,
                "the objective does not depend on any decision."
            );
        }

        DataRules = new(spec, Unrolled);
        Feasible = new(Unrolled, spec.Stages);
        Switches = new(Unrolled, Feasible, spec.Stages);
        WhyNotConvex = Convexity.WhyNot(this, _ => Shape.AnySign);
        IsConvexButForChoices =
            WhyNotConvex is null || Convexity.WhyNot(this, _ => Shape.AnySign, allowsChoices: true) is null;
        FirstDecision = CountBefore(Decisions);
        KnownColumns = CountBefore(Columns);
        IEnumerable<Node> outputs =
        [
            .. Decisions.Select(decision => decision.Node),
            .. Switches.ByStage[0].Select(choice => choice.Argument),
        ];
        WholeOutputs =
        [
            .. outputs.Index().Where(output => HasMembers && !output.Item.IsOwn).Select(output => output.Index),
        ];
        LastStage = Decisions[^1].Stage;
        lastStageProgram = new(BuildLastStageProgram);
        stagedPeriods = new(() => !CanBeSolved ? null : Staging.Of(this));
        planProgram = new(() =>
            spec.Ongoing && CanBeSolved ? Linearization.OfWhole(this, Naming.Sums, keepsPenalized: true, out _) : null
        );
    }

    public ProblemSpec Spec { get; }

    public Unrolled Unrolled { get; }

    public DataRules DataRules { get; }

    public FeasibleSet Feasible { get; }

    public Switches Switches { get; }

    /// <summary>What takes the problem out of the convex class whatever its data; null if nothing does.</summary>
    public string? WhyNotConvex { get; }

    /// <summary>Whether nothing but lots and linear tests, such as a fee's, keeps it from being convex, given data of the right signs.</summary>
    public bool IsConvexButForChoices { get; }

    /// <summary>Whether that holds for data of any sign. No plan then gains by having both parts of a kink above zero.</summary>
    public bool HasConvexKinks => Convexity.WhyNot(this, _ => Shape.None, allowsChoices: true) is null;

    /// <summary>Whether it has choices that the gradient cannot see.</summary>
    public bool IsDiscrete => Unrolled.Lots.Length > 0 || Switches.MostInStage > 0 || Switches.HasOtherJumps;

    /// <summary>Whether its lanes come in groups. See <see cref="LaneGroups"/>.</summary>
    public bool HasMembers => Spec.MemberSet is not null;

    /// <summary>Where it has members: the decisions, and after them the switches, that are made once for each group.</summary>
    public int[] WholeOutputs { get; }

    public int Stages => Spec.Stages;

    public Variable[] Columns => Unrolled.Columns;

    public Variable[] Decisions => Unrolled.Decisions;

    public Variable[] States => Unrolled.States;

    public Carry[] Carries => Unrolled.Carries;

    public int LongestLag => Carries.Select(carry => carry.Lag).DefaultIfEmpty().Max();

    /// <summary>The total to minimize: the objective or its negative, and the gaps of any targets at their prices.</summary>
    public Node Cost => Unrolled.Cost;

    /// <summary>Turns a cost into the objective, and back.</summary>
    public double Sign => Spec.Maximize ? -1 : 1;

    /// <summary>Where each stage's decisions start, and then their count.</summary>
    public int[] FirstDecision { get; }

    /// <summary>How many columns are known when each stage decides, and then their count.</summary>
    public int[] KnownColumns { get; }

    /// <summary>The last stage that has decisions.</summary>
    public int LastStage { get; }

    /// <summary>That stage as a linear program, if nothing that matters to it is still uncertain.</summary>
    public LinearModel? LastStageProgram => lastStageProgram.Value;

    /// <summary>Everything that the problem says: its cost, its constraints, its lots, its states and what it carries on.</summary>
    public IEnumerable<Node> Roots =>
        [
            Cost,
            .. Unrolled.Targets.Select(target => target.Gap),
            .. Unrolled.Constraints.Select(constraint => constraint.Gap),
            .. Unrolled.Lots.SelectMany(lot => lot.Sizes),
            .. States.Select(state => state.Node),
            .. Carries.Select(carry => carry.Next),
        ];

    /// <summary>The columns of the uncertain values that any of that depends on. The others are side information, or lead times of orders, which a period with no order lacks.</summary>
    public int[] UsedColumns() =>
        [
            .. Node.Closure(Roots, _ => true)
                .Where(node => node.Op == Op.Column && node.Index >= Spec.Covariates.Length)
                .Select(node => node.Index)
                .Except(Unrolled.ArrivalColumns)
                .Order(),
        ];

    /// <summary>Each period as a linear program, and then the closing one; null if the problem cannot be taken apart so.</summary>
    public StagedPeriod[]? StagedPeriods => stagedPeriods.Value;

    /// <summary>An ongoing period as a link in a plan; null if it is not piecewise linear.</summary>
    public LinearModel? PlanProgram => planProgram.Value;

    /// <summary>The parts of the date that any of the problem's <see cref="Roots"/> depends on.</summary>
    public int[] UsedDateParts() =>
        [
            .. Node.Closure(Roots, _ => true)
                .Where(node => node.Op == Op.Given && node.Index < CalendarNames.All.Length)
                .Select(node => node.Index)
                .Order(),
        ];

    /// <summary>A program would know when each open order arrives, and cannot hold members that the data names.</summary>
    private bool CanBeSolved => !HasMembers && Unrolled.ArrivalColumns.Length == 0;

    public int DecisionsAt(int stage) => FirstDecision[stage + 1] - FirstDecision[stage];

    /// <summary>The rows that a stage's decisions keep. The closing period of a horizon lies past its stages, and has none.</summary>
    public IEnumerable<Constraint> ConstraintsAt(int stage) =>
        Feasible.Blocks.ElementAtOrDefault(stage)?.SelectMany(block => block.Rows).Select(row => row.Constraint) ?? [];

    /// <summary>The given values of a period: the parts of its date, and then its carries.</summary>
    public int GivenCount => Spec.Ongoing ? CalendarNames.All.Length + Carries.Length : 0;

    public Tape TapeOf(IEnumerable<Node> roots, int moreGiven = 0) =>
        new(Stages, Columns.Length, Decisions.Length, GivenCount + moreGiven, roots, HasMembers);

    /// <summary>What a tape must compute where no period is solved.</summary>
    public IEnumerable<Node> RootsFor(TapeUse use) => [.. NeededToDecide(), .. NeededFor(use, null)];

    public Tape TapeFor(TapeUse use, bool exactLastStage) =>
        TapeFor(use, exactLastStage ? Solving.LastStage : Solving.None);

    public Tape TapeFor(TapeUse use, Solving solving)
    {
        LinearModel? lastStage = solving == Solving.LastStage ? LastStageProgram : null;
        StagedPeriod[] periods = solving == Solving.EveryPeriod ? StagedPeriods![..^1] : [];
        lock (tapes)
        {
            if (!tapes.TryGetValue((use, solving), out Tape? tape))
            {
                IEnumerable<Node> numbers = periods.SelectMany(period => period.Program.Nodes);
                tape = TapeOf([.. NeededToDecide(), .. lastStage?.Nodes ?? numbers, .. NeededFor(use, lastStage)]);
                tapes[(use, solving)] = tape;
            }

            return tape;
        }
    }

    private IEnumerable<Node> NeededToDecide() =>
        [
            .. Enumerable.Range(0, Stages).SelectMany(Feasible.NodesOf),
            .. States.Select(state => state.Node),
            .. Carries.SelectMany(carry => (Node[])[carry.Initial, carry.Next]),
            .. Unrolled.Lots.SelectMany(lot => lot.Sizes),
            .. Switches.ByStage.SelectMany(stage => stage).SelectMany(choice => choice.Form.Nodes),
            .. DataRules.Nodes,
        ];

    private IEnumerable<Node> NeededFor(TapeUse use, LinearModel? program) =>
        use switch
        {
            TapeUse.Training =>
            [
                .. Feasible.Penalized.Select(constraint => constraint.Gap),
                program?.Cost.Rest ?? Cost,
            ],
            TapeUse.Reporting =>
            [
                .. Unrolled.Constraints.Select(constraint => constraint.Gap),
                .. Unrolled.CostTerms.Select(term => term.Total),
                .. Unrolled.Targets.SelectMany(target => (Node[])[target.Value, target.Limit]),
                Unrolled.OwnCost,
            ],
            _ => [],
        };

    private int[] CountBefore(Variable[] variables)
    {
        int[] counts = new int[Stages + 1];
        Array.ForEach(variables, variable => counts[variable.Node.Phase]++);
        for (int stage = 1; stage <= Stages; stage++)
        {
            counts[stage] += counts[stage - 1];
        }

        return counts;
    }

    private LinearModel? BuildLastStageProgram()
    {
        bool hasPenalties = Feasible.Penalized.Exists(constraint => constraint.Gap.DecisionStage >= LastStage);
        if (Spec.Ongoing || Spec.CustomCost || !IsConvexButForChoices || hasPenalties)
        {
            return null;
        }

        LinearModel? program = Linearization.OfStage(this, LastStage, Cost, []);
        if (program is not { Cost.Terms.Length: > 0, Choices: [] } || program.Nodes.Any(node => node.Phase > LastStage))
        {
            return null;
        }

        // Earlier stages learn from the relaxed program. That serves one of them well, but over several a learned rule does better.
        bool followsOneStageAtMost = Decisions.DistinctBy(decision => decision.Stage).Count() <= 2;
        return followsOneStageAtMost || !program.HasLots ? program : null;
    }
}
