using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Paper;

/// <summary>
/// Runs a convex tape on one path, forwards for values and backwards for a subgradient. A step of FSGD has one path, and so
/// no lanes to fill.
/// </summary>
internal sealed class ScalarTape
{
    private readonly Tape tape;
    private readonly Step[] steps;

    public ScalarTape(Tape tape)
    {
        this.tape = tape;
        Values = new double[BandedMatrix.Margin + tape.SlotCount + 2 * Simd.Width];
        Adjoints = new double[Values.Length];
        Array.ForEach(tape.Constants, constant => Values[PlaceOf(constant)] = constant.Constant);
        steps = [.. DeepestFirst(tape.NodesInOrder).Select(Compile)];
    }

    /// <summary>Every slot, with a margin of zeros at both ends for whole vectors to overlap.</summary>
    public double[] Values { get; }

    public double[] Adjoints { get; }

    public static int FirstColumn => BandedMatrix.Margin;

    public int FirstDecision => FirstColumn + tape.ColumnCount;

    /// <summary>The end of the slots.</summary>
    public int End => FirstColumn + tape.SlotCount;

    public int PlaceOf(Node node) => FirstColumn + tape.SlotOf(node);

    /// <summary>A weighted sum of nodes, to be taken of the values or spread over the adjoints.</summary>
    public SparseSum SumOf(double constant, IEnumerable<(Node Node, double Weight)> terms) =>
        new(constant, terms.Select(term => new SumTerm(term.Weight, PlaceOf(term.Node), term.Node.Varies)));

    /// <summary>Computes every step from the columns and the decisions.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward()
    {
        Span<double> values = Values;
        foreach (ref readonly Step step in steps.AsSpan())
        {
            if (step.Sum is { } sum)
            {
                values[step.Target] = sum.Of(values);
                continue;
            }

            double a = values[step.First];
            double b = values[step.Last];
            values[step.Target] = step.Op switch
            {
                Op.Max => double.MaxNative(b, a),
                Op.Min => double.MinNative(b, a),
                Op.Abs => Math.Abs(a),
                Op.Reciprocal => 1 / a,
                Op.Step => a > 0 ? 1 : 0,
                _ => a * b,
            };
        }
    }

    /// <summary>Passes every adjoint on to the arguments that decisions can move.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward()
    {
        ReadOnlySpan<double> values = Values;
        Span<double> adjoints = Adjoints;
        ReadOnlySpan<Step> all = steps;
        for (int at = all.Length - 1; at >= 0; at--)
        {
            ref readonly Step step = ref all[at];
            double adjoint = adjoints[step.Target];
            if (!step.Varies)
            {
                continue;
            }

            switch (step.Op)
            {
                case Op.Linear:
                    step.Sum!.Spread(adjoint, adjoints);
                    break;
                case Op.Max or Op.Min:
                    // Which side wins is a coin toss at the optimum, so it is a mask and not a branch.
                    Vector128<double> firstWins = Vector128.Equals(
                        Scalar(values[step.First]),
                        Scalar(values[step.Target])
                    );
                    adjoints[step.First] += (Scalar(adjoint) & firstWins).ToScalar();
                    adjoints[step.Last] += Vector128.AndNot(Scalar(adjoint), firstWins).ToScalar();
                    break;
                case Op.Product:
                    adjoints[step.Last] += adjoint * values[step.First];
                    break;
                case Op.Square:
                    adjoints[step.First] += adjoint * 2 * values[step.First];
                    break;
                default:
                    // In a convex problem, the only other step that decisions can move is an absolute value.
                    adjoints[step.First] += adjoint * Math.CopySign(1, values[step.First]);
                    break;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<double> Scalar(double value) => Vector128.CreateScalarUnsafe(value);

    /// <summary>
    /// Orders steps by the longest way from each to a result. A chain of states then runs unbroken in both directions, and
    /// what hangs off it, such as each stage's cost, does not wait in line with it.
    /// </summary>
    private static IEnumerable<Node> DeepestFirst(Node[] inOrder)
    {
        Dictionary<Node, int> depths = [];
        for (int at = inOrder.Length - 1; at >= 0; at--)
        {
            int below = depths.GetValueOrDefault(inOrder[at]) + 1;
            foreach (Node argument in inOrder[at].Arguments)
            {
                depths[argument] = Math.Max(depths.GetValueOrDefault(argument), below);
            }
        }

        return inOrder.OrderByDescending(depths.GetValueOrDefault);
    }

    private Step Compile(Node node)
    {
        SparseSum? sum = node.Op == Op.Linear ? SumOf(node.Constant, node.Arguments.Zip(node.Coefficients)) : null;
        return new(sum, node.Op, node.Varies, PlaceOf(node), PlaceOf(node.Arguments[0]), PlaceOf(node.Arguments[^1]));
    }

    /// <summary>One node: a sum, or an operation on its first and last arguments.</summary>
    private readonly record struct Step(SparseSum? Sum, Op Op, bool Varies, int Target, int First, int Last);
}
