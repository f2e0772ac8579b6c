namespace SmokFast.Periods;

/// <summary>Form ≤ 0, or Form = 0. A row that defines a max, min or abs has no constraint.</summary>
/// <param name="Form">The row.</param>
/// <param name="IsEquality">Whether it must be zero.</param>
/// <param name="Constraint">What it keeps.</param>
/// <param name="Source">What the form stands for, less the unknown that such a row defines.</param>
internal sealed record LinearRow(LinearForm Form, bool IsEquality, Constraint? Constraint, Node Source);

/// <summary>An unknown that is 1 where the form is above zero, and otherwise 0. Whoever solves the program must tie the two.</summary>
internal sealed record LinearTest(Node Unknown, LinearForm Form);

/// <summary>
/// Some stages of a piecewise-linear problem, as a linear program whose numbers are nodes. The unknowns are those
/// stages' decisions, and then one for each max, min or abs of them, which convexity lets stand as its epigraph.
/// </summary>
internal sealed record LinearModel
{
    private readonly Dictionary<Node, int> positions;

    private LinearModel(Node[] unknowns)
    {
        Unknowns = unknowns;
        positions = unknowns.Index().ToDictionary(entry => entry.Item, entry => entry.Index);
    }

    public Node[] Unknowns { get; }

    /// <summary>The position of its first decision among the problem's.</summary>
    public required int FirstDecision { get; init; }

    public required int DecisionCount { get; init; }

    public required Node?[] Lower { get; init; }

    public required Node?[] Upper { get; init; }

    public required LinearRow[] Rows { get; init; }

    public required LinearForm Cost { get; init; }

    /// <summary>The quantities that it hands on to later periods.</summary>
    public required LinearForm[] Carried { get; init; }

    /// <summary>For each decision, the lots that it must come in, if any. Only a program that allows choices has them.</summary>
    public required Lot?[] Lots { get; init; }

    /// <summary>Only a program that allows choices has them.</summary>
    public required LinearTest[] Tests { get; init; }

    /// <summary>Every number of the program, but for the part of the cost that no unknown changes.</summary>
    public IEnumerable<Node> Nodes =>
        Rows.Select(row => row.Form)
            .Concat(Carried)
            .Concat(Tests.Select(test => test.Form))
            .SelectMany(form => form.Nodes)
            .Concat(Cost.Terms.Select(term => term.Coefficient))
            .Concat(Lower.Concat(Upper).Concat(Lots.Select(lot => lot?.Step)).OfType<Node>());

    /// <summary>All stages from one on. Null if the problem is not convex, or its cost not piecewise linear in their decisions.</summary>
    public static LinearModel? Build(
        Model model,
        int firstStage,
        IEnumerable<Constraint> constraints,
        bool allowsChoices = false
    ) => Build(model, firstStage..model.Stages, constraints, model.Cost, [], allowsChoices);

    /// <summary>Null if the problem is not convex, or the cost not piecewise linear in those stages' decisions.</summary>
    public static LinearModel? Build(
        Model model,
        Range stages,
        IEnumerable<Constraint> constraints,
        Node cost,
        Node[] carried,
        bool allowsChoices = false
    )
    {
        int firstStage = stages.Start.Value;
        List<Node> kinks = Node.Closure([cost, .. carried], node => node.DecisionStage >= firstStage)
            .FindAll(node => node.Op is Op.Max or Op.Min or Op.Abs or Op.Square);
        bool isConvex = allowsChoices ? model.IsConvexButForChoices : model.WhyNotConvex is null;
        if (model.Spec.CustomCost || !isConvex || kinks.Exists(node => node.Op == Op.Square))
        {
            return null;
        }

        int firstDecision = model.FirstDecision[firstStage];
        Node[] decisions = Array.ConvertAll(
            model.Decisions[firstDecision..model.FirstDecision[stages.End.Value]],
            decision => decision.Node
        );
        IEnumerable<Node> roots = constraints.Select(constraint => constraint.Gap).Append(cost);
        List<Node> tests = allowsChoices
            ? Node.Closure(roots, node => node.DecisionStage >= firstStage).FindAll(node => node.Op == Op.Step)
            : [];
        NodeGraph graph = model.Unrolled.Graph;
        lock (graph)
        {
            var linearizer = new Linearizer(graph, firstStage);
            Lot?[] lots = Array.ConvertAll(decisions, decision => model.Feasible.Lots[decision.Index]);

            // A smallest size is a test of its own: the decision is at least that size wherever it is above zero.
            Lot[] sized = [.. lots.OfType<Lot>().Where(lot => lot.Least is not null)];
            Node IsPositive(Lot lot) => graph.Step(model.Decisions[lot.Decision].Node);
            tests = [.. tests.Union(sized.Select(IsPositive))];
            LinearRow KeepingSize(Lot lot)
            {
                Node gap = graph.Linear([
                    (graph.Product(lot.Least!, IsPositive(lot)), 1),
                    (model.Decisions[lot.Decision].Node, -1),
                ]);
                return new(linearizer.Split(gap), false, lot.Rule, gap);
            }

            LinearRow Keeping(Constraint rule) => new(linearizer.Split(rule.Gap), rule.IsEquality, rule, rule.Gap);
            return new([.. decisions, .. kinks, .. tests])
            {
                FirstDecision = firstDecision,
                DecisionCount = decisions.Length,
                Lower =
                [
                    .. decisions.Select(decision => model.Feasible.Lower[decision.Index]?.Bound!.Limit),
                    .. kinks.Select(kink => kink.Op == Op.Max ? FixedPiece(kink) : null),
                    .. tests.Select(_ => graph.Constant(0)),
                ],
                Upper =
                [
                    .. decisions.Select(decision => model.Feasible.Upper[decision.Index]?.Bound!.Limit),
                    .. kinks.Select(kink => kink.Op == Op.Min ? FixedPiece(kink) : null),
                    .. tests.Select(_ => graph.Constant(1)),
                ],
                Rows =
                [
                    .. constraints.Select(Keeping),
                    .. sized.Select(KeepingSize),
                    .. kinks.SelectMany(kink => Epigraph(kink, graph, linearizer)),
                ],
                Cost = linearizer.Split(cost),
                Carried = Array.ConvertAll(carried, linearizer.Split),
                Lots = lots,
                Tests = [.. tests.Select(test => new LinearTest(test, linearizer.Split(test.Arguments[0])))],
            };
        }
    }

    public int PositionOf(Node unknown) => positions[unknown];

    /// <summary>The same program with other nodes for its numbers.</summary>
    public LinearModel WithNumbers(Func<Node, Node> replace)
    {
        Node? Limit(Node? limit) => limit is null ? null : replace(limit);
        LinearForm Form(LinearForm form) =>
            new(
                Array.ConvertAll(form.Terms, term => term with { Coefficient = replace(term.Coefficient) }),
                replace(form.Rest)
            );
        return this with
        {
            Lower = Array.ConvertAll(Lower, Limit),
            Upper = Array.ConvertAll(Upper, Limit),
            Rows = Array.ConvertAll(Rows, row => row with { Form = Form(row.Form) }),
            Cost = Form(Cost),
            Carried = Array.ConvertAll(Carried, Form),
        };
    }

    /// <summary>A piece without decisions needs no row, as it is a bound on the kink.</summary>
    private static Node? FixedPiece(Node kink) => Array.Find(kink.Arguments, piece => !piece.HasDecisions);

    private static IEnumerable<LinearRow> Epigraph(Node kink, NodeGraph graph, Linearizer linearizer)
    {
        double sign = kink.Op == Op.Min ? -1 : 1;
        Node[] pieces =
            kink.Op == Op.Abs ? [kink.Arguments[0], graph.Linear([(kink.Arguments[0], -1)])] : kink.Arguments;
        foreach (Node piece in pieces.Where(piece => piece.HasDecisions))
        {
            Node source = graph.Linear([(piece, sign)]);
            LinearForm form = linearizer.Split(source);
            yield return new(
                form with
                {
                    Terms = [.. form.Terms, new(kink, graph.Constant(-sign))],
                },
                false,
                null,
                source
            );
        }
    }
}
