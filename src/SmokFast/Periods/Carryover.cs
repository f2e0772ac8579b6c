using System.Globalization;

namespace SmokFast.Periods;

/// <summary>
/// What later periods need to know of the decisions up to one period, in as few quantities as can be. They see those
/// decisions only through certain sums of <i>atoms</i> (states, decisions and kinks), and the carried quantities are a
/// basis of those sums. With demand seen after ordering, that finds "stock + order" where there seemed to be two.
/// </summary>
internal sealed class Carryover
{
    /// <summary>Cuts close in on a value ever more slowly as its dimensions grow.</summary>
    public const int MostCarried = 64;

    /// <summary>Stored cuts rely on the basis, so its order must not depend on what else the graph has been asked for.</summary>
    private static readonly Comparer<Node> AtomOrder = Comparer<Node>.Create(
        (a, b) => a.IsState == b.IsState ? a.Id.CompareTo(b.Id) : b.IsState.CompareTo(a.IsState)
    );

    /// <summary>In reduced row echelon form: each has 1 at its first atom, which no other holds.</summary>
    private readonly List<SortedDictionary<Node, double>> basis = [];

    private readonly Dictionary<Node, int> uses = [];
    private readonly int period;

    private Carryover(int period) => this.period = period;

    public Node[] Carried { get; private set; } = [];

    /// <summary>Null if too much carries over.</summary>
    /// <param name="graph">The problem's graph, locked.</param>
    /// <param name="period">The last period that has decided.</param>
    /// <param name="roots">All that the next period computes, what it hands on included.</param>
    public static Carryover? Find(NodeGraph graph, int period, Node[] roots)
    {
        var carryover = new Carryover(period);
        foreach (Dictionary<Node, double> sum in carryover.SumsSeenBy(roots))
        {
            carryover.Include(sum);
            if (carryover.basis.Count > MostCarried)
            {
                return null;
            }
        }

        carryover.basis.Sort((a, b) => AtomOrder.Compare(a.Keys.First(), b.Keys.First()));
        carryover.Carried =
        [
            .. carryover.basis.Select(sum => graph.Linear(sum.Select(term => (term.Key, term.Value)))),
        ];
        return carryover;
    }

    /// <summary>The first period whose program can compute a node.</summary>
    public static int PeriodOf(Node node) => Math.Max(node.DecisionStage, node.DataPhase);

    /// <summary>Writes out sums, but not states, down to the terms that the rule can move.</summary>
    public static Dictionary<Node, double> Expand(IEnumerable<(Node Node, double Coefficient)> terms)
    {
        Dictionary<Node, double> weights = [];
        foreach ((Node node, double coefficient) in terms.Where(term => term.Node.Varies))
        {
            weights[node] = weights.GetValueOrDefault(node) + coefficient;
        }

        foreach (Node sum in Enumerable.Reverse(Node.Closure(weights.Keys, IsPlainSum)))
        {
            weights.Remove(sum, out double weight);
            foreach (
                (Node node, double coefficient) in sum.Arguments.Zip(sum.Coefficients).Where(term => term.First.Varies)
            )
            {
                weights[node] = weights.GetValueOrDefault(node) + weight * coefficient;
            }
        }

        return weights;
    }

    public bool IsAtom(Node node) => IsSettled(node) && !IsPlainSum(node);

    /// <summary>
    /// The carried quantity that stands in for an atom, or −1 if zero does. Later periods cannot tell that substitute from
    /// the real atoms.
    /// </summary>
    public int StandIn(Node atom) => basis.FindIndex(sum => sum.Keys.First() == atom);

    /// <summary>How much of an atom a carried quantity holds.</summary>
    public double Share(int carried, Node atom) => basis[carried].GetValueOrDefault(atom);

    /// <summary>Whether an atom reaches the next period in just one way.</summary>
    public bool HasOneUse(Node atom) => uses.GetValueOrDefault(atom) == 1;

    /// <summary>The carried quantities in words, such as "stock_1 + order_2".</summary>
    public string[] Names(Model model, Func<Variable, string> nameOf)
    {
        string Term(KeyValuePair<Node, double> term)
        {
            Variable? named =
                term.Key.Op == Op.Decision
                    ? model.Decisions[term.Key.Index]
                    : Array.FindLast(model.States, state => state.Node == term.Key);
            string name = named is not null
                ? nameOf(named)
                : Array.Find(model.Carries, carry => carry.Node == term.Key)?.Name ?? term.Key.Source?.Text ?? "a term";
            string size = Math.Abs(term.Value).ToString("G4", CultureInfo.InvariantCulture);
            return $"{(term.Value < 0 ? "-" : "+")} {(size == "1" ? "" : $"{size} ")}{name}";
        }

        return [.. basis.Select(sum => string.Join(' ', sum.Select(Term))[2..])];
    }

    private static bool IsPlainSum(Node node) => node is { Op: Op.Linear, IsState: false, Varies: true };

    private static void AddMultiple(
        SortedDictionary<Node, double> sum,
        SortedDictionary<Node, double> other,
        double factor
    )
    {
        foreach ((Node atom, double coefficient) in other)
        {
            double total = sum.GetValueOrDefault(atom) + factor * coefficient;
            sum[atom] = total;
            if (Math.Abs(total) <= 1e-12 * Math.Abs(factor * coefficient))
            {
                sum.Remove(atom);
            }
        }
    }

    private bool IsSettled(Node node) => node.Varies && PeriodOf(node) <= period;

    private IEnumerable<Dictionary<Node, double>> SumsSeenBy(Node[] roots)
    {
        foreach (Node root in roots.Distinct().Where(IsSettled))
        {
            yield return Expand([(root, 1)]);
        }

        foreach (Node node in Node.Closure(roots, node => node.Varies && !IsSettled(node)))
        {
            if (node.Op == Op.Linear)
            {
                yield return Expand(node.Arguments.Zip(node.Coefficients).Where(term => IsSettled(term.First)));
                continue;
            }

            foreach (Node argument in node.Arguments.Where(IsSettled))
            {
                yield return Expand([(argument, 1)]);
            }
        }
    }

    private void Include(Dictionary<Node, double> terms)
    {
        SortedDictionary<Node, double> sum = new(terms.Where(term => term.Value != 0).ToDictionary(), AtomOrder);
        foreach (Node atom in sum.Keys)
        {
            uses[atom] = uses.GetValueOrDefault(atom) + 1;
        }

        foreach (SortedDictionary<Node, double> known in basis)
        {
            if (sum.TryGetValue(known.Keys.First(), out double share))
            {
                AddMultiple(sum, known, -share);
            }
        }

        if (sum.Count == 0)
        {
            return;
        }

        (Node pivot, double lead) = sum.First();
        sum = new(sum.ToDictionary(term => term.Key, term => term.Value / lead), AtomOrder);
        foreach (SortedDictionary<Node, double> known in basis)
        {
            if (known.TryGetValue(pivot, out double share))
            {
                AddMultiple(known, sum, -share);
            }
        }

        basis.Add(sum);
    }
}
