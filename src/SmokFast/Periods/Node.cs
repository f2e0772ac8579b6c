using System.Text.Json.Serialization;
using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>Plans are stored with these names.</summary>
[JsonConverter(typeof(JsonStringEnumConverter<Op>))]
internal enum Op : byte
{
    Constant,
    Column,
    Decision,

    /// <summary>Handed to a period of an ongoing problem: a part of its date, a lag, or what its plan reads.</summary>
    Given,

    /// <summary>Constant + Σ Coefficients · Arguments.</summary>
    Linear,

    /// <summary>The factor that is settled earlier comes first.</summary>
    Product,
    Reciprocal,
    Max,
    Min,
    Abs,
    Square,

    /// <summary>1 where the argument is above zero, and otherwise 0. A test of an unknown value (NaN) is unknown.</summary>
    Step,

    /// <summary>The sum over a group's members, which each of their lanes then holds.</summary>
    Total,

    /// <summary>Only plans use these two, and only on data, so they have no adjoints.</summary>
    Root,
    Logarithm,
}

/// <summary>One scalar of a problem. Arguments always have smaller ids, so id order is an order of evaluation.</summary>
internal sealed class Node
{
    public required int Id { get; init; }

    public required Op Op { get; init; }

    public Node[] Arguments { get; init; } = [];

    public double[] Coefficients { get; init; } = [];

    public double Constant { get; init; }

    /// <summary>The position of a column, a decision or a given value.</summary>
    public int Index { get; init; }

    /// <summary>The first stage whose decision may see this value; the number of stages if none may.</summary>
    public int Phase { get; init; }

    /// <summary>The first stage that knows all the data in it, whatever decisions it also holds.</summary>
    public int DataPhase { get; init; }

    /// <summary>The latest stage whose decisions it depends on, or −1.</summary>
    public int DecisionStage { get; init; } = -1;

    public bool HasDecisions => DecisionStage >= 0;

    /// <summary>Whether the rule can move it: through decisions, or through what earlier periods left behind.</summary>
    public bool Varies { get; init; }

    /// <summary>Whether each member of a group has its own. Any other value is the whole's, and the same in all its lanes.</summary>
    public bool IsOwn { get; init; }

    /// <summary>Whether it depends on what members decide in this period.</summary>
    public bool HasOwnDecisions { get; init; }

    /// <summary>States are never inlined into sums, which keeps the graph linear in the number of stages.</summary>
    public bool IsState { get; set; }

    /// <summary>The latest stage in which an expression names it.</summary>
    public int LastUse { get; set; } = -1;

    public Term? Source { get; set; }

    /// <summary>Whether this operation bends the values that the rule can move, from a stage's decisions on.</summary>
    public bool BendsFrom(int stage) =>
        DecisionStage >= stage
        && Op switch
        {
            Op.Decision or Op.Linear or Op.Total => false,
            Op.Product => Arguments[0].DecisionStage >= stage,
            _ => true,
        };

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
