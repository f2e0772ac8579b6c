using SmokFast.Decisions;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Solvers;

namespace SmokFast.Simulation;

/// <summary>
/// Reads prices off the duals of a simulator's solved periods: what one more unit of a state is worth, and what one more unit
/// on the right of a named constraint is worth or costs. One thread at a time.
/// </summary>
internal sealed class ShadowPrices : IDisposable
{
    private const string Prefix = "price_";

    private readonly Simulator simulator;
    private readonly Lookahead? lookahead;
    private readonly Model model;
    private readonly Dictionary<PriceTag, int> positions;
    private readonly Period?[] periods;
    private readonly PriceCurve[] curves;

    public ShadowPrices(Simulator simulator, Solving solving, Lookahead? lookahead = null, PriceCurve[]? curves = null)
    {
        this.curves = curves ?? [];
        this.simulator = simulator;
        this.lookahead = lookahead;
        model = simulator.Model;
        positions = TagsOf(model, solving).Distinct().Index().ToDictionary(tag => tag.Item, tag => tag.Index);
        periods =
        [
            .. simulator.Solved.Select(
                (solved, stage) => solved is null && lookahead is null ? null : Describe(stage, solving)
            ),
        ];
    }

    /// <summary>The prices that a policy gives, stage by stage.</summary>
    /// <exception cref="InputException">It gives none.</exception>
    public static PriceTag[] TagsOf(Model model, Solving solving)
    {
        if (model.Feasible.Shared.Count > 0)
        {
            return
            [
                .. model
                    .Feasible.Shared.Select((row, index) => Prefix + NameOfShared(row.Constraint, model, index))
                    .Select(name => new PriceTag(name, name, 0)),
            ];
        }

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
        for (int row = 0; row < curves.Length && simulator.Tape.Groups!.Heads[lane] > 0; row++)
        {
            prices[row] = curves[row].At(simulator.Rationing!.Price(row, lane));
        }

        if (periods[stage] is not { } period)
        {
            return;
        }

        // At a dead end the duals are only the made-up price of breaking a constraint.
        double[] carriedSlopes = new double[period.Program.Carried.Length];
        if (Solve(stage, lane, carriedSlopes) is not { } session)
        {
            return;
        }

        foreach ((Variable state, int row) in period.States)
        {
            double slope = row >= 0 ? -session.Dual(row) : SlopeOf(state.Node, stage, period.Carryover, carriedSlopes);
            prices[positions[TagOf(state)]] = 0.0 - slope;
        }

        // A chain such as a <= x <= b has two rows under one name, of which one binds at most.
        foreach (IGrouping<int, int> rows in period.NamedRows)
        {
            prices[rows.Key] =
                0.0 + rows.Sum(row => period.Program.Rows[row].IsEquality ? session.Dual(row) : -session.Dual(row));
        }
    }

    public void Dispose() => lookahead?.Dispose();

    /// <summary>Its own name; or its state's, for a depot that cannot go below zero; or else its number.</summary>
    private static string NameOfShared(Constraint limit, Model model, int index)
    {
        Variable? state = Array.Find(model.States, state =>
            limit.Gap == state.Node || (limit.Gap.Arguments is [Node only] && only == state.Node)
        );
        bool isOnlyOne =
            state is not null
            && model.Feasible.Shared.Count(row =>
                row.Constraint.Gap == state.Node || row.Constraint.Gap.Arguments.Contains(state.Node)
            ) == 1;
        return limit.Tag?.Name ?? (isOnlyOne ? state!.Name : $"limit_{index + 1}");
    }

    private static PriceTag TagOf(Variable state) => new(Prefix + state.Name, Prefix + state.SeriesName, state.Stage);

    private static PriceTag? TagOf(Constraint constraint) =>
        constraint.Tag is { } tag ? new(Prefix + tag.Name, Prefix + tag.SeriesName, tag.Stage) : null;

    /// <summary>What has the duals, whose first rows are the stage's; null if it has no feasible choice.</summary>
    private ILinearSession? Solve(int stage, int lane, double[] carriedSlopes)
    {
        if (lookahead is not null)
        {
            lookahead.SolveAgain(lane);
            return lookahead.Solver.WasFeasible ? lookahead.Solver.Session : null;
        }

        simulator.Solved[stage]!.Solve(lane, simulator.Signals);
        PeriodSolver solver = simulator.Solved[stage]!.Solver;
        solver.ReadFutureSlopes(carriedSlopes);
        return solver.WasFeasible ? solver.Session : null;
    }

    private Period Describe(int stage, Solving solving)
    {
        StagedPeriod? staged = solving == Solving.EveryPeriod ? model.StagedPeriods![stage] : null;
        LinearModel program = staged?.Program ?? lookahead?.Linear ?? model.LastStageProgram!;
        int PositionOf(int row) =>
            program.Rows[row].Constraint is { } rule && TagOf(rule) is { } tag
                ? positions.GetValueOrDefault(tag, -1)
                : -1;
        return new(
            program,
            staged?.Carryover,
            [
                .. model
                    .States.Where(state => state.Stage == stage)
                    .Select(state => (state, program.RowNaming(state.Node))),
            ],
            Enumerable.Range(0, program.Rows.Length).Where(row => PositionOf(row) >= 0).ToLookup(PositionOf)
        );
    }

    /// <summary>The optimal cost's slope in a state that no row names; NaN where the program cannot tell it from something else.</summary>
    private static double SlopeOf(Node state, int stage, Carryover? carryover, double[] carriedSlopes)
    {
        if (state.DecisionStage != stage || state.Op == Op.Decision)
        {
            return double.NaN;
        }

        if (state.DataPhase <= stage)
        {
            // Nothing depends on it.
            return 0;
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
    /// <param name="Carryover">What it hands on; null for an exact last stage.</param>
    /// <param name="States">Its states, each with the row that names it, or −1.</param>
    /// <param name="NamedRows">The rows behind each price of a constraint.</param>
    private sealed record Period(
        LinearModel Program,
        Carryover? Carryover,
        (Variable State, int Row)[] States,
        ILookup<int, int> NamedRows
    );
}
