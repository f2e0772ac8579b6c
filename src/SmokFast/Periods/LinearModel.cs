namespace SmokFast.Periods;

/// <summary>Form ≤ 0, or Form = 0. A row that defines a max, min or abs has no constraint.</summary>
internal sealed record LinearRow(LinearForm Form, bool IsEquality, Constraint? Constraint);

/// <summary>
/// A piecewise-linear problem, from one stage on, as a linear program whose numbers are nodes. The unknowns are those
/// stages' decisions, and then one for each max, min or abs of them, which convexity lets stand as its epigraph.
/// </summary>
internal sealed class LinearModel
{
    private readonly Dictionary<Node, int> positions = [];

    private LinearModel(Model model, int firstStage, List<Node> kinks, IEnumerable<Constraint> constraints)
    {
        NodeGraph graph = model.Unrolled.Graph;
        var linearizer = new Linearizer(graph, firstStage);
        DecisionCount = model.Decisions.Length - model.FirstDecision[firstStage];
        Unknowns = [.. model.Decisions[^DecisionCount..].Select(decision => decision.Node), .. kinks];
        (Lower, Upper) = (new Node?[Unknowns.Length], new Node?[Unknowns.Length]);
        for (int j = 0; j < Unknowns.Length; j++)
        {
            positions[Unknowns[j]] = j;
            Lower[j] = j < DecisionCount ? model.Feasible.Lower[Unknowns[j].Index]?.Bound!.Limit : null;
            Upper[j] = j < DecisionCount ? model.Feasible.Upper[Unknowns[j].Index]?.Bound!.Limit : null;
        }

        List<LinearRow> rows =
        [
            .. constraints.Select(constraint => new LinearRow(
                linearizer.Split(constraint.Gap),
                constraint.IsEquality,
                constraint
            )),
        ];
        foreach (Node kink in kinks)
        {
            double sign = kink.Op == Op.Min ? -1 : 1;
            foreach (
                Node piece in kink.Op == Op.Abs
                    ? [kink.Arguments[0], graph.Linear([(kink.Arguments[0], -1)])]
                    : kink.Arguments
            )
            {
                if (!piece.HasDecisions)
                {
                    (sign > 0 ? Lower : Upper)[positions[kink]] = piece;
                    continue;
                }

                LinearForm form = linearizer.Split(graph.Linear([(piece, sign)]));
                rows.Add(new(form with { Terms = [.. form.Terms, new(kink, graph.Constant(-sign))] }, false, null));
            }
        }

        Rows = [.. rows];
        Cost = linearizer.Split(model.Cost);
    }

    public int DecisionCount { get; }

    public Node[] Unknowns { get; }

    public Node?[] Lower { get; }

    public Node?[] Upper { get; }

    public LinearRow[] Rows { get; }

    public LinearForm Cost { get; }

    /// <summary>Every number of the program, but for the part of the cost that no unknown changes.</summary>
    public IEnumerable<Node> Nodes =>
        Rows.SelectMany(row => row.Form.Nodes)
            .Concat(Cost.Terms.Select(term => term.Coefficient))
            .Concat(Lower.Concat(Upper).OfType<Node>());

    /// <summary>Null if the problem is not convex, or its cost not piecewise linear in those stages' decisions.</summary>
    public static LinearModel? Build(Model model, int firstStage, IEnumerable<Constraint> constraints)
    {
        List<Node> kinks = Node.Closure([model.Cost], node => node.DecisionStage >= firstStage)
            .FindAll(node => node.Op is Op.Max or Op.Min or Op.Abs or Op.Square);
        lock (model.Unrolled.Graph)
        {
            return model.Spec.CustomCost || model.WhyNotConvex is not null || kinks.Exists(node => node.Op == Op.Square)
                ? null
                : new(model, firstStage, kinks, constraints);
        }
    }

    public int PositionOf(Node unknown) => positions[unknown];
}
