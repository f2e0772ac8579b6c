using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Policies.Guards;

/// <summary>The carries that hold a decision while it is on its way.</summary>
/// <param name="Decision">Its position.</param>
/// <param name="Places">The carry of what is due now, then that of what is due in the next period, and so on.</param>
/// <param name="LeadColumn">The covariate with each series' own lead time; null if all have the pipeline's length.</param>
internal sealed record Pipeline(int Decision, int[] Places, int? LeadColumn)
{
    /// <summary>Where each order has its own lead time: the carries of those that are older than the usual one, and so are due now.</summary>
    public int[] Overdue { get; private init; } = [];

    /// <summary>Null for a decision that takes effect at once.</summary>
    public static Pipeline? Of(Model model, int decision, ColumnView[] views)
    {
        (int Index, Carry Item)[] all =
        [
            .. model.Carries.Index().Where(carry => carry.Item.Origin == model.Decisions[decision].Node),
        ];
        int? lead = all.Max(carry => carry.Item.LeadColumn);
        int[] places =
        [
            .. all.Where(carry => carry.Item.LeadColumn == lead)
                .OrderBy(carry => lead is null ? -carry.Item.Lag : carry.Item.Lag)
                .DistinctBy(carry => carry.Item.Lag)
                .Select(carry => carry.Index),
        ];
        int late = all.Max(carry => carry.Item.ArrivalColumn) is int column
            ? places.Length
                - (int)
                    Math.Clamp(Math.Round(views[column - model.Spec.Covariates.Length].TypicalMean), 1, places.Length)
            : 0;
        return places.Length == 0 ? null : new(decision, places[late..], lead) { Overdue = places[..late] };
    }

    public int LeadOf(ReadOnlySpan<double> covariates) =>
        LeadColumn is int column ? (int)Math.Clamp(covariates[column], 0, Faults.Limits.LongestLag) : Places.Length;

    /// <summary>What one lane's carries say is due so many periods from now.</summary>
    public double Due(ReadOnlySpan<double> carries, int stride, int wait)
    {
        double due = wait < Places.Length ? carries[Places[wait] * stride] : 0;
        foreach (int place in wait == 0 ? Overdue : [])
        {
            due += carries[place * stride];
        }

        return due;
    }

    /// <summary>
    /// Puts all that is on its way into one lane's carries. What is due after the lead time goes to its end: a rule that did not
    /// count it would order it again in every period.
    /// </summary>
    /// <remarks><paramref name="arriving"/>: what is due now, in the next period, and so on.</remarks>
    public void Fill(ReadOnlySpan<double> arriving, ReadOnlySpan<double> covariates, Span<double> carries, int stride)
    {
        for (int at = 0; at < Places.Length + Overdue.Length; at++)
        {
            carries[(at < Places.Length ? Places[at] : Overdue[at - Places.Length]) * stride] = 0;
        }

        int last = Math.Clamp(LeadOf(covariates), 1, Places.Length) - 1;
        for (int wait = 0; wait < arriving.Length; wait++)
        {
            carries[Places[Math.Min(wait, last)] * stride] += arriving[wait];
        }
    }
}

/// <summary>A decision that is on its way.</summary>
/// <param name="Decision">Its position.</param>
/// <param name="Due">Its period, on the timeline.</param>
/// <param name="Quantity">Its size.</param>
/// <param name="Line">Where it is listed.</param>
internal readonly record struct OpenOrder(int Decision, int Due, double Quantity, int Line);

/// <summary>All that is on its way of some decisions, for each series by its position in its set.</summary>
internal sealed record OpenOrders(int[] Decisions, Func<int, OpenOrder[]> Of);
