using SmokFast.Decisions;
using SmokFast.Fitting;
using SmokFast.Language;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Problems;
using SmokFast.Solvers;

namespace SmokFast.Training.Solved;

/// <summary>What a tree's program came to.</summary>
/// <param name="Decisions">Each decision at each node of its stage.</param>
/// <param name="Tests">By each test's argument: 1 at the nodes where that is above zero, and otherwise 0.</param>
/// <param name="Cost">The risk-adjusted cost.</param>
/// <param name="Gap">How far that may be above the optimum.</param>
internal sealed record TreeSolution(double[][] Decisions, Dictionary<Node, double[]> Tests, double Cost, double Gap);

/// <summary>
/// A scenario tree as one linear program, the deterministic equivalent: each node has its own copy of its stage's unknowns
/// and constraints. A constraint on what is still unseen must hold in every scenario. With lots or fees it is an integer program.
/// </summary>
internal sealed class TreeProgram
{
    /// <summary>A larger tree is no small program for any solver.</summary>
    private const int MostScenarios = 10_000;

    /// <summary>With more choices, a search seldom ends within seconds.</summary>
    private const int MostChoices = 3_000;

    /// <summary>
    /// A test's form is taken to stay within this many scales for each stage, as one order may serve them all. A much larger
    /// limit would make the search slow.
    /// </summary>
    private const double TestReachPerStage = 4;

    /// <summary>In scales: the least that counts as above zero, well clear of the solvers' tolerances.</summary>
    private const double TestMargin = 1e-5;

    /// <summary>
    /// In scales. A rule gives an order back only to within rounding, and an order that falls short by that much would
    /// force another one, with its fee. So where there are fees, each constraint is kept with this much to spare.
    /// </summary>
    private const double Spare = 1e-8;

    private readonly TrainingRun run;
    private readonly LinearModel linear;

    /// <summary>For each stage and each of its nodes, the variables of the first path through it.</summary>
    private readonly List<int[]>[] copies;

    private readonly List<int> fragileRows = [];

    /// <summary>The part of the expected cost that no unknown changes.</summary>
    private double fixedCost;

    private TreeProgram(TrainingRun run, LinearModel linear, int[][] nodes)
    {
        this.run = run;
        this.linear = linear;
        Nodes = nodes;
        copies = Array.ConvertAll(nodes, _ => new List<int[]>());
    }

    /// <summary>For each stage, the node of each path.</summary>
    public int[][] Nodes { get; }

    /// <summary>Null if the problem is not a linear program, or the tree makes it too large for the solver.</summary>
    public static TreeProgram? Of(TrainingRun run, LinearSolver solver)
    {
        Model model = run.Model;
        if (
            run.Paths.Count > MostScenarios
            || model.Unrolled.Censorings.Length > 0
            || model.Spec.CustomCost
            || !run.IsConvexButForChoices
            || Linearization.OfWhole(model, Naming.None, keepsPenalized: true, out _) is not { } linear
        )
        {
            return null;
        }

        int[][] nodes = TreeShape.Nodes(run.History, run.Paths.Rows);
        long[] counts = Array.ConvertAll(nodes, level => level.Max() + 1L);
        long choices = linear.Unknowns.Sum(unknown =>
            unknown.Step is null ? 0 : counts[Carryover.PeriodOf(unknown.Node)]
        );
        long riskRows = model.Spec.Risk is null ? 0 : run.Paths.Count;
        long rows = riskRows + 2 * choices + linear.Rows.Sum(row => counts[PeriodOf(row)]);
        long variables = riskRows + linear.Unknowns.Sum(unknown => counts[Carryover.PeriodOf(unknown.Node)]);
        return solver.IsPractical(Math.Max(rows, variables)) && choices <= MostChoices ? new(run, linear, nodes) : null;
    }

    /// <summary>Null if the program has no optimum.</summary>
    public TreeSolution? Solve(double[] decisionScales, LinearSolver solver)
    {
        LinearProgram program = Write(decisionScales);
        double[] solution = new double[program.VariableCount];
        double? gap =
            linear.HasLots ? SolveInSteps(program, solver, solution)
            : TrySolve(program, solver, solution) ? 0
            : null;
        double[] AtNodes(Node unknown) =>
            [.. copies[Carryover.PeriodOf(unknown)].Select(copy => solution[copy[linear.PositionOf(unknown)]])];
        return gap is null
            ? null
            : new(
                Array.ConvertAll(run.Model.Decisions, decision => AtNodes(decision.Node)),
                linear
                    .Choices.Select(test => linear.Unknowns[test.Switch].Node)
                    .ToDictionary(test => test.Arguments[0], AtNodes),
                fixedCost + Reductions.Dot(program.Cost, solution),
                gap.Value
            );
    }

    /// <summary>The solution is only replaced by an optimal one.</summary>
    private static bool TrySolve(LinearProgram program, LinearSolver solver, double[] solution)
    {
        using ILinearSession session = solver.Open(program, warm: false);
        return session.Solve(solution) == LinearOutcome.Optimal;
    }

    private static int PeriodOf(LinearRow row) =>
        row.Form.Nodes.Concat(row.Form.Terms.Select(term => term.Unknown)).Max(Carryover.PeriodOf);

    private double? SolveInSteps(LinearProgram program, LinearSolver solver, double[] solution)
    {
        double? gap = solver.SolveInSteps(program, solution, run.ShouldStop);

        // A "no" that is zero only within the search's tolerance lets a little through a large limit. Held exactly, it does not.
        for (int variable = 0; variable < solution.Length; variable++)
        {
            if (program.Steps[variable] is > 0 and double step)
            {
                program.Lower[variable] = program.Upper[variable] = step * Math.Round(solution[variable] / step);
            }
        }

        if (gap is null || !TrySolve(program, solver, solution))
        {
            return null;
        }

        if (fragileRows.Count > 0)
        {
            fragileRows.ForEach(row => program.Limits[row] -= Spare * program.UnitOfRow(row));
            TrySolve(program, solver, solution);
        }

        return gap;
    }

    private LinearProgram Write(double[] decisionScales)
    {
        Model model = run.Model;
        Sample paths = run.Paths;
        using var tape = new LaneTape(
            model.TapeOf([.. linear.Nodes, linear.Cost.Rest]),
            Simd.Width,
            differentiable: false
        );
        var writer = new ProgramWriter(linear, tape, decisionScales);
        int[] periods = Array.ConvertAll(linear.Unknowns, unknown => Carryover.PeriodOf(unknown.Node));
        Dictionary<LinearRow, int> rowPeriods = linear.Rows.Distinct().ToDictionary(row => row, PeriodOf);
        double total = paths.Weights.Sum();
        RiskSpec? risk = model.Spec.Risk;
        int threshold = -1;
        for (int path = 0; path < paths.Count; path++)
        {
            // Nodes are numbered as they are first met, so a path is the first in its node if that is the next number.
            bool IsNew(int period) => Nodes[period][path] == copies[period].Count;
            int[] shared =
            [
                .. periods.Select((period, j) => IsNew(period) ? -1 : copies[period][Nodes[period][path]][j]),
            ];
            tape.Load(run.History.Table, [paths.Rows[path]], run.History.Width);
            tape.ForwardAll();
            double chance = paths.Weights[path] / total;
            double weight = chance * (1 - (risk?.Weight ?? 0));
            NoteFragile(linear.Rows.Where(row => IsNew(rowPeriods[row])), writer.Program.RowCount);
            int[] copy = writer.AddCopy(lane: 0, weight, shared, row => IsNew(rowPeriods[row]));
            writer.Freeze();
            fixedCost += weight * writer.ValueOf(linear.Cost.Rest, 0);
            threshold = risk is null ? -1 : AddExcess(writer, copy, chance, risk, threshold);
            foreach (int period in Enumerable.Range(0, copies.Length).Where(IsNew))
            {
                copies[period].Add(copy);
            }
        }

        writer.Ties.Tighten(TestReachPerStage * model.Stages, TestMargin);
        return writer.Program;
    }

    private void NoteFragile(IEnumerable<LinearRow> rows, int first) =>
        fragileRows.AddRange(
            rows.Index()
                .Where(row => linear.Choices.Length > 0 && row.Item.Role == RowRole.Limit)
                .Select(row => first + row.Index)
        );

    /// <summary>
    /// CVaR is the least, over thresholds, of the threshold plus the mean excess over it divided by the tail's share. Returns the
    /// threshold's variable, which the first path adds.
    /// </summary>
    private int AddExcess(ProgramWriter writer, int[] copy, double chance, RiskSpec risk, int threshold)
    {
        LinearProgram program = writer.Program;
        Nonzero[] terms = writer.TermsOf(linear.Cost, copy, lane: 0);
        double largest = terms.Select(term => Math.Abs(term.Value) * program.Units[term.Index]).DefaultIfEmpty().Max();
        threshold = threshold >= 0 ? threshold : program.AddVariable(unit: largest > 0 ? largest : 1);
        int excess = program.AddVariable(low: 0, unit: program.Units[threshold]);
        writer.AddCost(threshold, chance * risk.Weight);
        writer.AddCost(excess, chance * risk.Weight / (1 - risk.Level));
        program.AddRow([.. terms, new(threshold, -1), new(excess, -1)], -writer.ValueOf(linear.Cost.Rest, 0));
        return threshold;
    }
}
