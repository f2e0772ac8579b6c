using SmokFast.Faults;
using SmokFast.Periods;

namespace SmokFast.Policies;

/// <summary>Reads off a series where its play starts and ends, and which of its cells are facts. Periods count from its first.</summary>
internal sealed class SeriesRecords
{
    private readonly Model model;
    private readonly int covariateCount;
    private readonly int width;

    /// <summary>The uncertain values that the cost, a constraint or a state depends on.</summary>
    private readonly int[] used;

    public SeriesRecords(Model model)
    {
        this.model = model;
        covariateCount = model.Spec.Covariates.Length;
        width = model.Columns.Length - covariateCount;
        used = Array.ConvertAll(model.UsedColumns(), column => column - covariateCount);
    }

    public ReadOnlySpan<double> Decisions(Series series, int period) =>
        Row(series.RecordedDecisions, period - series.Unrecorded, model.Decisions.Length);

    public ReadOnlySpan<double> States(Series series, int period) =>
        Row(series.RecordedStates, period - series.Unrecorded, model.States.Length);

    /// <summary>The values from a period on; none outside the series.</summary>
    public ReadOnlySpan<double> Upcoming(Series series, int period) =>
        period < 0 ? [] : series.Values.Span[Math.Min(period * width, series.Values.Length)..];

    /// <summary>Whether all that the objective needs of a period is known.</summary>
    public bool IsPriced(Series series, int period)
    {
        ReadOnlySpan<double> values = Upcoming(series, period);
        foreach (int column in used)
        {
            if (values.IsEmpty || double.IsNaN(values[column]))
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Where a series records how long its orders took, one that it has placed and not yet timed is still on its way.</summary>
    public void KeepOpen(Series series, int period, Span<double> values)
    {
        foreach (int column in model.Unrolled.ArrivalColumns)
        {
            int at = column - covariateCount;
            if (
                double.IsNaN(values[at])
                && Decisions(series, period).ContainsAnyExcept(0, double.NaN)
                && IsEverKnown(series, at)
            )
            {
                values[at] = Limits.LongestLag;
            }
        }
    }

    /// <summary>On the timeline, the period after the last that can be priced. Rows that only give what is known ahead may run on past it.</summary>
    public int PricedEnd(SeriesSet set) =>
        set.Series.Max(series =>
            series.First + 1 + Enumerable.Range(0, set.LengthOf(series)).LastOrDefault(at => IsPriced(series, at))
        );

    /// <summary>The first period with a recorded decision or state; <see cref="int.MaxValue"/> if there is none.</summary>
    public int FirstRecord(Series series) =>
        Math.Min(
            FirstKnown(series.RecordedDecisions.Span, model.Decisions.Length, series.Unrecorded),
            FirstCount(series)
        );

    /// <summary>The first period with a recorded state; <see cref="int.MaxValue"/> if there is none.</summary>
    public int FirstCount(Series series) =>
        FirstKnown(series.RecordedStates.Span, model.States.Length, series.Unrecorded);

    /// <summary>The last period in which a value is known; −1 if there is none.</summary>
    public int LastValue(Series series, int column) => LastKnown(series.Values.Span, width, column);

    /// <summary>A state's latest count before a period; NaN if there is none.</summary>
    public double CountBefore(Series series, int state, int period)
    {
        ReadOnlySpan<double> earlier = series.RecordedStates.Span[
            ..((period - series.Unrecorded) * model.States.Length)
        ];
        return LastKnown(earlier, model.States.Length, state) is >= 0 and int row
            ? earlier[row * model.States.Length + state]
            : double.NaN;
    }

    /// <summary>The first period that has not ended: the one after the last with an outcome, or with a state counted at its end.</summary>
    public int FirstOpen(Series series, int length)
    {
        int ended = -1;
        foreach ((int index, Variable state) in model.States.Index())
        {
            ended = Math.Max(
                ended,
                state.Node.Phase > 0
                    ? LastKnown(series.RecordedStates.Span, model.States.Length, index, series.Unrecorded)
                    : -1
            );
        }

        int[] outcomes = Array.FindAll(used, column => model.Columns[covariateCount + column].Node.Phase > 0);
        if (outcomes.Length > 0)
        {
            return 1 + Math.Max(ended, outcomes.Max(column => LastKnown(series.Values.Span, width, column)));
        }

        // With nothing left to learn after the decision, taking it ends the period.
        ended = Math.Max(
            ended,
            Enumerable
                .Range(0, model.Decisions.Length)
                .Max(j => LastKnown(series.RecordedDecisions.Span, model.Decisions.Length, j, series.Unrecorded))
        );
        int[] seenJustBefore = Array.FindAll(used, column => model.Columns[covariateCount + column].Ahead == 0);
        if (seenJustBefore.Length > 0)
        {
            return Math.Max(ended + 1, seenJustBefore.Max(column => LastKnown(series.Values.Span, width, column)));
        }

        // All is known ahead, so the file runs into the future, and only the records can tell for certain where now is.
        int Now(int column) =>
            LastKnown(series.Values.Span, width, column) - model.Columns[covariateCount + column].Ahead;
        return ended >= 0 ? ended + 1 : Math.Max(used.Length == 0 ? length : used.Min(Now), 0);
    }

    /// <summary>The last period whose decision is due: the first open one, unless all that later ones need is known ahead.</summary>
    public int LastDue(Series series, int length)
    {
        int last = FirstOpen(series, length);
        while (last + 1 < length && IsPriced(series, last) && IsPriced(series, last + 1))
        {
            last++;
        }

        return Math.Min(last, length - 1);
    }

    private static ReadOnlySpan<double> Row(ReadOnlyMemory<double> table, int period, int count) =>
        period >= 0 && (period + 1) * count <= table.Length ? table.Span.Slice(period * count, count) : [];

    private static int FirstKnown(ReadOnlySpan<double> table, int count, int from)
    {
        for (int at = 0; at < table.Length; at++)
        {
            if (!double.IsNaN(table[at]))
            {
                return from + at / count;
            }
        }

        return int.MaxValue;
    }

    private static int LastKnown(ReadOnlySpan<double> table, int count, int column, int from = 0)
    {
        int period = table.Length / count - 1;
        while (period >= 0 && double.IsNaN(table[period * count + column]))
        {
            period--;
        }

        return period < 0 ? period : from + period;
    }

    private bool IsEverKnown(Series series, int column) =>
        Enumerable
            .Range(0, series.Values.Length / width)
            .Any(period => !double.IsNaN(series.Values.Span[period * width + column]));
}
