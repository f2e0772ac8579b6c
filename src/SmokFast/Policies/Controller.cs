using SmokFast.Faults;
using SmokFast.Periods;
using SmokFast.Policies;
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
    private readonly ControllerState state;
    private readonly PeriodDate date;

    internal Controller(Policy policy, ControllerState state)
    {
        this.policy = policy;
        this.state = state;
        date = new(policy.Reader.View, new(state.Number, state.Start));
    }

    /// <summary>The <see cref="Problem.States"/> at the end of the last period observed; zeros before the first.</summary>
    public ReadOnlySpan<double> States => state.States;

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
        if (!state.IsOpen)
        {
            throw new InvalidOperationException(
                "No period is open: call Decide first, or Remember for a period of the past."
            );
        }

        Check(values, state.Known.Length, nameof(values));
        Check(decisions, decisions.IsEmpty ? 0 : state.Decisions.Length, nameof(decisions));
        Check(states, states.IsEmpty ? 0 : state.States.Length, nameof(states));
        SeriesRunner runner = Load();
        runner.SetDate(0, date);
        runner.Close(0, state.Known);
        try
        {
            runner.Tape.Facts!.Record(0, states);
            runner.Close(0, values);
            runner.Resume(state.Decisions);
            runner.Take(0, decisions);
            runner.Finish();
        }
        catch (LaneFault fault)
        {
            throw new InputException($"{fault.Message}.");
        }

        for (int carry = 0; carry < state.Carries.Length; carry++)
        {
            state.Carries[carry] = runner.Next[carry * runner.Width];
        }

        runner.ReadStates(0, state.States);
        runner.Reader.Remember(state.Memory, date, values, runner.Flags.Read(state.Covariates, values));
        state.IsOpen = false;
        policy.Return(runner);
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
    public void Save(Stream stream) => state.Write(stream);

    internal static Controller Start(Policy policy, ReadOnlySpan<double> covariates)
    {
        Model model = policy.Problem.Model;
        ArgumentOutOfRangeException.ThrowIfNotEqual(
            covariates.Length,
            model.Spec.Covariates.Length,
            nameof(covariates)
        );
        if (PathSet.Fault(model, covariates) is { } cause)
        {
            throw new InputException(cause);
        }

        var state = ControllerState.Empty(model, policy.Reader, covariates);
        SeriesRunner runner = policy.RentRunner();
        runner.SetCovariates(0, covariates);
        runner.Handover.WriteInitial(runner.Tape, runner.Next);
        for (int carry = 0; carry < state.Carries.Length; carry++)
        {
            state.Carries[carry] = runner.Next[carry * runner.Width];
        }

        policy.Return(runner);
        return new(policy, state);
    }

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
        ArgumentOutOfRangeException.ThrowIfNotEqual(decisions.Length, state.Decisions.Length, nameof(decisions));
        Check(known, known.Length, "known values");
        MoveTo(time);
        SeriesRunner runner = Load();
        runner.Open(0, state.Memory, date, known);
        runner.WriteSignals(0, state.Memory, date, state.Covariates, known);
        Span<double> basis = runner.Lookahead is { } lookahead ? lookahead.BasisOf(0) : [];
        state.BasisOfLength(basis.Length).CopyTo(basis);
        try
        {
            runner.Decide();
        }
        catch (LaneFault fault)
        {
            throw new InputException($"{fault.Message}.");
        }

        basis.CopyTo(state.Basis);
        runner.ReadDecisions(0, decisions);
        decisions.CopyTo(state.Decisions);
        for (int column = 0; column < state.Known.Length; column++)
        {
            state.Known[column] = runner.Tape.At(state.Covariates.Length + column, 0);
        }

        state.IsOpen = true;
        state.Number = time.Number;
        state.Start = time.Start;
        DecisionStatus status = runner.StatusOf(0);
        policy.Return(runner);
        return status;
    }

    private void Remember(PeriodTime time, ReadOnlySpan<double> values)
    {
        Check(values, state.Known.Length, nameof(values));
        if (state.IsOpen)
        {
            throw new InvalidOperationException($"{date.Time} was decided, so it must be ended with Observe.");
        }

        MoveTo(time);
        SeriesRunner runner = policy.RentRunner();
        runner.Reader.Remember(state.Memory, date, values, runner.Flags.Read(state.Covariates, values));
        policy.Return(runner);
    }

    private void MoveTo(PeriodTime time)
    {
        if (state.IsOpen && time != date.Time)
        {
            throw new InvalidOperationException(
                $"{date.Time} was decided, and must be ended with Observe before {time}."
            );
        }

        date.MoveTo(time);
    }

    /// <summary>A runner that threw may hold NaNs, so it is never returned to the pool.</summary>
    private SeriesRunner Load()
    {
        SeriesRunner runner = policy.RentRunner();
        runner.SetCovariates(0, state.Covariates);
        Span<double> carries = runner.Carries;
        for (int carry = 0; carry < state.Carries.Length; carry++)
        {
            carries[carry * runner.Width] = state.Carries[carry];
        }

        return runner;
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
