namespace SmokFast.Data.Layouts;

/// <summary>A stretch of a series that is one window, or as much of one as the series has.</summary>
/// <param name="Start">The period of its first stage, which the series may lack.</param>
/// <param name="From">The position of its first period in the series.</param>
/// <param name="To">The position after its last.</param>
internal readonly record struct Window(int Start, int From, int To);

/// <summary>Cuts a series into windows from its start, so that adding rows at the end never moves one.</summary>
/// <param name="lags">How many periods before it a window needs.</param>
/// <param name="takesParts">Whether a window may end early, as its decisions can be made though not priced.</param>
/// <param name="spansHoles">Whether a window on the clock may also lack periods before or between its rows.</param>
/// <param name="gapsAreClosed">Whether rows on both sides of a gap follow each other.</param>
internal sealed class WindowCutter(int stages, int lags, bool takesParts, bool spansHoles, bool gapsAreClosed)
{
    /// <param name="clock">Where windows may start; null if they may anywhere.</param>
    public IEnumerable<Window> Cut(SeriesPeriods series, WindowClock? clock)
    {
        int free = int.MinValue;
        for (int from = 0; from < series.Count; )
        {
            int? start = clock is null ? series.Periods[from] : StartOf(series.Periods[from], free, clock);
            if (start is null || !HasLags(series, from, start.Value))
            {
                from++;
                continue;
            }

            int shift = clock?.Shift(start.Value, start.Value + stages - 1) ?? 0;
            int end = start.Value + stages - shift;
            int to = from + 1;
            while (to < series.Count && to - from < stages - shift && Continues(series, to, end, clock))
            {
                to++;
            }

            if (takesParts || (to - from == stages && shift == 0))
            {
                yield return new(start.Value, from, to);
                free = end;
                from = to;
            }
            else
            {
                from = clock is null ? to : from + 1;
            }
        }
    }

    /// <summary>A period's stage in its window, by the local clock. When that goes back, the same stages come again.</summary>
    public int StageOf(SeriesPeriods series, Window window, int at, WindowClock? clock) =>
        clock is null
            ? at - window.From
            : Math.Clamp(
                series.Periods[at] - window.Start + clock.Shift(window.Start, series.Periods[at]),
                0,
                stages - 1
            );

    private int? StartOf(int period, int free, WindowClock clock)
    {
        for (int start = period; start >= free && start > period - (spansHoles ? stages : 1); start--)
        {
            if (clock.IsStart(start))
            {
                return start;
            }
        }

        return null;
    }

    private bool HasLags(SeriesPeriods series, int from, int start) =>
        lags == 0
        || (
            from >= lags
            && series.Periods[from - 1] < start
            && (gapsAreClosed || series.Periods[from - lags] == start - lags)
        );

    private bool Continues(SeriesPeriods series, int at, int end, WindowClock? clock)
    {
        bool follows = series.Periods[at] == series.Periods[at - 1] + 1;
        return clock is null ? follows || gapsAreClosed : series.Periods[at] < end && (follows || spansHoles);
    }
}
