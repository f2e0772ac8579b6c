using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>What a plan is solved with.</summary>
/// <param name="Scales">The scale of each decision.</param>
/// <param name="Discount">What each period's cost counts for, beside that of the one before.</param>
/// <param name="IsConvex">Whether the problem is convex but for its lots and tests, whatever the data's signs.</param>
/// <param name="MostNodes">How far to search where the relaxation does not settle the plan.</param>
internal sealed record PlanSettings(double[] Scales, double Discount, bool IsConvex, int MostNodes);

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

    private readonly PlanData data;
    private readonly PlanSettings settings;
    private readonly Instance strict;
    private Instance? elastic;
    private Instance solved;

    public PlanSolver(PlanData data, PlanSettings settings)
    {
        this.data = data;
        this.settings = settings;
        solved = strict = Open(isElastic: false);
    }

    public PlanData Data => data;

    /// <summary>The program that was solved last.</summary>
    public PlanProgram Plan => solved.Plan;

    public ReadOnlySpan<double> Solution => solved.Solution;

    /// <inheritdoc cref="Pivoting.PivotCount"/>
    public long PivotCount => strict.Simplex.PivotCount + (elastic?.Simplex.PivotCount ?? 0);

    /// <summary>The numbers in a basis.</summary>
    public int BasisLength => strict.Program.VariableCount + strict.Program.RowCount;

    /// <summary>Whether the last plan keeps every constraint.</summary>
    public bool WasFeasible => solved == strict;

    /// <summary>Whether the last plan needed a search.</summary>
    public bool HasSearched { get; private set; }

    /// <summary>The first period's decisions.</summary>
    public ReadOnlySpan<double> Decisions => solved.Solution.AsSpan(solved.Plan.Opening, data.Linear.DecisionCount);

    /// <summary>Whether a first decision is held by the reach alone, and not by a bound of the problem's.</summary>
    public bool RanAway => solved.Plan.Writer.IsAtReach(solved.Plan.Copies[0], solved.Solution);

    /// <summary>Solves the plan for the data as it is set. False if there is none, as where a number is not finite.</summary>
    /// <param name="carries">What the first period starts from.</param>
    /// <param name="basis">That of the period before, or all zeros; it receives this one's. The bits depend on nothing else of the past.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Solve(ReadOnlySpan<double> carries, Span<double> basis)
    {
        data.Compute(carries);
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

    private Instance Open(bool isElastic)
    {
        var writer = new ProgramWriter(data.Linear, data.Tape, settings.Scales, isElastic)
        {
            RelaxesKinks = settings.IsConvex,
            Reach = Reach,
        };
        return new(new(data, writer, period => Math.Pow(settings.Discount, period)));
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
        if (instance.HasChoices)
        {
            writer.Ties.Tighten(Foreseen(instance.Plan), TestMargin);
        }

        if (instance == elastic)
        {
            writer.PriceSlacks(SlackPrice * data.Periods * writer.LargestCost());
        }

        Exchange(instance, basis, isSaving: false);
        LinearOutcome outcome = instance.Simplex.SolveFromStatuses(instance.Solution);
        Exchange(instance, basis, isSaving: true);
        HasSearched = false;
        bool isStuck = outcome == LinearOutcome.Optimal && instance.HasChoices && !Choose(instance);

        // Where even slack finds no choices, the relaxed decisions stand, and rounding them flags the period.
        return isStuck && instance == strict ? LinearOutcome.Infeasible : outcome;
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
        for (int periods = 1; periods < 2 * data.Periods; periods *= 2)
        {
            search.Scope = instance.Plan.Opening + Math.Min(periods, data.Periods) * instance.Plan.VariablesInPeriod;
            if (search.Admits(instance.Solution))
            {
                continue;
            }

            HasSearched = true;
            bool isFound = search.Solve(instance.Trial, nodes);
            nodes = search.NodesLeft;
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

        public BranchAndBound Search => field ??= new(Program, Simplex);
    }
}
