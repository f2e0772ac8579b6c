using SmokFast.Periods;

namespace SmokFast.Policies;

/// <summary>Added up over some periods: what was wanted, what of it was not there in its own period, and what was left afterwards.</summary>
internal readonly record struct Service(double Demand, double Unmet, double Left)
{
    public double? FillRate => Demand > 0 ? 1 - Unmet / Demand : null;

    /// <summary>The periods of mean demand that the mean stock would last.</summary>
    public double? Cover => Demand > 0 ? Left / Demand : null;

    public static Service operator +(Service one, Service other) =>
        new(one.Demand + other.Demand, one.Unmet + other.Unmet, one.Left + other.Left);

    public static Service Sum(IEnumerable<Service> parts) =>
        parts.Aggregate(default(Service), (sum, part) => sum + part);
}

/// <summary>
/// Finds where a problem serves a demand from stock: its cost or its states bend at a value that is seen after the decision, less
/// something that decisions supply. Names play no part.
/// </summary>
internal sealed class Shelves
{
    /// <summary>For each demand, all that it may exceed. Goods of several ages give several, and the largest supply counts.</summary>
    private readonly (Node Demand, (int Slot, double Factor)[][] Gaps)[] shelves;

    public Shelves(Model model, Tape tape)
    {
        Node[] roots = [model.Cost, .. model.States.Select(state => state.Node)];
        IEnumerable<(Node Demand, Dictionary<Node, double> Terms)> gaps =
            from bend in Node.Closure(roots, node => node.Varies)
            where bend.Op is Op.Max or Op.Min or Op.Abs && bend.DataPhase > 0
            from sign in (double[])[1, -1]
            let terms = Terms(bend, sign)
            let demand = DemandIn(terms)
            where demand is not null
            select (demand, terms);
        (int, double)[] Slots(Dictionary<Node, double> terms) =>
            [.. terms.Select(term => (tape.SlotOf(term.Key), term.Value))];
        shelves =
        [
            .. gaps.GroupBy(gap => gap.Demand).Select(own => (own.Key, own.Select(gap => Slots(gap.Terms)).ToArray())),
        ];
    }

    /// <summary>One lane's period, once it has ended.</summary>
    public Service Of(LaneTape tape, int lane, bool isMember)
    {
        Service service = default;
        foreach ((Node demand, (int Slot, double Factor)[][] gaps) in shelves)
        {
            double least = double.PositiveInfinity;
            foreach ((int Slot, double Factor)[] terms in gaps)
            {
                double gap = 0;
                foreach ((int slot, double factor) in terms)
                {
                    gap += factor * tape.At(slot, lane);
                }

                least = Math.Min(least, gap);
            }

            double wanted = Math.Max(tape.At(demand.Index, lane), 0);
            service +=
                demand.IsOwn == isMember ? new(wanted, Math.Clamp(least, 0, wanted), Math.Max(-least, 0)) : default;
        }

        return service;
    }

    /// <summary>What a bend compares, as one sum.</summary>
    private static Dictionary<Node, double> Terms(Node bend, double sign)
    {
        Dictionary<Node, double> terms = [];
        void Add(Node node, double factor)
        {
            if (node.Op is Op.Linear or Op.Constant && node.Constant == 0)
            {
                foreach ((Node argument, double coefficient) in node.Arguments.Zip(node.Coefficients))
                {
                    Add(argument, factor * coefficient);
                }
            }
            else
            {
                terms[node] = terms.GetValueOrDefault(node) + factor;
            }
        }

        Add(bend.Arguments[0], sign);
        if (bend.Arguments is [_, Node second])
        {
            Add(second, -sign);
        }

        return terms;
    }

    /// <summary>Null unless the terms are one outcome less a supply. A battery's charge, or a tank's limit, makes it something else.</summary>
    private static Node? DemandIn(Dictionary<Node, double> terms) =>
        terms.Where(term => term.Key.DataPhase > 0).ToArray() is [{ Key.Op: Op.Column, Value: 1 } demand]
        && terms.Any(term => term.Key.Varies && term.Value < 0)
        && terms.All(term =>
            term.Key == demand.Key || term.Value < 0 || term.Key is { Varies: true, HasDecisions: false }
        )
            ? demand.Key
            : null;
}
