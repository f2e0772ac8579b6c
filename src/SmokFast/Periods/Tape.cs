namespace SmokFast.Periods;

/// <summary>
/// The part of a graph that some roots need, as a flat program. Its steps are sorted by phase, so each period has a run
/// of its own. Slots hold the columns, the decisions, the given values, the constants, and then the steps' results.
/// </summary>
internal sealed class Tape
{
    private readonly Dictionary<Node, int> slots = [];

    public Tape(
        int stages,
        int columnCount,
        int decisionCount,
        int givenCount,
        IEnumerable<Node> roots,
        bool hasMembers = false
    )
    {
        bool IsMidway(Node node) => hasMembers && node is { Phase: 1, DataPhase: 0, HasOwnDecisions: false };
        ColumnCount = columnCount;
        FirstGiven = columnCount + decisionCount;
        SlotCount = FirstGiven + givenCount;
        List<Node> needed = Node.Closure(roots, node => node.Op is not (Op.Column or Op.Decision or Op.Given));
        Constants = [.. needed.Where(node => node.Op == Op.Constant)];
        NodesInOrder =
        [
            .. needed.Where(node => node.Op != Op.Constant).OrderBy(node => node.Phase).ThenBy(node => !IsMidway(node)),
        ];
        foreach (Node node in Constants.Concat(NodesInOrder))
        {
            slots[node] = SlotCount++;
        }

        List<int> operands = [];
        List<double> coefficients = [];
        Steps = new Step[NodesInOrder.Length];
        PhaseStarts = new int[stages + 2];
        foreach ((int index, Node node) in NodesInOrder.Index())
        {
            int varying = node.Arguments.Count(argument => argument.Varies);
            Steps[index] = new(node.Op, slots[node], operands.Count, node.Arguments.Length, varying, node.Constant);
            operands.AddRange(node.Arguments.Select(SlotOf));
            coefficients.AddRange(node.Op == Op.Linear ? node.Coefficients : new double[node.Arguments.Length]);
            PhaseStarts[node.Phase + 1] = index + 1;
        }

        for (int phase = 1; phase < PhaseStarts.Length; phase++)
        {
            PhaseStarts[phase] = Math.Max(PhaseStarts[phase], PhaseStarts[phase - 1]);
        }

        Midway = PhaseStarts[1] + NodesInOrder.Count(IsMidway);
        Operands = [.. operands];
        Coefficients = [.. coefficients];
    }

    public int ColumnCount { get; }

    public int FirstGiven { get; }

    public int SlotCount { get; }

    public Node[] Constants { get; }

    /// <summary>The node of each step.</summary>
    public Node[] NodesInOrder { get; }

    public Step[] Steps { get; }

    public int[] PhaseStarts { get; }

    /// <summary>The steps from phase 1's first up to this one follow from the whole's decisions, and are known to the members when they decide.</summary>
    public int Midway { get; }

    public int[] Operands { get; }

    public double[] Coefficients { get; }

    public int SlotOf(Node node) =>
        node.Op switch
        {
            Op.Column => node.Index,
            Op.Decision => ColumnCount + node.Index,
            Op.Given => FirstGiven + node.Index,
            _ => slots[node],
        };

    public int StepOf(Node node) => slots[node] - (SlotCount - Steps.Length);

    /// <summary>One node. Its operands start at <c>First</c>, and the rule can move <c>Varying</c> of them.</summary>
    internal readonly record struct Step(Op Op, int Target, int First, int Count, int Varying, double Constant);
}
