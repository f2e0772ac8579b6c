namespace SmokFast.Periods;

/// <summary>
/// The part of a graph that some roots need, as a flat program sorted by phase. Slots hold the columns, then the
/// decisions, then everything else.
/// </summary>
internal sealed class Tape
{
    private readonly Dictionary<Node, int> slots = [];

    public Tape(int stages, int columnCount, int decisionCount, IEnumerable<Node> roots)
    {
        ColumnCount = columnCount;
        SlotCount = columnCount + decisionCount;
        List<Node> needed = Node.Closure(roots, node => node.Op is not (Op.Column or Op.Decision));
        Constants = [.. needed.Where(node => node.Op == Op.Constant)];
        Node[] computed = NodesInOrder = [.. needed.Where(node => node.Op != Op.Constant).OrderBy(node => node.Phase)];
        foreach (Node node in Constants.Concat(computed))
        {
            slots[node] = SlotCount++;
        }

        List<int> operands = [];
        List<double> coefficients = [];
        Steps = new Step[computed.Length];
        PhaseStarts = new int[stages + 2];
        for (int i = 0; i < computed.Length; i++)
        {
            Node node = computed[i];
            Steps[i] = new(
                node.Op,
                slots[node],
                operands.Count,
                node.Arguments.Length,
                node.Arguments.Count(argument => argument.HasDecisions),
                node.Constant
            );
            operands.AddRange(node.Arguments.Select(SlotOf));
            coefficients.AddRange(node.Op == Op.Linear ? node.Coefficients : new double[node.Arguments.Length]);
            PhaseStarts[node.Phase + 1] = i + 1;
        }

        for (int phase = 1; phase < PhaseStarts.Length; phase++)
        {
            PhaseStarts[phase] = Math.Max(PhaseStarts[phase], PhaseStarts[phase - 1]);
        }

        Operands = [.. operands];
        Coefficients = [.. coefficients];
    }

    public int ColumnCount { get; }

    public int SlotCount { get; }

    public Node[] Constants { get; }

    /// <summary>The node of each step.</summary>
    public Node[] NodesInOrder { get; }

    public Step[] Steps { get; }

    public int[] PhaseStarts { get; }

    public int[] Operands { get; }

    public double[] Coefficients { get; }

    public int SlotOf(Node node) =>
        node.Op switch
        {
            Op.Column => node.Index,
            Op.Decision => ColumnCount + node.Index,
            _ => slots[node],
        };

    /// <summary>One node. Its operands start at <c>First</c>; <c>Varying</c> of them depend on decisions.</summary>
    internal readonly record struct Step(Op Op, int Target, int First, int Count, int Varying, double Constant);
}
