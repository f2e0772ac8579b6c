using SmokFast.LinearPrograms.Planning;
using SmokFast.Periods;

namespace SmokFast.LinearPrograms;

/// <summary>The perfect-information bound for a fixed horizon that is not convex, or has whole numbers.</summary>
internal static class MixedHindsight
{
    public static Contestant Prepare(Contest contest, TimeSpan budget)
    {
        Model model = contest.Run.Model;
        var writer = new PlanWriter(model, keepsPenalized: false, keepsLot: _ => true);
        var search = new BestPlans(budget, contest.Threads, contest.Deadline);
        return test =>
        {
            MixedProgram Write(int path)
            {
                var program = new MixedProgram();
                program.Costs.Add(writer.Add(program, test[path], []).Cost);
                return program;
            }

            BoundedPlan[] plans = search.Find(test.Count, Write, test.Place);
            double[] totals = Array.ConvertAll(plans, plan => model.Sign * plan.Costs[0] + 0.0);
            return Entry.Of(test, [.. Enumerable.Range(0, test.Count)], totals, 0, []) with
            {
                Note = BestPlans.Describe(plans, "paths"),
            };
        };
    }
}
