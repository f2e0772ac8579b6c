namespace SmokFast.Data.Layouts;

/// <summary>What a table's keys and times show by themselves, before any problem is written for it.</summary>
internal sealed class SeriesSurvey
{
    /// <exception cref="InputException">The dates are ambiguous or unreadable.</exception>
    public SeriesSurvey(RowPlan plan, DataOptions options)
    {
        // Each look at the times sorts the rows, and tells the hours apart that come twice.
        TypedRows Read() => TypedRowReader.Read(plan, [], options, ongoing: true, TimeGrain.For(options));
        TypedRows rows = Read();
        var column = new TimeColumn(rows, options);
        var finder = new StepFinder(new(rows, column, options.Threads), column);
        Step? usual = options.GivenStep ?? (column.Readable.Any() ? finder.Find() : null);
        Step? other =
            options.Every is null && usual is { } found
                ? finder.OtherStep(found, one => one.Size <= Times.Step.TicksPerWeek)?.Step
                : null;
        Step = other?.Size > usual?.Size ? other : usual;
        IsMixed = other is not null;

        string? every =
            Step is null ? "1d"
            : IsMixed ? Step.Value.Option
            : options.Every;
        DataOptions lenient = options with { Absent = AbsentPeriods.Unknown, Stamps = PeriodEdge.Start };
        var placed = new Placement(Read(), lenient with { Every = every }, dropsClosed: false);
        Gaps = new(placed);
        Opening = placed.Opening;
        Repeats =
            Enumerable.Range(0, rows.Count).Count(row => placed.PeriodOf(row) != Placement.Nowhere) - Gaps.Present;
    }

    /// <summary>Null if the times keep none, as a till's do not. Periods are then days.</summary>
    public Step? Step { get; }

    /// <summary>Whether the step changes midway; <see cref="Step"/> is then the longer one.</summary>
    public bool IsMixed { get; }

    public Gaps Gaps { get; }

    public OpeningTimes Opening { get; }

    /// <summary>Rows that share a period with an earlier row of their series.</summary>
    public long Repeats { get; }

    public int Series => Gaps.Spans.Count(span => span.First != Placement.Nowhere);
}
