using SmokFast.Faults;
using SmokFast.Policies;
using SmokFast.Policies.Guards;

namespace SmokFast.Data.Deciding;

/// <summary>Counts what the decisions of an ongoing problem had to assume, and what they could not keep.</summary>
/// <param name="alerts">Set if these are the decisions that will be acted on. It then gets each case.</param>
internal sealed class SeriesWarnings(SeriesHistory history, AlertList? alerts)
{
    private readonly Tally tally = new();

    private readonly bool onlyNext = alerts is not null;

    public void AddWithoutPolicy(int series) =>
        Count("series have no policy in the folder, and their decisions are left empty", series);

    public void AddOutsideLimits(int series, int period, string limit) =>
        Count(
            "series hold a taken decision that is outside its limits; it is kept all the same",
            series,
            period,
            limit
        );

    public void Add(int series, SeriesTrace trace)
    {
        if (trace.Count == 0)
        {
            if (onlyNext && history.Options.HasMembers)
            {
                Count(
                    "member(s) end before the others, so they are taken as gone and get no decision; give --absent zero if no row means no sales",
                    series
                );
            }

            return;
        }

        int last = onlyNext ? trace.First : trace.First + trace.Count - 1;
        if (onlyNext && trace.AssumesStates)
        {
            Count(
                "series have no recorded state, so it is assumed that the rule's own decisions were followed from their first rows; "
                    + $"to start from a count, add a column for it, named as in the problem ({Quote.List(CarriedStates(), 3)})",
                series
            );
        }
        else if (onlyNext && trace.AssumesDecisions)
        {
            Count(
                "series have no record of a decision that is still taking effect, such as an order on its way, so the rule's own is assumed",
                series
            );
        }

        if (trace.LacksValuesAhead)
        {
            Count(
                "series lack a value that is known ahead, as it lies past the file's end or its cell is empty, so it is forecast",
                series,
                last
            );
        }

        if (trace.LacksSeenValue)
        {
            Count("series lack a value that is seen before their last decision, so it is forecast", series, last);
        }

        for (int at = 0; at < trace.Count; at++)
        {
            AddStatus(series, trace.First + at, trace.Statuses[at]);
        }
    }

    /// <summary>Only doubts about the data are worth a warning. What is merely a buyer's business is left to the alerts.</summary>
    public void Add(int series, Finding finding)
    {
        string? what = finding.Kind switch
        {
            Alerts.WildValue => "value(s) lie far beyond their series' others",
            Alerts.DoubtfulRecord => "count(s) or order(s) are hard to believe",
            Alerts.MissingValue => "series lack their latest values; give --absent zero if no row means no sales",
            Alerts.OldCount => "series rest on an old count",
            Alerts.NewItem => "series have hardly any past",
            Alerts.EndedItem => "series have ended",
            Alerts.UnusualOrder => "decision(s) are unusually large",
            Alerts.LateDelivery => "delivery(ies) are late or slow",
            _ => null,
        };
        if (what is not null)
        {
            string whose = history[series] is { Name: "", Group: "" } ? "" : $"{history.Describe(series)}: ";
            tally.Add(
                what,
                () => $"{alerts!.PlaceOf(history.KeyOf(series), finding)}{whose}{finding.Detail}",
                rank: series
            );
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
            Count(
                "period(s) have no feasible choice, and get the least-violating decision; the column 'infeasible' names the constraint",
                series,
                period,
                broken
            );
        }

        if (status.UnusualColumn is { } column)
        {
            Count(
                "period(s) have a value far outside the training data, so their decisions are feasible but may be poor",
                series,
                period,
                column
            );
        }
    }

    /// <summary>Series are told in any order, so the example is that of the first in the file.</summary>
    private void Count(string what, int series, int? period = null, string? name = null) =>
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
