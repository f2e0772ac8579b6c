using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

internal enum Op : byte
{
    Constant,
    Column,
    Decision,

    /// <summary>Constant + Σ Coefficients · Arguments.</summary>
    Linear,

    /// <summary>The first argument is free of decisions.</summary>
    Product,
    Reciprocal,
    Max,
    Min,
    Abs,
    Square,
}

/// <summary>One scalar of an unrolled problem. Arguments always have smaller ids, so id order is an order of evaluation.</summary>
internal sealed class Node
{
    public required int Id { get; init; }

    public required Op Op { get; init; }

    public Node[] Arguments { get; init; } = [];

    public double[] Coefficients { get; init; } = [];

    public double Constant { get; init; }

    /// <summary>The position of a column or a decision.</summary>
    public int Index { get; init; }

    /// <summary>The first stage whose decision may see this value; the number of stages if none may.</summary>
    public int Phase { get; init; }

    /// <summary>The latest stage whose decisions it depends on, or −1.</summary>
    public int DecisionStage { get; init; } = -1;

    public bool HasDecisions => DecisionStage >= 0;

    /// <summary>States are never inlined into sums, which keeps the graph linear in the number of stages.</summary>
    public bool IsState { get; set; }

    /// <summary>The latest stage in which an expression names it.</summary>
    public int LastUse { get; set; } = -1;

    public Term? Source { get; set; }

    /// <summary>The roots and everything under them that passes the test, arguments first.</summary>
    public static List<Node> Closure(IEnumerable<Node> roots, Func<Node, bool> include)
    {
        HashSet<Node> seen = [];
        Stack<Node> open = new(roots);
        while (open.TryPop(out Node? node))
        {
            if (include(node) && seen.Add(node))
            {
                Array.ForEach(node.Arguments, open.Push);
            }
        }

        List<Node> ordered = [.. seen];
        ordered.Sort((a, b) => a.Id.CompareTo(b.Id));
        return ordered;
    }

    public override int GetHashCode() => Id;
}

/// <summary>A stretch of a formula, for messages.</summary>
internal sealed record Term(Formula Formula, Range Span)
{
    public string Text => Formula.Text[Span];

    public InputException Fault(string cause) => new(Formula.Place, $"{Quote.Of(Text)} {cause}.");
}
