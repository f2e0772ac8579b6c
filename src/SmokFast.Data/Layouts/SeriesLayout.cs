using System.Globalization;
using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Periods;

namespace SmokFast.Data;

/// <summary>
/// A time series for each group, cut into windows of one row for each stage. Each unbroken run of dates first gives up the rows
/// that serve as lags, and is then cut from its start, so that adding rows at the end never moves a window.
/// </summary>
internal sealed class SeriesLayout(Table table, Problem problem, DataOptions options, Purpose purpose)
    : StageRowLayout(table, problem, options, purpose, column => Covariates.IsDerived(column, problem.Model, table))
{
    public override IEnumerable<PathRecord> Read()
    {
        int dateColumn = Table.Require(Options.SeriesColumn!);
        List<StageRow> rows = ReadRows(dateColumn);
        Dictionary<string, Moment?> times = Moment.ReadAll(
            rows.Select(row => (row.Keys[0], row.Origin.Line)),
            Table,
            dateColumn,
            Options
        );
        List<PathRecord> records =
        [
            .. rows.Where(row => times[row.Keys[0]] is null)
                .Select(row =>
                    Faulty(row, $"{Table.Place(row.Origin.Line, dateColumn)}: {Quote.Of(row.Keys[0])} is not a date")
                ),
        ];
        (StageRow Row, Moment Time)[][] series =
        [
            .. rows.Where(row => times[row.Keys[0]] is not null)
                .GroupBy(row => row.Group, StringComparer.OrdinalIgnoreCase)
                .OrderBy(group => group.Key, StringComparer.OrdinalIgnoreCase)
                .Select(group =>
                    group
                        .Select(row => (Row: row, Time: times[row.Keys[0]]!))
                        .OrderBy(pair => pair.Time.Position)
                        .ToArray()
                ),
        ];
        var cadence = new Cadence(
            [
                .. series.SelectMany(one =>
                    one.Zip(one.Skip(1), (a, b) => (a.Time, b.Time))
                        .Where(pair => pair.Item1.Position != pair.Item2.Position)
                ),
            ],
            Options.SkipClosedDays,
            Options.TrainedCadence
        );
        Options = Purpose == Purpose.Training ? Options with { TrainedCadence = cadence.ToString() } : Options;
        (int Column, int Source, int Lag)[] lags =
        [
            .. Model
                .Columns.Where(column => column.Stage < 0 && ValueColumns[column.Node.Index] == Absent)
                .Select(column => (column.Node.Index, Covariates.LagOf(column.Name, Model)))
                .Where(pair => pair.Item2 is not null)
                .Select(pair => (pair.Index, ValueColumns[pair.Item2!.Value.Source], pair.Item2.Value.Lag)),
        ];
        int history = lags.Select(lag => lag.Lag).DefaultIfEmpty(0).Max(),
            gaps = 0;
        List<int> tooShort = [];
        foreach ((StageRow Row, Moment Time)[] one in series)
        {
            MarkRepeatedDates(one);
            for (int start = 0, end = 1; start < one.Length; start = end++)
            {
                while (end < one.Length && cadence.Follows(one[end - 1].Time, one[end].Time))
                {
                    end++;
                }

                gaps += end < one.Length ? 1 : 0;
                StageRow[] warmUp = [.. one[start..Math.Min(start + history, end)].Select(pair => pair.Row)];
                Leftovers.AddRange(warmUp.Where(row => row.Fault is null).Select(row => row.Origin));
                records.AddRange(warmUp.Where(row => row.Fault is not null).Select(row => Faulty(row, row.Fault!)));
                if (end == one.Length && end - start <= history && (start == 0 || Purpose == Purpose.Deciding))
                {
                    tooShort.Add(warmUp[^1].Origin.Line);
                    if (Options.Separate && Purpose == Purpose.Training)
                    {
                        // Unused, but it makes the group known, and so reported as failed.
                        records.Add(Assemble([warmUp[^1] with { Fault = null }, .. new StageRow?[Model.Stages - 1]]));
                        records[^1].IsRemainder = true;
                    }
                }

                for (int first = start + history; first < end; first += Model.Stages)
                {
                    records.Add(Window(one, first, Math.Min(first + Model.Stages, end), lags));
                }
            }
        }

        WarnOfRestart(records);
        if (tooShort.Count > 0)
        {
            string loss =
                Purpose == Purpose.Deciding
                    ? $"the latest row of {tooShort.Count} series gets no decision"
                    : $"{tooShort.Count} series are left out";
            Options.Warn?.Invoke(
                $"{Table.Name}:{tooShort.Min()}: {loss}, as a window needs the {history} row(s) before it as lags, with no gap."
            );
        }

        if (gaps > 0 && records.TrueForAll(record => record.Fault is null))
        {
            string closed =
                cadence.ClosedDays.Length > 0 && !Options.SkipClosedDays
                    ? $" No row is a {string.Join(" or a ", cadence.ClosedDays)}; --skip-closed-days lets windows span those."
                    : "";
            Options.Warn?.Invoke($"{Table.Name}: the dates have {gaps} gap(s), and no window spans one.{closed}");
        }

        return records.OrderBy(record => record.Period?.First.Position ?? long.MinValue);
    }

    /// <summary>A planner who appends a row each day would expect the stock to carry on from the day before.</summary>
    private void WarnOfRestart(List<PathRecord> records)
    {
        bool IsReset(QuantitySpec state) =>
            !Model.Spec.Covariates.Any(covariate =>
                state.Initial?.Text.Contains(covariate.Name, StringComparison.Ordinal) == true
            );
        if (
            Purpose == Purpose.Deciding
            && Array.Find(Model.Spec.States, IsReset) is { } reset
            && records
                .Where(record => record.Period is not null)
                .GroupBy(record => record.Group)
                .FirstOrDefault(windows => windows.Count() > 1)
                ?.Last()
                is { } latest
        )
        {
            Options.Warn?.Invoke(
                $"{Table.Name}:{latest.FirstLine}: the latest window of {Model.Stages} row(s) starts here, counting from the first row. "
                    + $"{Quote.Of(reset.Name)} starts again from its initial value in each window; to carry it over, make that value a covariate."
            );
        }
    }

    private void MarkRepeatedDates((StageRow Row, Moment Time)[] series)
    {
        for (int i = 1; i < series.Length; i++)
        {
            if (series[i].Time.Position == series[i - 1].Time.Position)
            {
                string fault =
                    $"{Table.Name}:{series[i].Row.Origin.Line}: {Quote.Of(series[i].Row.Keys[0])} is also on line {series[i - 1].Row.Origin.Line}; if the file holds several series, name the columns that tell them apart with --by";
                (series[i - 1].Row, series[i].Row) = (
                    series[i - 1].Row with
                    {
                        Fault = series[i - 1].Row.Fault ?? fault,
                    },
                    series[i].Row with
                    {
                        Fault = fault,
                    }
                );
            }
        }
    }

    private PathRecord Window(
        (StageRow Row, Moment Time)[] series,
        int first,
        int end,
        (int Column, int Source, int Lag)[] lags
    )
    {
        PathRecord record = Assemble([
            .. series[first..end].Select(pair => pair.Row),
            .. new StageRow?[Model.Stages - (end - first)],
        ]);
        (record.Period, record.IsRemainder) = ((series[first].Time, series[end - 1].Time), end - first < Model.Stages);
        foreach ((int column, int source, int lag) in lags)
        {
            StageRow earlier = series[first - lag].Row;
            record.Values[column] = CellOf(earlier, source);

            // When deciding, an empty lag only means that this window is not due yet.
            record.Fault ??= earlier.Fault
                ?? (
                    double.IsNaN(record.Values[column]) && Purpose != Purpose.Deciding
                        ? $"{Table.Place(earlier.Origin.Line, source)} is empty"
                        : null
                );
        }

        foreach (
            Variable column in Model
                .Columns.Take(Model.Spec.Covariates.Length)
                .Where(column => ValueColumns[column.Node.Index] == Absent && Covariates.Calendar.Contains(column.Name))
        )
        {
            DateTime date = series[first].Time.Date
                ?? throw new InputException(
                    $"{Table.Name}:{record.FirstLine}",
                    $"{Quote.Of(series[first].Row.Keys[0])} is a number and not a date, so it has no {column.Name}."
                );
            bool weekday = column.Name == Covariates.Calendar[0];
            record.Values[column.Node.Index] = Books[column.Node.Index]
                ?.CodeOf(date.ToString(weekday ? "ddd" : "MMM", CultureInfo.InvariantCulture))
                ?? (weekday ? ((int)date.DayOfWeek + 6) % 7 + 1 : date.Month);
        }

        return record;
    }
}
