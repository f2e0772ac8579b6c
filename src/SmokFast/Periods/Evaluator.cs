using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>Turns one formula, at one stage, into nodes of the graph.</summary>
internal sealed class Evaluator(NodeGraph graph, Scope scope, Formula formula, int stage)
{
    private static readonly string[] Functions = ["max", "min", "abs", "square", "sum", "lag"];

    public Indexed Evaluate(Syntax syntax) => Evaluate(syntax, stage);

    /// <summary>Smaller − Larger, which the comparison holds at or below zero.</summary>
    public Indexed Gap(Relation comparison) =>
        Evaluate(new SumSyntax(comparison.Span, [(comparison.Smaller, false), (comparison.Larger, true)]));

    private Indexed Evaluate(Syntax syntax, int at) =>
        syntax switch
        {
            NumberSyntax number => Indexed.Scalar(graph.Constant(number.Value)),
            NameSyntax name => Use(scope.Resolve(name.Name, at, formula)),
            SumSyntax sum => Apply(sum, [.. sum.Terms.Select(term => Evaluate(term.Operand, at))], cells =>
                graph.Linear(cells.Select((cell, i) => (cell, sum.Terms[i].Inverted ? -1.0 : 1.0)))
            ),
            ProductSyntax product => Apply(
                product,
                [.. product.Factors.Select(factor => Evaluate(factor.Operand, at))],
                cells => Multiply(product, cells)
            ),
            MemberSyntax member => Select(member, Evaluate(member.Target, at)),
            _ => Call((CallSyntax)syntax, at),
        };

    private Indexed Use(Indexed value)
    {
        graph.Spend(value.Cells.Length, formula.Place);
        foreach (Node cell in value.Cells)
        {
            cell.LastUse = Math.Max(cell.LastUse, stage);
        }

        return value;
    }

    private Indexed Call(CallSyntax call, int at)
    {
        Syntax[] arguments = call.Arguments;
        Indexed[] Operands() => Array.ConvertAll(arguments, argument => Evaluate(argument, at));
        return (call.Function, arguments.Length) switch
        {
            ("max", >= 2) => Apply(call, Operands(), cells => cells.Aggregate((a, b) => Mark(graph.Max(a, b), call))),
            ("min", >= 2) => Apply(call, Operands(), cells => cells.Aggregate((a, b) => Mark(graph.Min(a, b), call))),
            ("abs", 1) => Apply(call, Operands(), cells => graph.Abs(cells[0])),
            ("square", 1) => Apply(call, Operands(), cells => graph.Square(cells[0])),
            ("sum", _) => Sum(call, Evaluate(arguments[0], at)),
            ("lag", 1) => Evaluate(arguments[0], Math.Max(at - 1, -1)),
            ("lag", 2) => arguments[1] is NumberSyntax { Value: >= 0 and var steps } && double.IsInteger(steps)
                ? Evaluate(arguments[0], (int)Math.Max(at - steps, -1))
                : throw Fault(call, "needs a whole number of stages, as in lag(order, 2)"),
            ("max" or "min", _) => throw Fault(call, "needs at least two arguments"),
            ("abs" or "square" or "lag", _) => throw Fault(call, "has too many arguments"),
            _ => throw new InputException(
                formula.Place,
                $"{Quote.Of(call.Function)} is not a function; there are {Quote.List(Functions)}.{Quote.Suggestion(call.Function, Functions)}"
            ),
        };
    }

    private Indexed Sum(CallSyntax call, Indexed operand)
    {
        SetSpec Find(Syntax argument)
        {
            string name = formula.Text[argument.Span];
            return operand.Sets.FirstOrDefault(set => set.Name == name)
                ?? throw new InputException(
                    formula.Place,
                    $"{Quote.Of(formula.Text[call.Span])} sums over {Quote.Of(name)}, but its operand does not range over such a set.{Quote.Suggestion(name, scope.SetNames.Except([name]))}"
                );
        }

        SetSpec[] gone =
            call.Arguments.Length == 1 ? operand.Sets : [.. call.Arguments.Skip(1).Select(Find).Distinct()];
        return operand.Reduce(gone, cells => Mark(graph.Linear(cells.Select(cell => (cell, 1.0))), call));
    }

    private Indexed Select(MemberSyntax syntax, Indexed target)
    {
        bool positional = syntax.Members.Length == target.Sets.Length;
        foreach (string member in syntax.Members)
        {
            SetSpec[] candidates = positional ? target.Sets[..1] : target.Sets;
            SetSpec[] holders = [.. candidates.Where(set => set.Members.Contains(member))];
            target = holders switch
            {
                [SetSpec set] => target.Reduce([set], cells => cells[Array.IndexOf(set.Members, member)]),
                [] => throw new InputException(
                    formula.Place,
                    $"{Quote.Of(formula.Text[syntax.Span])} has no member {Quote.Of(member)}.{Quote.Suggestion(member, candidates.SelectMany(set => set.Members))}"
                ),
                _ => throw Fault(
                    syntax,
                    $"is ambiguous, as {Quote.Of(member)} is in more than one of its sets; give a member for each set, in order"
                ),
            };
        }

        return target;
    }

    private Node Multiply(ProductSyntax syntax, Node[] factors)
    {
        Node product = factors[0];
        for (int i = 1; i < factors.Length; i++)
        {
            Node factor = factors[i];
            if (syntax.Factors[i].Inverted)
            {
                factor =
                    factor.HasDecisions
                        ? throw Fault(syntax, "divides by a decision, which is neither linear nor convex")
                    : factor is { Op: Op.Constant, Constant: 0 }
                        ? throw Fault(syntax, $"divides by zero at stage {stage + 1}")
                    : Mark(graph.Reciprocal(factor), syntax);
            }

            product =
                product.HasDecisions && factor.HasDecisions
                    ? throw Fault(
                        syntax,
                        "multiplies decisions together; a decision may only be multiplied by data, or squared with square(a)"
                    )
                    : Mark(graph.Product(product, factor), syntax);
        }

        return product;
    }

    private Indexed Apply(Syntax syntax, Indexed[] operands, Func<Node[], Node> combine) =>
        Indexed.Zip(operands, cells => Mark(combine(cells), syntax), formula.Place);

    private Node Mark(Node node, Syntax syntax)
    {
        graph.Spend(1, formula.Place);
        node.Source ??= new(formula, syntax.Span);
        return double.IsFinite(node.Constant) && Array.TrueForAll(node.Coefficients, double.IsFinite)
            ? node
            : throw Fault(syntax, "is too large for a number");
    }

    private InputException Fault(Syntax syntax, string cause) => new Term(formula, syntax.Span).Fault(cause);
}
