using SmokFast.Faults;

namespace SmokFast.Periods;

/// <summary>Makes nodes. Constants are folded, short sums are merged, and equal nodes are one node.</summary>
internal sealed class NodeGraph
{
    public const double BytesPerTerm = 400;

    private const int LongestInlinedSum = 16;

    private readonly HashSet<Node> nodes = new(new SameStructure());
    private long spent;

    public Node Constant(double value) =>
        Intern(
            new()
            {
                Id = nodes.Count,
                Op = Op.Constant,
                Constant = value + 0.0,
            }
        );

    public Node Column(int index, int phase) =>
        Intern(
            new()
            {
                Id = nodes.Count,
                Op = Op.Column,
                Index = index,
                Phase = phase,
            }
        );

    public Node Decision(int index, int stage) =>
        Intern(
            new()
            {
                Id = nodes.Count,
                Op = Op.Decision,
                Index = index,
                Phase = stage + 1,
                DecisionStage = stage,
            }
        );

    public Node Linear(IEnumerable<(Node Node, double Coefficient)> terms, double constant = 0)
    {
        Dictionary<Node, double> merged = [];
        foreach ((Node node, double coefficient) in terms)
        {
            if (
                node.Op == Op.Constant
                || (node is { Op: Op.Linear, IsState: false } && node.Arguments.Length <= LongestInlinedSum)
            )
            {
                constant += coefficient * node.Constant;
                for (int i = 0; i < node.Arguments.Length; i++)
                {
                    Merge(merged, node.Arguments[i], coefficient * node.Coefficients[i]);
                }
            }
            else
            {
                Merge(merged, node, coefficient);
            }
        }

        List<Node> kept = [];
        foreach ((Node node, double coefficient) in merged)
        {
            if (coefficient != 0)
            {
                kept.Add(node);
            }
        }

        // Terms with decisions come first, so that a backward sweep can stop at the first one without.
        kept.Sort(
            (a, b) =>
                a.HasDecisions == b.HasDecisions ? a.Id.CompareTo(b.Id)
                : a.HasDecisions ? -1
                : 1
        );
        return kept switch
        {
            [] => Constant(constant),
            [Node only] when merged[only] == 1 && constant == 0 => only,
            _ => Compound(Op.Linear, [.. kept], [.. kept.Select(node => merged[node])], constant + 0.0),
        };
    }

    public Node Product(Node a, Node b) =>
        a.Op == Op.Constant ? Linear([(b, a.Constant)])
        : b.Op == Op.Constant ? Linear([(a, b.Constant)])
        : Compound(Op.Product, a.HasDecisions ? [b, a] : [a, b], []);

    public Node Reciprocal(Node a) => a.Op == Op.Constant ? Constant(1 / a.Constant) : Compound(Op.Reciprocal, [a], []);

    public Node Max(Node a, Node b) =>
        a.Op == Op.Constant && b.Op == Op.Constant ? Constant(Math.Max(a.Constant, b.Constant))
        : a == b ? a
        : Compound(Op.Max, [a, b], []);

    public Node Min(Node a, Node b) =>
        a.Op == Op.Constant && b.Op == Op.Constant ? Constant(Math.Min(a.Constant, b.Constant))
        : a == b ? a
        : Compound(Op.Min, [a, b], []);

    public Node Abs(Node a) => a.Op == Op.Constant ? Constant(Math.Abs(a.Constant)) : Compound(Op.Abs, [a], []);

    public Node Square(Node a) =>
        a.Op == Op.Constant ? Constant(a.Constant * a.Constant) : Compound(Op.Square, [a], []);

    /// <summary>Counts work, so that a problem too large to unroll is refused instead of running for ever.</summary>
    public void Spend(int terms, string? place = null)
    {
        spent += terms;
        Limits.Check(spent, Limits.Terms, "or more terms in the unrolled problem", spent * BytesPerTerm, place);
    }

    /// <summary>Adds to a coefficient; what cancels to within rounding is exactly zero.</summary>
    private static void Merge(Dictionary<Node, double> merged, Node node, double coefficient)
    {
        double sum = merged.GetValueOrDefault(node) + coefficient;
        merged[node] = Math.Abs(sum) < 1e-15 * Math.Abs(coefficient) ? 0 : sum;
    }

    private Node Compound(Op op, Node[] arguments, double[] coefficients, double constant = 0) =>
        Intern(
            new()
            {
                Id = nodes.Count,
                Op = op,
                Arguments = arguments,
                Coefficients = coefficients,
                Constant = constant,
                Phase = arguments.Max(argument => argument.Phase),
                DecisionStage = arguments.Max(argument => argument.DecisionStage),
            }
        );

    private Node Intern(Node node)
    {
        if (nodes.TryGetValue(node, out Node? existing))
        {
            return existing;
        }

        nodes.Add(node);
        return node;
    }

    private sealed class SameStructure : IEqualityComparer<Node>
    {
        public bool Equals(Node? x, Node? y) =>
            x!.Op == y!.Op
            && x.Index == y.Index
            && x.Constant.Equals(y.Constant)
            && x.Arguments.AsSpan().SequenceEqual(y.Arguments)
            && x.Coefficients.AsSpan().SequenceEqual(y.Coefficients);

        public int GetHashCode(Node node)
        {
            int hash = ((int)node.Op * 31 + node.Index) * 31 + node.Constant.GetHashCode();
            foreach (Node argument in node.Arguments)
            {
                hash = hash * 486187739 + argument.Id;
            }

            foreach (double coefficient in node.Coefficients)
            {
                hash = hash * 486187739 + coefficient.GetHashCode();
            }

            return hash;
        }
    }
}
