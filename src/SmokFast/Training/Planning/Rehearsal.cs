using SmokFast.Periods;

namespace SmokFast.Training.Planning;

/// <summary>
/// Plays a problem's own period forward on symbols. With constants for its inputs that is an experiment on the problem, and with
/// forecasts and the real states it is a projection that a plan can use.
/// </summary>
/// <param name="model">An ongoing problem.</param>
/// <param name="graph">Where the results are built.</param>
/// <param name="given">
/// Stands in for a node in the period so many from now. It must do so for columns, the date, decisions and the first period's carries,
/// and returns null for what is to be worked out.
/// </param>
internal sealed class Rehearsal(Model model, NodeGraph graph, Func<Node, int, Symbol?> given)
{
    private readonly Dictionary<(Node Node, int Ahead), Node> values = [];

    /// <summary>Whether the group has a single member, so that a sum over them is its one term.</summary>
    public bool HasOneMember { get; init; }

    /// <summary>The carry that a node is, if it is one.</summary>
    public static Carry? CarryOf(Node node, Model model) =>
        node is { Op: Op.Given } && node.Index >= CalendarNames.All.Length
            ? model.Carries[node.Index - CalendarNames.All.Length]
            : null;

    public Symbol At(Node node, int ahead)
    {
        // Going through the periods in order keeps the recursion within one or two of them.
        for (int earlier = 0; earlier < ahead && !values.ContainsKey((node, ahead - 1)); earlier++)
        {
            ValueOf(node, earlier);
        }

        return new(graph, ValueOf(node, ahead));
    }

    private Node ValueOf(Node node, int ahead)
    {
        for (; ahead > 0 && CarryOf(node, model) is { } carry; ahead--)
        {
            node = carry.Next;
        }

        if (!values.TryGetValue((node, ahead), out Node? value))
        {
            value = values[(node, ahead)] = given(node, ahead)?.Node ?? WorkOut(node, ahead);
        }

        return value;
    }

    /// <summary>A lag of data that nothing stands in for is taken to be as the data is now.</summary>
    private Node WorkOut(Node node, int ahead) =>
        CarryOf(node, model) is { } carry ? ValueOf(carry.Origin, ahead)
        : node.Op == Op.Total && HasOneMember ? ValueOf(node.Arguments[0], ahead)
        : graph.Apply(
            node.Op,
            Array.ConvertAll(node.Arguments, argument => ValueOf(argument, ahead)),
            node.Coefficients,
            node.Constant
        );
}
