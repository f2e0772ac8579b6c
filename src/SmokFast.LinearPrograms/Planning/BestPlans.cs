using System.Diagnostics;
using SmokFast.Numerics;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms.Planning;

/// <summary>The costs of the best plan for one path or series, or else costs whose total no plan gets below.</summary>
internal sealed record BoundedPlan(double[] Costs, bool IsExact);

/// <summary>
/// Bounds many programs within a time budget. Each is relaxed first, which often settles it. The others go to the integer
/// solver, and what it has proved when its share of the time is spent is kept.
/// </summary>
internal sealed class BestPlans(TimeSpan budget, int threads, CancellationToken deadline)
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

    /// <summary>Says what kind of bound some plans make.</summary>
    public static string Describe(BoundedPlan[] plans, string noun) =>
        plans.Count(plan => !plan.IsExact) is > 0 and int loose
            ? FormattableString.Invariant(
                $"a loose bound: on {loose:N0} of {plans.Length:N0} {noun} the best plan was not proved, and may be well short of it"
            )
            : "a bound, not a policy: it sees the future";

    /// <param name="count">The number of programs.</param>
    /// <param name="write">Writes one.</param>
    /// <param name="placeOf">Names one in a message.</param>
    /// <exception cref="NotApplicableException">A program has no plan, or no bound.</exception>
    public BoundedPlan[] Find(int count, Func<int, MixedProgram> write, Func<int, string> placeOf) =>
        Team.Map(count, threads, index => Bound(write(index), count - index, () => placeOf(index)));

    private static double[] CostsAt(MixedProgram program, double[] solution) =>
        [.. program.Costs.Select(cost => cost.At(solution))];

    private BoundedPlan Bound(MixedProgram program, int left, Func<string> place)
    {
        (LinearOutcome outcome, double[] relaxed) = MixedSolver.Relax(program, deadline);
        if (outcome == LinearOutcome.Optimal && program.Admits(relaxed))
        {
            return new(CostsAt(program, relaxed), IsExact: true);
        }

        Search? search = outcome == LinearOutcome.Infeasible ? null : TrySearch(program, left);
        if (outcome == LinearOutcome.Infeasible || search?.Bound == double.PositiveInfinity)
        {
            throw new NotApplicableException($"{place()} has no feasible plan, even in hindsight");
        }

        double relaxedCost = outcome == LinearOutcome.Optimal ? program.CostAt(relaxed) : double.NegativeInfinity;
        if (search is { Solution: { } solution } && double.IsFinite(Math.Max(search.Bound, relaxedCost)))
        {
            // The gap that is left open is spread evenly, so that the costs add up to the bound.
            double gap = search.IsOptimal ? 0 : program.CostAt(solution) - Math.Max(search.Bound, relaxedCost);
            return new(
                Array.ConvertAll(CostsAt(program, solution), cost => cost - gap / program.Costs.Count),
                search.IsOptimal
            );
        }

        return outcome == LinearOutcome.Optimal
            ? new(CostsAt(program, relaxed), IsExact: false)
            : throw new NotApplicableException($"with hindsight, no limit to the objective was found on {place()}");
    }

    private Search? TrySearch(MixedProgram program, int left)
    {
        TimeSpan share =
            (SearchShare * budget - Stopwatch.GetElapsedTime(started)) * Math.Min((double)threads / left, 1);
        return share < ShortestSearch || program.ChoiceCount is 0 or > MostChoices
            ? null
            : MixedSolver.Prove(program, share < LongestSearch ? share : LongestSearch, deadline);
    }
}
