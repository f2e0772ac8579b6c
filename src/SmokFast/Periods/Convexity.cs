namespace SmokFast.Periods;

/// <summary>What can be proved of a node as a function of the decisions.</summary>
[Flags]
internal enum Shape
{
    None = 0,
    Convex = 1,
    Concave = 2,
    NonNegative = 4,
    NonPositive = 8,
    Affine = Convex | Concave,
    AnySign = NonNegative | NonPositive,
}

/// <summary>
/// Proves a cost convex by the rules of composition. Whether price · max(a, 0) is convex depends on the sign of the
/// price, so a problem is checked twice: at first giving data whichever sign helps, and then with the signs in the history.
/// </summary>
internal sealed class Convexity
{
    private readonly Dictionary<Node, Shape> shapes = [];
    private readonly Node cost;

    public Convexity(Node cost, Func<Node, Shape> signOfData)
    {
        this.cost = cost;
        foreach (Node node in Node.Closure([cost], _ => true))
        {
            shapes[node] =
                node.Op == Op.Constant ? Shape.Affine | SignOf(node.Constant, node.Constant)
                : node.HasDecisions ? Compose(node)
                : Shape.Affine | signOfData(node);
        }
    }

    public bool Holds => Has(cost, Shape.Convex);

    public static Shape SignOf(double lowest, double highest) =>
        (lowest >= 0 ? Shape.NonNegative : 0) | (highest <= 0 ? Shape.NonPositive : 0);

    /// <summary>The first term of a constraint that is not linear in the decisions.</summary>
    public static Node? FirstNonlinear(Node gap, HashSet<Node> cleared)
    {
        List<Node> unseen = Node.Closure([gap], node => node.HasDecisions && !cleared.Contains(node));
        cleared.UnionWith(unseen);
        return unseen.Find(node => node.Op is Op.Max or Op.Min or Op.Abs or Op.Square);
    }

    /// <summary>Throws unless the cost is convex, naming the term that breaks the rule.</summary>
    public void Require(bool maximize)
    {
        if (Holds)
        {
            return;
        }

        (Node node, Shape wanted) = (cost, Shape.Convex);
        while (Culprit(node, wanted) is { } inner)
        {
            (node, wanted) = inner;
        }

        string reason = node.Op == Op.Product ? ", given the sign of its data factor in these rows" : "";
        throw node.Source!.Fault(
            $"breaks the rule that the objective to {(maximize ? "maximize is concave" : "minimize is convex")} in the decisions{reason}"
        );
    }

    private static Shape Negated(Shape shape) => (Shape)((((int)shape & 0b0101) << 1) | (((int)shape & 0b1010) >> 1));

    private bool Has(Node node, Shape shape) => (shapes[node] & shape) == shape;

    private (Node, Shape)? Culprit(Node node, Shape wanted)
    {
        bool passesThrough =
            node.Op == Op.Linear || (node.Op, wanted) is (Op.Max, Shape.Convex) or (Op.Min, Shape.Concave);
        for (int i = 0; passesThrough && i < node.Arguments.Length; i++)
        {
            Shape needed = node.Op == Op.Linear && node.Coefficients[i] < 0 ? Negated(wanted) : wanted;
            if (!Has(node.Arguments[i], needed))
            {
                return (node.Arguments[i], needed);
            }
        }

        return null;
    }

    private Shape Compose(Node node)
    {
        if (node.Op == Op.Decision)
        {
            return Shape.Affine;
        }

        Shape first = shapes[node.Arguments[0]],
            last = shapes[node.Arguments[^1]];
        switch (node.Op)
        {
            case Op.Linear:
                Shape all = Shape.Affine | SignOf(node.Constant, node.Constant);
                for (int i = 0; i < node.Arguments.Length; i++)
                {
                    all &= node.Coefficients[i] > 0 ? shapes[node.Arguments[i]] : Negated(shapes[node.Arguments[i]]);
                }

                return all;
            case Op.Product:
                return (first.HasFlag(Shape.NonNegative) ? last : 0)
                    | (first.HasFlag(Shape.NonPositive) ? Negated(last) : 0)
                    | (last.HasFlag(Shape.Affine) ? Shape.Affine : 0);
            case Op.Max:
                return (first & last & (Shape.Convex | Shape.NonPositive)) | ((first | last) & Shape.NonNegative);
            case Op.Min:
                return (first & last & (Shape.Concave | Shape.NonNegative)) | ((first | last) & Shape.NonPositive);
            default:
                bool convex =
                    first.HasFlag(Shape.Affine)
                    || first.HasFlag(Shape.Convex | Shape.NonNegative)
                    || first.HasFlag(Shape.Concave | Shape.NonPositive);
                return Shape.NonNegative | (convex ? Shape.Convex : 0);
        }
    }
}
