namespace SmokFast.Periods;

/// <summary>Which states get an unknown of their own, and a row that defines it. The others are written out wherever they are used.</summary>
internal enum Naming
{
    None,

    /// <summary>Those of several terms, which keeps a long plan's rows short; and those that may be counted before the decision.</summary>
    Sums,

    /// <summary>All that the data so far settles, so that each has a dual.</summary>
    All,
}

/// <summary>
/// Turns some stages of a problem into a <see cref="LinearModel"/>. A max, min or abs splits an amount into its parts above and
/// below zero. Kinks at the same place share those, so that even in the relaxation no stock is left over unless as much demand
/// is lost. A test is a yes/no unknown tied to the parts, and its product with an amount splits that amount in turn.
/// </summary>
internal sealed class Linearization : Linearizer
{
    private readonly Model model;
    private readonly Naming naming;
    private readonly int lastStage;
    private readonly List<Unknown> unknowns = [];
    private readonly Dictionary<Node, int> positions = [];
    private readonly List<LinearRow> rows = [];
    private readonly List<Choice> choices = [];
    private readonly List<StateLimit> limits = [];
    private readonly HashSet<Node> switches = [];
    private readonly HashSet<Node> named = [];
    private readonly Dictionary<Node, (Node Above, Node Below)> splits = [];

    private Linearization(Model model, Func<Node, bool> isOpen, Naming naming, int lastStage)
        : base(model.Unrolled.Graph, isOpen)
    {
        this.model = model;
        this.naming = naming;
        this.lastStage = lastStage;
    }

    /// <summary>The first term that linear rows and yes/no unknowns cannot hold.</summary>
    private Node? Obstacle { get; set; }

    /// <summary>One stage, in which earlier decisions are numbers. Null if it is not piecewise linear.</summary>
    public static LinearModel? OfStage(Model model, int stage, Node cost, Node[] carried)
    {
        Range decisions = model.FirstDecision[stage]..model.FirstDecision[Math.Min(stage + 1, model.Stages)];
        var linearization = new Linearization(model, node => node.DecisionStage >= stage, Naming.All, stage);
        return linearization.Build([], decisions, model.ConstraintsAt(stage), cost, carried);
    }

    /// <summary>All stages of a horizon, or an ongoing period that takes over what decisions move. Null if it is not piecewise linear.</summary>
    /// <param name="model">The problem, whose cost is given by expressions.</param>
    /// <param name="naming">Which states are unknowns.</param>
    /// <param name="keepsPenalized">Whether the constraints that a policy may break at a price are kept too.</param>
    /// <param name="obstacle">The term that stands in the way.</param>
    public static LinearModel? OfWhole(Model model, Naming naming, bool keepsPenalized, out Node? obstacle)
    {
        HashSet<Node> moved = MovedByDecisions(model);
        int[] carries =
        [
            .. Enumerable.Range(0, model.Carries.Length).Where(at => moved.Contains(model.Carries[at].Node)),
        ];
        IEnumerable<Constraint> constraints = model
            .Unrolled.Constraints.Except(keepsPenalized ? [] : model.Feasible.Penalized)
            .Where(constraint => constraint.Bound is null && moved.Contains(constraint.Gap));
        Node[] next = Array.ConvertAll(carries, carry => model.Carries[carry].Next);
        var linearization = new Linearization(
            model,
            node => node.HasDecisions || moved.Contains(node),
            naming,
            int.MaxValue
        );
        LinearModel? built = linearization.Build(carries, .., constraints, model.Cost, next);
        obstacle = linearization.Obstacle;
        return built;
    }

    /// <summary>The hard constraints of a horizon, with no cost. Null if they are not piecewise linear.</summary>
    public static LinearModel? OfConstraints(Model model)
    {
        IEnumerable<Constraint> hard = model
            .Unrolled.Constraints.Except(model.Feasible.Penalized)
            .Where(rule => rule.Bound is null);
        var linearization = new Linearization(model, node => node.HasDecisions, Naming.None, int.MaxValue);
        return linearization.Build([], .., hard, cost: null, []);
    }

    protected override LinearForm FormOf(Node node)
    {
        LinearForm form = node.Op switch
        {
            Op.Decision or Op.Given => Alone(node),
            Op.Linear => base.FormOf(node),
            Op.Max or Op.Min => Extreme(node),
            Op.Abs => Magnitude(node.Arguments[0]),
            Op.Step => Test(node),
            Op.Product or Op.Square => Product(node, Known(node.Arguments[0]), Known(node.Arguments[^1])),
            _ => Refuse(node),
        };
        bool isWanted = naming == Naming.All || (naming == Naming.Sums && (form.Terms.Length > 1 || node.Phase == 0));
        bool isNamed = isWanted && node.IsState && node.DataPhase <= lastStage && !positions.ContainsKey(node);
        return isNamed ? Alone(Name(node, form)) : form;
    }

    /// <summary>A state that follows the data alone, such as a running mean of the price, is a number to a plan.</summary>
    private static HashSet<Node> MovedByDecisions(Model model)
    {
        List<Node> nodes = Node.Closure(model.Roots, node => node.Varies);
        HashSet<Node> moved = [];
        for (int known = -1; known < moved.Count; )
        {
            known = moved.Count;
            moved.UnionWith(nodes.Where(node => node.HasDecisions || node.Arguments.Any(moved.Contains)));
            moved.UnionWith(model.Carries.Where(carry => moved.Contains(carry.Next)).Select(carry => carry.Node));
        }

        return moved;
    }

    private LinearModel? Build(
        int[] takenOver,
        Range decided,
        IEnumerable<Constraint> constraints,
        Node? cost,
        Node[] handedOn
    )
    {
        lock (Graph)
        {
            Array.ForEach(takenOver, carry => TakeOver(model.Carries[carry]));
            Node[] decisions = Array.ConvertAll(model.Decisions[decided], decision => decision.Node);
            Lot?[] lots = model.Feasible.Lots[decided];
            foreach ((Node decision, Lot? lot) in decisions.Zip(lots))
            {
                Decide(decision, lot);
            }

            LinearForm total = Split(cost ?? Graph.Constant(0));
            List<int> carried = [];
            Array.ForEach(handedOn, amount => carried.Add(HandOn(amount, carried)));
            foreach (Constraint constraint in lots.OfType<Lot>().SelectMany(LeastSize).Concat(constraints))
            {
                Require(constraint);
            }

            return Obstacle is not null
                ? null
                : new([.. unknowns])
                {
                    TakenOver = takenOver,
                    FirstDecision = decided.Start.Value,
                    DecisionCount = decisions.Length,
                    Rows = [.. rows],
                    Cost = total,
                    Carried = [.. carried],
                    Choices = [.. choices],
                    Limits = [.. limits],
                };
        }
    }

    private Node Add(Unknown unknown)
    {
        positions[unknown.Node] = unknowns.Count;
        unknowns.Add(unknown);
        return unknown.Node;
    }

    /// <summary>A node for a new unknown, settled when some amount is.</summary>
    private Node Fresh(Node amount) => Graph.Recordable(amount, state: model.States.Length + unknowns.Count);

    private bool IsSwitch(Node decision) =>
        decision.Op == Op.Decision
        && model.Feasible.Lots[decision.Index]?.Step is { Op: Op.Constant, Constant: 1 }
        && FeasibleSet.ConstantLimit(model.Feasible.Lower[decision.Index]) >= 0
        && FeasibleSet.ConstantLimit(model.Feasible.Upper[decision.Index]) <= 1;

    private void TakeOver(Carry carry)
    {
        Add(new(carry.Node));
        switches.UnionWith(IsSwitch(carry.Origin) ? [carry.Node] : []);
    }

    private void Decide(Node decision, Lot? lot)
    {
        FeasibleSet set = model.Feasible;
        Add(new(decision, set.Lower[decision.Index]?.Bound!.Limit, set.Upper[decision.Index]?.Bound!.Limit, lot?.Step));
        switches.UnionWith(IsSwitch(decision) ? [decision] : []);
    }

    /// <summary>A smallest size is a test of its own: the decision is at least that size wherever it is above zero.</summary>
    private Constraint[] LeastSize(Lot lot)
    {
        Node decision = model.Decisions[lot.Decision].Node;
        return lot.Least is { } least
            ? [lot.Rule with { Gap = Graph.Linear([(Graph.Product(least, Graph.Step(decision)), 1), (decision, -1)]) }]
            : [];
    }

    private int HandOn(Node amount, List<int> taken)
    {
        LinearForm form = Split(amount);
        return form.Single is { } unknown && !taken.Contains(positions[unknown])
            ? positions[unknown]
            : positions[Name(Fresh(amount), form)];
    }

    /// <summary>A limit on a named state alone is a bound and needs no row, unless its price is asked for or earlier decisions move it.</summary>
    private void Require(Constraint constraint)
    {
        LinearForm gap = Split(constraint.Gap);
        if (
            gap is not { Terms: [{ Coefficient.Op: Op.Constant } term], Rest.Varies: false }
            || constraint is not { IsEquality: false, Tag: null }
            || !named.Contains(term.Unknown)
        )
        {
            rows.Add(new(gap, constraint.IsEquality ? RowRole.Equation : RowRole.Limit, constraint));
            return;
        }

        Node limit = Graph.Linear([(gap.Rest, -1 / term.Coefficient.Constant)]);
        Unknown state = unknowns[positions[term.Unknown]];
        limits.Add(new(positions[term.Unknown], limit, constraint));
        unknowns[positions[term.Unknown]] =
            term.Coefficient.Constant > 0
                ? state with
                {
                    Upper = Graph.Min(state.Upper ?? limit, limit),
                }
                : state with
                {
                    Lower = Graph.Max(state.Lower ?? limit, limit),
                };
    }

    private Node Name(Node name, LinearForm form)
    {
        Define(form, RowRole.Name, (Add(new(name)), -1));
        named.Add(name);
        switches.UnionWith(form.Single is { } same && switches.Contains(same) ? [name] : []);
        return name;
    }

    private void Define(LinearForm amount, RowRole role, params (Node Unknown, double Sign)[] parts)
    {
        IEnumerable<LinearTerm> own = parts.Select(part => new LinearTerm(part.Unknown, Graph.Constant(part.Sign)));
        rows.Add(new(amount with { Terms = [.. amount.Terms, .. own] }, role));
    }

    /// <summary>Whether constant bounds alone keep a form from falling below zero.</summary>
    private bool IsNeverNegative(LinearForm form)
    {
        static double ValueOf(Node? number) => number is { Op: Op.Constant } ? number.Constant : double.NaN;
        double Least(LinearTerm term)
        {
            Unknown unknown = unknowns[positions[term.Unknown]];
            double coefficient = ValueOf(term.Coefficient);
            return coefficient * ValueOf(coefficient > 0 ? unknown.Lower : unknown.Upper);
        }

        return ValueOf(form.Rest) + form.Terms.Sum(Least) >= 0;
    }

    private (Node Above, Node Below) PartsOf(Node amount)
    {
        if (splits.TryGetValue(Graph.Linear([(amount, -1)]), out (Node Above, Node Below) parts))
        {
            return (parts.Below, parts.Above);
        }

        if (!splits.TryGetValue(amount, out parts))
        {
            LinearForm form = Split(amount);
            parts.Above = Add(new(Fresh(amount), Lower: Graph.Constant(0)));
            parts.Below = Add(new(Fresh(amount), Lower: Graph.Constant(0)));
            Define(form, RowRole.Kink, (parts.Above, -1), (parts.Below, 1));
            splits[amount] = parts;
        }

        return parts;
    }

    /// <summary>It starts from the piece without unknowns, if there is one, so that the result is seen to be bounded by it.</summary>
    private LinearForm Extreme(Node node)
    {
        int start = Known(node.Arguments[0]).Terms.Length == 0 ? 0 : 1;
        (Node above, Node below) = PartsOf(Graph.Linear([(node.Arguments[1 - start], 1), (node.Arguments[start], -1)]));
        return Sum([(Known(node.Arguments[start]), 1), node.Op == Op.Max ? (Alone(above), 1) : (Alone(below), -1)]);
    }

    private LinearForm Magnitude(Node amount)
    {
        if (IsNeverNegative(Known(amount)))
        {
            return Known(amount);
        }

        (Node above, Node below) = PartsOf(amount);
        return Sum([(Alone(above), 1), (Alone(below), 1)]);
    }

    private LinearForm Test(Node step)
    {
        LinearForm amount = Known(step.Arguments[0]);
        (Node above, Node? below) =
            amount.Single is { } unknown && IsNeverNegative(amount)
                ? (unknown, null)
                : ((Node, Node?))PartsOf(step.Arguments[0]);
        switches.Add(Add(new(step, Graph.Constant(0), Graph.Constant(1), Step: Graph.Constant(1))));
        choices.Add(new(positions[step], positions[above], below is null ? -1 : positions[below], IsTest: true));
        return Alone(step);
    }

    private LinearForm Product(Node node, LinearForm first, LinearForm last)
    {
        if (first.Terms.Length == 0 || last.Terms.Length == 0)
        {
            return first.Terms.Length == 0 ? Scaled(first.Rest, last) : Scaled(last.Rest, first);
        }

        bool HasOnlySwitches(LinearForm form) => form.Terms.All(term => switches.Contains(term.Unknown));
        if (!HasOnlySwitches(first))
        {
            return HasOnlySwitches(last) ? Product(node, last, first) : Refuse(node);
        }

        LinearForm[] gated = Array.ConvertAll(first.Terms, term =>
            Scaled(term.Coefficient, Gate(node, term.Unknown, last))
        );
        return Sum([(Scaled(first.Rest, last), 1), .. gated.Select(form => (form, 1.0))]);
    }

    /// <summary>An amount where a yes/no unknown is 1, and otherwise zero.</summary>
    private LinearForm Gate(Node product, Node choice, LinearForm amount)
    {
        Node? floor = IsNeverNegative(amount) ? Graph.Constant(0) : null;
        Node on = Add(new(Fresh(product), floor));
        Node off = Add(new(Fresh(product), floor));
        Define(amount, RowRole.Gate, (on, -1), (off, -1));
        choices.Add(new(positions[choice], positions[on], positions[off], IsTest: false));
        switches.UnionWith(amount.Single is { } other && switches.Contains(other) ? [on] : []);
        return Alone(on);
    }

    private LinearForm Refuse(Node node)
    {
        Obstacle ??= node;
        return new([], Graph.Constant(0));
    }
}
