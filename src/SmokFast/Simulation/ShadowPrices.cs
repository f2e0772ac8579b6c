using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Simulation;

/// <summary>
/// Reads prices off the duals of a simulator's solved periods: what one more unit of a state is worth, and what one more unit
/// on the right of a named constraint is worth or costs. One thread at a time.
/// </summary>
internal sealed class ShadowPrices : IDisposable
{
    private const string Prefix = "price_";

    private readonly Simulator simulator;
    private readonly Model model;
    private readonly Dictionary<PriceTag, int> positions;
    private readonly Period?[] periods;

    /// <summary>The data that multiplies decisions, which the simulator's tape may hold only as part of a coefficient.</summary>
    private readonly LaneTape factors;

    private readonly Dictionary<Node, double> slopes = [];

    public ShadowPrices(Simulator simulator, Solving solving)
    {
        this.simulator = simulator;
        model = simulator.Model;
        positions = TagsOf(model, solving).Index().ToDictionary(tag => tag.Item, tag => tag.Index);
        periods = [.. simulator.Solved.Select((solved, stage) => solved is null ? null : Describe(stage, solving))];
        IEnumerable<Node> products = periods
            .SelectMany(period => period?.Sums ?? [])
            .Where(node => node.Op == Op.Product);
        factors = new(
            model.TapeOf(products.Select(product => product.Arguments[0])),
            Simd.Width,
            differentiable: false
        );
    }

    /// <summary>The prices that a policy gives, stage by stage.</summary>
    /// <exception cref="InputException">It gives none.</exception>
    public static PriceTag[] TagsOf(Model model, Solving solving)
    {
        if (solving == Solving.None)
        {
            throw new InputException(
                "prices are the duals of a period's linear program, and this policy decides by a learned rule; train it with --decisions solved."
            );
        }

        PriceTag[] tags =
        [
            .. model
                .States.Select(TagOf)
                .Concat(model.Unrolled.Constraints.Select(TagOf).OfType<PriceTag>())
                .Where(tag =>
                    tag.Stage == model.LastStage || (solving == Solving.EveryPeriod && tag.Stage < model.LastStage)
                )
                .Distinct()
                .OrderBy(tag => tag.Stage),
        ];
        return tags.Length > 0
            ? tags
            : throw new InputException(
                "there is nothing to price: the problem has no states, and no constraint with a name, as in { name = \"balance\", expr = \"...\" }."
            );
    }

    /// <summary>Solves a stage for one lane, whose earlier decisions stand in the tape, and writes its prices. Others are left as they are.</summary>
    public void Read(int stage, int lane, Span<double> prices)
    {
        if (periods[stage] is not { } period)
        {
            return;
        }

        simulator.Solved[stage]!.Solve(lane, simulator.Signals);
        PeriodSolver solver = simulator.Solved[stage]!.Solver;
        if (!solver.WasFeasible)
        {
            // At a dead end the duals are only the made-up price of breaking a constraint.
            return;
        }

        double[] carriedSlopes = new double[period.Program.Carried.Length];
        solver.ReadFutureSlopes(carriedSlopes);
        Differentiate(period, solver, carriedSlopes, lane);
        foreach (Variable state in period.States)
        {
            prices[positions[TagOf(state)]] = 0.0 - SlopeOf(state.Node, stage, period.Carryover, carriedSlopes);
        }

        // A chain such as a <= x <= b has two rows under one name, of which one binds at most.
        foreach (IGrouping<int, int> rows in period.NamedRows)
        {
            prices[rows.Key] =
                0.0 + rows.Sum(row => period.Program.Rows[row].IsEquality ? -solver.Slope(row) : solver.Slope(row));
        }
    }

    public void Dispose() => factors.Dispose();

    private static PriceTag TagOf(Variable state) => new(Prefix + state.Name, Prefix + state.SeriesName, state.Stage);

    private static PriceTag? TagOf(Constraint constraint) =>
        constraint.Tag is { } tag ? new(Prefix + tag.Name, Prefix + tag.SeriesName, tag.Stage) : null;

    private Period Describe(int stage, Solving solving)
    {
        StagedPeriod? staged = solving == Solving.EveryPeriod ? model.StagedPeriods![stage] : null;
        LinearModel program = staged?.Program ?? model.LastStageProgram!;
        Node cost = staged?.Cost ?? model.Cost;
        Node[] roots = [cost, .. program.Rows.Select(row => row.Source), .. staged?.Carryover.Carried ?? []];
        List<Node> sums = Node.Closure(roots, node =>
            node.DecisionStage == stage && node.Op is Op.Linear or Op.Product
        );
        sums.Reverse();
        int PositionOf(int row) =>
            program.Rows[row].Constraint is { } rule && TagOf(rule) is { } tag
                ? positions.GetValueOrDefault(tag, -1)
                : -1;
        return new(
            program,
            cost,
            staged?.Carryover,
            sums,
            Array.FindAll(model.States, state => state.Stage == stage),
            Enumerable.Range(0, program.Rows.Length).Where(row => PositionOf(row) >= 0).ToLookup(PositionOf)
        );
    }

    /// <summary>
    /// The Lagrangian's slope in every node. It stops at kinks: a solution usually sits right on them, where only their own rows'
    /// duals know which side counts.
    /// </summary>
    private void Differentiate(Period period, PeriodSolver solver, double[] carriedSlopes, int lane)
    {
        Tape program = factors.Tape;
        for (int slot = 0; slot < program.SlotCount - program.Steps.Length - program.Constants.Length; slot++)
        {
            factors.Lanes(slot).Fill(simulator.Tape.At(slot, lane));
        }

        factors.ForwardAll();
        slopes.Clear();
        Add(period.Cost, 1);
        for (int row = 0; row < period.Program.Rows.Length; row++)
        {
            Add(period.Program.Rows[row].Source, solver.Slope(row));
        }

        for (int quantity = 0; quantity < carriedSlopes.Length; quantity++)
        {
            Add(period.Carryover!.Carried[quantity], carriedSlopes[quantity]);
        }

        foreach (Node node in period.Sums)
        {
            double slope = slopes.GetValueOrDefault(node);
            if (node.Op == Op.Product)
            {
                Add(node.Arguments[1], slope * factors.At(program.SlotOf(node.Arguments[0]), 0));
            }

            for (int term = 0; node.Op == Op.Linear && term < node.Arguments.Length; term++)
            {
                Add(node.Arguments[term], slope * node.Coefficients[term]);
            }
        }
    }

    private void Add(Node node, double slope) => slopes[node] = slopes.GetValueOrDefault(node) + slope;

    /// <summary>The optimal cost's slope in a state; NaN where the program cannot tell it from something else.</summary>
    private double SlopeOf(Node state, int stage, Carryover? carryover, double[] carriedSlopes)
    {
        if (state.DecisionStage != stage || state.Op == Op.Decision)
        {
            return double.NaN;
        }

        if (state.DataPhase <= stage)
        {
            return slopes.GetValueOrDefault(state);
        }

        // The state still waits for data. A unit more of it is as good as a unit more of a part that goes nowhere else.
        IEnumerable<(Node, double)> settled =
            state.Op == Op.Linear
                ? state.Arguments.Zip(state.Coefficients).Where(term => term.First.DataPhase <= stage)
                : [];
        foreach ((Node atom, double coefficient) in Carryover.Expand(settled))
        {
            if (carryover?.HasOneUse(atom) == true)
            {
                return carriedSlopes.Select((slope, quantity) => slope * carryover.Share(quantity, atom)).Sum()
                    / coefficient;
            }
        }

        return double.NaN;
    }

    /// <param name="Program">Its program.</param>
    /// <param name="Cost">Its cost.</param>
    /// <param name="Carryover">What it hands on; null for an exact last stage.</param>
    /// <param name="Sums">The sums and products of its decisions, results before their arguments.</param>
    /// <param name="States">Its states.</param>
    /// <param name="NamedRows">The rows behind each price of a constraint.</param>
    private sealed record Period(
        LinearModel Program,
        Node Cost,
        Carryover? Carryover,
        List<Node> Sums,
        Variable[] States,
        ILookup<int, int> NamedRows
    );
}
