using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Policies.Guards;

namespace SmokFast.Cli.Reports;

/// <summary>The part of a report that looks past the data's end: the alerts of the nightly run, and the plans of the series that have one.</summary>
internal static class PlanPage
{
    private const int Periods = 7;
    private const int MostSeries = 20;

    public static void Add(Page page, string whose, IEnumerable<(Policy Policy, SeriesSet Set)> runs)
    {
        PlayedSeries[] alerted =
        [
            .. runs.SelectMany(run => Plan(run.Policy, run.Set))
                .Where(one => FindingsOf(one).Any())
                .OrderByDescending(one =>
                    one.Trace.Reviews.Sum(review => review.Worth * review.Findings.Sum(finding => finding.Weight))
                ),
        ];
        page.Section(
            $"Alerts and the coming plan{whose}",
            alerted.Length == 0
                ? "No series has an alert at the end of the data."
                : $"Series with an alert at the end of the data: {Figures.Count(alerted.Length)}. The costliest, up to {MostSeries}, follow. "
                    + "A plan starts from the last count, or else from where the rule's own decisions led."
        );
        foreach (PlayedSeries one in alerted.Take(MostSeries))
        {
            string name = SeriesSet.Describe(one.Set.Problem, (one.Series.Name, one.Series.Group));
            page.Lead($"For {name}: {string.Join("; ", FindingsOf(one).Select(finding => finding.Detail))}.");
            if (!FindingsOf(one).Any(finding => finding.Kind == Alerts.Withheld))
            {
                page.Table([.. Rows(one)], hasHeader: true);
            }
        }
    }

    private static PlayedSeries[] Plan(Policy policy, SeriesSet set)
    {
        var played = new PlayedSeries[set.Series.Count];
        var options = new PlayOptions
        {
            OnlyNext = true,
            PlannedPeriods = Periods,
            RanksAlerts = true,
            Now = new SeriesRecords(set.Problem.Model).PricedEnd(set),
        };
        SeriesPlay.Run(policy, set, options, trace => played[trace.Series] = new(set, trace));
        return Array.FindAll(played, one => one.Trace.Count > 0);
    }

    private static IEnumerable<Finding> FindingsOf(PlayedSeries one) =>
        one.Trace.Reviews.SelectMany(review => review.Findings);

    /// <summary>A row for each decision, forecast and state that is the series' own, and a column for each period.</summary>
    private static IEnumerable<string[]> Rows(PlayedSeries one)
    {
        (SeriesSet set, SeriesTrace trace) = one;
        Model model = set.Problem.Model;
        IEnumerable<string[]> RowsOf(Variable[] variables, double[] cells) =>
            from variable in variables.Index()
            let numbers = cells.Where((_, at) => at % variables.Length == variable.Index)
            where !numbers.All(double.IsNaN)
            select (string[])[variable.Item.Name, .. numbers.Select(number => Figures.Rough(number))];
        return
        [
            [
                "",
                .. Enumerable.Range(trace.First, trace.Count).Select(period => set.Timeline.TimeOf(period).ToString()),
            ],
            .. RowsOf(model.Decisions, trace.Decisions),
            .. RowsOf(model.Columns[model.Spec.Covariates.Length..], trace.Values),
            .. RowsOf(model.States, trace.States),
        ];
    }
}
