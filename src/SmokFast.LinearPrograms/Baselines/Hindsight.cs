using SmokFast.Decisions;
using SmokFast.Fitting;
using SmokFast.LinearPrograms.Planning;
using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Solvers;
using SmokFast.Training.Solved;

namespace SmokFast.LinearPrograms;

/// <summary>
/// The perfect-information bound: each path's best total, had all of it been known. Penalized constraints are left out, as a policy may break
/// them.
/// </summary>
internal static class Hindsight
{
    /// <summary>So many paths share a program and its warm solver. Where each may need a search, they are shared out singly.</summary>
    private const int Chunk = 64;

    public static Entry Bound(Contest contest, PathSet test, TimeSpan budget)
    {
        // It meets the same draws for censored values as the policies, and the test's own signs may spoil convexity.
        test = PathUncensoring.Apply(test).Paths;
        Model model = contest.Run.Model;
        LinearModel linear = PlanModel.Of(model, Naming.Sums, keepsPenalized: false);
        bool isConvex = contest.Run.WhyNotConvex is null && DataChecks.Run(test) is null;
        bool relaxesKinks = isConvex || model.HasConvexKinks;
        double[] scales = DecisionSizes.Of(contest.Run).Scales;
        var search = new BestPlans(test.Count, budget, contest.Threads, contest.Deadline);
        BoundedPlan[] Plans(int[] paths)
        {
            using var data = new PlanData(model, linear, periods: 1);
            var plan = new PlanProgram(data, new(linear, data.Tape, scales) { RelaxesKinks = relaxesKinks }, _ => 1);
            using ILinearSession session = OrToolsSolver.OpenUntil(plan.Program, contest.Deadline);
            return Array.ConvertAll(paths, path =>
            {
                data.Set(0, test[path]);
                data.Compute([]);
                plan.Load([]);
                return search.Bound(plan, session, [0], () => test.Place(path));
            });
        }

        int[][] chunks = [.. Enumerable.Range(0, test.Count).Chunk(isConvex ? Chunk : 1)];
        (int Job, BoundedPlan[] Plans)[] done = contest.AsFarAs(
            chunks.Length,
            chunk => Plans(chunks[chunk]),
            contest.Deadline
        );
        BoundedPlan[] plans = [.. done.SelectMany(chunk => chunk.Plans)];
        double[] totals = Array.ConvertAll(plans, plan => model.Sign * plan.Costs[0] + 0.0);
        return Entry.Of(test, [.. done.SelectMany(chunk => chunks[chunk.Job])], totals, 0, []) with
        {
            Note = BestPlans.Describe(plans, "paths"),
        };
    }
}
