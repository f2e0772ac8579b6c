using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Policies.Guards;

namespace SmokFast.Data.Deciding;

/// <summary>Settles which of a file's series get their next decisions, and gathers the alerts. The judgement itself is the engine's.</summary>
internal sealed class NightlyRun
{
    private readonly DecisionRequest request;
    private readonly SeriesTable table;
    private readonly SeriesHistory history;
    private readonly OpenOrderFile? openOrders;

    public NightlyRun(DecisionRequest request, FieldMap map, SeriesTable table, SeriesHistory history)
    {
        this.request = request;
        this.table = table;
        this.history = history;
        Found = new(table);
        Now = table.Rows.Given.Any(field => table.Fields[field].IsOutcome) ? table.LastClosed + 1 : null;
        foreach ((int key, string fault) in history.Withheld)
        {
            Withhold(key, new(Alerts.Withheld, fault));
        }

        openOrders = table.OpenOrders is null ? null : new(table, map, request.Policies.First, Withhold);
        if (
            table.OpenOrders is { Rows.Count: > 0, AddsNothing: false }
            && history.Options.Whole is null
            && table.OpenOrders.DescribeUnused() is { } unused
        )
        {
            history.Options.Warn?.Invoke(unused);
        }

        // A part of a larger table may well have no rows in a file for all of it.
        if (table.UnmatchedRecords is { } unmatched && history.Options.Whole is null)
        {
            throw new InputException(
                unmatched.Table.Name,
                $"none of its rows has the keys and dates of a series of {history.Name}, so the decisions would ignore it."
            );
        }
    }

    public AlertList Found { get; }

    /// <summary>The period after the last that has an outcome; null if the file has none to tell it by.</summary>
    public int? Now { get; }

    /// <summary>The keys of the series that get no decision.</summary>
    public HashSet<int> Withheld => Found.Withheld;

    public OpenOrders? OpenOrdersOf(int[] series) => openOrders?.Of(Array.ConvertAll(series, history.KeyOf));

    public void CheckPolicy(Policy policy, SeriesSet set, int[] series)
    {
        if (request.Alerts is not null && policy.Record?.Staleness(policy, set, request.Threads) is { } stale)
        {
            Found.Add(request.Policies.IsSeparate ? history.KeyOf(series[0]) : null, stale, worth: 1);
            history.Options.Warn?.Invoke(
                $"the policy{(request.Policies.IsSeparate ? $" of {history.Describe(series[0])}" : "")} has gone stale: {stale.Detail}."
            );
        }
    }

    /// <param name="traces">For each series; null if it has no policy.</param>
    /// <exception cref="InputException">The fault is the whole file's.</exception>
    public void Review(SeriesTrace?[] traces, SeriesWarnings warnings)
    {
        SeriesReview[] reviews = [.. traces.Where(trace => trace?.Count > 0).SelectMany(trace => trace!.Reviews)];
        var night = new Night(
            history.LabelOf(Math.Max(table.LastClosed, 0)),
            EndsEarly(),
            !table.HasUndatedCounts,
            table.Scale.IsDated ? table.Scale.Step.Length.TotalDays : 1,
            history.Options.HasMembers
        );
        if (NightReview.Run(reviews, night) is { } whole)
        {
            Found.Add(null, whole.Kind != Alerts.Withheld ? whole : throw new InputException($"{whole.Detail}."));
            history.Options.Warn?.Invoke($"{history.Name}: {whole.Detail}.");
        }

        foreach ((int series, SeriesTrace? trace) in traces.Index())
        {
            Add(series, trace, warnings);
        }

        // Members were given their shares of what their whole was thought to have.
        foreach (int key in table.Rows.WholeOf is null ? [] : Enumerable.Range(0, table.Count))
        {
            if (!Withheld.Contains(key) && Withheld.Contains(table.Rows.WholeOf![key]))
            {
                Withhold(key, new(Alerts.Withheld, "its group as a whole has none"));
            }
        }
    }

    /// <summary>Writes the alerts, and returns why some series have no decision.</summary>
    public string[] Finish()
    {
        if (request.Alerts is var (format, stream))
        {
            Found.Write(format, stream);
        }

        return Found.Errors(key => SeriesSet.Describe(history.Problem, table.NameOf(key)));
    }

    private void Withhold(int key, Finding cause) => Found.Add(key, cause);

    private void Add(int series, SeriesTrace? trace, SeriesWarnings warnings)
    {
        int key = history.KeyOf(series);
        if (request.Policies.WhyNot(history.GroupOf(series)) is { } cause)
        {
            Withhold(key, new(Alerts.Withheld, cause));
            return;
        }

        if (trace!.Count == 0)
        {
            Found.Add(key, new(Alerts.EndedItem, "its rows end before the other members', so it is taken as gone"));
            return;
        }

        List<(Finding Finding, double Worth)> found =
        [
            .. trace.Reviews.SelectMany(review =>
                review.Findings.Select(finding =>
                    (
                        review.Member is { } member
                            ? finding with
                            {
                                Detail = $"for {Quote.Of(member)}, {finding.Detail}",
                            }
                            : finding,
                        review.Worth
                    )
                )
            ),
        ];
        Finding? ofCount = CountAfterSales(key, trace.First - 1) ?? UnlistedCount(key, trace.Reviews);
        found.InsertRange(0, ofCount is null ? [] : [(ofCount, trace.Reviews[0].Worth)]);
        found.ForEach(one => Found.Add(key, one.Finding, one.Worth));
        if (!Withheld.Contains(key))
        {
            found.ForEach(one => warnings.Add(series, one.Finding));
        }

        foreach (Finding finding in trace.Assumed(found.Exists(one => one.Finding.Kind == Alerts.OldCount)))
        {
            Found.Add(key, finding, trace.Reviews.Sum(review => review.Worth));
        }
    }

    /// <summary>Days that are added up to weeks may stop on a Tuesday.</summary>
    private bool EndsEarly()
    {
        PeriodScale scale = table.Scale;
        if (!scale.IsDated || scale.Step.Length <= TimeSpan.FromDays(1))
        {
            return false;
        }

        int[] daysLeft =
        [
            .. table
                .Placed.Times.Readable.GroupBy(stamp => scale.PeriodOf(scale.Grid.SlotOf(stamp)), stamp => stamp.Local)
                .Where(period => period.Key >= 0 && period.Key <= table.LastClosed)
                .OrderBy(period => period.Key)
                .Select(period => (scale.StartOf(period.Key + 1) - new DateTime(period.Max()).Date).Days),
        ];
        return daysLeft is [_, _, .., int last] && last > daysLeft[..^1].Max();
    }

    /// <summary>An export that broke off, or came out empty, must not pass for a run with no counts.</summary>
    private Finding? UnlistedCount(int key, SeriesReview[] reviews)
    {
        Model model = history.Problem.Model;
        bool IsNeeded(Field count) =>
            count.IsShared == table.Rows.IsWhole(key)
            && model.States.Any(state =>
                state.SeriesName == count.Heading && model.Carries.Any(carry => carry.Origin == state.Node)
            );
        return
            reviews.Any(review => review.LacksCount)
            && reviews.All(review => review.AgeOfCount is null)
            && table.FileOfCounts(IsNeeded) is { } file
            ? new(Alerts.Withheld, $"it has no count in {file}; give one, also if it is 0")
            : null;
    }

    /// <summary>
    /// A count in another file that is dated after all sales may be this morning's, or mistyped, or the sales may be late. A row in the main
    /// file says that the period is over, and so does a shop that is never open then.
    /// </summary>
    private Finding? CountAfterSales(int key, int period)
    {
        bool IsClosed(int later) =>
            table.Scale.IsDated
            && !table.Placed.Opening.IsAlways
            && !table.Placed.Opening.IsOpen(table.Scale.StartOf(later));
        bool isAfter =
            period >= Now
            && !Enumerable.Range(Now.Value, period - Now.Value + 1).All(IsClosed)
            && !table.Placed.Order.RowsOf(key).Any(row => table.Placed.PeriodOf(row) == period);
        return isAfter && table.JoinedCountAt(key, period) is var (count, times)
            ? Finding.Of(
                Alerts.Withheld,
                $"by {Quote.Of(times)}, its {Quote.Of(count)} is that at the end of {history.LabelOf(period)}, but all sales end on {history.LabelOf(table.LastClosed)}, {period - table.LastClosed} period(s) earlier; date a count by the last period that it follows, or add the later periods' rows"
            ) with
            {
                Column = count,
                Period = period,
            }
            : null;
    }
}
