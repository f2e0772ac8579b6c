using SmokFast.Faults;
using SmokFast.Language;
using SmokFast.Periods;

namespace SmokFast.Data.Layouts;

/// <summary>Counts the rows that are in no window, and says why they are not.</summary>
internal sealed class WindowLosses(
    SeriesTable table,
    Model model,
    int lags,
    DataOptions options,
    bool deciding,
    WindowClock? clock
)
{
    private readonly Tally losses = new();
    private readonly string cause = clock is null
        ? ""
        : $", as windows start {clock} and span no gap (--window-start moves them)";
    private long unused;
    private long lostInside;
    private long kept;
    private int previousKey = -1;
    private int restartLine;

    private RowPlaces Places => table.Rows.Table.Places;

    /// <summary>Notes the periods of a series that lie between two of its windows, or between a window and an end.</summary>
    public void Add(int key, SeriesPeriods series, int from, int to)
    {
        if (from == to)
        {
            return;
        }

        string Place(int at) =>
            series.Rows[at] == SeriesPeriods.NoRow
                ? Places.At(table.Rows.KeyLines[key])
                : table.Rows.PlaceOf(series.Rows[at]);
        bool lacksLags = series.Count <= lags || series.Periods[^1] - series.Periods[^(lags + 1)] > lags;
        if (to == series.Count && lags > 0 && lacksLags && (from == 0 || deciding))
        {
            string loss = deciding ? "get no decision for their latest row" : "are left out";
            losses.Add($"series {loss}, as a window needs the {lags} row(s) before it as lags, with no gap", () =>
                Place(to - 1)
            );
            return;
        }

        // A series' first rows are its lags, which is no loss.
        int first = from == 0 ? Math.Min(lags, to) : from;
        if (first < to)
        {
            string loss = deciding ? "get no decision" : "do not fill a window and are not used";
            losses.Add($"row(s) {loss}{cause}", () => Place(first), to - first);
            unused += to - first;

            // Up to a window at each end is the price of cutting; more is lost to gaps.
            int atEnds = (from == 0 ? model.Stages : 0) + (to == series.Count ? model.Stages : 0);
            lostInside += Math.Max(to - first - atEnds, 0);
        }
    }

    public void AddRepeatedHour(int line) =>
        losses.Add("row(s) get no decision, as their hour comes twice when the clocks go back", () => Places.At(line));

    public void Keep(PathRecord window)
    {
        int rows = window.Rows.Count(row => row.Line > 0);
        kept += rows;
        if (Array.FindLastIndex(window.Rows, row => row.Line > 0) >= rows)
        {
            string standIn =
                model.States.Length == 0 ? "for which a usual value stands in" : "in which nothing is taken to happen";
            losses.Add($"window(s) lack a row for an earlier stage, {standIn}", () => Places.At(window.FirstLine));
        }

        restartLine = window.Key == previousKey ? window.FirstLine : restartLine;
        previousKey = window.Key;
    }

    /// <summary>Warns of the losses, and refuses a history that has lost most of its rows.</summary>
    public void Settle()
    {
        if (!deciding && kept > 0 && lostInside > kept)
        {
            string gaps = table.Gaps.Count > 0 ? table.Gaps.Describe() : $"{Places.Name}: windows start {clock}";
            throw new InputException(
                FormattableString.Invariant(
                    $"{gaps}, so that only {kept:N0} of {kept + unused:N0} rows fill a window of {model.Stages}.{table.Gaps.Advise()}"
                )
            );
        }

        losses.Report(options);
        WarnOfRestart();
    }

    /// <summary>A planner who appends a row each day would expect the stock to carry on from the day before.</summary>
    private void WarnOfRestart()
    {
        bool IsReset(QuantitySpec state) =>
            !model.Spec.Covariates.Any(covariate =>
                state.Initial?.Text.Contains(covariate.Name, StringComparison.Ordinal) == true
            );
        if (deciding && restartLine > 0 && Array.Find(model.Spec.States, IsReset) is { } reset)
        {
            options.Warn?.Invoke(
                $"{Places.At(restartLine)}: the latest window of {model.Stages} row(s) starts here{(clock is null ? ", counting from the first row" : "")}. "
                    + $"{Quote.Of(reset.Name)} starts again from its initial value in each window; to carry it over, make that value a covariate, or use stages = \"ongoing\"."
            );
        }
    }
}
