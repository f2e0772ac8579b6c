using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>What a plan is solved with.</summary>
/// <param name="Scales">The scale of each decision.</param>
/// <param name="Discount">What each period's cost counts for, beside that of the one before.</param>
/// <param name="IsConvex">Whether the problem is convex but for its lots and tests, whatever the data's signs.</param>
/// <param name="MostNodes">How far to search for the choices of the periods after the first.</param>
internal sealed record PlanSettings(double[] Scales, double Discount, bool IsConvex, int MostNodes)
{
    /// <summary>The least cost that matters, for a unit of any unknown. Ties are broken by far less.</summary>
    public double LeastCost { get; init; }

    /// <summary>False to leave even the first period's choices relaxed, which gives duals.</summary>
    public bool Chooses { get; init; } = true;
}

/// <summary>
/// Solves the coming periods again in each period, from the last one's basis moved on by one, without allocating. If no plan
/// is feasible, it finds the one that breaks the constraints least. One thread at a time.
/// </summary>
internal sealed class PlanSolver
{
    /// <summary>In scales. A plan's end can promise gains without end where going on would not.</summary>
    private const double Reach = 1e5;

    /// <summary>What breaking a constraint costs, as a multiple of the largest cost of any variable in all periods together.</summary>
    private const double SlackPrice = 100;

    /// <summary>In units: the least that counts as above zero, well clear of the solver's tolerances.</summary>
    private const double TestMargin = 1e-7;

    /// <summary>A search must gain this share of the cost, which is more than breaking ties can.</summary>
    private const double LeastGain = 1e-6;

    /// <summary>A few milliseconds. The first period's choices are made however little is spent on the later ones.</summary>
    private const int MostFirstNodes = 500;

    /// <summary>A whole number that may be larger than this is an amount, and not a count of machines or of trucks.</summary>
    private const double MostCounted = 8;

    private readonly PlanData data;
    private readonly PlanSettings settings;
    private readonly Instance strict;
    private readonly double[] ownCosts;
    private readonly double[] ownLimits;
    private readonly double endWeight;
    private long solveCount;
    private Instance? elastic;
    private Instance solved;

    public PlanSolver(PlanData data, PlanSettings settings)
    {
        this.data = data;
        this.settings = settings;
        endWeight = Math.Pow(settings.Discount, data.Periods - 1);
        solved = strict = Open(isElastic: false);
        FirstPrices = new double[data.Linear.Carried.Length];
        EndPrices = new double[FirstPrices.Length];
        FirstRests = new double[data.Linear.Rows.Length];
        OpeningValues = new double[FirstPrices.Length];
        ownCosts = new double[2 * FirstPrices.Length];
        ownLimits = new double[FirstRests.Length];
    }

    public PlanData Data => data;

    /// <summary>The program that was solved last.</summary>
    public PlanProgram Plan => solved.Plan;

    public ReadOnlySpan<double> Solution => solved.Solution;

    /// <inheritdoc cref="Pivoting.PivotCount"/>
    public long PivotCount => strict.Simplex.PivotCount + (elastic?.Simplex.PivotCount ?? 0);

    /// <summary>What a unit of each quantity that the first period hands on costs, beside all else. The caller sets them.</summary>
    public double[] FirstPrices { get; }

    /// <summary>The same for the last period.</summary>
    public double[] EndPrices { get; }

    /// <summary>What is added to each row of the first period, such as by how much a state was counted higher. The caller sets them.</summary>
    public double[] FirstRests { get; }

    /// <summary>What a unit more of each quantity that the last plan started from would have cost it, with its choices relaxed.</summary>
    public double[] OpeningValues { get; }

    /// <summary>The work so far, in steps of a few nanoseconds. A solve takes about as long as six pivots, or with choices ten.</summary>
    public long Work => BasisLength * (PivotCount + (strict.HasChoices ? 10 : 6) * solveCount);

    /// <summary>Has the duals of the last plan, if that has no choices.</summary>
    public ILinearSession Session => solved.Simplex;

    /// <summary>The numbers in a basis.</summary>
    public int BasisLength => strict.Program.VariableCount + strict.Program.RowCount;

    /// <summary>Whether the last plan keeps every constraint.</summary>
    public bool WasFeasible => solved == strict;

    /// <summary>The first period's decisions.</summary>
    public ReadOnlySpan<double> Decisions => solved.Solution.AsSpan(solved.Plan.Opening, data.Linear.DecisionCount);

    /// <summary>Whether a first decision is held by the reach alone, and not by a bound of the problem's.</summary>
    public bool RanAway => solved.Plan.Writer.IsAtReach(solved.Plan.Copies[0], solved.Solution);

    /// <summary>Solves the plan for the data as it is computed. False if there is none, as where a number is not finite.</summary>
    /// <param name="carries">What the first period starts from.</param>
    /// <param name="basis">That of the period before, or all zeros; it receives this one's. The bits depend on nothing else of the past.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Solve(ReadOnlySpan<double> carries, Span<double> basis)
    {
        MoveOn(basis);
        solved = strict;
        LinearOutcome outcome = Solve(strict, carries, basis);
        if (outcome == LinearOutcome.Infeasible)
        {
            solved = elastic ??= Open(isElastic: true);
            outcome = Solve(elastic, carries, basis);
        }

        return outcome == LinearOutcome.Optimal;
    }

    /// <summary>The first period in which the last plan breaks a constraint; −1 if there is none.</summary>
    public int FirstBrokenPeriod() =>
        Plan.Writer.FirstBrokenRow(solved.Solution) is >= 0 and int row ? row / Plan.RowsInPeriod : -1;

    /// <summary>What it breaks there.</summary>
    public Constraint? FirstBroken()
    {
        LinearModel linear = data.Linear;
        (int period, int row) = Math.DivRem(Plan.Writer.FirstBrokenRow(solved.Solution), Plan.RowsInPeriod);
        if (linear.Rows[row].Constraint is { } constraint)
        {
            return constraint;
        }

        // The row names a state, which is held at the bound that it would have passed.
        int state = linear.PositionOf(linear.Rows[row].Form.Terms[^1].Unknown);
        double held = solved.Solution[Plan.Copies[period][state]];
        IEnumerable<StateLimit> own = linear.Limits.Where(limit => limit.State == state);
        return own.MinBy(limit => Math.Abs(data.ValueOf(limit.Limit, period) - held))?.Constraint;
    }

    private static bool IsFine(Unknown unknown) =>
        unknown is { Step: { Op: Op.Constant, Constant: 1 }, Upper: not { Op: Op.Constant, Constant: <= MostCounted } };

    private Instance Open(bool isElastic)
    {
        var writer = new ProgramWriter(data.Linear, data.Tape, settings.Scales, isElastic)
        {
            RelaxesKinks = settings.IsConvex,
            Reach = Reach,
        };
        var plan = new PlanProgram(data, writer, period => Math.Pow(settings.Discount, period));
        plan.BreakTies(settings.LeastCost);

        // Whole units of an amount matter only where they are handed out.
        foreach ((int at, _) in data.Linear.Unknowns.Index().Where(unknown => IsFine(unknown.Item)))
        {
            Array.ForEach(plan.Copies[1..], copy => plan.Program.Steps[copy[at]] = 0);
        }

        return new(plan);
    }

    /// <summary>Each period takes the statuses of the next, and the last keeps its own.</summary>
    private void MoveOn(Span<double> basis)
    {
        PlanProgram plan = strict.Plan;
        Span<double> variables = basis.Slice(plan.Opening, data.Periods * plan.VariablesInPeriod);
        Span<double> rows = basis.Slice(plan.Program.VariableCount, data.Periods * plan.RowsInPeriod);
        variables[plan.VariablesInPeriod..].CopyTo(variables);
        rows[plan.RowsInPeriod..].CopyTo(rows);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearOutcome Solve(Instance instance, ReadOnlySpan<double> carries, Span<double> basis)
    {
        ProgramWriter writer = instance.Plan.Writer;
        instance.Plan.Load(carries);
        AddCallersNumbers(instance);
        if (instance.HasChoices)
        {
            writer.Ties.Tighten(data.Linear.Choices.Length > 0 ? Foreseen(instance.Plan) : 0, TestMargin);
        }

        if (instance == elastic)
        {
            writer.PriceSlacks(SlackPrice * data.Periods * writer.LargestCost(), surcharge: 1);
        }

        Exchange(instance, basis, isSaving: false);
        LinearOutcome outcome = instance.Simplex.SolveFromStatuses(instance.Solution);
        Exchange(instance, basis, isSaving: true);
        solveCount++;
        for (int quantity = 0; quantity < OpeningValues.Length; quantity++)
        {
            OpeningValues[quantity] = instance.Simplex.ReducedCost(quantity);
        }

        bool isStuck = outcome == LinearOutcome.Optimal && instance.HasChoices && settings.Chooses && !Choose(instance);
        RestoreOwnNumbers(instance);

        // Where even slack finds no choices, the relaxed decisions stand, and rounding them flags the period.
        return isStuck && instance == strict ? LinearOutcome.Infeasible : outcome;
    }

    private void AddCallersNumbers(Instance instance)
    {
        for (int priced = 0; priced < ownCosts.Length; priced++)
        {
            ref double cost = ref PricedCost(instance, priced);
            ownCosts[priced] = cost;
            cost +=
                priced < FirstPrices.Length ? FirstPrices[priced] : endWeight * EndPrices[priced - FirstPrices.Length];
        }

        for (int row = 0; row < ownLimits.Length; row++)
        {
            ownLimits[row] = instance.Program.Limits[row];
            instance.Program.Limits[row] -= FirstRests[row];
        }
    }

    /// <summary>Constants are written only once, and taking off what was added would not give their bits back.</summary>
    private void RestoreOwnNumbers(Instance instance)
    {
        ownLimits.CopyTo(instance.Program.Limits);
        for (int priced = ownCosts.Length - 1; priced >= 0; priced--)
        {
            PricedCost(instance, priced) = ownCosts[priced];
        }
    }

    /// <summary>The cost of each quantity that the first period hands on, and then of each that the last does.</summary>
    private ref double PricedCost(Instance instance, int priced)
    {
        (int isLast, int quantity) = Math.DivRem(priced, FirstPrices.Length);
        return ref instance.Program.Cost[
            instance.Plan.Copies[isLast * (data.Periods - 1)][data.Linear.Carried[quantity]]
        ];
    }

    /// <summary>In units. No one amount should need more than all that is forecast and in hand.</summary>
    private double Foreseen(PlanProgram plan)
    {
        LinearProgram program = plan.Program;
        double total = 0;
        for (int row = 0; row < program.RowCount; row++)
        {
            total += program.IsEquality[row] ? Math.Abs(program.Limits[row]) / program.UnitOfRow(row) : 0;
        }

        for (int variable = 0; variable < plan.Opening; variable++)
        {
            total += Math.Abs(program.Lower[variable]) / program.Units[variable];
        }

        return Math.Max(total, data.Periods);
    }

    /// <summary>Copies a basis to an instance's solver, or back. It has no place for slacks, which come last in each period.</summary>
    private void Exchange(Instance instance, Span<double> basis, bool isSaving)
    {
        void Copy(Span<double> kept, Span<double> used) => (isSaving ? used : kept).CopyTo(isSaving ? kept : used);
        Span<double> variables = instance.Simplex.VariableStatuses;
        Copy(basis[strict.Program.VariableCount..], instance.Simplex.RowStatuses);
        if (instance == strict)
        {
            Copy(basis[..variables.Length], variables);
            return;
        }

        if (!isSaving)
        {
            variables.Clear();
        }

        (int opening, int length) = (strict.Plan.Opening, strict.Plan.VariablesInPeriod);
        for (int period = 0; period < data.Periods; period++)
        {
            Copy(
                basis.Slice(opening + period * length, length),
                variables.Slice(opening + period * instance.Plan.VariablesInPeriod, length)
            );
        }
    }

    /// <summary>
    /// Makes the first period's choices with the later ones relaxed, and then those of twice as many periods, for as long as the
    /// nodes last. A search of all at once would spend them on the last periods. False if the first has no choice.
    /// </summary>
    private bool Choose(Instance instance)
    {
        BranchAndBound search = instance.Search;
        int nodes = settings.MostNodes;
        for (int periods = 1; periods == 1 || (periods < 2 * data.Periods && nodes > 0); periods *= 2)
        {
            search.Scope = instance.Plan.Opening + Math.Min(periods, data.Periods) * instance.Plan.VariablesInPeriod;
            if (search.Admits(instance.Solution))
            {
                continue;
            }

            int allowed = periods == 1 ? MostFirstNodes : nodes;
            bool isFound = search.Solve(instance.Trial, allowed);
            solveCount += allowed - search.NodesLeft;
            nodes = periods == 1 ? nodes : search.NodesLeft;
            if (isFound && (search.IsProved || periods == 1))
            {
                instance.Trial.CopyTo(instance.Solution, 0);
            }

            if (!isFound || !search.IsProved)
            {
                return isFound || periods > 1 || !search.IsProved;
            }
        }

        return true;
    }

    private sealed class Instance(PlanProgram plan)
    {
        public PlanProgram Plan => plan;

        public LinearProgram Program => plan.Program;

        public DualSimplex Simplex { get; } = new(plan.Program, warm: true);

        public double[] Solution { get; } = new double[plan.Program.VariableCount];

        public double[] Trial { get; } = new double[plan.Program.VariableCount];

        public bool HasChoices { get; } = plan.Writer.HasChoices;

        public BranchAndBound Search => field ??= new(Program, Simplex) { LeastGain = LeastGain };
    }
}
