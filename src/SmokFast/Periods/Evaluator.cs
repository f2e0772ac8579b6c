using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>Turns one formula, at one stage, into nodes of the graph.</summary>
internal sealed class Evaluator(NodeGraph graph, Scope scope, Formula formula, int stage)
{
    private static readonly string[] Functions =
    [
        "max",
        "min",
        "abs",
        "square",
        "sum",
        "lag",
        "arriving",
        "if",
        Targets.Mean,
    ];

    /// <summary>Inside a branch of an <c>if</c>: 1 where that branch is taken, and 0 where it is not.</summary>
    private Indexed? taken;

    public Indexed Evaluate(Syntax syntax) => Evaluate(syntax, stage);

    /// <summary>An expression's value, and the signed terms that it adds up.</summary>
    public (Indexed Total, (string Text, Indexed Value, double Sign)[] Terms) EvaluateTerms(Syntax syntax)
    {
        if (syntax is not SumSyntax sum)
        {
            Indexed whole = Evaluate(syntax);
            return (whole, [(formula.Text[syntax.Span], whole, 1)]);
        }

        Indexed[] values = [.. sum.Terms.Select(term => Evaluate(term.Operand))];
        (string, Indexed, double) Describe((Syntax Operand, bool Inverted) term, Indexed value) =>
            term.Inverted
                ? ($"-{formula.Text[term.Operand.Span]}", value, -1)
                : (formula.Text[term.Operand.Span], value, 1);
        return (Add(sum, values), [.. sum.Terms.Zip(values, Describe)]);
    }

    /// <summary>Smaller − Larger, which the relation holds at or below zero.</summary>
    public Indexed Gap(Relation relation) => Gap(relation, stage);

    private Indexed Gap(Relation relation, int at) =>
        Evaluate(new SumSyntax(relation.Span, [(relation.Smaller, false), (relation.Larger, true)]), at);

    private Indexed Evaluate(Syntax syntax, int at) =>
        syntax switch
        {
            NumberSyntax number => Indexed.Scalar(graph.Constant(number.Value)),
            NameSyntax name => Use(scope.Resolve(name.Name, at, new(formula, name.Span))),
            SumSyntax sum => Add(sum, [.. sum.Terms.Select(term => Evaluate(term.Operand, at))]),
            ProductSyntax product => Multiply(product, at),
            MemberSyntax member => Select(member, Reduced(member.Target, at, _ => true)),
            TestSyntax test => Apply(test, [Gap(test.Relation, at)], cells => Holds(test, cells[0])),
            IfSyntax choice => Choose(choice, at),
            _ => Call((CallSyntax)syntax, at),
        };

    private Indexed Add(SumSyntax sum, Indexed[] terms) =>
        Apply(sum, terms, cells => graph.Linear(cells.Select((cell, i) => (cell, sum.Terms[i].Inverted ? -1.0 : 1.0))));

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
            ("sum", _) => Sum(call, Reduced(arguments[0], at, set => SumsOver(call, set))),
            ("lag", 1) => Evaluate(arguments[0], Earlier(call, at, 1)),
            ("lag", 2) => Lag(call, at),
            ("arriving", 2) => Arriving(call, at),
            ("arriving", _) => throw Fault(call, "needs what is sent and its lead time, as in arriving(order, lead)"),
            (Targets.Mean, _) => throw Fault(
                call,
                "may stand only in a constraint, as in mean(lost) <= 0.02 * mean(demand)"
            ),
            ("max" or "min", _) => throw Fault(call, "needs at least two arguments"),
            ("abs" or "square" or "lag", _) => throw Fault(call, "has too many arguments"),
            _ => throw new InputException(
                formula.Place,
                $"{Quote.Of(call.Function)} is not a function; there are {Quote.List(Functions)}.{Quote.Suggestion(call.Function, Functions)}"
            ),
        };
    }

    private Indexed Lag(CallSyntax call, int at)
    {
        Syntax operand = call.Arguments[0];
        Indexed? length = call.Arguments[1] is NumberSyntax or NameSyntax ? Evaluate(call.Arguments[1], at) : null;
        if (length is { Cells: [Node lead] } && scope.IsCovariate(lead))
        {
            // A pipeline holds what was sent in other periods, when another branch may have been taken.
            Indexed Sent(int earlier) =>
                Indexed.Zip(
                    [Under(scope.IsOngoing ? null : taken, operand, earlier), length],
                    cells => cells[0],
                    formula.Place
                );
            return scope.Past.Delayed(new(formula, operand.Span), Sent, at, lead);
        }

        if (
            length?.Cells.All(cell => cell is { Op: Op.Constant, Constant: >= 0 } && double.IsInteger(cell.Constant))
            != true
        )
        {
            throw Fault(
                call,
                "needs a whole number of stages, as in lag(order, 2), or a parameter or a covariate that holds one"
            );
        }

        // Each member picks the value at its own lag.
        double[] lags = [.. length.Cells.Select(cell => cell.Constant).Distinct()];
        Indexed[] earlier = Array.ConvertAll(lags, steps => Evaluate(operand, Earlier(call, at, steps)));
        return length.Sets.Length == 0
            ? earlier[0]
            : Indexed.Zip([.. earlier, length], cells => cells[Array.IndexOf(lags, cells[^1].Constant)], formula.Place);
    }

    /// <summary>With a lead time that is no uncertain value, it is a lag.</summary>
    private Indexed Arriving(CallSyntax call, int at)
    {
        if (call.Arguments[1] is not NameSyntax name || scope.UncertainNamed(name.Name) is not { } lead)
        {
            return Lag(call, at);
        }

        string? fault =
            !scope.IsOngoing ? "takes an uncertain lead time only with stages = \"ongoing\""
            : lead.IsSeenBefore || lead.Censored is not null
                ? $"needs {Quote.Of(lead.Name)} to be neither seen before the decision nor censored"
            : at != 0 ? "cannot be lagged; make it a state, and lag that"
            : null;
        Indexed Sent(int stage) =>
            Indexed.Zip([Under(null, call.Arguments[0], stage), Evaluate(name, 0)], cells => cells[0], formula.Place);
        return fault is null
            ? scope.Past.Arriving(new(formula, call.Arguments[0].Span), Sent, lead, Evaluate(name, 0))
            : throw Fault(call, fault);
    }

    private int Earlier(CallSyntax call, int at, double steps)
    {
        if (scope.IsOngoing && at > Past.BeforeStart && steps - at > Limits.LongestLag)
        {
            throw Fault(call, $"reaches back more than {Limits.LongestLag} periods, which is the limit");
        }

        return (int)Math.Max(at - steps, Past.BeforeStart);
    }

    private Node Holds(TestSyntax test, Node gap)
    {
        if (test.Relation.IsEquality)
        {
            return graph.Not(Mark(graph.Step(graph.Abs(gap)), test));
        }

        return test.IsStrict ? graph.Step(graph.Linear([(gap, -1)])) : graph.Not(Mark(graph.Step(gap), test));
    }

    /// <summary>Weighs the branches by 1 and 0, so that a test on data leaves a linear problem linear.</summary>
    private Indexed Choose(IfSyntax choice, int at)
    {
        Indexed holds = Evaluate(choice.Test, at);
        Indexed fails = Apply(choice, [holds], cells => graph.Not(cells[0]));
        Indexed[] parts = [Branch(choice, holds, choice.Then, at), Branch(choice, fails, choice.Otherwise, at)];
        return Apply(choice, parts, cells => graph.Linear([(cells[0], 1), (cells[1], 1)]));
    }

    private Indexed Branch(IfSyntax choice, Indexed weight, Syntax branch, int at)
    {
        Node Times(Node[] cells) => graph.Product(cells[0], cells[1]);
        Indexed guard = taken is null ? weight : Apply(choice, [taken, weight], Times);
        return Apply(choice, [weight, Under(guard, branch, at)], Times);
    }

    private Indexed Under(Indexed? guard, Syntax syntax, int at)
    {
        Indexed? outer = taken;
        taken = guard;
        Indexed value = Evaluate(syntax, at);
        taken = outer;
        return value;
    }

    /// <summary>A sum or a pick reads all members of the sets that it drops, also those for which the branch is not taken.</summary>
    private Indexed Reduced(Syntax operand, int at, Func<SetSpec, bool> drops) =>
        Under(taken?.Sets.Any(drops) == true ? null : taken, operand, at);

    private bool SumsOver(CallSyntax sum, SetSpec set) =>
        sum.Arguments.Length == 1 || sum.Arguments.Skip(1).Any(argument => formula.Text[argument.Span] == set.Name);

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
        if (gone.Length == 0)
        {
            scope.IdleSum ??= new(formula, call.Span);
        }

        Node Added(Node[] cells) => Mark(graph.Linear(cells.Select(cell => (cell, 1.0))), call);
        return operand.Reduce(gone, cells =>
            gone.Any(set => set.Column is not null) ? Mark(graph.Total(Added(cells)), call) : Added(cells)
        );
    }

    private Indexed Select(MemberSyntax syntax, Indexed target)
    {
        if (target.IsOwn && !target.Sets.Any(set => set.Members.Intersect(syntax.Members).Any()))
        {
            throw Fault(
                syntax,
                "picks a member that the data names; to treat it apart, give it a parameter of its own"
            );
        }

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

    private Indexed Multiply(ProductSyntax syntax, int at)
    {
        Indexed Operand((Syntax Operand, bool Inverted) factor) =>
            factor.Inverted ? Divisor(syntax, Evaluate(factor.Operand, at)) : Evaluate(factor.Operand, at);
        return Apply(syntax, [.. syntax.Factors.Select(Operand)], cells => Multiply(syntax, cells));
    }

    /// <summary>Both branches of an <c>if</c> are computed, so the one that is not taken divides by 1 and cannot fail.</summary>
    private Indexed Divisor(ProductSyntax syntax, Indexed divisor)
    {
        if (taken is null || taken.Sets.Except(divisor.Sets).Any())
        {
            return divisor;
        }

        Node Guard(Node value, Node isTaken) =>
            value is { Op: Op.Constant, Constant: not 0 }
                ? value
                : graph.Linear([(graph.Product(isTaken, value), 1), (graph.Not(isTaken), 1)]);
        return Apply(syntax, [divisor, taken], cells => Guard(cells[0], cells[1]));
    }

    private Node Multiply(ProductSyntax syntax, Node[] factors)
    {
        Node product = factors[0];
        for (int i = 1; i < factors.Length; i++)
        {
            Node factor = factors[i];
            if (syntax.Factors[i].Inverted)
            {
                factor = factor is { Op: Op.Constant, Constant: 0 }
                    ? throw Fault(syntax, scope.IsOngoing ? "divides by zero" : $"divides by zero at stage {stage + 1}")
                    : Mark(graph.Reciprocal(factor), syntax);
            }

            product = Mark(graph.Product(product, factor), syntax);
        }

        return product;
    }

    private Indexed Apply(Syntax syntax, Indexed[] operands, Func<Node[], Node> combine) =>
        Indexed.Zip(operands, cells => Mark(combine(cells), syntax), formula.Place);

    private Node Mark(Node node, Syntax syntax)
    {
        graph.Spend(1, formula.Place);
        node.Source ??= new(formula, syntax.Span);
        bool isFinite = double.IsFinite(node.Constant) && Array.TrueForAll(node.Coefficients, double.IsFinite);
        return isFinite ? node : throw Fault(syntax, "is too large for a number");
    }

    private InputException Fault(Syntax syntax, string cause) => new Term(formula, syntax.Span).Fault(cause);
}
