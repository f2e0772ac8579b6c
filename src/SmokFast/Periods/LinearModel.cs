namespace SmokFast.Periods;

/// <summary>Form ≤ 0, or Form = 0. A row that defines a max, min or abs has no constraint.</summary>
/// <param name="Form">The row.</param>
/// <param name="IsEquality">Whether it must be zero.</param>
/// <param name="Constraint">What it keeps.</param>
/// <param name="Source">What the form stands for, less the unknown that such a row defines.</param>
internal sealed record LinearRow(LinearForm Form, bool IsEquality, Constraint? Constraint, Node Source);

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

    /// <summary>Every number of the program, but for the part of the cost that no unknown changes.</summary>
    public IEnumerable<Node> Nodes =>
        Rows.Select(row => row.Form)
            .Concat(Carried)
            .SelectMany(form => form.Nodes)
            .Concat(Cost.Terms.Select(term => term.Coefficient))
            .Concat(Lower.Concat(Upper).OfType<Node>());

    /// <summary>All stages from one on. Null if the problem is not convex, or its cost not piecewise linear in their decisions.</summary>
    public static LinearModel? Build(Model model, int firstStage, IEnumerable<Constraint> constraints) =>
        Build(model, firstStage..model.Stages, constraints, model.Cost, []);

    /// <summary>Null if the problem is not convex, or the cost not piecewise linear in those stages' decisions.</summary>
    public static LinearModel? Build(
        Model model,
        Range stages,
        IEnumerable<Constraint> constraints,
        Node cost,
        Node[] carried
    )
    {
        int firstStage = stages.Start.Value;
        List<Node> kinks = Node.Closure([cost, .. carried], node => node.DecisionStage >= firstStage)
            .FindAll(node => node.Op is Op.Max or Op.Min or Op.Abs or Op.Square);
        if (model.Spec.CustomCost || model.WhyNotConvex is not null || kinks.Exists(node => node.Op == Op.Square))
        {
            return null;
        }

        int firstDecision = model.FirstDecision[firstStage];
        Node[] decisions = Array.ConvertAll(
            model.Decisions[firstDecision..model.FirstDecision[stages.End.Value]],
            decision => decision.Node
        );
        NodeGraph graph = model.Unrolled.Graph;
        lock (graph)
        {
            var linearizer = new Linearizer(graph, firstStage);
            LinearRow Keeping(Constraint rule) => new(linearizer.Split(rule.Gap), rule.IsEquality, rule, rule.Gap);
            return new([.. decisions, .. kinks])
            {
                FirstDecision = firstDecision,
                DecisionCount = decisions.Length,
                Lower =
                [
                    .. decisions.Select(decision => model.Feasible.Lower[decision.Index]?.Bound!.Limit),
                    .. kinks.Select(kink => kink.Op == Op.Max ? FixedPiece(kink) : null),
                ],
                Upper =
                [
                    .. decisions.Select(decision => model.Feasible.Upper[decision.Index]?.Bound!.Limit),
                    .. kinks.Select(kink => kink.Op == Op.Min ? FixedPiece(kink) : null),
                ],
                Rows = [.. constraints.Select(Keeping), .. kinks.SelectMany(kink => Epigraph(kink, graph, linearizer))],
                Cost = linearizer.Split(cost),
                Carried = Array.ConvertAll(carried, linearizer.Split),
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
