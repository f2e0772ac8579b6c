namespace SmokFast.Data.Layouts;

/// <summary>What a table's keys and times show by themselves, before any problem is written for it.</summary>
/// <param name="Step">The length of a period; null if the times keep none, as a till's do not.</param>
/// <param name="Series">The number of series.</param>
/// <param name="Repeats">Rows that share a period with an earlier row of their series. With no step, periods are days.</param>
/// <param name="Periods">The periods that have a row, over all series.</param>
/// <param name="Absent">The periods with no row, between a series' first and last.</param>
/// <param name="IrregularGaps">The gaps that closed weekdays and hours do not explain.</param>
/// <param name="Opening">The weekdays and hours that have rows.</param>
/// <param name="IsMixed">Whether the step changes midway; <paramref name="Step"/> is then the longer one.</param>
internal sealed record SeriesSurvey(
    Step? Step,
    int Series,
    long Repeats,
    long Periods,
    long Absent,
    long IrregularGaps,
    OpeningTimes Opening,
    bool IsMixed
)
{
    /// <param name="table">The table.</param>
    /// <param name="keys">The columns that name a series.</param>
    /// <param name="times">Its columns of times, as <see cref="TimeParts.Find"/> gives them.</param>
    /// <param name="options">How it is spelt, and its step if that is not to be found.</param>
    /// <exception cref="InputException">The dates are ambiguous or unreadable.</exception>
    public static SeriesSurvey Of(Table table, int[] keys, int[] times, DataOptions options)
    {
        TypedRows rows = TypedRowReader.Read(new(table, keys, times, []), [], options, ongoing: true);

        // The placement below reads the times again, and warns then. It must also find repeated hours as they were written.
        int[] written = [.. Enumerable.Range(0, rows.Count).Select(row => rows.TimeCodes[row])];
        var column = new TimeColumn(rows, options with { Warn = null });
        var finder = new StepFinder(new(rows, column), column);
        Step? step = options.GivenStep ?? (column.Readable.Any() ? finder.Find() : null);
        Step? other =
            options.Every is null && step is { } usual
                ? finder.OtherStep(usual, one => one.Size <= Data.Times.Step.TicksPerWeek)?.Step
                : null;
        step = other?.Size > step?.Size ? other : step;
        for (int row = 0; row < rows.Count; row++)
        {
            rows.TimeCodes[row] = written[row];
        }

        string? every =
            step is null ? "1d"
            : other is null ? options.Every
            : step.Value.Option;
        var placed = new Placement(
            rows,
            options with
            {
                Every = every,
                Absent = AbsentPeriods.Unknown,
            },
            dropsClosed: false
        );
        var gaps = new Gaps(placed);
        int dated = Enumerable.Range(0, rows.Count).Count(row => placed.PeriodOf(row) != Placement.Nowhere);
        int series = gaps.Spans.Count(span => span.First != Placement.Nowhere);
        return new(
            step,
            series,
            dated - gaps.Present,
            gaps.Present,
            gaps.Absent,
            gaps.Irregular,
            placed.Opening,
            other is not null
        );
    }
}
