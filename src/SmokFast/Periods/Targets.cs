using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>A constraint on means, such as a fill rate. No single decision can keep it, so the cost holds its gap at a price.</summary>
/// <param name="Source">As written.</param>
/// <param name="Value">What is held to the limit, as a mean over the stages and any listed members.</param>
/// <param name="Limit">The other side, likewise.</param>
/// <param name="IsCeiling">Whether the value must stay below the limit.</param>
/// <param name="Gap">By how much it is missed, added up over the stages and all members.</param>
internal sealed record Target(Term Source, Node Value, Node Limit, bool IsCeiling, Node Gap)
{
    /// <summary>Set if the limit is this share of a mean. The value is then reported as a share of it too.</summary>
    public double? Share { get; init; }

    /// <summary>Set if it holds within each value of this covariate.</summary>
    public Variable? Per { get; init; }

    public bool IsOwn => Value.IsOwn || Limit.IsOwn;
}

/// <summary>Writes out the constraints that hold <c>mean</c>. They are linear in the means, so each is the mean of its own gap.</summary>
internal sealed class Targets(ProblemSpec spec, NodeGraph graph, Scope scope)
{
    public const string Mean = "mean";

    private readonly List<OpenTarget> open = [];

    public static bool IsOne(Relation relation) => HoldsMean(relation.Smaller) || HoldsMean(relation.Larger);

    public void Add(EntrySpec entry, Relation relation, int stage)
    {
        OpenTarget target = open.Find(known => known.Relation == relation) ?? Open(entry, relation);
        Evaluator evaluator = scope.At(entry.Expression, stage);
        Indexed SideOf(Side side) =>
            Indexed.Zip(
                [Indexed.Scalar(graph.Constant(1)), .. side.Means.Select(mean => evaluator.Evaluate(mean.Operand))],
                cells => graph.Linear(cells.Zip([side.Constant, .. side.Means.Select(mean => mean.Factor)])),
                entry.Expression.Place
            );
        (Indexed value, Indexed limit) = (SideOf(target.Value), SideOf(target.Limit));
        SetSpec[] sets = [.. value.Sets.Union(limit.Sets)];
        target.Cells.AddRange(value.Spread(sets).Cells.Zip(limit.Spread(sets).Cells));
    }

    /// <summary>The targets, and what they add to the cost at the problem's prices.</summary>
    public (Target[] Targets, Node Cost) Close(List<Variable> columns)
    {
        List<Target> targets = [];
        List<(Node, double)> costs = [];
        foreach ((int index, OpenTarget target) in open.Index())
        {
            double share = 1.0 / target.Cells.Count;
            double sign = target.IsCeiling ? 1 : -1;
            Node gap = graph.Linear(target.Cells.SelectMany(cell => new[] { (cell.Value, sign), (cell.Limit, -sign) }));
            Variable? per = columns.Find(column => column.Name == target.Entry.Per);
            Node cost = graph.Product(PriceOf(index, per), gap);
            costs.Add((cost.IsOwn ? graph.Total(cost) : cost, 1));
            targets.Add(
                new(
                    new(target.Entry.Expression, target.Relation.Span),
                    graph.Linear(target.Cells.Select(cell => (cell.Value, share))),
                    graph.Linear(target.Cells.Select(cell => (cell.Limit, share))),
                    target.IsCeiling,
                    gap.IsOwn ? graph.Total(gap) : gap
                )
                {
                    Share = target.Limit is { Constant: 0, Means: [{ Factor: not 0 } only] } ? only.Factor : null,
                    Per = per,
                }
            );
        }

        return targets.Find(target => !target.Gap.Varies) is { } idle
            ? throw idle.Source.Fault("does not depend on any decision")
            : ([.. targets], graph.Linear(costs));
    }

    private static bool HoldsMean(Syntax syntax) =>
        syntax is CallSyntax { Function: Mean } || syntax.Operands().Any(HoldsMean);

    /// <summary>A class that training never met gets the mean of the prices.</summary>
    private Node PriceOf(int target, Variable? per)
    {
        TargetPrice[] prices = Array.FindAll(spec.Prices ?? [], price => price.Target == target);
        double mean = prices.Select(price => price.Price).DefaultIfEmpty().Average();
        Node IsIn(TargetPrice price) => graph.IsZero(graph.Linear([(per!.Node, 1)], -price.Class));
        return graph.Linear(per is null ? [] : prices.Select(price => (IsIn(price), price.Price - mean)), mean);
    }

    private OpenTarget Open(EntrySpec entry, Relation relation)
    {
        var term = new Term(entry.Expression, relation.Span);
        string? fault =
            relation.IsEquality ? "needs <= or >=, as no rule meets a mean exactly"
            : spec.Risk is not null ? "is a target on means, which cannot be combined with risk"
            : spec.CustomCost ? "is a target on means, which needs the objective as expressions"
            : null;
        if (fault is not null)
        {
            throw term.Fault(fault);
        }

        if (entry.Per is { } per && !spec.Covariates.Any(covariate => covariate.Name == per))
        {
            throw new InputException(
                entry.Expression.Place,
                $"per = {Quote.Of(per)} must name one of the covariates.{Quote.Suggestion(per, spec.Covariates.Select(covariate => covariate.Name))}"
            );
        }

        // The value is the side that is a bare mean, or has any; if both are alike, the first written.
        static (int, int) Rank(Syntax side) =>
            (
                side is CallSyntax ? 2
                : HoldsMean(side) ? 1
                : 0,
                -side.Span.Start.Value
            );
        bool isCeiling = Rank(relation.Smaller).CompareTo(Rank(relation.Larger)) > 0;
        Side smaller = Split(relation.Smaller, entry.Expression);
        Side larger = Split(relation.Larger, entry.Expression);
        open.Add(new(entry, relation, isCeiling ? smaller : larger, isCeiling ? larger : smaller, isCeiling));
        return open[^1];
    }

    private Side Split(Syntax syntax, Formula formula)
    {
        InputException NotLinear() =>
            new Term(formula, syntax.Span).Fault(
                "cannot stand in a target, which may only add up means and numbers, and multiply them by numbers; write mean(lost) <= 0.02 * mean(demand)"
            );
        double NumberOf(Syntax part) =>
            !HoldsMean(part) && scope.At(formula, 0).Evaluate(part) is { Cells: [{ Op: Op.Constant } number] }
                ? number.Constant
                : throw NotLinear();

        switch (syntax)
        {
            case CallSyntax { Function: Mean, Arguments: [Syntax operand] }:
                return new([(operand, 1)], 0);
            case SumSyntax sum:
                Side[] terms =
                [
                    .. sum.Terms.Select(term => Split(term.Operand, formula).Times(term.Inverted ? -1 : 1)),
                ];
                return new([.. terms.SelectMany(term => term.Means)], terms.Sum(term => term.Constant));
            case ProductSyntax product
                when Array.Find(product.Factors, factor => !factor.Inverted && HoldsMean(factor.Operand)).Operand
                    is { } mean:
                double factor = product
                    .Factors.Where(other => other.Operand != mean)
                    .Aggregate(1.0, (all, other) =>
                        other.Inverted ? all / NumberOf(other.Operand) : all * NumberOf(other.Operand)
                    );
                return double.IsFinite(factor) ? Split(mean, formula).Times(factor) : throw NotLinear();
            default:
                return new([], NumberOf(syntax));
        }
    }

    private sealed record Side((Syntax Operand, double Factor)[] Means, double Constant)
    {
        public Side Times(double factor) =>
            new(Array.ConvertAll(Means, mean => (mean.Operand, factor * mean.Factor)), factor * Constant);
    }

    private sealed record OpenTarget(EntrySpec Entry, Relation Relation, Side Value, Side Limit, bool IsCeiling)
    {
        public List<(Node Value, Node Limit)> Cells { get; } = [];
    }
}
