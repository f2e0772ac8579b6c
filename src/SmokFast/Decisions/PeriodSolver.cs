using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Solvers;

namespace SmokFast.Decisions;

/// <summary>
/// Solves a period for one lane at a time: its own cost, plus that of later periods as cuts on what it carries over. An
/// exact last stage is the case where nothing does. If no choice is feasible, constraints may be broken at a high price.
/// </summary>
/// <param name="model">The period.</param>
/// <param name="tape">Holds its numbers.</param>
/// <param name="decisionScales">The scale of each of the problem's decisions.</param>
/// <param name="solver">Opens the sessions.</param>
/// <param name="warm">Whether a solve may start from the one before, and so depend on it where choices tie.</param>
internal sealed class PeriodSolver(
    LinearModel model,
    LaneTape tape,
    double[] decisionScales,
    LinearSolver solver,
    bool warm
) : IDisposable
{
    /// <summary>
    /// A few cuts can promise gains without end where all of them would not, so decisions stay within this many scales.
    /// It leaves the cuts that are made out there ten good digits.
    /// </summary>
    private const double Reach = 1e5;

    /// <summary>A fraction of a second for each row. Past it, the best lots found so far are taken.</summary>
    private const int MostNodes = 10_000;

    /// <summary>What breaking a constraint costs, as a multiple of the largest cost of any decision.</summary>
    private const double SlackPrice = 100;

    private readonly int[] linkedRows =
    [
        .. Enumerable.Range(0, model.Rows.Length).Where(k => model.Rows[k].Form.Rest.HasDecisions),
    ];
    private Instance? strict;
    private Instance? elastic;
    private Instance? solved;

    /// <summary>The rests through which earlier decisions enter the program.</summary>
    public int[] LinkSlots => field ??= Array.ConvertAll(linkedRows, k => tape.Tape.SlotOf(model.Rows[k].Form.Rest));

    /// <summary>The least that a unit of scaled violation costs, whatever the period's own costs. Set it before solving.</summary>
    public double ViolationPrice { get; set; }

    /// <summary>Whether the cuts are still being learned. Then a decision that runs away is no fault, as the next cut will be made there.</summary>
    public bool Explores { get; init; }

    public bool HasLots { get; } = model.HasLots;

    /// <summary>Whether the last solve kept every constraint.</summary>
    public bool WasFeasible => solved == strict;

    /// <summary>Whether a decision of the last solve ran as far as it was allowed to.</summary>
    public bool RanAway => solved!.Cuts is not null && solved.Writer.IsAtReach(solved.Copy, solved.Solution);

    /// <summary>What the last solve hands on.</summary>
    public ReadOnlySpan<double> Carried => solved!.Cuts is { } cuts ? cuts.Carried : [];

    /// <summary>The later periods' part of the last solve's cost.</summary>
    public double FutureCost => solved!.Cuts?.FutureCost ?? 0;

    /// <summary>Solves a period that carries nothing over. Returns its least cost with any lots relaxed, and that cost's slope along each link.</summary>
    public double SolveLinked(int lane, Span<double> linkSlopes)
    {
        double cost = Solve(lane, null, [], keepsLots: false);
        for (int link = 0; link < linkSlopes.Length; link++)
        {
            linkSlopes[link] = -Session.Dual(linkedRows[link]);
        }

        return cost;
    }

    /// <summary>Returns the least cost, but for the part that no decision of this period changes.</summary>
    /// <param name="lane">Whose numbers.</param>
    /// <param name="cuts">The cost of later periods; null if and only if nothing carries over.</param>
    /// <param name="features">What the cuts read of the data.</param>
    /// <param name="keepsLots">Whether decisions come in their lots. The slopes are those of the relaxed program either way.</param>
    /// <exception cref="InputException">The cost has no minimum.</exception>
    /// <exception cref="SolverException">The solver gave up.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Solve(int lane, CutSet? cuts, ReadOnlySpan<double> features, bool keepsLots = true)
    {
        solved = strict ??= Open(isElastic: false);
        LinearOutcome outcome = Solve(solved, lane, cuts, features);
        keepsLots &= HasLots;
        if (outcome == LinearOutcome.Infeasible || (keepsLots && outcome == LinearOutcome.Optimal && !FindLots(solved)))
        {
            solved = elastic ??= Open(isElastic: true);
            outcome = Solve(solved, lane, cuts, features);
            if (keepsLots && outcome == LinearOutcome.Optimal)
            {
                // If even this finds none, the relaxed decisions stand, and rounding them flags the row.
                FindLots(solved);
            }
        }

        // With slack on every constraint there is always a feasible point, so a solver that finds none has failed.
        if (outcome is LinearOutcome.Failed or LinearOutcome.Infeasible)
        {
            throw new SolverException("a period's program");
        }

        return outcome == LinearOutcome.Unbounded || (!Explores && RanAway)
            ? throw Unbounded(isLastStage: cuts is null)
            : Reductions.Dot(solved.Writer.Program.Cost, solved.Solution);
    }

    public static InputException Unbounded(bool isLastStage) =>
        new(
            $"the problem is unbounded: {(isLastStage ? "the last stage's" : "its")} objective can be improved without end. Give its decisions a min and a max, or a constraint."
        );

    public ReadOnlySpan<double> Decisions => solved!.Solution.AsSpan(0, model.DecisionCount);

    /// <summary>Has the duals of the last solve.</summary>
    public ILinearSession Session => solved!.Session;

    /// <summary>The later periods' slopes in the carried quantities, and then in as many features as there is room for.</summary>
    public void ReadFutureSlopes(Span<double> slopes) => solved!.Cuts?.ReadSlopes(solved.Session, slopes);

    /// <inheritdoc cref="ProgramWriter.AddSlopes"/>
    public void AddSlopes(int lane) => solved!.Writer.AddSlopes(lane, solved.Session);

    public void Dispose()
    {
        strict?.Session.Dispose();
        elastic?.Session.Dispose();
    }

    private Instance Open(bool isElastic)
    {
        var writer = new ProgramWriter(model, tape, decisionScales, isElastic);
        int[] copy = writer.AddCopy(lane: 0);
        CutRows? cuts = model.Carried.Length == 0 ? null : new(model, writer, copy, warm);
        writer.Reach = cuts is null ? double.PositiveInfinity : Reach;
        return new(writer, copy, solver.Open(writer.Program, warm), cuts);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LinearOutcome Solve(Instance instance, int lane, CutSet? cuts, ReadOnlySpan<double> features)
    {
        ProgramWriter writer = instance.Writer;
        writer.Fill(lane);

        // Data far beyond the history's must still get its decisions.
        if (
            !Explores
            && cuts is not null
            && Math.Max(Reach, 1e2 * writer.LargestLimit()) is var reach
            && reach != writer.Reach
        )
        {
            writer.Reach = reach;
            writer.Fill(lane);
        }

        if (instance == elastic)
        {
            writer.PriceSlacks(Math.Max(SlackPrice * writer.LargestCost(), ViolationPrice));
        }

        return instance.Cuts?.Solve(instance.Session, cuts!, features, instance.Solution)
            ?? instance.Session.Solve(instance.Solution);
    }

    /// <summary>Replaces the relaxed solution by the best in lots, if there is any.</summary>
    private static bool FindLots(Instance instance) => instance.Search.Solve(instance.Solution, MostNodes);

    private sealed class Instance(ProgramWriter writer, int[] copy, ILinearSession session, CutRows? cuts)
    {
        public ProgramWriter Writer => writer;

        public int[] Copy => copy;

        public ILinearSession Session => session;

        public CutRows? Cuts => cuts;

        public double[] Solution { get; } = new double[writer.Program.VariableCount];

        public BranchAndBound Search => field ??= new(writer.Program, session);
    }
}
