using SmokFast.Periods;
using SmokFast.Signals;
using SmokFast.Storage;

namespace SmokFast.Policies.Guards;

/// <summary>Puts a controller's inputs and decisions before the <see cref="Guard"/>. What it returns lasts until it is next asked.</summary>
internal sealed class ControllerGuard(Guard guard)
{
    private readonly Model model = guard.Reader.Model;
    private readonly double[] values = new double[guard.Reader.Width];
    private readonly double[] counts = new double[guard.OfStates.Length];
    private readonly double[] taken = new double[guard.OfDecisions.Length];
    private readonly double[] forecasts = new double[guard.Reader.Model.LongestLag];

    /// <summary>The largest pack or smallest order of any lane, as of the last decisions.</summary>
    private double lot;

    /// <summary>What it has found in the values and records that it was shown.</summary>
    public Alerts Alerts { get; set; }

    /// <summary>Whether a period comes right after another. A change of the clocks moves it by an hour.</summary>
    public bool Follows(PeriodTime time, PeriodTime last)
    {
        PeriodTime expected = guard.Reader.View.After(last);
        if (time.Start is not { } start || expected.Start is not { } due)
        {
            return time.Number == expected.Number;
        }

        double hours = Math.Abs((start - due).TotalHours);
        return hours <= 24 * guard.Reader.View.StepDays / 8
            || (hours == 1 && start.Hour <= 4 && start.DayOfWeek == DayOfWeek.Sunday);
    }

    /// <summary>A finished period's values, less the wild ones.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<double> Values(ReadOnlySpan<double> memory, ReadOnlySpan<double> given)
    {
        Alerts found = Alerts.None;
        foreach (int column in guard.Outcomes)
        {
            found |= guard.JudgeOutcome(memory, column, given[column]);
        }

        if (found == Alerts.None)
        {
            return given;
        }

        Alerts |= found;
        given.CopyTo(values);
        guard.Discount(memory, values, onlyAbsurd: false);
        return values;
    }

    /// <summary>The decisions that were taken, less the wild ones.</summary>
    public ReadOnlySpan<double> Decisions(ControllerState state, int lane, ReadOnlySpan<double> given)
    {
        for (int decision = 0; decision < given.Length; decision++)
        {
            Belief belief = guard.Judge(PastOf(state, lane), guard.OfDecisions[decision], given[decision], lot);
            taken[decision] = Note(belief) ? given[decision] : double.NaN;
        }

        return taken.AsSpan(0, given.Length);
    }

    /// <summary>The counts as they are believed.</summary>
    public ReadOnlySpan<double> Counts(ControllerState state, int lane, ReadOnlySpan<double> given)
    {
        Memories past = PastOf(state, lane);
        for (int at = 0; at < given.Length; at++)
        {
            Measure measure = guard.OfStates[at];
            Belief belief = guard.Judge(past, measure, given[at], lot);
            if (!double.IsNaN(given[at]) && (belief == Belief.Wild || state.Doubted is not null))
            {
                ref double doubted = ref state.Of(state.Doubted ??= new double[state.States.Length], lane)[at];
                double before = doubted == 0 ? state.Of(state.States, lane)[at] : doubted;
                belief =
                    belief == Belief.Wild && guard.IsConfirmed(past, measure, given[at], before)
                        ? Belief.Doubtful
                        : belief;
                doubted = belief == Belief.Wild ? given[at] : 0;
            }

            counts[at] = Note(belief) ? given[at] : double.NaN;
        }

        guard.EmptyShelves(counts);
        return counts.AsSpan(0, given.Length);
    }

    /// <summary>Puts what is on its way into a lane's carries.</summary>
    /// <remarks><paramref name="rows"/>: for each period from the next on, what is due of each decision.</remarks>
    public void Expect(ControllerState state, int lane, ReadOnlySpan<double> rows)
    {
        ReadOnlySpan<double> covariates = state.Of(state.Covariates, lane);
        foreach (Pipeline? pipeline in guard.Pipelines)
        {
            if (pipeline is null || double.IsNaN(rows[pipeline.Decision]))
            {
                continue;
            }

            double[] due = new double[rows.Length / taken.Length];
            for (int wait = 0; wait < due.Length; wait++)
            {
                double quantity = rows[wait * taken.Length + pipeline.Decision];
                Belief belief = guard.Judge(PastOf(state, lane), guard.OfDecisions[pipeline.Decision], quantity, lot);
                due[wait] = Note(belief) && !double.IsNaN(quantity) ? quantity : 0;
                Alerts |=
                    due[wait] > 0 && wait > pipeline.LeadOf(covariates) + pipeline.Overdue.Length
                        ? Alerts.LateDelivery
                        : 0;
            }

            pipeline.Fill(due, covariates, state.Of(state.Carries, lane), stride: 1);
        }
    }

    /// <summary>What to say of a lane's period, before it is decided.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public DecisionStatus Opening(
        ControllerState state,
        int lane,
        PeriodDate date,
        ReadOnlySpan<double> known,
        Foresight foresight
    )
    {
        ReadOnlySpan<double> memory = state.Of(state.Memory, lane);
        (Alerts found, string? unusual) = (Alerts.None, null);
        foreach (int column in guard.Amounts)
        {
            if (guard.Value(column).Node.IsOwn != lane > 0)
            {
                continue;
            }

            int reach = guard.Reader.Known.Reach(column, date);
            for (int ahead = 0; ahead <= reach; ahead++)
            {
                double value = guard.Reader.Known.At(known, date, column, ahead);
                Alerts alert = guard.JudgeKnown(memory, column, value);
                unusual ??= alert == Alerts.None ? null : guard.Value(column).Name;
                found |= double.IsNaN(value) ? Alerts.MissingValue : alert;
            }

            found |= reach < 0 && guard.IsNew(memory, column) ? Alerts.NewItem : 0;
        }

        foreach (Supply supply in guard.Supplies)
        {
            if (guard.Value(supply.Column).Node.IsOwn == lane > 0 && !guard.IsNew(memory, supply.Column))
            {
                int lead = Math.Min(supply.LeadOf(state.Of(state.Covariates, lane)), forecasts.Length);
                ReadOnlySpan<double> path = foresight.Path(supply.Column);
                if (path.Length < lead)
                {
                    guard.Reader.Forecasters[supply.Column].Foresee(memory, date, known, forecasts.AsSpan(0, lead));
                    path = forecasts;
                }

                found |= supply.Shortfall(memory, path[..lead], state.Of(state.Carries, lane), stride: 1) is null
                    ? 0
                    : Alerts.StockOut;
            }
        }

        return new(null, unusual) { Alerts = found };
    }

    /// <summary>What to say of a lane's decisions.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public DecisionStatus Decided(
        ControllerState state,
        int lane,
        PeriodDate date,
        ReadOnlySpan<double> known,
        double largestLot
    )
    {
        lot = Math.Max(lane == 0 ? 0 : lot, largestLot);
        Alerts found = Alerts.None;
        for (int decision = 0; decision < taken.Length; decision++)
        {
            bool isOwn = model.Decisions[decision].Node.IsOwn == lane > 0;
            found |= isOwn
                ? guard.JudgeDecision(
                    state.Of(state.Memory, lane),
                    date,
                    known,
                    decision,
                    state.Of(state.Decisions, lane)[decision],
                    largestLot
                )
                : 0;
        }

        return new() { Alerts = found };
    }

    private Memories PastOf(ControllerState state, int lane) =>
        new(state.Of(state.Memory, lane), lane == 0 ? state.Memory.AsSpan(guard.Reader.MemoryLength) : []);

    /// <summary>Returns whether the record may be used.</summary>
    private bool Note(Belief belief)
    {
        Alerts |= belief == Belief.Sound ? 0 : Alerts.DoubtfulRecord | (belief == Belief.Wild ? Alerts.Withheld : 0);
        return belief != Belief.Wild;
    }
}
