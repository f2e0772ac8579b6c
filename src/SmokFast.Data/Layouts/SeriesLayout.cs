using System.Globalization;
using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.Data.Layouts;

/// <summary>A time series for each group, cut into windows of one period for each stage.</summary>
internal sealed class SeriesLayout : Layout
{
    private readonly (int[] Columns, int[] Decisions)[] byStage;
    private readonly (int Column, int Field, int Lag)[] lags;
    private readonly int[] calendarColumns;
    private readonly int longestLag;
    private readonly WindowCutter cutter;
    private readonly WindowClock? clock;
    private readonly SeriesReport report;
    private readonly WindowLosses losses;

    public SeriesLayout(InputFiles files, Problem problem, Purpose purpose)
        : base(files, problem, purpose)
    {
        Series = Map.ReadSeries(ongoing: false);
        report = new(Series, Options);
        byStage = VariablesByStage();
        int[] derived =
        [
            .. Enumerable.Range(0, Model.Spec.Covariates.Length).Where(column => !Map.IsSupplied(Map.OfColumn[column])),
        ];
        calendarColumns = Array.FindAll(derived, column => Covariates.Calendar.Contains(Model.Columns[column].Name));
        lags =
        [
            .. derived
                .Except(calendarColumns)
                .Select(column => (Column: column, Of: Covariates.LagOf(Model.Columns[column].Name, Model)!.Value))
                .Select(lag => (lag.Column, Map.OfColumn[lag.Of.Source], lag.Of.Lag)),
        ];
        if (calendarColumns.Length > 0 && !Series.Scale.IsDated)
        {
            throw new InputException(
                Series.Rows.PlaceOf(0),
                $"{Quote.Of(Series.Placed.Times.TextOf(0))} is a number and not a date, so it has no {Model.Columns[calendarColumns[0]].Name}."
            );
        }

        longestLag = lags.Select(lag => lag.Lag).DefaultIfEmpty().Max();
        clock = SettleClock();

        // A window can go on after a missing row if nothing is carried through it, or if nothing happened then.
        bool deciding = purpose == Purpose.Deciding;
        bool closed = Options.Absent == AbsentPeriods.Closed;
        cutter = new(Model.Stages, longestLag, deciding, deciding && (Model.States.Length == 0 || closed), closed);
        losses = new(Series, Model, longestLag, Options, deciding, clock);
        if (purpose == Purpose.Training)
        {
            report.RequireMeaningOfGaps();
            Options = Options with
            {
                Trained = Series.Placed.Settings with { WindowStart = clock?.Start, WindowCycle = clock?.Cycle },
            };
        }
    }

    public SeriesTable Series { get; }

    public override TypedRows StageRows => Series.Rows;

    public override IEnumerable<string> KnownGroups => Enumerable.Range(0, Series.Count).Select(GroupOf);

    /// <summary>Told of each series and its periods, before its windows are read.</summary>
    public Action<int, ReadOnlySpan<int>>? Filled { get; set; }

    /// <summary>The windows of one series after another, in the order of their names.</summary>
    public override IEnumerable<PathRecord> Read()
    {
        var record = new PathRecord(Model, Model.Stages);
        var series = new SeriesPeriods(Map.Fields.Count);
        var reach = new Reach(Gaps: false, ToFileEnd: Purpose == Purpose.Deciding, Ahead: 0);
        Series.CheckSize(reach);
        foreach (string fault in Series.JoinedStrays)
        {
            yield return Faulty(record, Series.Rows.KeyLines[0], fault);
        }

        foreach (int key in Enumerable.Range(0, Series.Count).OrderBy(Series.GroupOf, StringComparer.OrdinalIgnoreCase))
        {
            Series.Fill(key, series, reach);
            if (series.Count > 0)
            {
                Filled?.Invoke(key, series.Periods);
            }

            record.Key = key;
            record.Group = GroupOf(key);
            foreach (PathRecord path in ReadSeries(record, series))
            {
                yield return path;
            }
        }

        report.Warn("no window spans one");
        losses.Settle();
    }

    public override string Summary(long paths) =>
        FormattableString.Invariant(
            $"{report.Summary(0)}; {paths:N0} window(s){(clock is null ? "" : $" that start {clock}")}"
        );

    private string GroupOf(int key) => Options.By.Count == 0 ? "" : Series.GroupOf(key);

    private WindowClock? SettleClock()
    {
        PeriodScale scale = Series.Scale;
        long? cycle = WindowClock.CycleOf(scale.Step, Series.Placed.Opening, Model.Stages);
        if (Options.WindowStart is { } given)
        {
            var chosen = new WindowClock(scale, cycle ?? Model.Stages * scale.Step.Size, 0);
            return chosen with { Start = chosen.PositionOfSlot(Series.Placed.Labels.SlotOf(given, "--window-start")) };
        }

        // A policy whose windows kept to no clock cuts each run from its first row.
        if (Options.Trained is { } trained)
        {
            return trained is { WindowStart: { } start, WindowCycle: > 0 and long length }
                ? new(scale, length, start)
                : null;
        }

        WindowClock? learned = cycle is null ? null : WindowClock.Learn(Series, cycle.Value, longestLag);
        return learned?.IsBeliedBy(Series, Model.Stages, longestLag) == true ? null : learned;
    }

    private IEnumerable<PathRecord> ReadSeries(PathRecord record, SeriesPeriods series)
    {
        int firstLine = Series.Rows.KeyLines[record.Key];
        foreach (string fault in series.Strays)
        {
            yield return Faulty(record, firstLine, fault);
        }

        int done = 0;
        foreach (Window window in cutter.Cut(series, clock).Append(new(0, series.Count, series.Count)))
        {
            losses.Add(record.Key, series, done, window.From);
            for (int at = done; at < window.From; at++)
            {
                if (series.FaultAt(at) is { } fault)
                {
                    yield return Faulty(record, LineOf(record.Key, series, at), fault);
                }
            }

            done = window.To;
            if (window.From < window.To)
            {
                Assemble(record, series, window);
                losses.Keep(record);
                yield return record;
            }
        }
    }

    /// <summary>A path of one row that cannot be used, so that its fault is reported or counted like any other.</summary>
    private static PathRecord Faulty(PathRecord record, int line, string fault)
    {
        record.Clear();
        record.Rows[0] = new(line, Period: Placement.Nowhere);
        record.Fault = fault;
        return record;
    }

    private int LineOf(int key, SeriesPeriods series, int at) =>
        series.Rows[at] == SeriesPeriods.NoRow ? Series.Rows.KeyLines[key] : Series.Rows.LineOf(series.Rows[at]);

    private void Assemble(PathRecord record, SeriesPeriods series, Window window)
    {
        record.Clear();
        record.Fault = series.Fault;
        record.Period = (new(window.Start, Series.Scale), new(series.Periods[window.To - 1], Series.Scale));
        int next = 0;
        for (int at = window.From; at < window.To; at++)
        {
            int stage = cutter.StageOf(series, window, at, clock);
            if (stage < next)
            {
                losses.AddRepeatedHour(LineOf(record.Key, series, at));
                continue;
            }

            for (; next < stage; next++)
            {
                StandIn(record, series, window, next);
            }

            next = stage + 1;
            Span<double> values = series[at];
            record.Rows[stage] = new(LineOf(record.Key, series, at), series.Rows[at], series.Periods[at]);
            record.Fault ??= series.FaultAt(at);
            foreach (int column in byStage[stage].Columns)
            {
                record.Values[column] = values[Map.OfColumn[column]];
            }

            foreach (int decision in byStage[stage].Decisions)
            {
                record.Taken[decision] = values[Map.OfDecision[decision]];
            }
        }

        AddLags(record, series, window.From);
        AddCalendar(record);
    }

    /// <summary>
    /// A stage with no row shows what the same stage did in the latest window that has it, and covariates come from the first row.
    /// States must pass through it unmoved, so with those nothing is decided or sold in it.
    /// </summary>
    private void StandIn(PathRecord record, SeriesPeriods series, Window window, int stage)
    {
        const int WindowsBack = 8;
        int earlier = -1;
        for (int back = 1; back <= WindowsBack && earlier < 0; back++)
        {
            earlier = series.Periods.BinarySearch(window.Start + stage - back * Model.Stages);
        }

        foreach (int column in byStage[stage].Columns)
        {
            int source = Model.Columns[column].Stage < 0 ? window.From : earlier;
            record.Values[column] = source < 0 ? double.NaN : series[source][Map.OfColumn[column]];
            if (Model.States.Length > 0 && Map.Fields[Map.OfColumn[column]].IsOutcome)
            {
                record.Values[column] = 0;
            }
        }

        foreach (int decision in Model.States.Length > 0 ? byStage[stage].Decisions : [])
        {
            record.Taken[decision] = 0;
        }
    }

    private void AddLags(PathRecord record, SeriesPeriods series, int first)
    {
        foreach ((int column, int field, int lag) in lags)
        {
            record.Values[column] = series[first - lag][field];
            record.Fault ??= series.FaultAt(first - lag);

            // When deciding, an empty lag only means that this window is not due yet.
            if (double.IsNaN(record.Values[column]) && Purpose != Purpose.Deciding)
            {
                record.Fault ??= DescribeEmpty(LineOf(record.Key, series, first - lag), field);
            }
        }
    }

    private void AddCalendar(PathRecord record)
    {
        foreach (int column in calendarColumns)
        {
            DateTime date = DateOf(record);
            bool isWeekday = Model.Columns[column].Name == Covariates.Calendar[0];
            int number = isWeekday ? ((int)date.DayOfWeek + 6) % 7 + 1 : date.Month;
            record.Values[column] = Books[column]
                ?.CodeOf(date.ToString(isWeekday ? "ddd" : "MMM", CultureInfo.InvariantCulture))
                ?? number;
        }
    }

    /// <summary>A week or a month has the date that its row gives it, which may be its last day.</summary>
    private DateTime DateOf(PathRecord window)
    {
        PeriodScale scale = Series.Scale;
        bool isLabelled =
            window.Rows[0] is { Line: > 0, Row: >= 0 }
            && !scale.Grid.HoldsEvents
            && scale.Step.Length > Step.Day.Length;
        return isLabelled
            ? new(Series.Placed.Times[Series.Rows.TimeCodes[window.Rows[0].Row]].Local)
            : scale.StartOf(window.Period!.Value.First.Position);
    }
}
