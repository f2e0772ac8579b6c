using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Solves the last stage for one lane at a time. The program is scaled first, so that the solver's tolerances mean the
/// same in any units. If it is infeasible, its constraints may be broken at a high price.
/// </summary>
internal sealed class LastStageSolver : IDisposable
{
    private const double SlackPrice = 100;

    private readonly LinearModel model;
    private readonly LaneTape tape;
    private readonly LinearSolver solver;
    private readonly bool warm;
    private readonly int[] lowerSlots,
        upperSlots,
        restSlots,
        costSlots,
        costPositions,
        linkedRows;
    private readonly int[][] coefficientSlots;
    private readonly double[] scales,
        norms,
        duals;
    private Instance? strict,
        elastic;
    private double costScale;

    public LastStageSolver(LinearModel model, LaneTape tape, double[] decisionScales, LinearSolver solver, bool warm)
    {
        (this.model, this.tape, this.solver, this.warm) = (model, tape, solver, warm);
        int Slot(Node? node) => node is null ? -1 : tape.Tape.SlotOf(node);
        (lowerSlots, upperSlots) = (Array.ConvertAll(model.Lower, Slot), Array.ConvertAll(model.Upper, Slot));
        restSlots = Array.ConvertAll(model.Rows, row => Slot(row.Form.Rest));
        coefficientSlots = Array.ConvertAll(model.Rows, row =>
            Array.ConvertAll(row.Form.Terms, term => Slot(term.Coefficient))
        );
        costSlots = Array.ConvertAll(model.Cost.Terms, term => Slot(term.Coefficient));
        costPositions = Array.ConvertAll(model.Cost.Terms, term => model.PositionOf(term.Unknown));
        linkedRows = [.. Enumerable.Range(0, model.Rows.Length).Where(k => model.Rows[k].Form.Rest.HasDecisions)];
        LinkSlots = Array.ConvertAll(linkedRows, k => restSlots[k]);
        scales =
        [
            .. decisionScales[^model.DecisionCount..],
            .. new double[model.Unknowns.Length - model.DecisionCount],
        ];
        (norms, duals) = (new double[model.Rows.Length], new double[model.Rows.Length]);
    }

    /// <summary>The rests through which earlier decisions enter the program.</summary>
    public int[] LinkSlots { get; }

    /// <summary>The least that a unit of scaled violation costs, whatever the stage's own costs.</summary>
    public double ViolationPrice { get; set; }

    /// <summary>Whether the last solve kept every constraint.</summary>
    public bool WasFeasible { get; private set; }

    /// <summary>Returns the stage's least cost, and its slope along each link.</summary>
    public double Solve(int lane, Span<double> decisions, Span<double> slopes)
    {
        Instance instance = strict ??= Create(withSlack: false);
        LinearOutcome outcome = Solve(instance, lane);
        WasFeasible = outcome == LinearOutcome.Optimal;
        if (outcome == LinearOutcome.Infeasible)
        {
            outcome = Solve(instance = elastic ??= Create(withSlack: true), lane);
        }

        if (outcome is LinearOutcome.Failed or LinearOutcome.Infeasible)
        {
            // With slack on every constraint there is always a feasible point.
            throw new SolverException("the last stage");
        }

        if (outcome == LinearOutcome.Unbounded)
        {
            throw new InputException(
                "the problem is unbounded: the last stage's objective can be improved without end. Give its decisions a min and a max, or a constraint."
            );
        }

        for (int j = 0; j < decisions.Length; j++)
        {
            double value = instance.Solution[j];
            decisions[j] =
                value <= instance.Program.Lower[j] ? Value(lowerSlots[j], lane)
                : value >= instance.Program.Upper[j] ? Value(upperSlots[j], lane)
                : value * scales[j];
        }

        for (int link = 0; link < slopes.Length; link++)
        {
            slopes[link] = -duals[linkedRows[link]] * costScale / norms[linkedRows[link]];
        }

        return costScale * System.Numerics.Tensors.TensorPrimitives.Dot(instance.Program.Cost, instance.Solution);
    }

    public void Dispose()
    {
        strict?.Session.Dispose();
        elastic?.Session.Dispose();
    }

    private double Value(int slot, int lane) => tape.Values[slot * tape.Width + lane];

    private Instance Create(bool withSlack)
    {
        int count = scales.Length;
        int[] SlackOf(LinearRow row) =>
            !withSlack || row.Constraint is null ? []
            : row.IsEquality ? [count++, count++]
            : [count++];
        int[][] variables = Array.ConvertAll(model.Rows, row =>
            (int[])[.. row.Form.Terms.Select(term => model.PositionOf(term.Unknown)), .. SlackOf(row)]
        );
        var program = new LinearProgram(count, variables, Array.ConvertAll(model.Rows, row => row.IsEquality));
        return new(program, solver.Open(program, warm), new double[count]);
    }

    private LinearOutcome Solve(Instance instance, int lane)
    {
        LinearProgram program = instance.Program;
        FillRows(program, lane);
        costScale = 0;
        for (int term = 0; term < costSlots.Length; term++)
        {
            costScale = Math.Max(costScale, Math.Abs(Value(costSlots[term], lane) * scales[costPositions[term]]));
        }

        costScale =
            costScale > 0 ? costScale
            : ViolationPrice > 0 ? ViolationPrice
            : 1;
        for (int term = 0; term < costSlots.Length; term++)
        {
            program.Cost[costPositions[term]] = Value(costSlots[term], lane) * scales[costPositions[term]] / costScale;
        }

        for (int j = 0; j < program.Cost.Length; j++)
        {
            bool isSlack = j >= scales.Length;
            program.Upper[j] =
                isSlack || upperSlots[j] < 0 ? double.PositiveInfinity : Value(upperSlots[j], lane) / scales[j];
            program.Lower[j] =
                isSlack ? 0
                : lowerSlots[j] < 0 ? double.NegativeInfinity
                : Math.Min(Value(lowerSlots[j], lane) / scales[j], program.Upper[j]);
            program.Cost[j] = isSlack ? Math.Max(SlackPrice, ViolationPrice / costScale) : program.Cost[j];
        }

        return instance.Session.Solve(instance.Solution, duals);
    }

    private void FillRows(LinearProgram program, int lane)
    {
        // A kink takes the scale of the largest piece that defines it; its rows come after those of the kinks inside it.
        scales.AsSpan(model.DecisionCount).Clear();
        for (int k = 0; k < norms.Length; k++)
        {
            int[] variables = program.Variables[k];
            int own = model.Rows[k].Constraint is null ? coefficientSlots[k].Length - 1 : -1;
            for (int term = 0; term < own; term++)
            {
                scales[variables[own]] = Math.Max(
                    scales[variables[own]],
                    Math.Abs(Value(coefficientSlots[k][term], lane)) * scales[variables[term]]
                );
            }
        }

        for (int j = model.DecisionCount; j < scales.Length; j++)
        {
            scales[j] = scales[j] > 0 ? scales[j] : 1;
        }

        for (int k = 0; k < norms.Length; k++)
        {
            (double[] row, int terms, double largest) = (program.Coefficients[k], coefficientSlots[k].Length, 0);
            for (int term = 0; term < terms; term++)
            {
                row[term] = Value(coefficientSlots[k][term], lane) * scales[program.Variables[k][term]];
                largest = Math.Max(largest, Math.Abs(row[term]));
            }

            norms[k] = largest > 0 ? largest : 1;
            program.Limits[k] = -Value(restSlots[k], lane) / norms[k];
            for (int term = 0; term < row.Length; term++)
            {
                row[term] =
                    term < terms ? row[term] / norms[k]
                    : term == terms ? -1
                    : 1;
            }
        }
    }

    private sealed record Instance(LinearProgram Program, ILinearSession Session, double[] Solution);
}
