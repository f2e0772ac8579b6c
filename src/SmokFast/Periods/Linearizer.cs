namespace SmokFast.Periods;

/// <summary>Σ Coefficient · Unknown + Rest. Coefficients and the rest may hold earlier decisions.</summary>
internal sealed record LinearForm(LinearTerm[] Terms, Node Rest)
{
    /// <summary>The first stage at which every coefficient and the rest are known.</summary>
    public int Phase => Terms.Aggregate(Rest.Phase, (phase, term) => Math.Max(phase, term.Coefficient.Phase));

    /// <summary>The same for the data in them.</summary>
    public int DataPhase => Nodes.Max(node => node.DataPhase);

    /// <summary>Whether every unknown is a decision, and none a bend in them.</summary>
    public bool IsLinear => Terms.All(term => term.Unknown.Op == Op.Decision);

    /// <summary>The unknown that it is the same as, if any.</summary>
    public Node? Single =>
        this
            is {
                Terms: [{ Coefficient: { Op: Op.Constant, Constant: 1 } } term],
                Rest: { Op: Op.Constant, Constant: 0 }
            }
            ? term.Unknown
            : null;

    public IEnumerable<Node> Nodes => Terms.Select(term => term.Coefficient).Append(Rest);
}

internal sealed record LinearTerm(Node Unknown, Node Coefficient);

/// <summary>
/// Writes nodes as linear forms in the decisions from one stage on. A max, a product or any other bend in those decisions is an
/// unknown of its own, for the caller to model or refuse.
/// </summary>
/// <param name="graph">The problem's graph, locked.</param>
/// <param name="isOpen">Whether a node holds any of those decisions. The others are numbers.</param>
internal class Linearizer(NodeGraph graph, Func<Node, bool> isOpen)
{
    private readonly Dictionary<Node, LinearForm> forms = [];

    public Linearizer(NodeGraph graph, int firstStage)
        : this(graph, node => node.DecisionStage >= firstStage) { }

    protected NodeGraph Graph => graph;

    /// <summary>
    /// A node as a form in the members' decisions, which are made once the whole's are. Null if a member's own value holds a sum of
    /// them, as no price could then keep it.
    /// </summary>
    public static LinearForm? OfMembers(NodeGraph graph, Node root) =>
        Node.Closure([root], node => node.HasOwnDecisions)
            .Exists(node => node.IsOwn && node.Arguments.Any(part => part is { IsOwn: false, HasOwnDecisions: true }))
            ? null
            : new Linearizer(graph, node => node.HasOwnDecisions).Split(root);

    public LinearForm Split(Node root)
    {
        foreach (Node node in Node.Closure([root], node => isOpen(node) && !forms.ContainsKey(node)))
        {
            // The form of one node may have called for that of a later one.
            if (!forms.ContainsKey(node))
            {
                forms[node] = FormOf(node);
                graph.Spend(forms[node].Terms.Length);
            }
        }

        return Known(root);
    }

    /// <summary>An open node's form, once its arguments' are <see cref="Known"/>.</summary>
    protected virtual LinearForm FormOf(Node node) =>
        node.Op switch
        {
            Op.Linear => Sum([.. node.Arguments.Select(Known).Zip(node.Coefficients)], node.Constant),
            Op.Product when !isOpen(node.Arguments[0]) => Scaled(node.Arguments[0], Known(node.Arguments[1])),

            // The terms of a value of the whole stand for their sums over the members.
            Op.Total => Known(node.Arguments[0]) with { Rest = graph.Total(Known(node.Arguments[0]).Rest) },
            _ => Alone(node),
        };

    protected LinearForm Known(Node node) => forms.GetValueOrDefault(node) ?? new([], node);

    protected LinearForm Alone(Node unknown) => new([new(unknown, graph.Constant(1))], graph.Constant(0));

    protected LinearForm Scaled(Node factor, LinearForm form) =>
        new(
            Array.ConvertAll(form.Terms, term => term with { Coefficient = graph.Product(factor, term.Coefficient) }),
            graph.Product(factor, form.Rest)
        );

    protected LinearForm Sum((LinearForm Form, double Factor)[] parts, double constant = 0)
    {
        Dictionary<Node, List<(Node, double)>> pieces = [];
        foreach ((LinearForm form, double factor) in parts)
        {
            foreach (LinearTerm term in form.Terms)
            {
                pieces.TryAdd(term.Unknown, []);
                pieces[term.Unknown].Add((term.Coefficient, factor));
            }
        }

        return new(
            [
                .. pieces
                    .Keys.OrderBy(unknown => unknown.Id)
                    .Select(unknown => new LinearTerm(unknown, graph.Linear(pieces[unknown])))
                    .Where(term => term.Coefficient is not { Op: Op.Constant, Constant: 0 }),
            ],
            graph.Linear(parts.Select(part => (part.Form.Rest, part.Factor)), constant)
        );
    }
}
