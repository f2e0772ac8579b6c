using Apache.Arrow.Types;
using SmokFast.Faults;

namespace SmokFast.Data.Periods;

/// <summary>Goes between a file's periods and the labels that its user would give them.</summary>
internal sealed class PeriodLabels(TimeColumn times, PeriodScale scale, string file)
{
    private HashSet<long>? own;

    public PeriodScale Scale => scale;

    /// <summary>The slot that holds a time from elsewhere. One of the file's own labels may be a little early for its period.</summary>
    public long SlotOf(Stamp stamp) =>
        (own ??= [.. times.Readable.Select(one => one.Instant)]).Contains(stamp.Instant)
            ? scale.Grid.SlotOf(stamp)
            : scale.Grid.SlotHolding(stamp);

    /// <summary>The slot of a time from the command line, which may be outside the file.</summary>
    public long SlotOf(string text, string option) =>
        times.Read(text) is { IsReadable: true } stamp
            ? SlotOf(stamp)
            : throw new InputException(
                $"{option} takes a time like those in {file}, such as {scale.LabelOf(0)}, and not {Quote.Of(text)}."
            );

    public int PeriodOf(string text, string option) =>
        scale.PeriodOf(SlotOf(text, option)) is >= 0 and int period && period < scale.Count
            ? period
            : throw new InputException(
                $"{option} {Quote.Of(text)} is outside {file}, which runs from {scale.LabelOf(0)} to {scale.LabelOf(scale.Count - 1)}."
            );

    /// <summary>The output's column of periods, and each one's label: as the file spells it, where it does so in one way.</summary>
    /// <param name="storesTypes">Whether the output does, so that a period is written as the file's times are stored.</param>
    public (OutputColumn Column, Func<int, string> LabelOf) ForOutput(Placement placed, bool storesTypes)
    {
        RowPlan plan = placed.Rows.Plan;
        TimeColumn written = placed.Times;
        string heading =
            plan.HasHeadings || written.AreMoved
                ? "period"
                : string.Join('_', plan.Times.Select(column => plan.Table.Header[column]));
        IArrowType type = storesTypes && plan.Times is [int only] ? plan.Table.Source.TypeOf(only) : StringType.Default;
        type =
            type is IntegerType && !scale.IsDated ? Int64Type.Default
            : type is DateType or TimestampType && scale.IsDated ? type
            : StringType.Default;
        bool isAsDate = storesTypes && written.Unit is LabelUnit.Day or LabelUnit.Time;
        Func<int, string> made = isAsDate && !scale.Step.IsWithinDay ? Dates(type) : scale.LabelOf;

        int[] codes =
            scale.Grid.HoldsEvents || plan.Times.Length > 1 || written.AreMoved ? [] : placed.PeriodOfCode.ToArray();
        ILookup<int, int> codesOf = codes.Index().ToLookup(code => code.Item, code => code.Index);
        return (new(heading, () => type) { IsPeriod = true }, period =>
            codesOf[period].ToArray() is [int code] ? written.TextOf(code) : made(period)
        );
    }

    private Func<int, string> Dates(IArrowType type)
    {
        DateTime StartOf(Stamp stamp) => new(scale.Grid.StartOf(scale.Grid.SlotOf(stamp)));
        bool hasHabit =
            scale.Step.Unit == StepUnit.Months && times.Readable.CountBy(StartOf).All(labels => labels.Value == 1);
        Func<DateTime, DateTime> dayOf = hasHabit
            ? MonthHabit.Of([.. times.Readable.Select(stamp => (new DateTime(stamp.Local).Date, StartOf(stamp)))])
            : start => start;
        return period =>
            type is TimestampType { IsTimeZoneAware: true }
                ? TimeText.Write(new(times.Clock.ToInstant(dayOf(scale.StartOf(period)).Ticks)), times.Clock)
                : TimeText.WriteDate(dayOf(scale.StartOf(period)));
    }
}
