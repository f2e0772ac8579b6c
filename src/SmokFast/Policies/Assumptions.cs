using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Policies;

/// <summary>The records that a period's decisions rest on. Periods count from the series' first.</summary>
/// <param name="From">The earliest period that they reach back to.</param>
/// <param name="CountedAt">For each state, the period of the latest count that they need; −1 if they need none.</param>
/// <param name="Unrecorded">The periods whose decisions they need, and have no record of.</param>
/// <param name="LacksCount">Whether a state that they need was never counted.</param>
internal sealed record Footing(int From, int[] CountedAt, int Unrecorded, bool LacksCount);

/// <summary>Finds what the last decisions of a series rest on, and what they had to assume, for the caller to warn of. One thread at a time.</summary>
internal sealed class Assumptions(Model model, KnownValues known, SeriesRecords records, Lineage lineage)
{
    // What the last decisions rest on, in the period that the search has got back to.
    private readonly bool[] neededStates = new bool[model.States.Length];
    private readonly bool[] neededDecisions = new bool[model.Decisions.Length];
    private readonly bool[] neededCarries = new bool[model.Carries.Length];
    private readonly bool[] handedOn = new bool[model.Carries.Length];

    private bool isOwn;

    /// <summary>A member answers for what is its own, and a head for the rest.</summary>
    /// <param name="series">The series.</param>
    /// <param name="trace">Receives the findings.</param>
    /// <param name="last">The period of those decisions, from the series' first.</param>
    /// <param name="date">Its date.</param>
    /// <param name="isHead">Whether the series is a group's whole, or stands alone.</param>
    /// <param name="footing">What those decisions rest on.</param>
    public void Note(Series series, SeriesTrace trace, int last, PeriodDate date, bool isHead, Footing footing)
    {
        isOwn = !isHead;
        ReadOnlySpan<Variable> uncertain = model.Columns.AsSpan(model.Spec.Covariates.Length);
        ReadOnlySpan<double> upcoming = records.Upcoming(series, last);
        for (int column = 0; column < uncertain.Length; column++)
        {
            Variable value = uncertain[column];
            bool isMissing =
                value.Node.IsOwn == isOwn && known.Count(upcoming, date, column) <= known.Reach(column, date);
            trace.LacksSeenValue |= isMissing && value.Ahead == 0;
            trace.LacksValuesAhead |= isMissing && value.Ahead > 0;
        }

        trace.AssumesDecisions = footing.Unrecorded > 0;
        trace.AssumesStates = last > 0 && lineage.CarriedStates.Any(IsOwnState) && records.FirstCount(series) > last;
    }

    /// <summary>Follows a period's carries back until all end in recorded cells, or the series does.</summary>
    /// <remarks><paramref name="isListed"/>: whether all that is on its way of a decision is known from elsewhere.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Footing FootingOf(Series series, int last, bool isHead, Func<int, bool>? isListed = null)
    {
        isOwn = !isHead;
        int[] countedAt = new int[model.States.Length];
        Array.Fill(countedAt, -1);
        Array.Clear(neededCarries);
        Need(lineage.OfPeriod);
        NeedSourcesOfStates(series, last, countedAt);
        for (int carry = 0; isListed is not null && carry < neededCarries.Length; carry++)
        {
            neededCarries[carry] &=
                model.Carries[carry].Origin is not { Op: Op.Decision } sent || !isListed(sent.Index);
        }

        (int period, int unrecorded) = (last, 0);
        while (period > 0 && HandOn(series))
        {
            period--;
            NeedSourcesOfStates(series, period, countedAt);
            ReadOnlySpan<double> taken = records.Decisions(series, period);
            bool isUnrecorded = false;
            for (int decision = 0; decision < neededDecisions.Length; decision++)
            {
                isUnrecorded |=
                    neededDecisions[decision]
                    && model.Decisions[decision].Node.IsOwn == isOwn
                    && Lacks(taken, decision);
            }

            unrecorded += isUnrecorded ? 1 : 0;
        }

        bool lacksCount =
            last > 0
            && countedAt.All(at => at < 0)
            && neededCarries.Index().Any(carry => carry.Item && IsOwnState(lineage.CarriedStates[carry.Index]));
        return new(period, countedAt, unrecorded, lacksCount);
    }

    private static bool Lacks(ReadOnlySpan<double> row, int at) => at >= row.Length || double.IsNaN(row[at]);

    private bool IsOwnState(int state) => state >= 0 && model.States[state].Node.IsOwn == isOwn;

    /// <summary>Replaces the needed carries by their sources in the period before. Returns whether there were any.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool HandOn(Series series)
    {
        neededCarries.CopyTo(handedOn, 0);
        Array.Clear(neededCarries);
        Array.Clear(neededDecisions);
        bool any = false;
        for (int index = 0; index < handedOn.Length; index++)
        {
            // Nothing is ever due later than the series' own lead time.
            Carry carry = model.Carries[index];
            if (
                handedOn[index]
                && carry.Node.IsOwn == isOwn
                && !(carry.LeadColumn is int lead && carry.Lag > series.Covariates.Span[lead])
            )
            {
                Need(lineage.OfCarries[index]);
                any = true;
            }
        }

        return any;
    }

    /// <summary>Replaces each needed state by its sources, unless it was counted.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void NeedSourcesOfStates(Series series, int period, int[] countedAt)
    {
        ReadOnlySpan<double> counted = records.States(series, period);
        for (int state = neededStates.Length - 1; state >= 0; state--)
        {
            if (neededStates[state] && Lacks(counted, state))
            {
                Need(lineage.OfStates[state]);
            }
            else if (neededStates[state] && IsOwnState(state))
            {
                countedAt[state] = Math.Max(countedAt[state], period);
            }

            neededStates[state] = false;
        }
    }

    private void Need(Sources sources)
    {
        Mark(sources.States, neededStates);
        Mark(sources.Decisions, neededDecisions);
        Mark(sources.Carries, neededCarries);
    }

    private static void Mark(int[] indices, bool[] marks)
    {
        foreach (int index in indices)
        {
            marks[index] = true;
        }
    }
}
