using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>Writes a problem out over all its stages and set members, as one graph.</summary>
internal sealed class Unroller
{
    private readonly ProblemSpec spec;
    private readonly NodeGraph graph = new();
    private readonly Scope scope;
    private readonly Dictionary<QuantitySpec, Indexed?[]> history = new(ReferenceEqualityComparer.Instance);
    private readonly Dictionary<Formula, Syntax> parsed = [];
    private readonly Dictionary<(string Quantity, int Cell), int> series = [];
    private readonly HashSet<string> headings = [];
    private readonly List<Variable> columns = [],
        decisions = [],
        states = [];
    private readonly List<Constraint> constraints = [];
    private readonly List<(Node, double)> objective = [];

    private Unroller(ProblemSpec spec)
    {
        this.spec = spec;
        scope = new(spec, graph);
    }

    public static Unrolled Run(ProblemSpec spec)
    {
        SpecChecks.Run(spec);
        return new Unroller(spec).Unroll();
    }

    private static bool Covers(int[]? stages, int stage) => stages?.Contains(stage + 1) ?? true;

    private Unrolled Unroll()
    {
        DeclareNames();
        List<Relation>[] comparisons = [.. spec.Constraints.Select(entry => Parser.Comparisons(entry.Expression))];
        for (int stage = 0; stage < spec.Stages; stage++)
        {
            foreach (QuantitySpec quantity in spec.Uncertain.OrderBy(quantity => !quantity.SeenBefore))
            {
                Introduce(quantity, stage, columns, () =>
                    graph.Column(columns.Count, quantity.SeenBefore ? stage : stage + 1)
                );
            }

            foreach (QuantitySpec quantity in spec.Decisions)
            {
                Introduce(quantity, stage, decisions, () => graph.Decision(decisions.Count, stage));
            }

            foreach (QuantitySpec quantity in spec.States)
            {
                UpdateState(quantity, stage);
            }

            foreach (
                QuantitySpec quantity in spec
                    .Decisions.Concat(spec.States)
                    .Where(quantity => Covers(quantity.Stages, stage))
            )
            {
                Bound(quantity, quantity.Min, stage, BoundKind.Lower);
                Bound(quantity, quantity.Max, stage, BoundKind.Upper);
            }

            foreach (EntrySpec entry in spec.Objective.Where(entry => Covers(entry.Stages, stage)))
            {
                Indexed term = Evaluate(entry.Expression, stage);
                objective.Add(
                    term.Sets.Length == 0
                        ? (term.Cells[0], spec.Maximize ? -1 : 1)
                        : throw new InputException(
                            entry.Expression.Place,
                            $"{Quote.Of(entry.Expression.Text)} still ranges over {Quote.List(term.Sets.Select(set => set.Name))}; add it up with sum(...)."
                        )
                );
            }

            foreach (
                (EntrySpec entry, List<Relation> chain) in spec
                    .Constraints.Zip(comparisons)
                    .Where(pair => Covers(pair.First.Stages, stage))
            )
            {
                foreach (Relation comparison in chain)
                {
                    var term = new Term(entry.Expression, comparison.Span);
                    Constrain(
                        Quote.OneLine(term.Text),
                        term,
                        new Evaluator(graph, scope, entry.Expression, stage).Gap(comparison),
                        stage,
                        comparison.IsEquality
                    );
                }
            }
        }

        return new(graph, [.. columns], [.. decisions], [.. states], graph.Linear(objective), [.. constraints]);
    }

    private void DeclareNames()
    {
        foreach (CovariateSpec covariate in spec.Covariates)
        {
            Indexed value = Indexed.Scalar(graph.Column(columns.Count, 0));
            headings.Add(covariate.Name);
            columns.Add(
                new(
                    covariate.Name,
                    covariate.Name,
                    covariate.Name,
                    -1,
                    SeriesOf(covariate.Name, 0),
                    value.Cells[0],
                    covariate.Categories
                )
            );
            scope.Refuse(
                covariate.Name,
                "holds categories (text), and only numeric columns can be used in expressions"
            );
            scope.Define(covariate.Name, _ => covariate.Categories is null ? value : null);
        }

        QuantitySpec[] quantities = [.. spec.Uncertain, .. spec.Decisions, .. spec.States];
        foreach (QuantitySpec quantity in quantities)
        {
            scope.Refuse(
                quantity.Name,
                "is not known before stage 1; an initial value may use numbers, parameters and covariates"
            );
        }

        foreach (QuantitySpec quantity in quantities)
        {
            history[quantity] = new Indexed?[spec.Stages + 1];
            history[quantity][0] = quantity.Initial is { } initial ? Shaped(quantity, initial, 0) : Zeros(quantity);
        }

        foreach (QuantitySpec quantity in quantities)
        {
            scope.Define(quantity.Name, stage => history[quantity][stage + 1]);
            scope.Refuse(
                quantity.Name,
                $"has no value yet, as states are updated in the order written; write lag({quantity.Name}) for the previous stage's"
            );
        }
    }

    private void Introduce(QuantitySpec quantity, int stage, List<Variable> variables, Func<Node> create)
    {
        if (!Covers(quantity.Stages, stage))
        {
            history[quantity][stage + 1] = Zeros(quantity);
            return;
        }

        SetSpec[] sets = scope.Sets(quantity.Over);
        var cells = new Node[Indexed.CountCells(sets)];
        for (int cell = 0; cell < cells.Length; cell++)
        {
            variables.Add(Describe(quantity, sets, cell, stage, cells[cell] = create()));
            if (!headings.Add(variables[^1].Name))
            {
                throw new InputException(
                    quantity.Place,
                    $"two values would share the column {Quote.Of(variables[^1].Name)}; a 'columns' pattern needs {{stage}} and each of its sets."
                );
            }
        }

        history[quantity][stage + 1] = new(sets, cells);
    }

    private void UpdateState(QuantitySpec quantity, int stage)
    {
        Indexed value = history[quantity][stage + 1] = Shaped(quantity, quantity.Update!, stage);
        for (int cell = 0; cell < value.Cells.Length; cell++)
        {
            value.Cells[cell].IsState = true;
            states.Add(Describe(quantity, value.Sets, cell, stage, value.Cells[cell]));
        }
    }

    private void Bound(QuantitySpec quantity, Formula? formula, int stage, BoundKind kind)
    {
        if (formula is null)
        {
            return;
        }

        Indexed limit = Shaped(quantity, formula, stage),
            value = history[quantity][stage + 1]!;
        string label = $"{quantity.Name} {(kind == BoundKind.Lower ? ">=" : "<=")} {Quote.OneLine(formula.Text)}";
        if (limit.Cells.Any(cell => cell.HasDecisions))
        {
            throw new InputException(
                formula.Place,
                $"a min or max cannot depend on decisions; write {Quote.Of(label)} under constraints instead."
            );
        }

        double sign = kind == BoundKind.Lower ? -1 : 1;
        int first = constraints.Count;
        Constrain(
            label,
            new(formula, ..),
            Indexed.Zip([value, limit], cells => graph.Linear([(cells[0], sign), (cells[1], -sign)]), formula.Place),
            stage,
            false
        );
        for (int cell = 0; quantity.Update is null && cell < value.Cells.Length; cell++)
        {
            if (limit.Cells[cell].Phase <= stage)
            {
                constraints[first + cell] = constraints[first + cell] with
                {
                    Bound = new(value.Cells[cell].Index, kind, limit.Cells[cell]),
                };
            }
        }
    }

    private void Constrain(string label, Term term, Indexed gaps, int stage, bool isEquality)
    {
        for (int cell = 0; cell < gaps.Cells.Length; cell++)
        {
            string members =
                gaps.Sets.Length == 0
                    ? ""
                    : $" for {string.Join(", ", gaps.Sets.Zip(Indexed.MembersOf(gaps.Sets, cell), (set, member) => $"{set.Name} {member}"))}";
            constraints.Add(
                new(
                    label,
                    $"{label}{members}{(spec.Stages > 1 ? $" at stage {stage + 1}" : "")}",
                    term,
                    gaps.Cells[cell],
                    isEquality
                )
            );
        }
    }

    private Variable Describe(QuantitySpec quantity, SetSpec[] sets, int cell, int stage, Node node)
    {
        string[] members = Indexed.MembersOf(sets, cell);
        return new(
            ColumnNames.Of(quantity, members, stage, spec.Stages),
            ColumnNames.Of(quantity, members, null, spec.Stages),
            quantity.Name,
            stage,
            SeriesOf(quantity.Name, cell),
            node,
            null
        );
    }

    private int SeriesOf(string quantity, int cell)
    {
        series.TryAdd((quantity, cell), series.Count);
        return series[(quantity, cell)];
    }

    private Indexed Zeros(QuantitySpec quantity) => Indexed.Scalar(graph.Constant(0)).Spread(scope.Sets(quantity.Over));

    private Indexed Shaped(QuantitySpec quantity, Formula formula, int stage)
    {
        Indexed value = Evaluate(formula, stage);
        return value.Sets.FirstOrDefault(set => !quantity.Over.Contains(set.Name)) is { } extra
            ? throw new InputException(
                formula.Place,
                $"{Quote.Of(formula.Text)} ranges over {Quote.Of(extra.Name)}, but {Quote.Of(quantity.Name)} does not; add the set to its 'over', or use sum(...)."
            )
            : value.Spread(scope.Sets(quantity.Over));
    }

    private Indexed Evaluate(Formula formula, int stage)
    {
        if (!parsed.TryGetValue(formula, out Syntax? syntax))
        {
            parsed[formula] = syntax = Parser.Expression(formula);
        }

        return new Evaluator(graph, scope, formula, stage).Evaluate(syntax);
    }
}
