namespace SmokFast.Periods;

/// <summary>Σ Coefficient · Unknown + Rest. Coefficients and the rest may hold earlier decisions.</summary>
internal sealed record LinearForm(LinearTerm[] Terms, Node Rest)
{
    /// <summary>The first stage at which every coefficient and the rest are known.</summary>
    public int Phase => Terms.Aggregate(Rest.Phase, (phase, term) => Math.Max(phase, term.Coefficient.Phase));

    /// <summary>Whether every unknown is a decision, and none a bend in them.</summary>
    public bool IsLinear => Terms.All(term => term.Unknown.Op == Op.Decision);

    public IEnumerable<Node> Nodes => Terms.Select(term => term.Coefficient).Append(Rest);
}

internal sealed record LinearTerm(Node Unknown, Node Coefficient);

/// <summary>
/// Writes nodes as linear forms in the decisions from one stage on. A max, a product or any other bend in those decisions is an
/// unknown of its own, for the caller to model or refuse.
/// </summary>
internal sealed class Linearizer(NodeGraph graph, int firstStage)
{
    private readonly Dictionary<Node, LinearForm> forms = [];

    public LinearForm Split(Node root)
    {
        foreach (
            Node node in Node.Closure([root], node => node.DecisionStage >= firstStage && !forms.ContainsKey(node))
        )
        {
            forms[node] = node.Op switch
            {
                Op.Linear => Sum(node),
                Op.Product when !node.BendsFrom(firstStage) => Scaled(node.Arguments[0], Known(node.Arguments[1])),
                _ => new([new(node, graph.Constant(1))], graph.Constant(0)),
            };
            graph.Spend(forms[node].Terms.Length);
        }

        return Known(root);
    }

    private LinearForm Known(Node node) => forms.GetValueOrDefault(node) ?? new([], node);

    private LinearForm Scaled(Node factor, LinearForm form) =>
        new(
            Array.ConvertAll(form.Terms, term => term with { Coefficient = graph.Product(factor, term.Coefficient) }),
            graph.Product(factor, form.Rest)
        );

    private LinearForm Sum(Node node)
    {
        LinearForm[] parts = Array.ConvertAll(node.Arguments, Known);
        Dictionary<Node, List<(Node, double)>> pieces = [];
        for (int i = 0; i < parts.Length; i++)
        {
            foreach (LinearTerm term in parts[i].Terms)
            {
                pieces.TryAdd(term.Unknown, []);
                pieces[term.Unknown].Add((term.Coefficient, node.Coefficients[i]));
            }
        }

        return new(
            [
                .. pieces
                    .Keys.OrderBy(unknown => unknown.Id)
                    .Select(unknown => new LinearTerm(unknown, graph.Linear(pieces[unknown])))
                    .Where(term => term.Coefficient is not { Op: Op.Constant, Constant: 0 }),
            ],
            graph.Linear(parts.Select((part, i) => (part.Rest, node.Coefficients[i])), node.Constant)
        );
    }
}
