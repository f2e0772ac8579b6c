using SmokFast.Periods;
using SmokFast.Signals;

namespace SmokFast.Policies;

/// <summary>Finds what the last decisions of a series had to assume, for the caller to warn of. One thread at a time.</summary>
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
    public void Note(Series series, SeriesTrace trace, int last, PeriodDate date, bool isHead)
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

        trace.AssumesDecisions = RestsOnOwnDecisions(series, last);
        trace.AssumesStates =
            last > 0
            && lineage.CarriedStates.Any(state => state >= 0 && model.States[state].Node.IsOwn == isOwn)
            && records.FirstCount(series) > last;
    }

    private static bool Lacks(ReadOnlySpan<double> row, int at) => at >= row.Length || double.IsNaN(row[at]);

    /// <summary>Follows a period's carries back until all end in recorded cells, or one in a decision that has no record.</summary>
    private bool RestsOnOwnDecisions(Series series, int last)
    {
        Array.Clear(neededCarries);
        Need(lineage.OfPeriod);
        NeedSourcesOfStates(records.States(series, last));
        for (int period = last - 1; period >= 0 && neededCarries.Contains(true); period--)
        {
            neededCarries.CopyTo(handedOn, 0);
            Array.Clear(neededCarries);
            Array.Clear(neededDecisions);
            for (int carry = 0; carry < handedOn.Length; carry++)
            {
                if (handedOn[carry] && model.Carries[carry].Node.IsOwn == isOwn)
                {
                    Need(lineage.OfCarries[carry]);
                }
            }

            NeedSourcesOfStates(records.States(series, period));
            ReadOnlySpan<double> taken = records.Decisions(series, period);
            for (int decision = 0; decision < neededDecisions.Length; decision++)
            {
                if (
                    neededDecisions[decision]
                    && model.Decisions[decision].Node.IsOwn == isOwn
                    && Lacks(taken, decision)
                )
                {
                    return true;
                }
            }
        }

        return false;
    }

    /// <summary>Replaces each needed state by its sources, unless it was counted.</summary>
    private void NeedSourcesOfStates(ReadOnlySpan<double> counted)
    {
        for (int state = neededStates.Length - 1; state >= 0; state--)
        {
            if (neededStates[state] && Lacks(counted, state))
            {
                Need(lineage.OfStates[state]);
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
