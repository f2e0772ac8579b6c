using SmokFast.Periods;

namespace SmokFast.Policies.Guards;

/// <summary>What a problem says of the values that a state or a decision can take.</summary>
/// <param name="Column">The uncertain value that it is added to or taken from, and so shares a unit with; −1 if there is none.</param>
/// <param name="Factor">How much of it one unit of that value makes.</param>
/// <param name="Low">Its fixed lower limit.</param>
/// <param name="High">Its fixed upper limit.</param>
internal sealed record Measure(int Column, double Factor, double Low, double High)
{
    /// <summary>Whether it is a whole's, as a depot's stock is, and so goes by that value's sum over the members.</summary>
    public bool IsPooled { get; init; }
}

/// <summary>Reads the <see cref="Measure"/> of each state and decision off a problem's graph.</summary>
internal sealed class Measures
{
    /// <summary>The kinks that may be opened to show that a sum cannot fall below zero.</summary>
    private const int MostKinks = 6;

    private readonly Model model;
    private readonly Dictionary<Node, (double Low, double High)> limits = [];
    private readonly Dictionary<Node, (int Column, double Factor)> units = [];

    /// <summary>Those that have their unit from their own series, and not from a sum over members.</summary>
    private readonly HashSet<Node> unpooled;

    /// <summary>The states, decisions and carries that are still taken to stay at zero or above.</summary>
    private readonly HashSet<Node> floored;

    /// <param name="model">The problem.</param>
    /// <param name="amounts">The uncertain values that may lend their unit, the most telling first.</param>
    public Measures(Model model, IEnumerable<int> amounts)
    {
        this.model = model;
        Array.ForEach(model.Unrolled.Constraints, NoteLimit);
        ILookup<Node, (Node From, Node To, double Factor)> links = Links().ToLookup(link => link.From);
        foreach (int column in amounts)
        {
            Spread(model.Columns[model.Spec.Covariates.Length + column].Node, column, 1, links);
        }

        unpooled = [.. units.Keys];
        foreach (Node total in links.Select(link => link.Key).Where(node => node.Op == Op.Total))
        {
            if (units.TryGetValue(total.Arguments[0], out (int Column, double Factor) unit))
            {
                Spread(total, unit.Column, unit.Factor, links);
            }
        }

        floored =
        [
            .. model.Decisions.Select(decision => decision.Node).Where(node => LimitsOf(node).Low >= 0),
            .. model.States.Select(state => state.Node),
            .. model.Carries.Select(carry => carry.Node),
        ];
        while (DropUnfloored()) { }
    }

    public Measure Of(Node node)
    {
        (int column, double factor) = units.GetValueOrDefault(node, (-1, 0));
        (double low, double high) = LimitsOf(node);
        return new(column, factor, floored.Contains(node) ? Math.Max(low, 0) : low, high)
        {
            IsPooled = column >= 0 && !unpooled.Contains(node),
        };
    }

    /// <summary>Whether more of an uncertain value can leave less of a state, as sales do of stock.</summary>
    public static bool IsDrawnDownBy(Node state, Node column)
    {
        HashSet<(Node Node, bool Falls)> seen = [];
        bool Reaches(Node node, bool falls) =>
            node == column
                ? falls
                : seen.Add((node, falls))
                    && node.Arguments.Index()
                        .Any(term =>
                            Reaches(term.Item, falls ^ (node.Op == Op.Linear && node.Coefficients[term.Index] < 0))
                        );
        return Reaches(state, falls: false);
    }

    private (double Low, double High) LimitsOf(Node node) =>
        limits.GetValueOrDefault(node, (double.NegativeInfinity, double.PositiveInfinity));

    private void NoteLimit(Constraint constraint)
    {
        Node gap = constraint.Gap;
        (Node node, double slope, double constant) = gap is { Op: Op.Linear, IsState: false, Arguments: [Node only] }
            ? (only, gap.Coefficients[0], gap.Constant)
            : (gap, 1, 0);
        (double low, double high) = LimitsOf(node);
        double limit = 0 - constant / slope;
        limits[node] = slope > 0 ? (low, Math.Min(high, limit)) : (Math.Max(low, limit), high);
    }

    /// <summary>The pairs of values with one unit. The cost is left out, as it adds up unlike things.</summary>
    private IEnumerable<(Node From, Node To, double Factor)> Links()
    {
        IEnumerable<Node> roots = model
            .States.Select(state => state.Node)
            .Concat(model.Carries.Select(carry => carry.Next));
        List<(Node From, Node To, double Factor)> links =
        [
            .. model.Carries.Select(carry => (carry.Origin, carry.Node, 1.0)),
        ];
        foreach (
            Node node in Node.Closure(roots, _ => true)
                .Where(node => node.Op is Op.Linear or Op.Max or Op.Min or Op.Abs)
        )
        {
            links.AddRange(
                node.Arguments.Select(
                    (term, at) => (term, node, node.Op == Op.Linear ? Math.Abs(node.Coefficients[at]) : 1)
                )
            );
        }

        // A test, as of an if or of a lead time, passes an amount on or not.
        static bool IsTest(Node node) =>
            node.Op == Op.Step
            || node is { Op: Op.Linear, Arguments: [{ Op: Op.Step }], Coefficients: [-1], Constant: 1 };
        links.AddRange(
            Node.Closure(roots, _ => true)
                .Where(node => node.Op == Op.Product && node.Arguments.Count(IsTest) == 1)
                .Select(node => (node.Arguments.First(factor => !IsTest(factor)), node, 1.0))
        );

        // Constants, dates and facts are shared between sums that have nothing else in common.
        bool IsAmount(Node node) =>
            node.Op != Op.Step && (node.Varies || Node.Closure([node], _ => true).Exists(IsUncertain));
        return links
            .Where(link => link.From.IsOwn == link.To.IsOwn && link.Factor > 0 && IsAmount(link.From))
            .SelectMany(link => ((Node, Node, double)[])[link, (link.To, link.From, 1 / link.Factor)]);
    }

    private bool IsUncertain(Node node) => node.Op == Op.Column && node.Index >= model.Spec.Covariates.Length;

    private void Spread(Node from, int column, double first, ILookup<Node, (Node From, Node To, double Factor)> links)
    {
        Queue<(Node Node, double Factor)> open = new([(from, first)]);
        while (open.TryDequeue(out (Node Node, double Factor) next))
        {
            foreach (
                (_, Node to, double factor) in units.TryAdd(next.Node, (column, next.Factor)) ? links[next.Node] : []
            )
            {
                open.Enqueue((to, next.Factor * factor));
            }
        }
    }

    /// <summary>One step of an induction over the periods. Returns whether any assumption failed.</summary>
    private bool DropUnfloored()
    {
        int before = floored.Count;
        foreach (Node state in model.States.Select(state => state.Node).Where(floored.Contains))
        {
            if (LimitsOf(state).Low < 0 && !IsNeverNegative([(state, 1)], MostKinks))
            {
                floored.Remove(state);
            }
        }

        floored.ExceptWith(model.Carries.Where(carry => !floored.Contains(carry.Origin)).Select(carry => carry.Node));
        return floored.Count < before;
    }

    /// <summary>A kink that adds a maximum, or takes off a minimum, does no worse than either of its sides. Any other needs both.</summary>
    private bool IsNeverNegative(IEnumerable<(Node Node, double Weight)> sum, int kinks)
    {
        Dictionary<Node, double> terms = [];
        double constant = 0;
        void Add(Node node, double weight)
        {
            constant += node.Op is Op.Linear or Op.Constant ? weight * node.Constant : 0;
            for (int at = 0; node.Op == Op.Linear && at < node.Arguments.Length; at++)
            {
                Add(node.Arguments[at], weight * node.Coefficients[at]);
            }

            if (node.Op is not (Op.Linear or Op.Constant))
            {
                terms[node] = terms.GetValueOrDefault(node) + weight;
            }
        }

        foreach ((Node node, double weight) in sum)
        {
            Add(node, weight);
        }

        bool IsSafe(KeyValuePair<Node, double> term) =>
            term.Value == 0 || (term.Value > 0 && !term.Key.IsState && floored.Contains(term.Key));
        if (constant >= 0 && terms.All(IsSafe))
        {
            return true;
        }

        Node? kink = terms.Keys.Where(node => terms[node] != 0 && node.Op is Op.Max or Op.Min).MaxBy(node => node.Id);
        (Node, double)[] rest =
        [
            .. terms.Where(term => term.Key != kink).Select(term => (term.Key, term.Value)),
            (
                new Node
                {
                    Id = -1,
                    Op = Op.Constant,
                    Constant = constant,
                },
                1
            ),
        ];
        bool Holds(Node side) => IsNeverNegative([.. rest, (side, terms[kink])], kinks - 1);
        return kinks > 0
            && kink is not null
            && (terms[kink] > 0 == (kink.Op == Op.Max) ? kink.Arguments.Any(Holds) : kink.Arguments.All(Holds));
    }
}
