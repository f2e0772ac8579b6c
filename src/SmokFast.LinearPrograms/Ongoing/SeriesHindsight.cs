using SmokFast.LinearPrograms.Planning;
using SmokFast.Numerics;
using SmokFast.Periods;
using SmokFast.Policies;

namespace SmokFast.LinearPrograms.Ongoing;

/// <summary>
/// The perfect-information bound for an ongoing problem: one program for each whole series, from the same opening states and on the
/// same values as the policies. Penalized constraints are left out, as a policy may break them.
/// </summary>
internal static class SeriesHindsight
{
    public static Func<Entry> Prepare(SeriesContest contest)
    {
        var search = new BestPlans(contest.Options.TimeBudget, contest.Training.ThreadCount, contest.Deadline);
        Policy host = contest.Host();
        Model model = host.Problem.Model;
        var writer = new PlanWriter(model, keepsPenalized: false, keepsLot: _ => true);
        return () =>
        {
            (Course[] courses, int[] periods) = Replay(host, contest);
            BoundedPlan[] plans = search.Find(
                courses.Length,
                index => Write(writer, courses[index]),
                index => contest.Test.Place(contest.Test.Series[courses[index].Trace!.Series])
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

    private static MixedProgram Write(PlanWriter writer, Course course)
    {
        var program = new MixedProgram();
        Amount[] carries = Array.ConvertAll(course.Opening!, carry => (Amount)carry);
        foreach ((int at, double[] known) in course.Known.Take(course.LastPriced + 1).Index())
        {
            PlannedPeriod period = writer.Add(program, known, carries);
            carries = period.Next;
            if (!double.IsNaN(course.Trace!.Objective[at]))
            {
                program.Costs.Add(period.Cost);
            }
        }

        return program;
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
