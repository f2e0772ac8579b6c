using SmokFast.Periods;

namespace SmokFast.Training.Planning;

/// <summary>What a supply has to meet and what is there to meet it, by the problem's own equations on the forecasts. All is in units of the supply.</summary>
/// <param name="model">The problem.</param>
/// <param name="sheet">Where the formulas are written.</param>
/// <param name="probes">Knows what stands in for an uncertain lead time.</param>
/// <param name="standing">What a decision is taken to be in the coming periods.</param>
internal sealed class Projections(Model model, PlanSheet sheet, Probes probes, Func<Node, Symbol> standing)
{
    private readonly Dictionary<(Supply Supply, int Ahead), Symbol> flows = [];

    /// <summary>
    /// The gap that would be left when the supply arrives, if nothing more were ordered. Sales that are lost before then, or goods
    /// that spoil, are no part of it, as they would be of an inventory position.
    /// </summary>
    /// <param name="supply">The supply.</param>
    /// <param name="drain">The share of the uncertain loads that is played. At zero the result is minus the inventory position.</param>
    /// <param name="quicker">What other supplies order now.</param>
    public Symbol Shortfall(Supply supply, Symbol drain, Dictionary<Node, Symbol> quicker)
    {
        Symbol? StandIn(Node node, int ahead) =>
            node switch
            {
                { Op: Op.Decision } => ahead == 0 && quicker.TryGetValue(node, out Symbol amount)
                    ? amount
                    : standing(node),
                { IsState: true, Phase: 0 } when ahead == 0 && !Uses(node, supply.Loads) => sheet.Real(node),
                { Phase: 0 } when Rehearsal.CarryOf(node, model) is not null => sheet.Real(node),
                _ => supply.Loads.Contains(node) ? drain * Data(node, ahead) : Data(node, ahead),
            };
        var rehearsal = new Rehearsal(model, sheet.Graph, StandIn);
        Symbol GapIn(int ahead) => rehearsal.At(supply.Gap, ahead);

        // Goods that cannot be kept at a place on the way, as at a cross-dock, are all passed on as they come.
        Symbol own = !supply.Lasts && supply.Downstream.Length > 0 ? supply.Lead.Through(GapIn) : supply.Lead.At(GapIn);
        return supply.Downstream.Aggregate(own, (sum, next) =>
                sum + supply.From(next.Supply, next.Draw * Shortfall(next.Supply, drain, []))
            ) / supply.Yield;
    }

    /// <summary>The load that an order must cover, up to so many periods after it arrives. In a chain, until it reaches the end.</summary>
    public Symbol Load(Supply supply, Delay beyond) => Covered(supply, beyond, power: 1, Flow);

    /// <summary>The variance of that load, if the errors of its periods were independent.</summary>
    public Symbol Variance(Supply supply, Delay beyond) => Covered(supply, beyond, power: 2, VarianceIn);

    /// <summary>The periods that the load is added up over.</summary>
    public Symbol Periods(Supply supply) =>
        supply.Downstream is [var (next, _), ..]
            ? supply.Lead.Periods + (supply.Decision.Node.IsOwn ? Periods(next) : Periods(next).Pooled())
        : supply.Lasts ? supply.Lead.Periods + 1
        : sheet.Constant(1);

    /// <summary>The variance of the gap in one period.</summary>
    public Symbol VarianceIn(Supply supply, int ahead) =>
        supply.Exposures.Aggregate(sheet.Constant(0), (sum, exposure) =>
            sum + exposure.Slope.Squared() * sheet.Variance(exposure.Column, ahead)
        );

    /// <summary>A node in this period, were these the decisions.</summary>
    public Symbol Given(Node node, Func<Node, Symbol> decided) => new Rehearsal(model, sheet.Graph, (part, _) => part.Op
            == Op.Decision
                ? decided(part)
            : part.Phase == 0 && (part.IsState || Rehearsal.CarryOf(part, model) is not null) ? sheet.Real(part)
            : Data(part, 0)).At(node, 0);

    /// <summary>A node that holds only data, in the period so many from now.</summary>
    public Symbol DataIn(Node node, int ahead) => Empty(ahead, []).At(node, 0);

    private static bool Uses(Node node, Node[] columns) => Node.Closure([node], _ => true).Exists(columns.Contains);

    private static Symbol Covered(Supply supply, Delay beyond, int power, Func<Supply, int, Symbol> valueIn)
    {
        Symbol Raised(Symbol factor) => power == 1 ? factor : factor.Squared();
        Symbol own = (supply.Lead + beyond).Through(ahead => valueIn(supply, ahead));
        own = supply.Lasts ? own : own - (supply.Lead + -1).Through(ahead => valueIn(supply, ahead));
        Symbol Drawn((Supply Supply, Symbol Draw) next) =>
            supply.From(next.Supply, Raised(next.Draw) * Covered(next.Supply, supply.Lead + beyond, power, valueIn));
        return supply.Downstream.Aggregate(own, (sum, next) => sum + Drawn(next)) / Raised(supply.Yield);
    }

    /// <summary>What the loads of one period add to the gap.</summary>
    private Symbol Flow(Supply supply, int ahead)
    {
        if (!flows.TryGetValue((supply, ahead), out Symbol flow))
        {
            flow = flows[(supply, ahead)] =
                Empty(ahead, []).At(supply.Gap, 0) - Empty(ahead, supply.Loads).At(supply.Gap, 0);
        }

        return flow;
    }

    /// <summary>One of the coming periods, played with nothing in stock and with some columns at zero.</summary>
    private Rehearsal Empty(int ahead, Node[] zeros) => new(model, sheet.Graph, (node, _) => node.Op == Op.Decision
                ? standing(node)
            : zeros.Contains(node) || node is { Op: Op.Given, Varies: true } ? sheet.Constant(0)
            : Data(node, ahead));

    private Symbol? Data(Node node, int ahead) =>
        node switch
        {
            { Op: Op.Column } when !probes.IsUncertain(node) => sheet.Real(node),
            { Op: Op.Column } when probes.Timing.Contains(node.Index) && !sheet.IsKnown(node, ahead) => probes.Usual(
                node
            ),
            { Op: Op.Column } => sheet.Forecast(node, ahead),
            { Op: Op.Given } when node.Index < CalendarNames.All.Length => sheet.Calendar(node.Index, ahead),
            _ => null,
        };
}
