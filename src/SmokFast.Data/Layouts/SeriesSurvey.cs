namespace SmokFast.Data.Layouts;

/// <summary>What a table's keys and times show by themselves, before any problem is written for it.</summary>
/// <param name="Step">The length of a period; null if the times keep none, as a till's do not.</param>
/// <param name="Series">The number of series.</param>
/// <param name="Repeats">Rows that share a period with an earlier row of their series. With no step, periods are days.</param>
/// <param name="Periods">The periods that have a row, over all series.</param>
/// <param name="Absent">The periods with no row, between a series' first and last.</param>
/// <param name="Gaps">The runs of such periods.</param>
/// <param name="IrregularGaps">The gaps that closed weekdays and hours do not explain.</param>
/// <param name="Opening">The weekdays and hours that have rows.</param>
/// <param name="IsMixed">Whether the step changes midway; <paramref name="Step"/> is then the longer one.</param>
internal sealed record SeriesSurvey(
    Step? Step,
    int Series,
    long Repeats,
    long Periods,
    long Absent,
    long Gaps,
    long IrregularGaps,
    OpeningTimes Opening,
    bool IsMixed
)
{
    /// <param name="plan">The table's keys and times.</param>
    /// <param name="options">How it is spelt, and its step if that is not to be found.</param>
    /// <exception cref="InputException">The dates are ambiguous or unreadable.</exception>
    public static SeriesSurvey Of(RowPlan plan, DataOptions options)
    {
        // Each look at the times sorts the rows, and tells the hours apart that come twice. The second one warns.
        TypedRows Read() => TypedRowReader.Read(plan, [], options, ongoing: true, TimeGrain.For(options));
        TypedRows rows = Read();
        var column = new TimeColumn(rows, options with { Warn = null });
        var finder = new StepFinder(new(rows, column, options.Threads), column);
        Step? step = options.GivenStep ?? (column.Readable.Any() ? finder.Find() : null);
        Step? other =
            options.Every is null && step is { } usual
                ? finder.OtherStep(usual, one => one.Size <= Data.Times.Step.TicksPerWeek)?.Step
                : null;
        step = other?.Size > step?.Size ? other : step;
        rows = Read();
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
                Stamps = PeriodEdge.Start,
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
            gaps.Count,
            gaps.Irregular,
            placed.Opening,
            other is not null
        );
    }
}
