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

    private readonly Model model;
    private readonly LinearModel linear;
    private readonly Sample paths;
    private readonly double[] scales;

    /// <summary>For each unknown, the variable of its first node. The other nodes' follow.</summary>
    private readonly int[] firstVariable;

    private readonly List<(int[] Variables, double[] Coefficients, double Limit, bool IsEquality)> rows = [];
    private readonly double[] costs;
    private readonly double[] lower;
    private readonly double[] upper;
    private readonly double[] steps;
    private readonly List<int> fragileRows = [];
    private readonly int threshold;

    /// <summary>The part of the expected cost that no unknown changes.</summary>
    private double fixedCost;

    private TreeProgram(TrainingRun run, LinearModel linear, int[][] nodes, double[] decisionScales)
    {
        model = run.Model;
        this.linear = linear;
        paths = run.Paths;
        Nodes = nodes;
        scales = [.. decisionScales, .. Enumerable.Repeat(1.0, linear.Unknowns.Length - decisionScales.Length)];
        firstVariable = new int[linear.Unknowns.Length];
        foreach ((int j, Node unknown) in linear.Unknowns.Index())
        {
            firstVariable[j] = threshold;
            threshold += nodes[Carryover.PeriodOf(unknown)].Max() + 1;
        }

        // With a risk setting, the value at risk and each scenario's excess over it come last.
        costs = new double[threshold + (model.Spec.Risk is null ? 0 : 1 + paths.Count)];
        lower = [.. costs.Select((_, variable) => variable > threshold ? 0 : double.NegativeInfinity)];
        upper = [.. costs.Select(_ => double.PositiveInfinity)];
        steps = new double[costs.Length];
    }

    /// <summary>For each stage, the node of each path.</summary>
    public int[][] Nodes { get; }

    /// <summary>Null if the problem is not a linear program, or the tree makes it too large for the solver.</summary>
    public static TreeProgram? Of(TrainingRun run, LinearSolver solver, Func<double[]> decisionScales)
    {
        Model model = run.Model;
        IEnumerable<Constraint> constraints = model.Unrolled.Constraints.Where(constraint =>
            constraint.Bound is null && constraint.Gap.HasDecisions
        );
        if (
            run.Paths.Count > MostScenarios
            || model.Unrolled.Censorings.Length > 0
            || !run.IsConvexButForChoices
            || LinearModel.Build(model, 0, constraints, allowsChoices: true) is not { } linear
        )
        {
            return null;
        }

        int[][] nodes = TreeShape.Nodes(run.History, run.Paths.Rows);
        int[] counts = Array.ConvertAll(nodes, level => level.Max() + 1);
        long riskRows = model.Spec.Risk is null ? 0 : run.Paths.Count;
        long testCount = linear.Tests.Sum(test => (long)counts[Carryover.PeriodOf(test.Unknown)]);
        long lotCount = linear.Lots.OfType<Lot>().Sum(lot => (long)counts[model.Decisions[lot.Decision].Stage]);
        long rowCount = riskRows + 2 * testCount + linear.Rows.Sum(row => (long)counts[PeriodOf(row)]);
        long variableCount = riskRows + linear.Unknowns.Sum(unknown => (long)counts[Carryover.PeriodOf(unknown)]);
        bool fits =
            Math.Max(rowCount, variableCount) < int.MaxValue && solver.IsPractical((int)rowCount, (int)variableCount);
        return fits && testCount + lotCount <= MostChoices ? new(run, linear, nodes, decisionScales()) : null;
    }

    /// <summary>Null if the program has no optimum.</summary>
    public TreeSolution? Solve(PathSet history, LinearSolver solver, Func<bool> shouldStop)
    {
        Write(history);
        var program = new LinearProgram(
            costs.Length,
            [.. rows.Select(row => row.Variables)],
            [.. rows.Select(row => row.IsEquality)]
        );
        double largest = Math.Max(costs.Max(Math.Abs), double.Epsilon);
        System.Numerics.Tensors.TensorPrimitives.Divide(costs, largest, program.Cost);
        lower.CopyTo(program.Lower, 0);
        upper.CopyTo(program.Upper, 0);
        for (int k = 0; k < rows.Count; k++)
        {
            program.Coefficients[k] = rows[k].Coefficients;
            program.Limits[k] = rows[k].Limit;
        }

        double[] solution = new double[costs.Length];
        double? gap = steps.Any(step => step > 0)
            ? TreeSteps.Solve(program, steps, fragileRows, solution, solver, shouldStop)
            : SolveLinear(program, solver, solution);
        if (gap is null)
        {
            return null;
        }

        double[] AtNodes(Node unknown)
        {
            int j = linear.PositionOf(unknown);
            int count = Nodes[Carryover.PeriodOf(unknown)].Max() + 1;
            return [.. solution.Skip(firstVariable[j]).Take(count).Select(value => value * scales[j])];
        }

        return new(
            Array.ConvertAll(model.Decisions, decision => AtNodes(decision.Node)),
            linear.Tests.ToDictionary(test => test.Unknown.Arguments[0], test => AtNodes(test.Unknown)),
            fixedCost + Reductions.Dot(costs, solution),
            gap.Value * largest
        );
    }

    private static double? SolveLinear(LinearProgram program, LinearSolver solver, double[] solution)
    {
        using ILinearSession session = solver.Open(program, warm: false);
        return session.Solve(solution, []) == LinearOutcome.Optimal ? 0 : null;
    }

    private static int PeriodOf(LinearRow row) =>
        row.Form.Nodes.Concat(row.Form.Terms.Select(term => term.Unknown)).Max(Carryover.PeriodOf);

    private void Write(PathSet history)
    {
        Tape program = model.TapeOf([.. linear.Nodes, linear.Cost.Rest]);
        using var tape = new LaneTape(program, Simd.Width, differentiable: false);
        double ValueOf(Node node) => tape.At(program.SlotOf(node), 0);
        int[] rowPeriods = Array.ConvertAll(linear.Rows, PeriodOf);
        int[] written = new int[Nodes.Length];
        double total = paths.Weights.Sum();
        for (int path = 0; path < paths.Count; path++)
        {
            tape.Load(history.Table, [paths.Rows[path]], history.Width);
            tape.ForwardAll();
            for (int j = 0; j < linear.Unknowns.Length; j++)
            {
                int variable = VariableOf(j, path);
                upper[variable] = linear.Upper[j] is { } high
                    ? Math.Min(upper[variable], ValueOf(high) / scales[j])
                    : upper[variable];
                lower[variable] = linear.Lower[j] is { } low
                    ? Math.Max(lower[variable], ValueOf(low) / scales[j])
                    : lower[variable];
            }

            // Nodes are numbered as they are first met, so a path is the first in its node if that is the next number.
            foreach (
                (LinearRow row, int period) in linear
                    .Rows.Zip(rowPeriods)
                    .Where(row => Nodes[row.Second][path] == written[row.Second])
            )
            {
                if (linear.Tests.Length > 0 && row is { IsEquality: false, Constraint: not null })
                {
                    fragileRows.Add(rows.Count);
                }

                AddRow(Terms(row.Form, path, ValueOf), -ValueOf(row.Form.Rest), row.IsEquality);
            }

            AddChoices(path, ValueOf, isNew: period => Nodes[period][path] == written[period]);

            for (int period = 0; period < written.Length; period++)
            {
                written[period] = Math.Max(written[period], Nodes[period][path] + 1);
            }

            AddCost(path, paths.Weights[path] / total, Terms(linear.Cost, path, ValueOf), ValueOf(linear.Cost.Rest));
        }
    }

    /// <summary>Gives each lot its step, and ties each test's unknown to its form, at the nodes that a path is the first in.</summary>
    private void AddChoices(int path, Func<Node, double> valueOf, Func<int, bool> isNew)
    {
        foreach ((int j, Lot? lot) in linear.Lots.Index())
        {
            steps[VariableOf(j, path)] = lot?.Step is { } step ? valueOf(step) / scales[j] : 0;
        }

        foreach (LinearTest test in linear.Tests.Where(test => isNew(Carryover.PeriodOf(test.Unknown))))
        {
            int isAbove = VariableOf(linear.PositionOf(test.Unknown), path);
            (int Variable, double Coefficient)[] terms = Terms(test.Form, path, valueOf);
            double rest = valueOf(test.Form.Rest);
            double scale = terms.Select(term => Math.Abs(term.Coefficient)).DefaultIfEmpty(1).Max();
            double reach = Math.Abs(rest) + scale * (terms.Length + TestReachPerStage * model.Stages);
            double margin = TestMargin * scale;
            steps[isAbove] = 1;

            // form ≤ reach · isAbove, and form ≥ margin − reach · (1 − isAbove).
            AddRow([.. terms, (isAbove, -reach)], -rest, isEquality: false);
            AddRow(
                [.. terms.Select(term => (term.Variable, -term.Coefficient)), (isAbove, reach)],
                rest + reach - margin,
                isEquality: false
            );
        }
    }

    /// <summary>CVaR is the least, over thresholds, of the threshold plus the mean excess over it divided by the tail's share.</summary>
    private void AddCost(int path, double chance, (int Variable, double Coefficient)[] terms, double rest)
    {
        RiskSpec? risk = model.Spec.Risk;
        fixedCost += chance * (1 - (risk?.Weight ?? 0)) * rest;
        foreach ((int variable, double coefficient) in terms)
        {
            costs[variable] += chance * (1 - (risk?.Weight ?? 0)) * coefficient;
        }

        if (risk is not null)
        {
            int excess = threshold + 1 + path;
            costs[threshold] += chance * risk.Weight;
            costs[excess] = chance * risk.Weight / (1 - risk.Level);
            AddRow([.. terms, (threshold, -1), (excess, -1)], -rest, isEquality: false);
        }
    }

    private void AddRow((int Variable, double Coefficient)[] terms, double limit, bool isEquality)
    {
        double largest = terms.Select(term => Math.Abs(term.Coefficient)).DefaultIfEmpty().Max();
        double norm = largest > 0 ? largest : 1;
        rows.Add(
            (
                Array.ConvertAll(terms, term => term.Variable),
                Array.ConvertAll(terms, term => term.Coefficient / norm),
                limit / norm,
                isEquality
            )
        );
    }

    private (int Variable, double Coefficient)[] Terms(LinearForm form, int path, Func<Node, double> valueOf) =>
        Array.ConvertAll(form.Terms, term =>
        {
            int j = linear.PositionOf(term.Unknown);
            return (VariableOf(j, path), valueOf(term.Coefficient) * scales[j]);
        });

    private int VariableOf(int unknown, int path) =>
        firstVariable[unknown] + Nodes[Carryover.PeriodOf(linear.Unknowns[unknown])][path];
}
