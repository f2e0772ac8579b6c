using SmokFast.Faults;
using SmokFast.Language;

namespace SmokFast.Periods;

/// <summary>Writes a problem out over its set members as one graph, period by period and in the order of events.</summary>
internal sealed class Unroller
{
    private readonly ProblemSpec spec;
    private readonly NodeGraph graph = new();
    private readonly Scope scope;
    private readonly Restrictions restrictions;
    private readonly Targets targets;
    private readonly QuantitySpec[] censorFlags;
    private readonly QuantitySpec[] uncertain;
    private readonly Dictionary<string, Indexed?[]> byStage = [];
    private readonly Dictionary<(string Quantity, int Cell), int> series = [];
    private readonly HashSet<string> headings = [];
    private readonly List<Variable> columns = [];
    private readonly List<Variable> decisions = [];
    private readonly List<Variable> states = [];
    private readonly List<Censoring> censorings = [];
    private readonly List<(Node, double)> objective = [];
    private readonly List<(string Text, Node Node, double Sign)> costTerms = [];

    private Unroller(ProblemSpec spec)
    {
        this.spec = spec;
        scope = new(spec, graph);
        restrictions = new(spec, graph, scope);
        targets = new(spec, graph, scope);
        censorFlags = CensorFlags.Of(spec);
        uncertain = [.. spec.Uncertain.OrderBy(quantity => !quantity.IsSeenBefore), .. censorFlags];
    }

    public static Unrolled Run(ProblemSpec spec)
    {
        SpecChecks.Run(spec);
        return new Unroller(spec).Unroll();
    }

    private static bool Covers(int[]? stages, int stage) => stages?.Contains(stage + 1) ?? true;

    private Unrolled Unroll()
    {
        DeclareCovariates();
        DeclareQuantities();
        List<Relation>[] relations = [.. spec.Constraints.Select(entry => Parser.Comparisons(entry.Expression))];
        for (int stage = 0; stage < spec.Stages; stage++)
        {
            RevealAndDecide(stage);
            UpdateStates(stage);
            foreach (
                QuantitySpec quantity in spec
                    .Decisions.Concat(spec.States)
                    .Where(quantity => Covers(quantity.Stages, stage))
            )
            {
                restrictions.AddBounds(quantity, byStage[quantity.Name][stage]!, stage);
                restrictions.AddLots(quantity, byStage[quantity.Name][stage]!, stage);
            }

            foreach (EntrySpec entry in spec.Objective)
            {
                Evaluate(entry.Stages, stage, () => AddCost(entry.Expression, stage));
            }

            foreach ((EntrySpec entry, List<Relation> chain) in spec.Constraints.Zip(relations))
            {
                Evaluate(entry.Stages, stage, () => chain.ForEach(relation => AddRelation(entry, relation, stage)));
            }
        }

        return Assemble();
    }

    private void AddRelation(EntrySpec entry, Relation relation, int stage)
    {
        if (Targets.IsOne(relation))
        {
            targets.Add(entry, relation, stage);
        }
        else if (entry.Per is null)
        {
            restrictions.AddRelation(entry, relation, stage);
        }
        else
        {
            throw new Term(entry.Expression, relation.Span).Fault("holds no mean, so it takes no 'per'");
        }
    }

    private Unrolled Assemble()
    {
        Node own = graph.Linear(objective);
        (Target[] all, Node priced) = targets.Close(columns);
        Node cost = spec.Prices is null ? own : graph.Linear([(own, 1), (priced, 1)]);
        return new(graph, [.. columns], [.. decisions], [.. states], cost, [.. restrictions.Constraints])
        {
            OwnCost = own,
            Targets = all,
            Carries = scope.Past.Close(),
            CostTerms =
            [
                .. costTerms
                    .GroupBy(term => Quote.OneLine(term.Text))
                    .Select(terms => (terms.Key, graph.Linear(terms.Select(term => (term.Node, term.Sign))))),
            ],
            Lots = [.. restrictions.Lots],
            Censorings = [.. censorings],
            ArrivalColumns = scope.Past.ArrivalColumns,
            LeadColumns = scope.Past.LeadColumns,
            CalendarUse = scope.CalendarUse,
            IdleSum = scope.IdleSum,
        };
    }

    /// <summary>What is written for every stage takes the same work in each, so a problem too large is refused at its first.</summary>
    private void Evaluate(int[]? stages, int stage, Action evaluate)
    {
        if (!Covers(stages, stage))
        {
            return;
        }

        long before = graph.Spent;
        evaluate();
        if (stage == 0)
        {
            graph.Foresee((graph.Spent - before) * (stages?.Length ?? spec.Stages), spec.Place);
        }
    }

    private void DeclareCovariates()
    {
        foreach (CovariateSpec covariate in spec.Covariates)
        {
            string name = covariate.Name;
            var value = new Indexed(
                covariate.IsOwn ? [spec.MemberSet!] : [],
                [graph.Column(columns.Count, 0, covariate.IsOwn)]
            );
            headings.Add(name);
            columns.Add(new(name, name, name, -1, SeriesOf(name, 0), value.Cells[0], covariate.Categories));
            scope.Refuse(name, "holds categories (text), and only numeric columns can be used in expressions");
            scope.Define(name, _ => covariate.Categories is null ? value : null);
        }
    }

    private void DeclareQuantities()
    {
        QuantitySpec[] quantities = [.. spec.Uncertain, .. spec.Decisions, .. spec.States, .. censorFlags];
        foreach (QuantitySpec quantity in quantities)
        {
            scope.Refuse(
                quantity.Name,
                "is not known before stage 1; an initial value may use numbers, parameters and covariates"
            );
        }

        Indexed[] initials = Array.ConvertAll(quantities, quantity =>
            quantity.Initial is { } initial ? scope.Shaped(quantity, initial, 0) : Zeros(quantity)
        );
        foreach ((QuantitySpec quantity, Indexed initial) in quantities.Zip(initials))
        {
            string name = quantity.Name;
            Indexed?[] values = byStage[name] = new Indexed?[spec.Stages];
            bool varies = !uncertain.Contains(quantity);
            scope.Define(name, stage =>
                stage >= 0 ? values[stage] : scope.Past.Before(name, stage, initial, () => values[0]!, varies)
            );
            scope.Refuse(
                name,
                $"has no value yet, as states are updated in the order written; write lag({name}) for the previous stage's"
            );
        }
    }

    private void RevealAndDecide(int stage)
    {
        foreach (QuantitySpec quantity in uncertain)
        {
            Introduce(quantity, stage, columns, () =>
                graph.Column(columns.Count, quantity.IsSeenBefore ? stage : stage + 1, IsOwn(quantity))
            );
        }

        foreach (QuantitySpec quantity in spec.Decisions)
        {
            Introduce(quantity, stage, decisions, () => graph.Decision(decisions.Count, stage, IsOwn(quantity)));
        }

        foreach (QuantitySpec quantity in spec.Uncertain.Where(quantity => Covers(quantity.Stages, stage)))
        {
            if (quantity.Censored is { } formula)
            {
                AddCensoring(quantity, formula, stage);
            }
        }
    }

    private void Introduce(QuantitySpec quantity, int stage, List<Variable> variables, Func<Node> create)
    {
        if (!Covers(quantity.Stages, stage))
        {
            byStage[quantity.Name][stage] = Zeros(quantity);
            return;
        }

        SetSpec[] sets = scope.Sets(quantity.Over);
        var cells = new Node[Indexed.CountCells(sets)];
        for (int cell = 0; cell < cells.Length; cell++)
        {
            cells[cell] = create();
            Variable variable = Describe(quantity, sets, cell, stage, cells[cell]);
            if (!headings.Add(variable.Name))
            {
                throw new InputException(
                    quantity.Place,
                    $"two values would share the column {Quote.Of(variable.Name)}; a 'columns' pattern needs {{stage}} and each of its sets."
                );
            }

            variables.Add(variable);
        }

        byStage[quantity.Name][stage] = new(sets, cells);
    }

    private void AddCensoring(QuantitySpec quantity, Formula formula, int stage)
    {
        InputException Fault() =>
            new Term(formula, ..).Fault("may use only columns of its own row, and no decisions or states");
        Syntax condition = Parser.Condition(formula);
        if (condition.Names().Intersect(spec.States.Select(state => state.Name)).Any())
        {
            throw Fault();
        }

        Indexed flags = scope.Shaped(quantity, formula, stage, condition);
        if (Node.Closure(flags.Cells, _ => true).Exists(node => node.Op is Op.Decision or Op.Given))
        {
            throw Fault();
        }

        censorings.AddRange(
            byStage[quantity.Name][stage]!.Cells.Zip(flags.Cells, (column, flag) => new Censoring(column.Index, flag))
        );
    }

    private void UpdateStates(int stage)
    {
        foreach (QuantitySpec quantity in spec.States)
        {
            Evaluate(null, stage, () => UpdateState(quantity, stage));
        }
    }

    private void UpdateState(QuantitySpec quantity, int stage)
    {
        Indexed value = scope.Shaped(quantity, quantity.Update!, stage);
        if (spec.Ongoing)
        {
            value = value with
            {
                Cells =
                [
                    .. value.Cells.Select((node, cell) => graph.Recordable(node, states.Count + cell, IsOwn(quantity))),
                ],
            };
        }

        byStage[quantity.Name][stage] = value;
        foreach ((int cell, Node node) in value.Cells.Index())
        {
            node.IsState = true;
            states.Add(Describe(quantity, value.Sets, cell, stage, node));
        }
    }

    private void AddCost(Formula formula, int stage)
    {
        (Indexed total, (string Text, Indexed Value, double Sign)[] terms) = scope
            .At(formula, stage)
            .EvaluateTerms(scope.Parse(formula));
        if (total.Sets.Length > 0)
        {
            throw new InputException(
                formula.Place,
                $"{Quote.Of(formula.Text)} still ranges over {Quote.List(total.Sets.Select(set => set.Name))}; add it up with sum(...)."
            );
        }

        objective.Add((total.Cells[0], spec.Maximize ? -1 : 1));
        costTerms.AddRange(terms.Select(term => (term.Text, term.Value.Cells[0], term.Sign)));
    }

    private Variable Describe(QuantitySpec quantity, SetSpec[] sets, int cell, int stage, Node node)
    {
        string[] members = Indexed.MembersOf(sets, cell);
        string seriesName = ColumnNames.Of(quantity, members, null, spec.Stages);
        string name = spec.Ongoing ? seriesName : ColumnNames.Of(quantity, members, stage, spec.Stages);
        Notice? notice = quantity.AheadByDate is { } formula ? NoticeOf(quantity, formula, cell) : null;
        return new(name, seriesName, quantity.Name, stage, SeriesOf(quantity.Name, cell), node, null)
        {
            IsOptional = censorFlags.Contains(quantity),
            Ahead = notice?.Longest ?? quantity.Ahead ?? 0,
            Notice = notice,
        };
    }

    private Notice NoticeOf(QuantitySpec quantity, Formula formula, int cell)
    {
        var source = new Term(formula, ..);
        return scope.Parse(formula).Names().Any(byStage.ContainsKey)
            ? throw Notice.Fault(source)
            : new(scope.Shaped(quantity, formula, 0).Cells[cell], source);
    }

    private bool IsOwn(QuantitySpec quantity) => quantity.Over.Contains(spec.MemberSet?.Name);

    private int SeriesOf(string quantity, int cell)
    {
        series.TryAdd((quantity, cell), series.Count);
        return series[(quantity, cell)];
    }

    private Indexed Zeros(QuantitySpec quantity) => Indexed.Scalar(graph.Constant(0)).Spread(scope.Sets(quantity.Over));
}
