using SmokFast.Faults;

namespace SmokFast.Periods;

/// <summary>Makes nodes. Constants are folded, short sums are merged, and equal nodes are one node.</summary>
/// <param name="firstId">Above the ids of any other graph whose nodes this one builds on.</param>
internal sealed class NodeGraph(int firstId = 0)
{
    public const double BytesPerTerm = 400;

    private const int LongestInlinedSum = 16;

    private readonly HashSet<Node> nodes = new(new SameStructure());
    private long foreseen;

    /// <summary>The terms written out so far.</summary>
    public long Spent { get; private set; }

    private int NextId => firstId + nodes.Count;

    public Node Constant(double value) =>
        Intern(
            new()
            {
                Id = NextId,
                Op = Op.Constant,
                Constant = value + 0.0,
            }
        );

    public Node Column(int index, int phase, bool isOwn = false) =>
        Intern(
            new()
            {
                Id = NextId,
                Op = Op.Column,
                Index = index,
                Phase = phase,
                DataPhase = phase,
                IsOwn = isOwn,
            }
        );

    public Node Decision(int index, int stage, bool isOwn = false) =>
        Intern(
            new()
            {
                Id = NextId,
                Op = Op.Decision,
                Index = index,
                Phase = stage + 1,
                DecisionStage = stage,
                Varies = true,
                IsOwn = isOwn,
                HasOwnDecisions = isOwn,
            }
        );

    /// <summary>One that is hidden counts as revealed after the decision.</summary>
    public Node Given(int index, bool varies, bool isOwn = false, bool isHidden = false) =>
        Intern(
            new()
            {
                Id = NextId,
                Op = Op.Given,
                Index = index,
                Phase = isHidden ? 1 : 0,
                DataPhase = isHidden ? 1 : 0,
                Varies = varies,
                IsOwn = isOwn,
            }
        );

    /// <summary>A copy that nothing else shares, so that a recorded state can overrule it and leave equal terms alone.</summary>
    public Node Recordable(Node value, int state, bool isOwn = false) =>
        Compound(Op.Linear, [value], [1], index: state + 1, isOwn: isOwn);

    public Node Total(Node a) => a is { Op: Op.Constant, Constant: 0 } ? a : Compound(Op.Total, [a], [1]);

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

        // Terms that vary come first, so that a backward sweep can stop at the first one without.
        kept.Sort((a, b) => a.Varies == b.Varies ? a.Id.CompareTo(b.Id) : b.Varies.CompareTo(a.Varies));

        return kept switch
        {
            [] => Constant(constant),
            [Node only] when merged[only] == 1 && constant == 0 => only,
            _ => Compound(Op.Linear, [.. kept], [.. kept.Select(node => merged[node])], constant + 0.0),
        };
    }

    public Node Product(Node a, Node b)
    {
        if (a.Op == Op.Constant || b.Op == Op.Constant)
        {
            return a.Op == Op.Constant ? Linear([(b, a.Constant)]) : Linear([(a, b.Constant)]);
        }

        bool isSettledLater = a.DecisionStage > b.DecisionStage || (a.Varies && !b.Varies);
        return Compound(Op.Product, isSettledLater ? [b, a] : [a, b], []);
    }

    public Node Step(Node a) => a.Op == Op.Constant ? Constant(a.Constant > 0 ? 1 : 0) : Compound(Op.Step, [a], []);

    /// <summary>1 where the argument is zero, and otherwise 0.</summary>
    public Node IsZero(Node a) => Not(Step(Abs(a)));

    /// <summary>
    /// Turns 1 into 0 and back. The absolute value keeps sums from multiplying it out, where 1e30 · (1 − truth) would
    /// swallow every other term.
    /// </summary>
    public Node Not(Node truth) =>
        truth is { Op: Op.Abs, Arguments: [{ Arguments: [Node negated] }] } ? negated : Abs(Linear([(truth, -1)], 1));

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

    public Node Root(Node a) => a.Op == Op.Constant ? Constant(Math.Sqrt(a.Constant)) : Compound(Op.Root, [a], []);

    public Node Logarithm(Node a) =>
        a.Op == Op.Constant ? Constant(Math.Log(a.Constant)) : Compound(Op.Logarithm, [a], []);

    /// <summary>Any operation but a leaf's. Only a constant and a sum have numbers.</summary>
    public Node Apply(Op op, Node[] arguments, double[] coefficients, double constant) =>
        op switch
        {
            Op.Constant or Op.Linear => Linear(arguments.Zip(coefficients), constant),
            Op.Product => Product(arguments[0], arguments[1]),
            Op.Reciprocal => Reciprocal(arguments[0]),
            Op.Max => Max(arguments[0], arguments[1]),
            Op.Min => Min(arguments[0], arguments[1]),
            Op.Abs => Abs(arguments[0]),
            Op.Square => Square(arguments[0]),
            Op.Step => Step(arguments[0]),
            Op.Total => Total(arguments[0]),
            Op.Root => Root(arguments[0]),
            Op.Logarithm => Logarithm(arguments[0]),
            _ => throw new ArgumentOutOfRangeException(nameof(op)),
        };

    /// <summary>Counts work, so that a problem too large to unroll is refused instead of running for ever.</summary>
    public void Spend(int terms, string? place = null)
    {
        Spent += terms;
        Limits.Check(Spent, Limits.Terms, "or more terms in the unrolled problem", Spent * BytesPerTerm, place);
    }

    /// <summary>Counts work that is sure to come, so that it can be refused before it is done.</summary>
    public void Foresee(long terms, string? place)
    {
        foreseen += terms;
        Limits.Check(foreseen, Limits.Terms, "or more terms in the unrolled problem", foreseen * BytesPerTerm, place);
    }

    /// <summary>Adds to a coefficient; what cancels to within rounding is exactly zero.</summary>
    private static void Merge(Dictionary<Node, double> merged, Node node, double coefficient)
    {
        double sum = merged.GetValueOrDefault(node) + coefficient;
        merged[node] = Math.Abs(sum) < 1e-15 * Math.Abs(coefficient) ? 0 : sum;
    }

    private Node Compound(
        Op op,
        Node[] arguments,
        double[] coefficients,
        double constant = 0,
        int index = 0,
        bool isOwn = false
    ) =>
        Intern(
            new()
            {
                Id = NextId,
                Op = op,
                Arguments = arguments,
                Coefficients = coefficients,
                Constant = constant,
                Phase = arguments.Max(argument => argument.Phase),
                Index = index,
                DataPhase = arguments.Max(argument => argument.DataPhase),
                DecisionStage = arguments.Max(argument => argument.DecisionStage),
                Varies = arguments.Any(argument => argument.Varies),
                IsOwn = isOwn || (op != Op.Total && arguments.Any(argument => argument.IsOwn)),
                HasOwnDecisions = arguments.Any(argument => argument.HasOwnDecisions),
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
