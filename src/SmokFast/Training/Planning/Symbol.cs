using SmokFast.Periods;

namespace SmokFast.Training.Planning;

/// <summary>A node with its graph, so that a plan's formulas read as arithmetic. Constants fold as they are combined.</summary>
internal readonly record struct Symbol(NodeGraph Graph, Node Node)
{
    /// <summary>Its value, if it is a constant; else NaN.</summary>
    public double Value => Node.Op == Op.Constant ? Node.Constant : double.NaN;

    public static Symbol operator +(Symbol a, Symbol b) => a.With(a.Graph.Linear([(a.Node, 1), (b.Node, 1)]));

    public static Symbol operator +(Symbol a, double b) => a.With(a.Graph.Linear([(a.Node, 1)], b));

    public static Symbol operator -(Symbol a, Symbol b) => a.With(a.Graph.Linear([(a.Node, 1), (b.Node, -1)]));

    public static Symbol operator -(Symbol a, double b) => a + -b;

    public static Symbol operator -(double a, Symbol b) => -b + a;

    public static Symbol operator -(Symbol a) => -1 * a;

    public static Symbol operator *(Symbol a, Symbol b) => a.With(a.Graph.Product(a.Node, b.Node));

    public static Symbol operator *(double a, Symbol b) => b.With(b.Graph.Linear([(b.Node, a)]));

    public static Symbol operator /(Symbol a, Symbol b) => a * b.With(b.Graph.Reciprocal(b.Node));

    public static Symbol operator /(Symbol a, double b) => 1 / b * a;

    public Symbol AtLeast(Symbol other) => With(Graph.Max(Node, other.Node));

    public Symbol AtLeast(double least) => With(Graph.Max(Node, Graph.Constant(least)));

    public Symbol AtMost(Symbol other) => With(Graph.Min(Node, other.Node));

    public Symbol AtMost(double most) => With(Graph.Min(Node, Graph.Constant(most)));

    /// <summary>1 where it is above zero, and otherwise 0.</summary>
    public Symbol IsPositive() => With(Graph.Step(Node));

    public Symbol IsZero() => With(Graph.IsZero(Node));

    public Symbol Squared() => With(Graph.Square(Node));

    public Symbol Root() => With(Graph.Root(Node));

    public Symbol Logarithm() => With(Graph.Logarithm(Node));

    /// <summary>Its sum over the members.</summary>
    public Symbol Total() => With(Graph.Total(Node));

    /// <summary>The number of members, and at least 1.</summary>
    public Symbol Members() => With(Graph.Total(Graph.Constant(1))).AtLeast(1);

    /// <summary>One value for the whole: its mean over the members, if each has its own.</summary>
    public Symbol Pooled() => Node.IsOwn ? Total() / Members() : this;

    private Symbol With(Node node) => new(Graph, node);
}

/// <summary>A number of periods that may differ between series, such as a lead time, with the least and the most that it can be.</summary>
internal readonly record struct Delay(Symbol Periods, int Least, int Most)
{
    public static Delay operator +(Delay a, Delay b) => new(a.Periods + b.Periods, a.Least + b.Least, a.Most + b.Most);

    public static Delay operator +(Delay a, int b) => new(a.Periods + b, a.Least + b, a.Most + b);

    /// <summary>A value in the period that many from now.</summary>
    public Symbol At(Func<int, Symbol> valueIn)
    {
        Symbol periods = Periods;
        return Least == Most ? valueIn(Least) : Sum(Least, Most, ahead => (periods - ahead).IsZero() * valueIn(ahead));
    }

    /// <summary>A value added up from now through that period.</summary>
    public Symbol Through(Func<int, Symbol> valueIn)
    {
        (Symbol periods, int least, _) = this;
        return Sum(0, Most, ahead =>
            ahead <= least ? valueIn(ahead) : (periods - ahead + 0.5).IsPositive() * valueIn(ahead)
        );
    }

    private Symbol Sum(int from, int to, Func<int, Symbol> term)
    {
        IEnumerable<(Node, double)> terms = Enumerable
            .Range(from, to - from + 1)
            .Select(ahead => (term(ahead).Node, 1.0));
        return new(Periods.Graph, Periods.Graph.Linear(terms));
    }
}
