using SmokFast.Decisions;
using SmokFast.LinearPrograms.Planning;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Solvers;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>
/// The perfect-information bound for an ongoing problem: one program for each whole series, from the same opening states and on the
/// same values as the policies. Penalized constraints are left out, as a policy may break them.
/// </summary>
internal static class SeriesHindsight
{
    public static Func<Entry> Prepare(SeriesContest contest)
    {
        Policy host = contest.Host();
        Model model = host.Problem.Model;
        LinearModel linear = PlanModel.Of(model, Naming.Sums, keepsPenalized: false);
        return () =>
        {
            (Course[] courses, int[] periods) = Replay(host, contest);
            int threads = contest.Training.ThreadCount;
            var search = new BestPlans(courses.Length, contest.Options.TimeBudget, threads, contest.Deadline);
            BoundedPlan[] plans = Team.Map(courses.Length, threads, at =>
                Bound(contest, host, linear, search, courses[at])
            );
            double[] totals = [.. plans.SelectMany(plan => plan.Costs).Select(cost => model.Sign * cost + 0.0)];
            var evaluation = new Evaluation(host.Problem, totals, 0, [])
            {
                Margin = BatchMeans.Margin(totals, periods),
                Periods = periods,
            };
            return new(evaluation, null, BestPlans.Describe(plans, "series"));
        };
    }

    /// <summary>Plays the test once to learn what each period held. Returns the series that have a priced period, and those periods.</summary>
    private static (Course[] Courses, int[] Periods) Replay(Policy host, SeriesContest contest)
    {
        Model model = host.Problem.Model;
        Course[] courses = [.. contest.Test.Series.Select(_ => new Course())];
        void Record(SeriesRunner runner, int lane, int series, int period)
        {
            contest.Deadline.ThrowIfCancellationRequested();
            IEnumerable<int> slots = Enumerable
                .Range(0, model.Columns.Length)
                .Concat(Enumerable.Range(runner.Tape.Tape.FirstGiven, CalendarNames.All.Length));
            courses[series].Known.Add([.. slots.Select(slot => runner.Tape.At(slot, lane))]);
            courses[series].Opening ??= runner.CarriesOf(lane);
        }

        Evaluation played = SeriesEvaluator.Run(host, contest.Test, contest.Play with { Observer = Record }, trace =>
            courses[trace.Series].Trace = trace
        );
        return (Array.FindAll(courses, course => course.LastPriced >= 0), played.Periods!);
    }

    private static BoundedPlan Bound(
        SeriesContest contest,
        Policy host,
        LinearModel linear,
        BestPlans search,
        Course course
    )
    {
        Model model = host.Problem.Model;
        using var data = new PlanData(model, linear, course.LastPriced + 1);
        for (int period = 0; period < data.Periods; period++)
        {
            data.Set(period, course.Known[period]);
        }

        bool IsPriced(int period) => !double.IsNaN(course.Trace!.Objective[period]);
        var writer = new ProgramWriter(linear, data.Tape, host.Rule.Scales) { RelaxesKinks = model.HasConvexKinks };
        var plan = new PlanProgram(data, writer, period => IsPriced(period) ? 1 : 0);
        data.Compute(course.Opening);
        plan.Load(course.Opening);

        // Under a peak charge the relaxation may raise the peak early at no cost, which only a search would put right.
        plan.BreakTies(writer.RelaxesKinks || linear.HasLots ? 0 : data.LeastCost(host.Rule.Scales));
        using ILinearSession session = OrToolsSolver.OpenUntil(plan.Program, contest.Deadline);
        int[] priced = [.. Enumerable.Range(0, data.Periods).Where(IsPriced)];
        return search.Bound(plan, session, priced, () => contest.Test.Place(contest.Test.Series[course.Trace!.Series]));
    }

    /// <summary>What one series met in the test.</summary>
    private sealed class Course
    {
        public List<double[]> Known { get; } = [];

        public double[]? Opening { get; set; }

        public SeriesTrace? Trace { get; set; }

        public int LastPriced => Array.FindLastIndex(Trace!.Objective, objective => !double.IsNaN(objective));
    }
}
