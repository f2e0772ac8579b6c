using SmokFast.Numerics;
using SmokFast.Periods;

namespace SmokFast.Data.Deciding;

/// <summary>Finds a decision that was taken outside its limits. It is a fact all the same, but more often a slip of the pen.</summary>
internal sealed class TakenLimits : IDisposable
{
    /// <summary>People round what they write down, so a limit of 33.333 is not broken by 33.34.</summary>
    private const double Slack = 1e-3;

    private readonly Model model;
    private readonly LaneTape tape;

    /// <summary>For each stage, the constraints that it could have kept.</summary>
    private readonly Constraint[][] constraints;
    private readonly Lot[][] lots;

    public TakenLimits(Model model)
    {
        this.model = model;

        // What a period of an ongoing problem inherits may only be simulated, and is no ground to doubt a record. Nor does one member know a total.
        HashSet<Node> inherited = [.. model.Carries.Select(carry => carry.Node)];
        bool IsCertain(Constraint constraint) =>
            !model.Spec.Ongoing
            || !Node.Closure([constraint.Gap], _ => true)
                .Exists(node => inherited.Contains(node) || node.Op == Op.Total);
        Constraint[] hard = [.. model.Unrolled.Constraints.Except(model.Feasible.Penalized).Where(IsCertain)];
        ILookup<int, Constraint> byStage = hard.ToLookup(constraint => constraint.Gap.DecisionStage);
        ILookup<int, Lot> lotsByStage = model.Unrolled.Lots.ToLookup(lot => model.Decisions[lot.Decision].Stage);
        constraints = [.. Enumerable.Range(0, model.Stages).Select(stage => byStage[stage].ToArray())];
        lots = [.. Enumerable.Range(0, model.Stages).Select(stage => lotsByStage[stage].ToArray())];
        IEnumerable<Node> sizes = model.Unrolled.Lots.SelectMany(lot => (Node?[])[lot.Step, lot.Least]).OfType<Node>();
        tape = new(
            model.TapeOf([.. hard.Select(constraint => constraint.Gap), .. sizes]),
            Simd.Width,
            differentiable: false
        );
    }

    /// <summary>The name of the first limit that a path's taken decisions break, or null.</summary>
    /// <param name="path">The path's values, as far as they are known.</param>
    /// <param name="decisions">Its decisions, taken or made.</param>
    /// <param name="taken">Those that were taken, and NaN for the others.</param>
    /// <param name="lastStage">The last stage whose data is known.</param>
    public string? Broken(
        ReadOnlySpan<double> path,
        ReadOnlySpan<double> decisions,
        ReadOnlySpan<double> taken,
        int lastStage
    )
    {
        Put(0, path);
        Put(path.Length, decisions);
        tape.ForwardAll();
        for (int stage = 0; stage <= lastStage; stage++)
        {
            ReadOnlySpan<double> own = taken[model.FirstDecision[stage]..model.FirstDecision[stage + 1]];
            if (own.ContainsAnyExcept(double.NaN) && BrokenAt(stage, own) is { } limit)
            {
                return limit;
            }
        }

        return null;
    }

    /// <summary>The first period in which a series' recorded decisions break a limit, and that limit's name; or null.</summary>
    public (int Period, string Limit)? Broken(Series series, SeriesSet set)
    {
        int count = model.Decisions.Length;
        Span<double> calendar = stackalloc double[CalendarNames.All.Length];
        Put(0, series.Covariates.Span);
        for (int row = 0; row * count < series.RecordedDecisions.Length; row++)
        {
            int at = series.Unrecorded + row;
            ReadOnlySpan<double> taken = series.RecordedDecisions.Span.Slice(row * count, count);
            if (!taken.ContainsAnyExcept(double.NaN))
            {
                continue;
            }

            if (model.Unrolled.CalendarUse is not null)
            {
                set.Timeline.TimeOf(series.First + at).WriteCalendar(calendar);
                Put(tape.Tape.FirstGiven, calendar);
            }

            Put(series.Covariates.Length, series.Values.Span.Slice(at * set.Width, set.Width));
            Put(model.Columns.Length, taken);
            tape.ForwardAll();
            if (BrokenAt(0, taken) is { } limit)
            {
                return (series.First + at, limit);
            }
        }

        return null;
    }

    public void Dispose() => tape.Dispose();

    /// <summary>A comparison with an unknown value is false, so what cannot be told is not reported.</summary>
    private string? BrokenAt(int stage, ReadOnlySpan<double> taken)
    {
        double allowed = 1e-9;
        foreach (double value in taken)
        {
            allowed += double.IsNaN(value) ? 0 : Slack * Math.Abs(value);
        }

        foreach (Constraint constraint in constraints[stage])
        {
            double gap = ValueOf(constraint.Gap);
            if ((constraint.IsEquality ? Math.Abs(gap) : gap) > allowed)
            {
                return constraint.Name;
            }
        }

        foreach (Lot lot in lots[stage])
        {
            double value = taken[lot.Decision - model.FirstDecision[stage]];
            bool isBetweenPacks =
                lot.Step is { } step && Math.Abs(Math.IEEERemainder(value / ValueOf(step), 1)) > Slack;
            if (isBetweenPacks || (lot.Least is { } least && value > allowed && value < ValueOf(least) - allowed))
            {
                return lot.Rule.Name;
            }
        }

        return null;
    }

    private double ValueOf(Node node) => tape.At(tape.Tape.SlotOf(node), 0);

    private void Put(int firstSlot, ReadOnlySpan<double> values)
    {
        for (int at = 0; at < values.Length; at++)
        {
            tape.At(firstSlot + at, 0) = values[at];
        }
    }
}
