using SmokFast.Policies;

namespace SmokFast.Data.Deciding;

/// <summary>Decides the series of an ongoing problem: every period from a start, or each series' next one.</summary>
internal sealed class SeriesDecisionRun
{
    private readonly DecisionRequest request;
    private readonly SeriesTable table;
    private readonly SeriesHistory history;
    private readonly DecisionTable output;
    private readonly SeriesWarnings warnings;
    private readonly NightlyRun? night;
    private readonly SeriesRecords records;
    private readonly int width;
    private readonly bool byPeriod;
    private readonly Lock gate = new();
    private bool anyDecided;

    private SeriesDecisionRun(DecisionRequest request, FieldMap map, SeriesTable table, SeriesHistory history)
    {
        this.request = request;
        this.table = table;
        this.history = history;
        output = new(request, map, table.Rows, request.Headings);
        night = request.Next ? new(request, map, table, history) : null;
        warnings = new(history, night?.Found);
        records = new(history.Problem.Model);
        width = history.Problem.Decisions.Count;
        byPeriod = request.Next || DecisionTable.IsByPeriod(table);
    }

    /// <summary>Returns why some series have no next decision, if any has none.</summary>
    public static string[] Write(DecisionRequest request, Stream stream)
    {
        Problem problem = request.Policies.First.Problem;

        using var log = new ReadingLog(
            request.Policies.Adapt(request.Options) with
            {
                Separate = false,
                Withholds = request.Next,
            }
        );
        using var files = new InputFiles(request.Data, problem, log.Options, Purpose.Deciding);
        var map = new FieldMap(files, problem, Purpose.Deciding);
        SeriesTable table = map.ReadSeries(ongoing: true);
        var run = new SeriesDecisionRun(request, map, table, new(files, problem, map, table, Purpose.Deciding, log));
        run.Decide();
        if (run.byPeriod)
        {
            run.output.WriteByPeriod(stream, table.Placed);
        }
        else
        {
            run.output.WriteByRow(stream);
        }

        return run.night?.Finish() ?? [];
    }

    private void Decide()
    {
        var options = new PlayOptions
        {
            From = history.PeriodOf(request.From),
            Threads = request.Threads,
            OnlyNext = request.Next,
            PlannedPeriods = request.Plan ?? 1,
            Now = night?.Now ?? int.MinValue,
            RanksAlerts = request.Alerts is not null,
            ShadowPriceCount = request.Prices.Length,
        };
        var next = new SeriesTrace?[night is null ? 0 : history.Count];
        foreach (
            IGrouping<Policy?, int> group in Enumerable
                .Range(0, history.Count)
                .GroupBy(series => request.Policies.For(history.GroupOf(series)))
        )
        {
            int[] members = [.. group];
            if (group.Key is not { } policy)
            {
                Array.ForEach(night is null ? members : [], LeaveUndecided);
                continue;
            }

            request.RequirePrices(policy);
            SeriesSet set = history.Set(policy.Problem, members);
            CheckRecords(set, members);
            night?.CheckPolicy(policy, set, members);
            SeriesPlay.Run(policy, set, options with { OpenOrders = night?.OpenOrdersOf(members) }, trace =>
            {
                if (night is not null)
                {
                    next[members[trace.Series]] = trace;
                    return;
                }

                lock (gate)
                {
                    Keep(members[trace.Series], set.Series[trace.Series], trace);
                }
            });
        }

        if (night is not null)
        {
            night.Review(next, warnings);
            KeepNext(next, night.Withheld);
        }

        warnings.Report();
        if (!anyDecided && night?.Withheld.Count is not > 0)
        {
            throw new InputException(history.Name, "no row could be decided.");
        }

        request.Explanations?.AddSeries(request.Policies, history, table, options with { PlannedPeriods = 1 }, night);
    }

    private void KeepNext(SeriesTrace?[] traces, HashSet<int> withheld)
    {
        foreach ((int index, SeriesTrace? trace) in traces.Index())
        {
            if (trace is not null && !withheld.Contains(history.KeyOf(index)))
            {
                Keep(index, history[index], trace);
            }
        }

        // Empty cells stand under the period that the others are decided for.
        int now = night!.Now ?? traces.Max(trace => trace?.First) ?? table.LastClosed + 1;
        foreach (int key in withheld)
        {
            output.Reserve(key, now, request.Plan ?? 1);
        }
    }

    private void CheckRecords(SeriesSet set, int[] members)
    {
        using var limits = new TakenLimits(set.Problem.Model);
        for (int at = 0; at < members.Length; at++)
        {
            if (limits.Broken(set.Series[at], set) is (int period, string limit))
            {
                warnings.AddOutsideLimits(members[at], period, limit);
            }
        }
    }

    private void LeaveUndecided(int index)
    {
        Series series = history[index];
        warnings.AddWithoutPolicy(index);
        if (byPeriod)
        {
            output.Reserve(history.KeyOf(index), series.First, PeriodsToWrite(index));
        }
    }

    private void Keep(int index, Series series, SeriesTrace trace)
    {
        int key = history.KeyOf(index);
        anyDecided |= trace.Count > 0;
        warnings.Add(index, trace);
        if (byPeriod)
        {
            int first = request.Next ? trace.First : series.First;
            int count = PeriodsToWrite(index);
            output.Reserve(key, first, count);
            for (int period = first; period < first + count; period++)
            {
                Write(output.EntryOf(key, period), period, series, trace);
            }

            return;
        }

        foreach (int row in table.Placed.Order.RowsOf(key))
        {
            if (table.Placed.PeriodOf(row) is not Placement.Nowhere and int period)
            {
                Write(table.Rows.OriginOf(row), period, series, trace);
            }
        }
    }

    /// <summary>A joined calendar may have made the series longer than the file that is being answered.</summary>
    private int PeriodsToWrite(int index) =>
        request.Next
            ? request.Plan ?? 1
            : Math.Min(history[index].Length!.Value, history.PeriodCount - history[index].First);

    /// <summary>A period that was not played shows what was recorded, if anything.</summary>
    private void Write(int entry, int period, Series series, SeriesTrace trace)
    {
        int played = period - trace.First;
        ReadOnlySpan<double> decisions = [];
        if (played >= 0 && played < trace.Count)
        {
            decisions = trace.Decisions.AsSpan(played * width, width);
            output.Flag(entry, trace.Statuses[played].BrokenConstraint);
            int column = width;
            foreach (
                double[] numbers in request.Plan is null
                    ? [trace.ShadowPrices]
                    : (ReadOnlySpan<double[]>)[trace.ShadowPrices, trace.Values, trace.States]
            )
            {
                int count = numbers.Length / trace.Count;
                foreach (double number in numbers.AsSpan(played * count, count))
                {
                    output.Set(entry, column++, number);
                }
            }
        }
        else
        {
            decisions = records.Decisions(series, period - series.First);
        }

        for (int j = 0; j < decisions.Length; j++)
        {
            output.Set(entry, j, decisions[j]);
        }
    }
}
