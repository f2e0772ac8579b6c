using System.Diagnostics;
using SmokFast.Decisions;
using SmokFast.Numerics;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms.Planning;

/// <summary>The costs of the best plan for one path or series, or else costs whose total no plan gets below.</summary>
internal sealed record BoundedPlan(double[] Costs, bool IsExact);

/// <summary>
/// Bounds many programs within a time budget. Each is relaxed first, which often settles it. The others go to the integer
/// solver, and what it has proved when its share of the time is spent is kept.
/// </summary>
internal sealed class BestPlans(int count, TimeSpan budget, int threads, CancellationToken deadline)
{
    /// <summary>Beyond this, SCIP does not finish its first node within seconds.</summary>
    private const int MostChoices = 3_000;

    /// <summary>The rest of the budget is for the relaxations, and for SCIP's overruns.</summary>
    private const double SearchShare = 0.5;

    /// <summary>SCIP needs about this long to start.</summary>
    private static readonly TimeSpan ShortestSearch = TimeSpan.FromMilliseconds(10);

    /// <summary>A search cannot be interrupted, so this is also how long Ctrl+C may take.</summary>
    private static readonly TimeSpan LongestSearch = TimeSpan.FromSeconds(10);

    private readonly long started = Stopwatch.GetTimestamp();
    private int left = count;

    /// <summary>Says what kind of bound some plans make.</summary>
    public static string Describe(BoundedPlan[] plans, string noun) =>
        plans.Count(plan => !plan.IsExact) is > 0 and int loose
            ? FormattableString.Invariant(
                $"a loose bound: on {loose:N0} of {plans.Length:N0} {noun} the best plan was not proved, and may be well short of it"
            )
            : "a bound, not a policy: it sees the future";

    /// <summary>Bounds one of the programs. Threads may do so at once.</summary>
    /// <param name="plan">The program, loaded.</param>
    /// <param name="session">Solves its relaxation.</param>
    /// <param name="priced">The periods whose costs count.</param>
    /// <param name="place">Names it in a message.</param>
    /// <exception cref="NotApplicableException">It has no plan, or no bound.</exception>
    public BoundedPlan Bound(PlanProgram plan, ILinearSession session, int[] priced, Func<string> place)
    {
        deadline.ThrowIfCancellationRequested();
        LinearProgram program = plan.Program;
        int waiting = Interlocked.Decrement(ref left) + 1;
        double[] CostsAt(double[] solution, double gap) =>
            Array.ConvertAll(priced, period => plan.CostOf(period, solution) - gap / priced.Length);

        plan.Writer.Ties.Tighten(reach: double.PositiveInfinity, margin: 0);
        double[] relaxed = new double[program.VariableCount];
        LinearOutcome outcome = session.Solve(relaxed);
        if (outcome == LinearOutcome.Failed)
        {
            throw new SolverException("a plan's program");
        }

        if (outcome == LinearOutcome.Optimal && new BranchAndBound(program, session).Admits(relaxed))
        {
            return new(CostsAt(relaxed, 0), IsExact: true);
        }

        Search? search = outcome == LinearOutcome.Infeasible ? null : TrySearch(program, waiting);
        if (outcome == LinearOutcome.Infeasible || search?.Bound == double.PositiveInfinity)
        {
            throw new NotApplicableException($"{place()} has no feasible plan, even in hindsight");
        }

        double relaxedCost =
            outcome == LinearOutcome.Optimal ? Reductions.Dot(program.Cost, relaxed) : double.NegativeInfinity;
        if (
            search is { Solution: { } solution }
            && Math.Max(search.Bound, relaxedCost) is > double.NegativeInfinity and var bound
        )
        {
            // The gap that is left open is spread evenly, so that the costs add up to the bound.
            return new(
                CostsAt(solution, search.IsOptimal ? 0 : Reductions.Dot(program.Cost, solution) - bound),
                search.IsOptimal
            );
        }

        return outcome == LinearOutcome.Optimal
            ? new(CostsAt(relaxed, 0), IsExact: false)
            : throw new NotApplicableException($"with hindsight, the objective is unbounded on {place()}");
    }

    private Search? TrySearch(LinearProgram program, int waiting)
    {
        TimeSpan share =
            (SearchShare * budget - Stopwatch.GetElapsedTime(started)) * Math.Min((double)threads / waiting, 1);
        int choices =
            program.VariableCount
            - program.Steps.Count(0.0)
            + program.Exclusions.Count(pair => program.Steps[pair.Other] == 0);
        if (share < ShortestSearch || choices is 0 or > MostChoices)
        {
            return null;
        }

        Search search = ExactSearch.Run(program, share < LongestSearch ? share : LongestSearch);
        deadline.ThrowIfCancellationRequested();
        return search;
    }
}
