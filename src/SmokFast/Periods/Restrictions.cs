using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>Collects what decisions must keep to, stage by stage: bounds, constraints and lot sizes.</summary>
internal sealed class Restrictions(ProblemSpec spec, NodeGraph graph, Scope scope)
{
    public List<Constraint> Constraints { get; } = [];

    public List<Lot> Lots { get; } = [];

    public void AddRelation(EntrySpec entry, Relation relation, int stage)
    {
        var term = new Term(entry.Expression, relation.Span);
        Indexed gaps = scope.At(entry.Expression, stage).Gap(relation);
        int first = Constraints.Count;
        Add(Quote.OneLine(term.Text), term, gaps, stage, relation.IsEquality);
        for (int cell = 0; entry.Name is not null && cell < gaps.Cells.Length; cell++)
        {
            string series = string.Join(
                '_',
                [entry.Name, .. Indexed.MembersOf(gaps.Sets, cell).Where(member => member.Length > 0)]
            );
            string name = (entry.Stages?.Length ?? spec.Stages) > 1 ? $"{series}_{stage + 1}" : series;
            Constraints[first + cell] = Constraints[first + cell] with { Tag = new(name, series, stage) };
        }
    }

    public void AddBounds(QuantitySpec quantity, Indexed value, int stage)
    {
        AddBound(quantity, value, quantity.Min, stage, BoundKind.Lower);
        AddBound(quantity, value, quantity.Max, stage, BoundKind.Upper);
    }

    public void AddLots(QuantitySpec decision, Indexed value, int stage)
    {
        if (decision is { Integer: false, MultipleOf: null, MinIfPositive: null })
        {
            return;
        }

        Indexed? steps = LotSize(decision, decision.MultipleOf, stage);
        Indexed? leasts = LotSize(decision, decision.MinIfPositive, stage);
        string label = DescribeLots(decision);
        var term = new Term(new(label) { Place = decision.Place }, ..);
        foreach ((int cell, Node node) in value.Cells.Index())
        {
            Node? step = steps?.Cells[cell] ?? (decision.Integer ? graph.Constant(1) : null);
            var rule = new Constraint(label, NameOf(label, value, cell, stage), term, graph.Constant(0), false);
            Lots.Add(new(node.Index, step, leasts?.Cells[cell], decision.Integer, rule));
        }
    }

    private static string DescribeLots(QuantitySpec decision)
    {
        List<string> parts = [];
        if (decision.MultipleOf is { } step)
        {
            parts.Add($"a multiple of {Quote.OneLine(step.Text)}");
        }
        else if (decision.Integer)
        {
            parts.Add("a whole number");
        }

        if (decision.MinIfPositive is { } least)
        {
            parts.Add($"at least {Quote.OneLine(least.Text)} if positive");
        }

        return $"{decision.Name} is {string.Join(", and ", parts)}";
    }

    private Indexed? LotSize(QuantitySpec decision, Formula? formula, int stage)
    {
        if (formula is null)
        {
            return null;
        }

        Indexed sizes = scope.Shaped(decision, formula, stage);
        return sizes.Cells.Any(size => size.Varies || size.Phase > stage)
            ? throw new Term(formula, ..).Fault("may use only data that is known when the decision is made")
            : sizes;
    }

    private void AddBound(QuantitySpec quantity, Indexed value, Formula? formula, int stage, BoundKind kind)
    {
        if (formula is null)
        {
            return;
        }

        Indexed limit = scope.Shaped(quantity, formula, stage);
        string label = $"{quantity.Name} {(kind == BoundKind.Lower ? ">=" : "<=")} {Quote.OneLine(formula.Text)}";
        if (limit.Cells.Any(cell => cell.DecisionStage == stage))
        {
            throw new InputException(
                formula.Place,
                $"a min or max cannot depend on decisions of its own stage; write {Quote.Of(label)} under constraints instead."
            );
        }

        double sign = kind == BoundKind.Lower ? -1 : 1;
        int first = Constraints.Count;
        Indexed gaps = Indexed.Zip(
            [value, limit],
            cells => graph.Linear([(cells[0], sign), (cells[1], -sign)]),
            formula.Place
        );
        Add(label, new(formula, ..), gaps, stage, isEquality: false);
        for (int cell = 0; quantity.Update is null && cell < value.Cells.Length; cell++)
        {
            // A limit that earlier decisions move stays an ordinary row, which passes its derivative back to them.
            if (limit.Cells[cell] is { Varies: false } fixedLimit && fixedLimit.Phase <= stage)
            {
                var bound = new Bound(value.Cells[cell].Index, kind, fixedLimit);
                Constraints[first + cell] = Constraints[first + cell] with { Bound = bound };
            }
        }
    }

    private void Add(string label, Term term, Indexed gaps, int stage, bool isEquality)
    {
        foreach ((int cell, Node gap) in gaps.Cells.Index())
        {
            Constraints.Add(new(label, NameOf(label, gaps, cell, stage), term, gap, isEquality));
        }
    }

    private string NameOf(string label, Indexed value, int cell, int stage)
    {
        string[] members =
        [
            .. value
                .Sets.Zip(Indexed.MembersOf(value.Sets, cell))
                .Where(pair => pair.First.Column is null)
                .Select(pair => $"{pair.First.Name} {pair.Second}"),
        ];
        string forMembers = members.Length == 0 ? "" : $" for {string.Join(", ", members)}";
        string atStage = spec.Stages > 1 ? $" at stage {stage + 1}" : "";
        return label + forMembers + atStage;
    }
}
