using SmokFast.Periods;

namespace SmokFast.Training.Planning;

/// <summary>How large a quantity runs.</summary>
/// <param name="Size">Its magnitude in a typical series.</param>
/// <param name="Sources">The columns that it grows with, each with its part of that size; none if it is the same in every series.</param>
internal sealed record Dimension(double Size, (int Column, double Part)[] Sources);

/// <summary>
/// Finds what each decision and carry is measured in. Things that are added or compared share a unit, so an order that
/// meets demand in a stock balance grows with that demand's level, and a battery's charge has nothing to do with the price.
/// </summary>
internal sealed class DimensionalAnalysis
{
    private readonly Model model;
    private readonly Func<Node, double> magnitudeOf;
    private readonly double groupSize;

    /// <summary>For each node, its neighbours, and how many of its own units one of theirs is worth.</summary>
    private readonly Dictionary<Node, List<(Node Node, double Factor)>> links = [];

    /// <summary>The states that only decisions move and that have fixed limits, such as a battery's level, with half their range.</summary>
    private readonly Dictionary<Node, double> stores = [];

    /// <param name="model">An ongoing problem.</param>
    /// <param name="magnitudeOf">The typical magnitude of a node that holds only data.</param>
    /// <param name="groupSize">The members that a sum over them typically has.</param>
    public DimensionalAnalysis(Model model, Func<Node, double> magnitudeOf, double groupSize)
    {
        this.groupSize = groupSize;
        this.model = model;
        this.magnitudeOf = magnitudeOf;

        // The objective adds up money, which says nothing of the units that were priced; nor does the share in a target.
        HashSet<Node> money =
        [
            .. Node.Closure([model.Cost, .. model.Unrolled.Targets.Select(target => target.Gap)], node =>
                node is { Op: Op.Linear or Op.Total, IsState: false }
            ),
        ];
        foreach (Node node in Node.Closure(model.Roots, _ => true).Where(node => !money.Contains(node)))
        {
            LinkToArguments(node);
        }

        foreach (Carry carry in model.Carries)
        {
            Link(carry.Node, carry.Origin, 1);
        }

        foreach (Node state in model.States.Select(state => state.Node))
        {
            bool hasData = Node.Closure([state], _ => true)
                .Exists(node => node.Op == Op.Column && node.Index >= model.Spec.Covariates.Length);
            if (!hasData && RangeOf(state) is > 0 and double range)
            {
                stores[state] = range / 2;
            }
        }
    }

    /// <summary>Levels come first; failing those, a covariate such as a capacity, the quantity's own limits, or any limit near it.</summary>
    public Dimension Of(Node quantity)
    {
        int covariates = model.Spec.Covariates.Length;
        bool IsLevel(Node node) => node.Op == Op.Column && node.Index >= covariates && magnitudeOf(node) > 0;
        bool IsFact(Node node) => node.Op == Op.Column && node.Index < covariates && magnitudeOf(node) > 0;
        double? range = RangeOf(quantity) is > 0 and double own ? own : null;
        List<(Node Node, double Factor)> nearest = Nearest(quantity, node => IsLevel(node) || stores.ContainsKey(node));
        if (nearest.Find(found => stores.ContainsKey(found.Node)) is ({ } store, double factor))
        {
            return new(range / 2 ?? factor * stores[store], []);
        }

        nearest = nearest.Count > 0 ? nearest : Nearest(quantity, IsFact);
        if (nearest.Count > 0 && !(quantity.Op == Op.Decision && model.Feasible.IsYesOrNo(quantity.Index)))
        {
            (int, double Part)[] sources =
            [
                .. nearest.Select(found => (found.Node.Index, found.Factor * magnitudeOf(found.Node))),
            ];
            return new(sources.Sum(source => source.Part), sources);
        }

        nearest = Nearest(quantity, node => RangeOf(node) > 0);
        return new(nearest is [var (limited, ratio), ..] ? ratio * RangeOf(limited)!.Value / 2 : 1, []);
    }

    /// <summary>The distance between a node's limits, if both are numbers.</summary>
    private double? RangeOf(Node node)
    {
        double? low = null;
        double? high = null;
        foreach (Node gap in model.Unrolled.Constraints.Select(constraint => constraint.Gap))
        {
            double coefficient =
                gap == node ? 1
                : gap is { Op: Op.Linear, IsState: false, Arguments: [var only] } && only == node ? gap.Coefficients[0]
                : 0;
            double limit = gap == node ? 0 : -gap.Constant / coefficient;
            high = coefficient > 0 ? Math.Min(high ?? limit, limit) : high;
            low = coefficient < 0 ? Math.Max(low ?? limit, limit) : low;
        }

        return high - low;
    }

    private void LinkToArguments(Node node)
    {
        switch (node.Op)
        {
            case Op.Linear or Op.Max or Op.Min or Op.Abs:
                foreach ((int index, Node argument) in node.Arguments.Index())
                {
                    Link(node, argument, node.Op == Op.Linear ? Math.Abs(node.Coefficients[index]) : 1);
                }

                break;
            case Op.Total:
                Link(node, node.Arguments[0], groupSize);
                break;
            case Op.Product when !node.Arguments[0].Varies:
                // Of two data factors, an indicator or a fact of the series scales the uncertain value, and not the other way round.
                bool firstScales = node.Arguments[1].Varies || !HasUncertain(node.Arguments[0]);
                Node factor = node.Arguments[firstScales ? 0 : 1];
                Link(node, node.Arguments[firstScales ? 1 : 0], magnitudeOf(factor));
                break;
        }
    }

    private bool HasUncertain(Node node) =>
        Node.Closure([node], part => part.Op != Op.Step)
            .Exists(part => part.Op == Op.Column && part.Index >= model.Spec.Covariates.Length);

    private void Link(Node whole, Node part, double factor)
    {
        if (part.Op == Op.Constant || factor is not (> 0 and < double.PositiveInfinity))
        {
            return;
        }

        links.TryAdd(whole, []);
        links.TryAdd(part, []);
        links[whole].Add((part, factor));
        links[part].Add((whole, 1 / factor));
    }

    /// <summary>The sources that the fewest links lead to, each with how many of the start's units one of its own is worth.</summary>
    private List<(Node Node, double Factor)> Nearest(Node start, Func<Node, bool> isSource)
    {
        HashSet<Node> seen = [start];
        List<(Node Node, double Factor)> ring = [(start, 1)];
        while (ring.Count > 0 && !ring.Exists(entry => isSource(entry.Node)))
        {
            ring =
            [
                .. ring.SelectMany(entry =>
                    (links.GetValueOrDefault(entry.Node) ?? [])
                        .Where(link => seen.Add(link.Node))
                        .Select(link => (link.Node, entry.Factor * link.Factor))
                ),
            ];
        }

        return ring.FindAll(entry => isSource(entry.Node));
    }
}
