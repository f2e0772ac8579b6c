using SmokFast.Faults;
using SmokFast.Policies;

namespace SmokFast.Data.Deciding;

/// <summary>Counts what the decisions of an ongoing problem had to assume, and what they could not keep.</summary>
/// <param name="onlyNext">Whether these are the decisions that will be acted on.</param>
/// <param name="lastClosed">The last period whose outcome any series has.</param>
internal sealed class SeriesWarnings(SeriesHistory history, bool onlyNext, int lastClosed)
{
    private readonly Tally tally = new();

    private bool HasOutcomes => history.Problem.Model.Columns.Any(column => column.Node.Phase > 0);

    public void AddWithoutPolicy(int series) =>
        Add("series have no policy in the folder, and their decisions are left empty", series);

    public void AddOutsideLimits(int series, int period, string limit) =>
        Add("series hold a taken decision that is outside its limits; it is kept all the same", series, period, limit);

    public void Add(int series, SeriesTrace trace)
    {
        if (trace.Count == 0)
        {
            if (onlyNext && history.Options.HasMembers)
            {
                Add(
                    "member(s) end before the others, so they are taken as gone and get no decision; give --absent zero if no row means no sales",
                    series
                );
            }

            return;
        }

        int last = onlyNext ? trace.First : trace.First + trace.Count - 1;
        if (onlyNext && trace.AssumesStates)
        {
            Add(
                "series have no recorded state, so it is assumed that the rule's own decisions were followed from their first rows; "
                    + $"to start from a count, add a column for it, named as in the problem ({Quote.List(CarriedStates(), 3)})",
                series
            );
        }
        else if (onlyNext && trace.AssumesDecisions)
        {
            Add(
                "series have no record of a decision that is still taking effect, such as an order on its way, so the rule's own is assumed",
                series
            );
        }

        if (onlyNext && HasOutcomes && last <= lastClosed)
        {
            Add(
                "series end before the others, so their next period is an earlier one; fill in their latest cells, or give --absent zero if no row means no sales",
                series,
                last
            );
        }

        if (trace.LacksValuesAhead)
        {
            Add(
                "series lack a value that is known ahead, as it lies past the file's end or its cell is empty, so it is forecast",
                series,
                last
            );
        }

        if (trace.LacksSeenValue)
        {
            Add("series lack a value that is seen before their last decision, so it is forecast", series, last);
        }

        for (int at = 0; at < trace.Count; at++)
        {
            AddStatus(series, trace.First + at, trace.Statuses[at]);
        }
    }

    public void Report() => tally.Report(history.Options);

    private IEnumerable<string> CarriedStates()
    {
        SmokFast.Periods.Model model = history.Problem.Model;
        return model
            .States.Where(state => model.Carries.Any(carry => carry.Origin == state.Node))
            .Select(state => state.Name);
    }

    private void AddStatus(int series, int period, DecisionStatus status)
    {
        if (status.BrokenConstraint is { } broken)
        {
            Add(
                "period(s) have no feasible choice, and get the least-violating decision; the column 'infeasible' names the constraint",
                series,
                period,
                broken
            );
        }

        if (status.UnusualColumn is { } column)
        {
            Add(
                "period(s) have a value far outside the training data, so their decisions are feasible but may be poor",
                series,
                period,
                column
            );
        }
    }

    /// <summary>Series are told in any order, so the example is that of the first in the file.</summary>
    private void Add(string what, int series, int? period = null, string? name = null) =>
        tally.Add(what, () => Describe(series, period, name), rank: series);

    private string Describe(int series, int? period, string? name)
    {
        string?[] parts =
        [
            history[series] is { Name: "", Group: "" } ? history.Name : history.Describe(series),
            period is { } known ? history.LabelOf(known) : null,
            name is null ? null : Quote.Of(name),
        ];
        return string.Join(", ", parts.OfType<string>());
    }
}
