namespace SmokFast.Periods;

/// <summary>The states, decisions and carries of its own period that some values are worked out from, with no state in between.</summary>
internal sealed record Sources(int[] States, int[] Decisions, int[] Carries);

/// <summary>What rests on what in an ongoing problem. It tells how far a recorded state or decision reaches.</summary>
internal sealed class Lineage
{
    private readonly Dictionary<Node, int> states;
    private readonly Dictionary<Node, int> carries;

    public Lineage(Model model)
    {
        states = model.States.Index().ToDictionary(pair => pair.Item.Node, pair => pair.Index);
        carries = model.Carries.Index().ToDictionary(pair => pair.Item.Node, pair => pair.Index);
        OfStates = Array.ConvertAll(model.States, state => SourcesOf(state.Node.Arguments));
        OfCarries = Array.ConvertAll(model.Carries, carry => SourcesOf([carry.Next]));
        OfPeriod = SourcesOf(model.Roots);
        CarriedStates = Array.ConvertAll(model.Carries, carry => states.GetValueOrDefault(carry.Origin, -1));
    }

    /// <summary>A state's sources come before it.</summary>
    public Sources[] OfStates { get; }

    /// <summary>For each carry, the sources of its value in the next period.</summary>
    public Sources[] OfCarries { get; }

    /// <summary>The sources of all that a period computes.</summary>
    public Sources OfPeriod { get; }

    /// <summary>For each carry, the state that it is a lag of; −1 if it is a lag of something else.</summary>
    public int[] CarriedStates { get; }

    private Sources SourcesOf(IEnumerable<Node> roots)
    {
        List<Node> between = Node.Closure(roots, node => !states.ContainsKey(node));
        Node[] met = [.. between.SelectMany(node => node.Arguments).Union(roots)];
        return new(
            [.. met.Where(states.ContainsKey).Select(node => states[node])],
            [.. met.Where(node => node.Op == Op.Decision).Select(node => node.Index)],
            [.. met.Where(carries.ContainsKey).Select(node => carries[node])]
        );
    }
}
