namespace SmokFast.Data.Periods;

/// <summary>Counts the periods that have no row, between a series' first row and its last.</summary>
internal sealed class Gaps
{
    private readonly Placement placed;
    private readonly int firstRow;
    private readonly int firstPeriod;

    public Gaps(Placement placed)
    {
        this.placed = placed;
        Spans = new (int, int)[placed.Order.KeyCount];
        AreDense = new bool[Spans.Length];
        Array.Fill(Spans, (Placement.Nowhere, Placement.Nowhere));
        foreach (Run run in placed.Runs())
        {
            (int first, int last) = Spans[run.Key];
            Spans[run.Key] = (first == Placement.Nowhere ? run.First : first, run.First + run.Length - 1);
            Present += run.Length;
            AreDense[run.Key] =
                first == Placement.Nowhere && run.Length == placed.Order.End(run.Key) - placed.Order.Start(run.Key);

            // A whole needs a row only when it has something to say.
            if (first != Placement.Nowhere && !placed.Rows.IsWhole(run.Key))
            {
                (firstRow, firstPeriod) = Count++ == 0 ? (run.Row, last + 1) : (firstRow, firstPeriod);
                Absent += run.First - last - 1;
                Irregular += IsRegular(last + 1, run.First) ? 0 : 1;
            }
        }
    }

    /// <summary>Each series' first and last periods with a row; <see cref="Placement.Nowhere"/> if it has none.</summary>
    public (int First, int Last)[] Spans { get; }

    /// <summary>Whether each series has just one row for each period of its span, and no other.</summary>
    public bool[] AreDense { get; }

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
