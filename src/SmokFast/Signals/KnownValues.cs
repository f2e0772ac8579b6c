using SmokFast.Periods;

namespace SmokFast.Signals;

/// <summary>Tells which of a series' coming values are known when a period decides. All foresight goes through here.</summary>
internal sealed class KnownValues(Model model)
{
    /// <summary>For each value, how many periods after this one are known; −1 if not even this one is.</summary>
    private readonly int[] reach = Array.ConvertAll(model.Columns[model.Spec.Covariates.Length..], column =>
        column.Node.Phase == 0 ? column.Ahead : -1
    );

    private readonly Notice?[] notices = Array.ConvertAll(model.Columns[model.Spec.Covariates.Length..], column =>
        column.Notice
    );

    /// <summary>The most periods after this one that are known of a value; −1 if not even this one is.</summary>
    public int Reach(int column) => reach[column];

    /// <summary>The same in a period with some date.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Reach(int column, PeriodDate date) => notices[column]?.At(date.Calendar) ?? reach[column];

    /// <summary>For how many periods in a row a value is known, from this one on.</summary>
    public int Count(ReadOnlySpan<double> upcoming, PeriodDate date, int column)
    {
        int count = 0;
        while (!double.IsNaN(At(upcoming, date, column, count)))
        {
            count++;
        }

        return count;
    }

    /// <summary>The periods that anything is known for, and one at least.</summary>
    public int PeriodCount => 1 + reach.Append(0).Max();

    /// <summary>Copies what is known of the coming periods, with NaN for the rest. A plan for those periods may read no more.</summary>
    public void CopyKnown(ReadOnlySpan<double> upcoming, PeriodDate date, Span<double> cells)
    {
        for (int at = 0; at < cells.Length; at++)
        {
            cells[at] = At(upcoming, date, at % reach.Length, at / reach.Length);
        }
    }

    /// <summary>A value so many periods from now; NaN if it is not known.</summary>
    /// <param name="upcoming">The values of this period and of later ones, as far as there are any.</param>
    /// <param name="date">This period.</param>
    /// <param name="column">The value.</param>
    /// <param name="ahead">Its period, from this one.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double At(ReadOnlySpan<double> upcoming, PeriodDate date, int column, int ahead)
    {
        int at = ahead * reach.Length + column;
        return ahead <= Reach(column, date) && at < upcoming.Length ? upcoming[at] : double.NaN;
    }
}
