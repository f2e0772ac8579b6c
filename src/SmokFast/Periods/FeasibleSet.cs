using SmokFast.Faults;

namespace SmokFast.Periods;

/// <summary>A hard constraint, as a linear form in the decisions of the stage that can still keep it.</summary>
internal sealed record Row(Constraint Constraint, LinearForm Form);

/// <summary>Decisions of one stage that rows tie together, and those rows. A decision with no rows is a block of its own.</summary>
internal sealed record Block(int[] Decisions, Row[] Rows)
{
    /// <summary>Whether earlier decisions move a coefficient.</summary>
    public bool HasVaryingCoefficients { get; } = Rows.Any(row => row.Form.Terms.Any(term => term.Coefficient.Varies));

    public bool HasConstantCoefficients { get; } =
        Rows.All(row => row.Form.Terms.All(term => term.Coefficient.Op == Op.Constant));
}

/// <summary>Sorts a problem's constraints into those kept by projection, stage by stage, and those that can only be penalized.</summary>
internal sealed class FeasibleSet
{
    /// <summary>A written constraint whose numbers miss by less than this, as 0.1 + 0.2 misses 0.3, is taken to hold.</summary>
    private const double RoundingGap = 1e-12;

    private readonly Unrolled problem;
    private readonly List<Row>[] rows;
    private readonly Linearizer[] linearizers;

    public FeasibleSet(Unrolled problem, int stages)
    {
        this.problem = problem;
        rows = [.. Enumerable.Range(0, stages).Select(_ => new List<Row>())];
        linearizers = [.. Enumerable.Range(0, stages).Select(stage => new Linearizer(problem.Graph, stage))];
        Lower = new Constraint?[problem.Decisions.Length];
        Upper = new Constraint?[problem.Decisions.Length];
        Lots = new Lot?[problem.Decisions.Length];
        Array.ForEach(problem.Lots, lot => Lots[lot.Decision] = lot);
        foreach (Constraint constraint in problem.Constraints)
        {
            if (constraint.Bound is { } bound)
            {
                (bound.Kind == BoundKind.Lower ? Lower : Upper)[bound.Decision] = constraint;
            }
            else
            {
                Add(constraint);
            }
        }

        for (int decision = 0; decision < problem.Decisions.Length; decision++)
        {
            RequireRoom(decision);
        }

        // Backwards, as each stage hands the one before it what it needs to have a feasible choice.
        Blocks = new Block[stages][];
        ILookup<int, int> decisionsByStage = problem.Decisions.ToLookup(
            decision => decision.Stage,
            decision => decision.Node.Index
        );
        var elimination = new Elimination(problem.Graph, this);
        for (int stage = stages - 1; stage >= 0; stage--)
        {
            Blocks[stage] = Partition([.. decisionsByStage[stage]], rows[stage]);
            Array.ForEach(Blocks[stage], RequireRoomForLot);
            foreach (
                Constraint implied in problem.Decisions.Any(decision => decision.Node.IsOwn)
                    ? []
                    : Blocks[stage].SelectMany(elimination.Implications)
            )
            {
                Add(implied);
            }
        }
    }

    public Constraint?[] Lower { get; }

    public Constraint?[] Upper { get; }

    public Lot?[] Lots { get; }

    public Block[][] Blocks { get; }

    /// <summary>The rows on sums over the members. They are in no block, and a price for each keeps them.</summary>
    public List<Row> Shared { get; } = [];

    /// <summary>Constraints whose data is not all known when their last decision is made.</summary>
    public List<Constraint> Penalized { get; } = [];

    /// <summary>What projection needs computed at one stage.</summary>
    public IEnumerable<Node> NodesOf(int stage) =>
        Blocks[stage]
            .SelectMany(block =>
                block
                    .Rows.SelectMany(row => row.Form.Nodes)
                    .Concat(block.Decisions.SelectMany(BoundsOf).Select(bound => bound.Bound!.Limit))
            )
            .Concat(Shared.SelectMany(row => row.Form.Nodes));

    public IEnumerable<Constraint> BoundsOf(int decision) =>
        new[] { Lower[decision], Upper[decision] }.OfType<Constraint>();

    /// <summary>Whether a decision is a lot with just two values to choose from.</summary>
    public bool IsYesOrNo(int decision) =>
        Lots[decision] is { Step: { Op: Op.Constant } step }
        && ConstantLimit(Upper[decision]) - ConstantLimit(Lower[decision]) < 2 * step.Constant;

    public static double? ConstantLimit(Constraint? bound) =>
        bound?.Bound!.Limit is { Op: Op.Constant } limit ? limit.Constant : null;

    /// <summary>Joins decisions that share a row, by union and find.</summary>
    private static Block[] Partition(int[] decisions, List<Row> rows)
    {
        Dictionary<int, int> parent = decisions.ToDictionary(decision => decision);
        int Root(int decision)
        {
            while (parent[decision] != decision)
            {
                parent[decision] = parent[parent[decision]];
                decision = parent[decision];
            }

            return decision;
        }

        foreach (Row row in rows)
        {
            foreach (LinearTerm term in row.Form.Terms)
            {
                parent[Root(term.Unknown.Index)] = Root(row.Form.Terms[0].Unknown.Index);
            }
        }

        ILookup<int, Row> rowsByRoot = rows.ToLookup(row => Root(row.Form.Terms[0].Unknown.Index));
        Block[] blocks =
        [
            .. decisions.GroupBy(Root).Select(group => new Block([.. group], [.. rowsByRoot[group.Key]])),
        ];
        foreach (Block block in blocks.Where(block => block.Rows.Length > 0))
        {
            double bytes = 8.0 * block.Rows.Length * (block.Decisions.Length + block.Rows.Length);
            string? place = block.Rows[0].Constraint.Source.Formula.Place;
            Limits.Check(
                block.Decisions.Length,
                Limits.CoupledDecisions,
                "decisions tied together in one stage",
                bytes,
                place
            );
            Limits.Check(block.Rows.Length, Limits.CoupledRows, "constraints tied together in one stage", bytes, place);
        }

        return blocks;
    }

    /// <summary>Refuses a decision whose own limits leave it no value, whatever the data.</summary>
    private void RequireRoom(int decision)
    {
        if (ConstantLimit(Lower[decision]) is not { } low || ConstantLimit(Upper[decision]) is not { } high)
        {
            return;
        }

        if (low > high)
        {
            throw new InputException(
                Lower[decision]!.Source.Formula.Place,
                $"the problem is infeasible: no decisions can keep {Quote.Of(Lower[decision]!.Name)} and {Quote.Of(Upper[decision]!.Name)}."
            );
        }
    }

    /// <summary>Refuses a lot that has no value within its limits and the constraints on it alone, whatever the data.</summary>
    private void RequireRoomForLot(Block block)
    {
        static double Size(Node? size) => size is { Op: Op.Constant } ? size.Constant : 0;
        foreach (Lot lot in block.Decisions.Select(decision => Lots[decision]).OfType<Lot>())
        {
            double low = ConstantLimit(Lower[lot.Decision]) ?? double.NegativeInfinity;
            double high = ConstantLimit(Upper[lot.Decision]) ?? double.PositiveInfinity;
            List<Constraint> limits = [.. BoundsOf(lot.Decision)];
            foreach ((Constraint constraint, LinearForm form) in block.Rows.Where(row => !row.Constraint.IsImplied))
            {
                if (
                    form is { Terms: [{ Coefficient.Op: Op.Constant } term], Rest.Op: Op.Constant }
                    && term.Unknown.Index == lot.Decision
                )
                {
                    double edge = -form.Rest.Constant / term.Coefficient.Constant;
                    low = constraint.IsEquality || term.Coefficient.Constant < 0 ? Math.Max(low, edge) : low;
                    high = constraint.IsEquality || term.Coefficient.Constant > 0 ? Math.Min(high, edge) : high;
                    limits.Add(constraint);
                }
            }

            if (!new LotGrid(Size(lot.Step), Size(lot.Least)).Fits(low, high))
            {
                string names = string.Join(" and ", limits.Select(limit => Quote.Of(limit.Name)));
                throw new InputException(
                    lot.Rule.Source.Formula.Place,
                    $"the problem is infeasible: no value keeps {Quote.Of(lot.Rule.Label)} within {names}."
                );
            }
        }
    }

    /// <summary>Projection needs a linear row. One that cannot be kept anyway, as its data comes too late, may have any form.</summary>
    private void AddNonlinear(Constraint constraint, LinearForm form, int stage)
    {
        if (constraint.IsImplied)
        {
            return;
        }

        if (constraint.Gap.DataPhase > stage)
        {
            Penalized.Add(constraint);
            return;
        }

        Node bend = form.Terms.First(term => term.Unknown.Op != Op.Decision).Unknown;
        throw new InputException(
            constraint.Source.Formula.Place,
            $"the constraint {Quote.Of(constraint.Label)} must be linear in the decisions of its stage, but {Quote.Of(bend.Source?.Text ?? "a term of it")} is not."
        );
    }

    /// <summary>Gives a constraint to the last stage whose decisions can move it.</summary>
    private void Add(Constraint constraint)
    {
        // A stage's decisions may cancel out of the gap, which leaves it to the stages before.
        Node gap = constraint.Gap;
        if (gap.HasOwnDecisions)
        {
            AddOfMembers(constraint);
            return;
        }

        // The whole decides once for all members, so it cannot be moved for each of them.
        if (gap.IsOwn)
        {
            Penalized.Add(constraint);
            return;
        }

        while (gap.HasDecisions)
        {
            int stage = gap.DecisionStage;
            LinearForm form = linearizers[stage].Split(gap);
            if (form.Terms.Length == 0)
            {
                gap = form.Rest;
            }
            else if (!form.IsLinear)
            {
                AddNonlinear(constraint, form, stage);
                return;
            }
            else if (form.Phase > stage)
            {
                Penalized.Add(constraint);
                return;
            }
            else
            {
                AddRow(new(constraint, form), stage);
                return;
            }
        }

        AddWithoutDecisions(constraint, gap);
    }

    private void AddOfMembers(Constraint constraint)
    {
        LinearForm form = Linearizer.OfMembers(problem.Graph, constraint.Gap)
            ?? throw constraint.Source.Fault(
                "limits each member by a sum of what all decide now; give that sum a decision of its own, of the whole"
            );
        if (!form.IsLinear)
        {
            AddNonlinear(constraint, form, 0);
        }
        else if (form.DataPhase > 0 || form.Terms.Length == 0)
        {
            Penalized.Add(constraint);
        }
        else
        {
            (constraint.Gap.IsOwn ? rows[0] : Shared).Add(new(constraint, form));
        }
    }

    private void AddWithoutDecisions(Constraint constraint, Node gap)
    {
        // The elimination has already rounded what cancels to zero.
        double allowed = constraint.IsImplied ? 0 : RoundingGap;
        double excess = constraint.IsEquality ? Math.Abs(gap.Constant) : gap.Constant;
        if (gap.Op == Op.Constant && excess > allowed)
        {
            string others =
                constraint.IsImplied && constraint.Name != constraint.Label
                    ? ", with the limits of the stages between"
                    : "";
            throw new InputException(
                constraint.Source.Formula.Place,
                $"the problem is infeasible: no decisions can keep {constraint.Name}{others}."
            );
        }

        if (gap.Op != Op.Constant && !constraint.IsImplied)
        {
            Penalized.Add(constraint);
        }
    }

    private void AddRow(Row row, int stage)
    {
        if (row.Constraint.IsImplied)
        {
            // Rows that differ only by a constant pile up over the stages unless the looser one goes.
            double? Excess(Row other) =>
                other.Form.Terms.Length == row.Form.Terms.Length
                    ? Elimination.ConstantExcess(problem.Graph, row.Form, other.Form)
                    : null;
            bool isFull = rows[stage].Count(other => other.Constraint.IsImplied) >= Elimination.MostRows;
            if (rows[stage].Exists(other => Excess(other) <= 0) || isFull)
            {
                return;
            }

            rows[stage].RemoveAll(other => other.Constraint.IsImplied && Excess(other) > 0);
        }

        rows[stage].Add(row);
    }
}
