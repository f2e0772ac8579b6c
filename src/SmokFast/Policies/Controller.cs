using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Policies;
using SmokFast.Policies.Guards;
using SmokFast.Signals;
using SmokFast.Storage;

namespace SmokFast;

/// <summary>
/// Runs an ongoing policy on one series: <see cref="Decide(DateTime, ReadOnlySpan{double}, Span{double})"/> when a period
/// starts, and <see cref="Observe"/> when it ends. It holds the series' states and what the rule remembers of its past, and
/// allocates nothing once warm. An instance is for one thread at a time; any number may share a policy.
/// </summary>
public sealed class Controller
{
    private readonly Policy policy;
    private readonly PeriodDate date;
    private readonly ControllerGuard guard;
    private ControllerLanes lanes;

    /// <summary>A second controller to play plans on, and room for what they may know. They last until the members change.</summary>
    private (Controller Ahead, double[] Cells)? planner;

    internal Controller(Policy policy, ControllerLanes lanes)
    {
        this.policy = policy;
        this.lanes = lanes;
        guard = new(policy.Guard);
        date = new(policy.Reader.View, new(State.Number, State.Start));
    }

    /// <summary>The <see cref="Problem.States"/> at the end of the last period observed; zeros before the first.</summary>
    public ReadOnlySpan<double> States => lanes.States;

    /// <summary>
    /// Where the data names the members of a set, those that have joined. Every row of values, decisions or states then has what is not over
    /// the set, followed by one member's own after another.
    /// </summary>
    public IReadOnlyList<string> Members => policy.Listed is null ? State.Members ?? [] : [];

    internal int ValueCount => lanes.ValueCount;

    internal int DecisionCount => lanes.DecisionCount;

    private ControllerState State => lanes.State;

    /// <summary>Adds members between two periods. They start from the problem's initial values, with no past.</summary>
    /// <param name="names">Their names.</param>
    /// <param name="facts">For one after another, the parameters that each has its own of.</param>
    /// <exception cref="InputException">The data names no members, a name is taken, or a fact cannot be.</exception>
    public void Join(IReadOnlyList<string> names, ReadOnlySpan<double> facts = default)
    {
        ArgumentNullException.ThrowIfNull(names);
        RequireChangeableMembers();
        int own = policy.Problem.Model.Spec.Covariates.Count(covariate => covariate.IsOwn);
        Check(facts, names.Count * own, nameof(facts));
        if (
            Members
                .Concat(names)
                .CountBy(name => name)
                .FirstOrDefault(name => name.Value > 1 || name.Key.Length == 0) is
            { Key: { } taken }
        )
        {
            throw new InputException($"each member needs a name of its own, and {Quote.Of(taken)} is not one.");
        }

        double[] all = facts.ToArray();
        double[] CovariatesOf(int member) =>
            ControllerLanes.WithFacts(
                policy,
                State.Of(State.Covariates, 0),
                all.AsSpan(member * own, own),
                areOwn: true
            );
        planner = null;
        lanes = ControllerLanes.Joined(
            policy,
            State,
            [.. names],
            [.. Enumerable.Range(0, names.Count).Select(CovariatesOf)]
        );
    }

    /// <summary>Takes a member out between two periods, with all that it holds.</summary>
    /// <exception cref="InputException">There is no such member.</exception>
    public void Leave(string name)
    {
        RequireChangeableMembers();
        int member = Array.IndexOf(State.Members!, name);
        planner = null;
        lanes =
            member >= 0
                ? new(policy, State.Without(member))
                : throw new InputException($"{Quote.Of(name)} is not a member.");
    }

    /// <summary>Decides a period. Calling it again for the same period decides anew; a fault leaves the controller as it was.</summary>
    /// <param name="start">When the period starts, by the local clock.</param>
    /// <param name="known">
    /// The uncertain values of this period and of later ones, one period after another, as in <see cref="Series.Values"/>.
    /// Only those seen before the decision or known ahead are read, so it may be empty. One that is left off is forecast.
    /// </param>
    /// <param name="decisions">Receives <see cref="Problem.Decisions"/>.</param>
    /// <exception cref="InputException">A value is infinite, or the policy was trained on periods without dates.</exception>
    /// <exception cref="InvalidOperationException">An earlier period was decided and has not been observed.</exception>
    public DecisionStatus Decide(DateTime start, ReadOnlySpan<double> known, Span<double> decisions) =>
        Decide(Dated(start), known, decisions);

    /// <summary>Decides a period, for a policy that was trained on numbered ones.</summary>
    /// <param name="period">The period's number.</param>
    /// <param name="known">As for a period with a date.</param>
    /// <param name="decisions">Receives <see cref="Problem.Decisions"/>.</param>
    public DecisionStatus Decide(long period, ReadOnlySpan<double> known, Span<double> decisions) =>
        Decide(Numbered(period), known, decisions);

    /// <summary>
    /// Gives the schedule of a period and the next ones: what the policy would do, if all came as it is now known or forecast. The first
    /// decisions are those of <c>Decide</c>. The controller stays as it is.
    /// </summary>
    /// <param name="start">When the first period starts, by the local clock.</param>
    /// <param name="known">As for <c>Decide</c>.</param>
    /// <param name="rows">For as many periods as fit, receives the decisions, then the uncertain values, and then the states.</param>
    /// <returns>The status of the first period, with the first constraint that any period breaks.</returns>
    /// <exception cref="InputException">A value is infinite, or the policy was trained on periods without dates.</exception>
    /// <exception cref="InvalidOperationException">An earlier period was decided and has not been observed.</exception>
    public DecisionStatus Plan(DateTime start, ReadOnlySpan<double> known, Span<double> rows) =>
        Plan(Dated(start), known, rows);

    /// <summary>Gives a schedule, for a policy that was trained on numbered periods.</summary>
    /// <param name="period">The first period's number.</param>
    /// <param name="known">As for <c>Decide</c>.</param>
    /// <param name="rows">As for a period with a date.</param>
    public DecisionStatus Plan(long period, ReadOnlySpan<double> known, Span<double> rows) =>
        Plan(Numbered(period), known, rows);

    /// <summary>Ends the period that was decided. A fault leaves the controller as it was.</summary>
    /// <param name="values">The period's uncertain values; NaN for one that is unknown.</param>
    /// <param name="decisions">Empty if the decisions were followed; else those really taken, with NaN for any that was.</param>
    /// <param name="states">Empty, or the states as they were counted, with NaN for any that was not.</param>
    /// <exception cref="InputException">A value is infinite.</exception>
    /// <exception cref="InvalidOperationException">No period is open.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Observe(
        ReadOnlySpan<double> values,
        ReadOnlySpan<double> decisions = default,
        ReadOnlySpan<double> states = default
    )
    {
        if (!State.IsOpen)
        {
            throw new InvalidOperationException(
                "No period is open: call Decide first; or Remember for a period of the past, and Count for the states that it left."
            );
        }

        Check(values, lanes.ValueCount, nameof(values));
        Check(decisions, decisions.IsEmpty ? 0 : lanes.DecisionCount, nameof(decisions));
        Check(states, states.IsEmpty ? 0 : lanes.States.Length, nameof(states));
        SeriesRunner runner = lanes.Load();
        guard.Alerts = Alerts.None;
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            ReadOnlySpan<double> memory = State.Of(State.Memory, lane);
            runner.SetDate(lane, date);
            runner.Close(lane, State.Of(State.Known, lane));
            runner.Close(lane, guard.Values(memory, lanes.ValuesOf(values, lane)));
            runner.Take(lane, State.Of(State.Decisions, lane));
            runner.Take(lane, guard.Decisions(State, lane, lanes.DecisionsOf(decisions, lane)));
            runner.Tape.Facts!.Record(lane, guard.Counts(State, lane, lanes.StatesOf(states, lane)));
        }

        try
        {
            runner.Resume();
            runner.Finish();
        }
        catch (LaneFault fault)
        {
            throw Explained(fault);
        }

        lanes.KeepCarries(runner);
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            runner.ReadStates(lane, State.Of(State.States, lane));
        }

        lanes.ShowStates();
        Remember(runner, values);
        State.IsOpen = false;
        State.Pending =
            (int)guard.Alerts
            | (states.IsEmpty && State.Doubted?.ContainsAnyExcept(0) == true ? (int)Alerts.Withheld : 0);
    }

    /// <summary>Gives states as they stand before the next period, such as a battery's level after a restart.</summary>
    /// <param name="states">The <see cref="Problem.States"/>, with NaN for any that was not counted. Only those that a period hands on matter.</param>
    /// <exception cref="InputException">A value is infinite.</exception>
    public void Count(ReadOnlySpan<double> states)
    {
        Check(states, lanes.States.Length, nameof(states));
        Model model = policy.Reader.Model;
        guard.Alerts =
            (Alerts)State.Pending
            & ~(Alerts.DoubtfulRecord | (State.Doubted?.ContainsAnyExcept(0) == true ? Alerts.Withheld : 0));
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            ReadOnlySpan<double> counts = guard.Counts(State, lane, lanes.StatesOf(states, lane));
            for (int state = 0; state < counts.Length; state++)
            {
                if (double.IsNaN(counts[state]))
                {
                    continue;
                }

                State.Of(State.States, lane)[state] = counts[state];
                for (int carry = 0; carry < model.Carries.Length; carry++)
                {
                    ref double carried = ref State.Of(State.Carries, lane)[carry];
                    carried =
                        model.Carries[carry] is { Lag: 1, LeadColumn: null } lag
                        && lag.Origin == model.States[state].Node
                            ? counts[state]
                            : carried;
                }
            }
        }

        lanes.ShowStates();
        State.Pending = (int)guard.Alerts;
    }

    /// <summary>Gives all that is on its way, in place of the decisions of earlier periods.</summary>
    /// <param name="arriving">
    /// A row of <see cref="Problem.Decisions"/> with what is due in the next period to be decided, or is overdue; then one for each later
    /// period, as far as anything is due. NaN in the first row leaves a decision's as they are.
    /// </param>
    /// <exception cref="InputException">A value is infinite.</exception>
    public void Expect(ReadOnlySpan<double> arriving)
    {
        RequireMembers();
        Check(arriving, Math.Max(arriving.Length / lanes.DecisionCount, 1) * lanes.DecisionCount, nameof(arriving));
        guard.Alerts = (Alerts)State.Pending;
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            guard.Expect(State, lane, lanes.DecisionsOf(arriving, lane));
        }

        State.Pending = (int)guard.Alerts;
    }

    /// <summary>Takes in a period of the past, for the rule to look back on. No states move.</summary>
    /// <param name="start">When the period started, by the local clock.</param>
    /// <param name="values">Its uncertain values; NaN for one that is unknown.</param>
    public void Remember(DateTime start, ReadOnlySpan<double> values) => Remember(Dated(start), values);

    /// <summary>Takes in a numbered period of the past.</summary>
    /// <param name="period">Its number.</param>
    /// <param name="values">Its uncertain values; NaN for one that is unknown.</param>
    public void Remember(long period, ReadOnlySpan<double> values) => Remember(Numbered(period), values);

    /// <summary>Writes its whole state as JSON. <see cref="Policy.Resume"/> goes on from there to the same bits.</summary>
    public void Save(Stream stream) => State.Write(stream);

    private static void Check(ReadOnlySpan<double> values, int length, string name)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(values.Length, length, name);
        foreach (double value in values)
        {
            if (Math.Abs(value) > Limits.Magnitude)
            {
                throw new InputException(
                    FormattableString.Invariant(
                        $"{value} is among the {name}, but each must be a finite number within ±1e100."
                    )
                );
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private DecisionStatus Decide(PeriodTime time, ReadOnlySpan<double> known, Span<double> decisions)
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(decisions.Length, lanes.DecisionCount, nameof(decisions));
        Check(known, known.Length, "known values");
        RequireMembers();
        Alerts pending =
            (Alerts)State.Pending
            | (
                State.IsOpen || !State.HasTime || guard.Follows(time, new(State.Number, State.Start))
                    ? 0
                    : Alerts.WrongTime
            );
        MoveTo(time);
        SeriesRunner runner = lanes.Load();
        DecisionStatus status = new() { Alerts = pending };
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            Span<double> memory = State.Of(State.Memory, lane);
            ReadOnlySpan<double> own = lanes.ValuesOf(known, lane);
            runner.Open(lane, memory, date, own);
            runner.WriteSignals(lane, memory, date, State.Of(State.Covariates, lane), own);
            status = status.With(guard.Opening(State, lane, date, own, runner.Foresight));
        }

        Span<double> basis = runner.Lookahead is { } lookahead ? lookahead.BasisOf(0) : [];
        State.BasisOfLength(basis.Length).CopyTo(basis);
        try
        {
            runner.Decide();
        }
        catch (LaneFault fault)
        {
            throw Explained(fault);
        }

        basis.CopyTo(State.Basis);
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            runner.ReadDecisions(lane, State.Of(State.Decisions, lane));
            runner.ReadValues(lane, State.Of(State.Known, lane));
            status = status.With(runner.StatusOf(lane));
            status = status.With(
                guard.Decided(State, lane, date, lanes.ValuesOf(known, lane), runner.LargestLot(lane))
            );
        }

        lanes.ShowDecisions(decisions);
        (State.IsOpen, State.Pending) = (true, (int)pending);
        (State.HasTime, State.Number, State.Start) = (true, time.Number, time.Start);
        policy.Return(runner);
        return status with { Alerts = status.Alerts | (status.IsFeasible ? 0 : Alerts.Infeasible) };
    }

    private DecisionStatus Plan(PeriodTime time, ReadOnlySpan<double> known, Span<double> rows)
    {
        RequireMembers();
        (int decisions, int values) = (lanes.DecisionCount, lanes.ValueCount);
        int width = decisions + values + lanes.States.Length;
        if (rows.Length % width != 0)
        {
            throw new ArgumentException(
                $"Each period takes {width} numbers, but there is room for {rows.Length}.",
                nameof(rows)
            );
        }

        Check(known, known.Length, "known values");
        MoveTo(time);
        SeriesReader reader = policy.Reader;
        (Controller ahead, double[] cells) = planner ??= (
            new(policy, new(policy, State.Copy())),
            new double[(reader.Known.PeriodCount + 1) * values]
        );
        ahead.State.CopyFrom(State);
        ahead.date.MoveTo(time);
        lanes.CopyKnown(known, date, cells);
        DecisionStatus first = default;
        for (int period = 0; period < rows.Length / width; period++)
        {
            // The last cells are all unknown, and stand for every later period.
            ReadOnlySpan<double> upcoming = cells.AsSpan(Math.Min(period * values, cells.Length - values));
            Span<double> row = rows.Slice(period * width, width);
            DecisionStatus status = ahead.Decide(time, upcoming, row[..decisions]);
            ahead.Observe(upcoming[..values]);
            ahead.lanes.ShowValues(row[decisions..]);
            ahead.States.CopyTo(row[(decisions + values)..]);
            first = first.With(period == 0 ? status : new(status.BrokenConstraint, null));
            time = reader.View.After(time);
        }

        return first;
    }

    private void Remember(PeriodTime time, ReadOnlySpan<double> values)
    {
        Check(values, lanes.ValueCount, nameof(values));
        RequireMembers();
        if (State.IsOpen)
        {
            throw new InvalidOperationException($"{date.Time} was decided, so it must be ended with Observe.");
        }

        MoveTo(time);
        guard.Alerts = (Alerts)State.Pending & Alerts.Withheld;
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            guard.Values(State.Of(State.Memory, lane), lanes.ValuesOf(values, lane));
        }

        Remember(policy.RentRunner(State.LaneCount), values);
        (State.HasTime, State.Number, State.Start, State.Pending) = (true, time.Number, time.Start, (int)guard.Alerts);
    }

    /// <summary>It is the runner's last use.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Remember(SeriesRunner runner, ReadOnlySpan<double> values)
    {
        for (int lane = 0; lane < State.LaneCount; lane++)
        {
            ReadOnlySpan<double> own = lanes.ValuesOf(values, lane);
            runner.Reader.Remember(
                State.Of(State.Memory, lane),
                date,
                own,
                runner.Flags.Read(State.Of(State.Covariates, lane), own)
            );
        }

        policy.Return(runner);
    }

    private InputException Explained(LaneFault fault) =>
        State.Members?.ElementAtOrDefault(fault.Lane - 1) is { } member
            ? new($"the member {Quote.Of(member)}", $"{fault.Message}.")
            : new($"{fault.Message}.");

    private void RequireMembers()
    {
        if (State.Members is [])
        {
            throw new InvalidOperationException("The group has no members: call Join first.");
        }
    }

    private void RequireChangeableMembers()
    {
        if (!policy.Problem.Model.HasMembers)
        {
            throw new InputException("members can come and go only in a set that the data names.");
        }

        if (State.IsOpen)
        {
            throw new InvalidOperationException(
                $"{date.Time} was decided, and must be ended with Observe before the members change."
            );
        }
    }

    private void MoveTo(PeriodTime time)
    {
        if (State.IsOpen && time != date.Time)
        {
            throw new InvalidOperationException(
                $"{date.Time} was decided, and must be ended with Observe before {time}."
            );
        }

        date.MoveTo(time);
    }

    private PeriodTime Dated(DateTime start) =>
        policy.Reader.View.StepDays is null
            ? throw new InputException(
                "this policy was trained on numbered periods, so it needs a period's number and not its date."
            )
            : new(0, DateTime.SpecifyKind(start, DateTimeKind.Unspecified));

    private PeriodTime Numbered(long period) =>
        policy.Reader.View.StepDays is null
            ? new(period, null)
            : throw new InputException(
                "this policy was trained on periods with dates, so it needs a period's start and not its number."
            );
}
