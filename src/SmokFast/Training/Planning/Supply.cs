using SmokFast.Periods;

namespace SmokFast.Training.Planning;

/// <summary>A decision that closes a gap: an order that fills a shelf or a depot, or heat that warms a house.</summary>
/// <param name="Decision">The decision.</param>
/// <param name="Gap">Above zero where too little was supplied.</param>
/// <param name="Lead">The periods until the decision moves the gap.</param>
/// <param name="Yield">By how much a unit of it then lowers the gap.</param>
/// <param name="Lasts">Whether what is left over still counts in the next period.</param>
internal sealed record Supply(Variable Decision, Node Gap, Delay Lead, Symbol Yield, bool Lasts)
{
    /// <summary>The uncertain values that move the gap, each with its slope.</summary>
    public (Node Column, Symbol Slope)[] Exposures { get; init; } = [];

    /// <summary>Those that raise it, as demand does.</summary>
    public Node[] Loads { get; init; } = [];

    /// <summary>The supplies further down a chain that draw on this one, each with what a unit of it takes.</summary>
    public (Supply Supply, Symbol Draw)[] Downstream { get; init; } = [];

    public required Margins Margins { get; init; }

    /// <summary>Something of a supply further down, as this one sees it: added up, where the whole serves the members.</summary>
    public Symbol From(Supply next, Symbol value) =>
        next.Decision.Node.IsOwn && !Decision.Node.IsOwn ? value.Total() : value;

    /// <summary>Whether it only makes room for others in its own period, as a set-up or a truck does.</summary>
    public bool IsEnabler => Downstream.Length > 0 && !Lasts && Lead.Most == 0;
}

/// <summary>What a supply's mistakes cost, in each series.</summary>
/// <param name="Shortage">A unit too few, over what a unit too many costs for a period.</param>
/// <param name="Fee">Placing an order, over the same; null if that is free.</param>
/// <param name="Excess">What a unit too many costs for a period.</param>
/// <param name="IsOwed">Whether a shortage goes on costing until it is made up.</param>
internal sealed record Margins(Symbol Shortage, Symbol? Fee, Symbol Excess, bool IsOwed);
