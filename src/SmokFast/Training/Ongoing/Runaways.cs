using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Rules;
using SmokFast.Training.Planning;

namespace SmokFast.Training.Ongoing;

/// <summary>Finds a state that a rule cannot keep bounded, such as a backlog when more is wanted than can ever be ordered.</summary>
internal static class Runaways
{
    /// <summary>Shorter series cannot tell a drift from a swing.</summary>
    private const int LeastPeriods = 32;

    /// <summary>In its own size. A stock of this many periods' demand may still be a policy; a backlog that keeps growing past it is not.</summary>
    private const double FarOut = 8;

    /// <summary>A steady drift from zero grows by 15/13 from the seventh eighth to the last, and by more before that.</summary>
    private const double LeastGrowth = 1.05;
    private const int Eighths = 8;

    /// <summary>Says which state runs away and where, and whether it does so in most series; null if none does.</summary>
    public static (InputException Fault, bool InMost)? Find(Workbench bench, KernelRule rule, Sizing sizing)
    {
        Model model = bench.Model;
        HashSet<Node> mattering =
        [
            .. Node.Closure(
                model
                    .Roots.Except(model.States.Select(state => state.Node))
                    .Except(model.Carries.Select(carry => carry.Next)),
                _ => true
            ),
        ];
        bool Matters(Carry carry) => mattering.Contains(carry.Node) || mattering.Contains(carry.Origin);
        (int Index, Carry Carry)[] watched =
        [
            .. model.Carries.Index().Where(pair => pair.Item is { Origin.IsState: true, Lag: 1 } && Matters(pair.Item)),
        ];
        Stretch[] stretches = Array.FindAll(bench.Table.Layout.Series, stretch => stretch.Count >= LeastPeriods);
        if (watched.Length == 0 || stretches.Length == 0)
        {
            return null;
        }

        double[,,] sizes = MeanSizes(bench, rule, sizing, stretches, watched);
        foreach ((int state, (_, Carry carry)) in watched.Index())
        {
            bool Has(int series) =>
                carry.Node.IsOwn
                != (bench.Table.Layout.GroupAt(stretches[series].First).First == stretches[series].First);
            int[] running =
            [
                .. Enumerable
                    .Range(0, stretches.Length)
                    .Where(series => Has(series) && RunsAway(eighth => sizes[series, state, eighth])),
            ];
            int count = Enumerable.Range(0, stretches.Length).Count(Has);
            if (running.Length == 0)
            {
                continue;
            }

            Variable variable = Array.Find(model.States, candidate => candidate.Node == carry.Origin)!;
            string cause =
                $"the rule cannot keep {Quote.Of(variable.Name)} bounded: it grows from period to period in {running.Length} of {count} series, "
                + $"first in {bench.Table.Place(stretches[running[0]].End - 1)}. Check that the limits let the decisions keep up with the data.";
            string? place = model.Spec.States.First(spec => spec.Name == variable.Quantity).Place;
            return (new(place, cause), 2 * running.Length > count);
        }

        return null;
    }

    private static bool RunsAway(Func<int, double> sizeIn) =>
        !double.IsFinite(sizeIn(Eighths - 1))
        || (
            sizeIn(Eighths - 1) > FarOut
            && Enumerable.Range(2, Eighths - 2).All(eighth => sizeIn(eighth) > LeastGrowth * sizeIn(eighth - 1))
        );

    /// <summary>Each watched state's mean magnitude in each eighth of each series, in that series' largest size.</summary>
    private static double[,,] MeanSizes(
        Workbench bench,
        KernelRule rule,
        Sizing sizing,
        Stretch[] stretches,
        (int Index, Carry Carry)[] watched
    )
    {
        PeriodTable table = bench.Table;
        int[] firsts = Array.ConvertAll(stretches, stretch => stretch.First);
        double[] seriesSizes = Array.ConvertAll(stretches, stretch =>
            table.Sizes.Skip(stretch.First).Take(stretch.Count).Max()
        );
        double[] stateSizes = Array.ConvertAll(watched, state => sizing.SizeOf(state.Carry.Origin));
        double[,,] sizes = new double[stretches.Length, watched.Length, Eighths];
        void Add(int row, int lane, int width, double[] carries)
        {
            int found = Array.BinarySearch(firsts, row);
            int series = found < 0 ? ~found - 1 : found;
            int eighth = (int)((long)Eighths * (row - firsts[series]) / stretches[series].Count);
            for (int state = 0; state < watched.Length; state++)
            {
                double size =
                    Math.Abs(carries[watched[state].Index * width + lane]) / (seriesSizes[series] * stateSizes[state]);
                sizes[series, state, eighth] += size * Eighths / stretches[series].Count;
            }
        }

        var course = new Course(
            table,
            [
                .. table
                    .Layout.Groups.Where(group => group.Count >= LeastPeriods)
                    .Select(stretch => new Lap([.. Enumerable.Range(stretch.First, stretch.Count)], 0)),
            ],
            opening: 0
        );
        course.Play(bench, rule, rounds: true, table.InitialStates, null, (rows, frame, carries) =>
        {
            for (int lane = 0; lane < rows.Length; lane++)
            {
                Add(rows[lane], lane, frame.Tape.Width, carries);
            }
        });
        return sizes;
    }
}
