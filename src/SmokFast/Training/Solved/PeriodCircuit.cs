using System.Diagnostics;
using SmokFast.Periods;

namespace SmokFast.Training.Solved;

/// <summary>
/// A period cut loose from its past, so that it can be solved from any carried quantities on any data. Its tape takes those
/// quantities and then some columns, and gives the program's numbers; run backwards, it turns duals into their slopes.
/// </summary>
internal sealed class PeriodCircuit
{
    private readonly NodeGraph graph = new();
    private readonly List<(int Column, bool IsPrice)> columns = [];

    /// <param name="carriedCount">How many quantities the period takes over.</param>
    /// <param name="write">Writes the period's program, using <see cref="Copy"/> and this circuit's leaves.</param>
    public PeriodCircuit(int carriedCount, Func<PeriodCircuit, LinearModel> write)
    {
        CarriedCount = carriedCount;
        Program = write(this);
        IEnumerable<Node> numbers = Program.Nodes.Where(node => node.Op != Op.Constant).Append(Program.Cost.Rest);
        Tape = new(0, 0, 0, carriedCount + columns.Count, numbers);
        CostSlot = Tape.SlotOf(Program.Cost.Rest);
    }

    public int CarriedCount { get; }

    public LinearModel Program { get; }

    /// <summary>Its first slots are the carried quantities, and then <see cref="Columns"/>.</summary>
    public Tape Tape { get; }

    /// <summary>The part of the period's cost that its own decisions do not change.</summary>
    public int CostSlot { get; }

    public IReadOnlyList<(int Column, bool IsPrice)> Columns => columns;

    /// <summary>A period of a fixed horizon.</summary>
    public static PeriodCircuit Of(StagedPeriod period, Carryover? before, HashSet<Node> prices) =>
        new(before?.Carried.Length ?? 0, circuit =>
            period.Program.WithNumbers(
                circuit.Copy(node =>
                    node.Op == Op.Column
                        ? circuit.Column(node.Index, prices.Contains(node))
                        : circuit.TakenOver(node, before)
                )
            )
        );

    public Node Column(int column, bool isPrice)
    {
        if (!columns.Contains((column, isPrice)))
        {
            columns.Add((column, isPrice));
        }

        return graph.Given(CarriedCount + columns.IndexOf((column, isPrice)), varies: !isPrice);
    }

    /// <summary>What stands in for an atom of the period before; null for any other node.</summary>
    public Node? TakenOver(Node node, Carryover? before)
    {
        if (before is null || !before.IsAtom(node))
        {
            return null;
        }

        int quantity = before.StandIn(node);
        return quantity < 0 ? graph.Constant(0) : graph.Given(quantity, varies: true);
    }

    public Node Sum(Node first, Node second, double factor) => graph.Linear([(first, 1), (second, factor)]);

    /// <summary>Makes a function that copies nodes into this circuit, down to those for which there is a substitute.</summary>
    public Func<Node, Node> Copy(Func<Node, Node?> substitute)
    {
        Dictionary<Node, Node> copies = [];
        bool NeedsCopy(Node node)
        {
            if (!copies.ContainsKey(node) && substitute(node) is { } other)
            {
                copies[node] = other;
            }

            return !copies.ContainsKey(node);
        }

        return root =>
        {
            foreach (Node node in Node.Closure([root], NeedsCopy))
            {
                copies[node] = Rebuild(node, Array.ConvertAll(node.Arguments, argument => copies[argument]));
            }

            return copies[root];
        };
    }

    private Node Rebuild(Node node, Node[] arguments) =>
        node.Op switch
        {
            Op.Constant => graph.Constant(node.Constant),
            Op.Linear => graph.Linear(arguments.Zip(node.Coefficients), node.Constant),
            Op.Product => graph.Product(arguments[0], arguments[1]),
            Op.Reciprocal => graph.Reciprocal(arguments[0]),
            Op.Max => graph.Max(arguments[0], arguments[1]),
            Op.Min => graph.Min(arguments[0], arguments[1]),
            Op.Abs => graph.Abs(arguments[0]),
            Op.Square => graph.Square(arguments[0]),
            Op.Step => graph.Step(arguments[0]),
            _ => throw new UnreachableException($"A leaf of the kind {node.Op} has no substitute."),
        };
}
