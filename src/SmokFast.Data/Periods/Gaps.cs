namespace SmokFast.Data.Periods;

/// <summary>Counts the periods that have no row, between a series' first row and its last.</summary>
internal sealed class Gaps
{
    private readonly Placement placed;
    private readonly int firstRow = -1;
    private readonly int firstPeriod;

    public Gaps(Placement placed)
    {
        this.placed = placed;
        RowOrder order = placed.Order;
        Spans = new (int, int)[order.KeyCount];
        for (int key = 0; key < order.KeyCount; key++)
        {
            int first = Placement.Nowhere;
            int last = Placement.Nowhere;
            for (int at = order.Start(key); at < order.End(key); at++)
            {
                int period = placed.PeriodOf(order[at]);
                if (period == Placement.Nowhere || period <= last)
                {
                    continue;
                }

                if (first != Placement.Nowhere && period > last + 1)
                {
                    Count++;
                    Absent += period - last - 1;
                    Irregular += IsRegular(last + 1, period) ? 0 : 1;
                    if (firstRow < 0)
                    {
                        firstRow = order[at];
                        firstPeriod = last + 1;
                    }
                }

                first = first == Placement.Nowhere ? period : first;
                last = period;
                Present++;
            }

            Spans[key] = (first, last);
        }
    }

    /// <summary>Each series' first and last periods with a row; <see cref="Placement.Nowhere"/> if it has none.</summary>
    public (int First, int Last)[] Spans { get; }

    public long Count { get; }

    /// <summary>The gaps that closed weekdays and hours do not explain.</summary>
    public long Irregular { get; }

    /// <summary>The periods in all gaps.</summary>
    public long Absent { get; }

    /// <summary>The periods that have a row, over all series.</summary>
    public long Present { get; }

    /// <summary>How many there are, at what step, and where the first is.</summary>
    public string Describe() =>
        FormattableString.Invariant(
            $"{placed.Rows.Table.Name}: at a step of {placed.Scale.Step} the dates have {Count:N0} gap(s), the first at {placed.Scale.LabelOf(firstPeriod)}, before {placed.Rows.Mention(firstRow)}"
        );

    /// <summary>The options that fit what is missing.</summary>
    public string Advise()
    {
        OpeningTimes opening = placed.Opening;
        string advice = "";
        if (opening.ClosedDays.Length > 0 && placed.Scale.Opening.ClosedDays.Length == 0)
        {
            advice =
                $" No row is a {string.Join(" or a ", opening.ClosedDays.OrderBy(day => day == DayOfWeek.Sunday))}; --skip-closed-days passes over those.";
        }

        if (Irregular > 0 || opening.OpenSeconds.Length > 0)
        {
            advice += " If nothing was sold then, give --absent zero; if you were closed, --absent closed.";
        }

        return advice;
    }

    private bool IsRegular(int from, int to)
    {
        int period = from;
        while (!placed.Opening.IsAlways && period < to && !placed.Opening.IsOpen(placed.Scale.StartOf(period)))
        {
            period++;
        }

        return period == to;
    }
}
