using SmokFast.Faults;

namespace SmokFast.Periods;

/// <summary>What can be proved of a node as a function of the decisions.</summary>
[Flags]
internal enum Shape
{
    None = 0,
    Convex = 1,
    Concave = 2,
    NonNegative = 4,
    NonPositive = 8,
    Affine = Convex | Concave,
    AnySign = NonNegative | NonPositive,
}

/// <summary>
/// Proves a problem convex by the rules of composition. Whether price · max(a, 0) is convex depends on the sign of the
/// price, so a problem is checked twice: at first giving data whichever sign helps, and then with the signs in the history.
/// </summary>
internal sealed class Convexity
{
    private readonly Dictionary<Node, Shape> shapes = [];
    private readonly bool allowsChoices;

    private Convexity(Node cost, Func<Node, Shape> signOfData, bool allowsChoices)
    {
        this.allowsChoices = allowsChoices;
        foreach (Node node in Node.Closure([cost], _ => true))
        {
            shapes[node] = node switch
            {
                { Op: Op.Constant } => Shape.Affine | SignOf(node.Constant, node.Constant),
                { Varies: true } => Compose(node),
                _ => Shape.Affine | signOfData(node),
            };
        }
    }

    public static Shape SignOf(double lowest, double highest) =>
        (lowest >= 0 ? Shape.NonNegative : 0) | (highest <= 0 ? Shape.NonPositive : 0);

    /// <summary>The first thing that takes a problem out of the convex class, in words; null if there is none.</summary>
    /// <param name="model">The problem.</param>
    /// <param name="signOfData">What is known of a node that no decision moves.</param>
    /// <param name="allowsChoices">Whether lots pass, and linear tests count as decisions: an integer program can hold both.</param>
    public static string? WhyNot(Model model, Func<Node, Shape> signOfData, bool allowsChoices = false)
    {
        if (!allowsChoices && model.Unrolled.Lots is [Lot lot, ..])
        {
            return Quote.Of(lot.Rule.Label);
        }

        IEnumerable<Node> mustBeLinear = model
            .Unrolled.Constraints.Select(constraint => constraint.Gap)
            .Concat(model.Carries.Select(carry => carry.Next));
        bool IsInTheWay(Node node) => IsBent(node) && !(allowsChoices && node.Op == Op.Step);
        if (Node.Closure(mustBeLinear, node => node.Varies).Find(IsInTheWay) is { } bent)
        {
            return $"{Describe(bent)} is not linear, and feeds a constraint or a later period";
        }

        var proof = new Convexity(model.Cost, signOfData, allowsChoices);
        if (proof.Has(model.Cost, Shape.Convex))
        {
            return null;
        }

        Node culprit = proof.Culprit(model.Cost, Shape.Convex);
        string reason = culprit is { Op: Op.Product, Arguments: [{ Varies: false }, _] }
            ? ", given the sign of its data factor"
            : "";
        return $"{Describe(culprit)} keeps the objective from being {(model.Spec.Maximize ? "concave" : "convex")}{reason}";
    }

    private static string Describe(Node node) => node.Source is { } term ? Quote.Of(term.Text) : "a term";

    private static bool IsBent(Node node) =>
        node.Op switch
        {
            Op.Decision or Op.Given or Op.Linear or Op.Total => false,
            Op.Product => node.Arguments[0].Varies,
            _ => true,
        };

    /// <summary>Swaps convex with concave, and non-negative with non-positive.</summary>
    private static Shape Negated(Shape shape) => (Shape)((((int)shape & 0b0101) << 1) | (((int)shape & 0b1010) >> 1));

    private static Shape Product(Shape dataFactor, Shape other) =>
        (dataFactor.HasFlag(Shape.NonNegative) ? other : 0)
        | (dataFactor.HasFlag(Shape.NonPositive) ? Negated(other) : 0)
        | (other.HasFlag(Shape.Affine) ? Shape.Affine : 0);

    private static Shape EvenFunction(Shape argument)
    {
        bool isConvex =
            argument.HasFlag(Shape.Affine)
            || argument.HasFlag(Shape.Convex | Shape.NonNegative)
            || argument.HasFlag(Shape.Concave | Shape.NonPositive);
        return Shape.NonNegative | (isConvex ? Shape.Convex : 0);
    }

    private bool Has(Node node, Shape shape) => (shapes[node] & shape) == shape;

    /// <summary>The innermost node that lacks the shape which the whole needs of it.</summary>
    private Node Culprit(Node node, Shape wanted)
    {
        while (
            node.Op is Op.Linear or Op.Total || (node.Op, wanted) is (Op.Max, Shape.Convex) or (Op.Min, Shape.Concave)
        )
        {
            Shape Needed(int i) => node.Op == Op.Linear && node.Coefficients[i] < 0 ? Negated(wanted) : wanted;
            int failing = Enumerable.Range(0, node.Arguments.Length).First(i => !Has(node.Arguments[i], Needed(i)));
            wanted = Needed(failing);
            node = node.Arguments[failing];
        }

        return node;
    }

    private Shape Compose(Node node)
    {
        if (node.Op is Op.Decision or Op.Given)
        {
            return Shape.Affine;
        }

        Shape first = shapes[node.Arguments[0]];
        Shape last = shapes[node.Arguments[^1]];
        return node.Op switch
        {
            Op.Linear or Op.Total => Sum(node),
            Op.Product when !node.Arguments[0].Varies => Product(first, last),
            Op.Max => (first & last & (Shape.Convex | Shape.NonPositive)) | ((first | last) & Shape.NonNegative),
            Op.Min => (first & last & (Shape.Concave | Shape.NonNegative)) | ((first | last) & Shape.NonPositive),
            Op.Abs or Op.Square => EvenFunction(first),
            Op.Step when allowsChoices && first.HasFlag(Shape.Affine) => Shape.Affine | Shape.NonNegative,
            _ => Shape.None,
        };
    }

    private Shape Sum(Node node)
    {
        Shape all = Shape.Affine | SignOf(node.Constant, node.Constant);
        foreach ((Node term, double coefficient) in node.Arguments.Zip(node.Coefficients))
        {
            all &= coefficient > 0 ? shapes[term] : Negated(shapes[term]);
        }

        return all;
    }
}
